import itertools
import tracemalloc

import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit
from scipy.stats import binom

from lrdpg.core.simulation import generators
from lrdpg.core.simulation.simulate import (
    PANELS,
    block_model,
    logistic_rdpg,
    panel,
    power_law_weights,
    simulate,
)
from lrdpg.core.simulation.specification import MODEL_KEYS, SIMULATION_SCHEMA
from lrdpg.errors import InputError

BLOCK = {"model": "block", "sizes": [60, 60, 80], "within": 0.2, "between": 0.02}
OVERLAP = {"model": "overlapping", "sizes": [90, 90, 90], "within": 0.3, "between": 0.05}


def dense(drawn):
    return drawn.network().matrix.toarray()


def assert_pairs_follow(draw, probabilities, repeats=1200):
    """Each pair's count must lie within its exact binomial range, and so must the total."""
    rng = np.random.default_rng(0)
    counts = np.zeros_like(probabilities)
    for _ in range(repeats):
        drawn = draw(rng)
        counts[drawn.sources, drawn.targets] += 1
    upper = np.triu_indices(len(counts), 1)
    p = probabilities[upper]
    low, high = binom.interval(1 - 1e-6, repeats, p)
    assert np.all((low <= counts[upper]) & (counts[upper] <= high))
    assert abs(counts.sum() - repeats * p.sum()) < 4 * np.sqrt(repeats * np.sum(p * (1 - p)))


def block_densities(drawn):
    members = np.eye(drawn.labels.max() + 1)[drawn.labels]
    sizes = members.sum(axis=0)
    return members.T @ dense(drawn) @ members / (np.outer(sizes, sizes) - np.diag(sizes))


@pytest.mark.parametrize("weights", [None, np.array([0.2, 1, 3, 0.5, 2, 1, 1, 4, 0.1])])
def test_each_pair_of_a_block_model_has_its_probability(weights):
    matrix = np.array([[0.45, 0.1, 0.0], [0.1, 0.9, 0.6], [0.0, 0.6, 1.0]])
    labels = np.repeat([0, 1, 2], [4, 3, 2])
    expected = matrix[np.ix_(labels, labels)]
    if weights is not None:
        expected = 1 - (1 - expected) ** np.outer(weights, weights)
    assert_pairs_follow(lambda rng: block_model([4, 3, 2], matrix, rng, weights=weights), expected)


def test_each_pair_of_a_logistic_rdpg_has_its_probability():
    positions = np.random.default_rng(1).normal(size=(7, 2))
    expected = expit(positions @ positions.T - 1)
    assert_pairs_follow(lambda rng: logistic_rdpg(positions, 1.0, rng), expected, repeats=600)


def test_edges_are_independent():
    counts = [len(block_model([30], [[0.4]], seed).sources) for seed in range(800)]
    assert np.var(counts) == pytest.approx(435 * 0.4 * 0.6, rel=0.2)


def test_chunks_do_not_change_the_model(monkeypatch):
    monkeypatch.setattr(generators, "CHUNK", 256)
    matrix = [[0.3, 0.1], [0.1, 0.8]]
    assert block_densities(block_model([150, 150], matrix)) == pytest.approx(np.array(matrix), abs=0.02)
    assert len(logistic_rdpg(np.ones(200), 2.0).sources) == pytest.approx(19900 * expit(-1), rel=0.05)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    sizes=st.lists(st.integers(1, 12), min_size=1, max_size=4),
    within=st.floats(0, 1),
    between=st.floats(0, 1),
    extras=st.sampled_from([{}, {"shuffle": True}, {"degree_exponent": 2.2, "shuffle": True}]),
    seed=st.integers(0, 99),
)
def test_edges_are_canonical_and_repeatable(sizes, within, between, extras, seed):
    spec = {"model": "block", "sizes": sizes, "within": within, "between": between, **extras}
    drawn, again = simulate(spec, seed), simulate(spec, seed)
    edges = list(zip(drawn.sources.tolist(), drawn.targets.tolist(), strict=True))
    assert drawn.sources.dtype == drawn.targets.dtype == np.int32
    assert edges == sorted(set(edges))
    assert all(0 <= source < target < drawn.n for source, target in edges)
    assert np.bincount(drawn.labels).tolist() == sizes
    assert np.array_equal(dense(drawn), dense(again))


def test_shuffling_moves_the_labels_with_the_nodes():
    drawn = block_model([10, 20, 5], np.eye(3), shuffle=True)
    assert np.any(np.diff(drawn.labels) < 0)
    assert np.array_equal(dense(drawn) + np.eye(35), drawn.labels[:, None] == drawn.labels)


def test_memory_follows_the_edges():
    tracemalloc.start()
    drawn = simulate({"model": "block", "n": 200_001, "k": 10, "mean_degree": 20, "mixing": 0.45})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25 * len(drawn.sources)
    assert drawn.n == 200_001
    assert 2 * len(drawn.sources) / drawn.n == pytest.approx(20, rel=0.005)
    inside = np.mean(drawn.labels[drawn.sources] == drawn.labels[drawn.targets])
    assert inside == pytest.approx(0.55 + 0.045, abs=0.003)


