"""The strongest ends of two-step paths, against dense products."""

import numpy as np
import pytest
from scipy import sparse

from lrdpg.core.prediction import paths
from lrdpg.core.prediction.paths import Paths


def random_matrix(rng, n, density):
    return sparse.random_array((n, n), density=density, format="csr", rng=rng, dtype=np.float32)


@pytest.mark.parametrize("seed", range(12))
def test_the_ends_and_their_sums_are_those_of_the_dense_products(seed):
    rng = np.random.default_rng(seed)
    # Sparse rows of many nodes share slots of the hash table; those of few nodes have one each.
    n, count = (3, 60, 2_000)[seed % 3], rng.integers(1, 30)
    density = min(rng.uniform(1, 8) / n, 1)
    terms = [[random_matrix(rng, n, density) for _ in "ab"] for _ in range(1 + seed % paths.MOST_TERMS)]
    excluded, nodes = random_matrix(rng, n, 0.1), rng.integers(n, size=40)
    ends, sums = Paths(terms, excluded).strongest(nodes, count)

    dense = np.array([(first[nodes] @ second).toarray() for first, second in terms])
    dense *= (excluded + sparse.eye_array(n))[nodes].toarray() == 0
    scores = (dense / dense.max(axis=2, keepdims=True).clip(1e-30)).sum(axis=0)
    for row, found in enumerate(ends):
        own, best = found[found >= 0], np.sort(scores[row][scores[row] > 0])[::-1][:count]
        assert scores[row, own] == pytest.approx(best, rel=1e-5) and len(set(own)) == len(own)
        assert sums[:, row, : len(own)] == pytest.approx(dense[:, row, own], rel=1e-5)


@pytest.mark.parametrize(("sampled_steps", "error"), [(paths.SAMPLED_STEPS, 0), (1_000, 2)])
def test_a_hub_leads_only_to_the_start_of_its_row(sampled_steps, error, monkeypatch):
    monkeypatch.setattr(paths, "LEAST_PATHS", 0)
    monkeypatch.setattr(paths, "SAMPLED_STEPS", sampled_steps)
    n = 5_000
    star = sparse.csr_array((np.ones(n - 1), (np.zeros(n - 1, int), np.arange(1, n))), shape=(n, n))
    star = star + star.T
    ends = Paths([(star, star)]).strongest(np.array([n - 1]), 1_000)[0][0]
    # 32 paths for each of the 2 (n - 1) first steps, less the n - 1 that lead from the hub and back.
    reached = ends[ends >= 0].tolist()
    assert reached == list(range(1, len(reached) + 1)) and abs(len(reached) - 63) <= error