def test_power_law_weights_have_the_exponent_and_reach_the_degrees():
    weights = power_law_weights([400_000], 2.5)
    assert 1 + 1 / np.log(weights / weights.min()).mean() == pytest.approx(2.5, abs=0.02)
    spec = {"model": "block", "n": 5000, "k": 2, "mean_degree": 20, "mixing": 0.3}
    degrees = simulate(spec | {"degree_exponent": 2.5}).network().degrees
    assert degrees.mean() == pytest.approx(20, rel=0.05)
    assert degrees.max() > 5 * simulate(spec).network().degrees.max()


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        (BLOCK | {"sizes": [150, 150], "within": [0.1, 0.4]}, [[0.1, 0.02], [0.02, 0.4]]),
        (
            {"model": "block", "n": 300, "k": 2, "probabilities": [[0, 0.3], [0.3, 0.1]]},
            [[0, 0.3], [0.3, 0.1]],
        ),
        (OVERLAP | {"clusters": [["A"], ["A", 2], []]}, [[0.3, 0.3, 0.05], [0.3, 0.3, 0.05], [0.05] * 3]),
        ({"model": "panel", "panel": "a", "strength": 0.3}, [[0.3, 0.05], [0.05, 0.05]]),
    ],
)
def test_specs_give_their_block_matrix(spec, expected):
    assert block_densities(simulate(spec)) == pytest.approx(np.array(expected), abs=0.025)


def test_a_spec_may_fix_its_own_seed():
    assert not np.array_equal(dense(simulate(BLOCK, 1)), dense(simulate(BLOCK, 2)))
    assert np.array_equal(dense(simulate(BLOCK | {"seed": 2}, 1)), dense(simulate(BLOCK, 2)))


def test_the_logistic_spec_keeps_its_truth():
    drawn = simulate({"model": "logistic-rdpg", "n": 600, "d": 2, "spread": 0.7, "density": 0.1})
    assert drawn.positions.shape == (600, 2)
    assert drawn.positions.std() == pytest.approx(0.7, rel=0.06)
    expected = np.triu(expit(drawn.positions @ drawn.positions.T - np.log(9)), 1).sum()
    assert len(drawn.sources) == pytest.approx(expected, rel=0.03)
    assert np.all(drawn.positions[drawn.labels == 3, 1] > 0)


@pytest.mark.parametrize(("name", "k"), list(zip("abcdef", [2, 2, 25, 17, 4, 2], strict=True)))
def test_panels_have_the_papers_n_and_k(name, k):
    drawn = panel(name)
    assert (drawn.n, len(set(drawn.labels))) == (1000, k) == (1000, PANELS[name].k)


def test_overlapping_panel_is_dense_where_a_cluster_is_shared():
    is_dense = block_densities(panel("e")) > 0.085
    assert is_dense.astype(int).tolist() == [[1, 0, 1, 0], [0, 1, 1, 0], [1, 1, 1, 0], [0, 0, 0, 0]]


@pytest.mark.parametrize("name", "ab")
def test_true_positions_give_the_contrast_of_the_blocks(name):
    first, last = panel(name, 0.2).positions[[0, -1], 0]
    assert first * first - first * last == pytest.approx(np.log(0.2 / 0.8) - np.log(0.05 / 0.95))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"model": "blok"}, "Did you mean 'block'"),
        (BLOCK | {"withn": 1}, "Did you mean 'within'"),
        (BLOCK | {"spread": 1}, "takes no `spread`"),
        (BLOCK | {"n": 5, "k": 2}, "needs `sizes`, or `n` and `k`"),
        (BLOCK | {"mixing": 0.1}, "It has `within`, `between`, `mixing`"),
        ({"model": "block", "sizes": [5], "within": 0.5}, "needs `within` and `between`"),
        (BLOCK | {"within": [0.1, 0.2]}, "2 values for 3 communities"),
        (BLOCK | {"within": 1.5}, "in `within`, 1.5 is greater"),
        (BLOCK | {"between": float("nan")}, "finite"),
        (BLOCK | {"sizes": [10**6]}, "limit"),
        ({"model": "block", "sizes": [2, 2], "probabilities": [[1, 0], [1, 1]]}, "symmetric"),
        ({"model": "block", "sizes": [2, 2], "probabilities": [[1, 0], [1]]}, "2 rows of 2"),
        ({"model": "block", "n": 3, "k": 4, "within": 1, "between": 0}, "k <= n"),
        ({"model": "block", "n": 30, "k": 10, "mean_degree": 9, "mixing": 0}, "too small"),
        (OVERLAP | {"clusters": [["A"]]}, "one list for each"),
        (OVERLAP | {"clusters": [[]] * 3, "within": [1] * 3}, "one number"),
        ({"model": "logistic-rdpg", "n": 9}, "needs `n` and `spread` and `density`"),
        ({"model": "panel"}, "needs `panel`"),
        ({"model": "panel", "panel": "b", "strength": 2}, "is a density"),
    ],
)
def test_inconsistent_specs_are_refused(spec, message):
    with pytest.raises(InputError, match=message):
        simulate(spec)


def test_the_schema_describes_exactly_the_keys_of_the_models():
    jsonschema.Draft202012Validator.check_schema(SIMULATION_SCHEMA)
    properties = SIMULATION_SCHEMA["properties"]
    assert set(properties) == {"model", "seed", *itertools.chain(*MODEL_KEYS.values())}
    assert all(entry["description"] for entry in properties.values())
    assert properties["panel"]["enum"] == list(PANELS)
