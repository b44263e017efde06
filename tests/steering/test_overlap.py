"""also_in, on graphs whose overlap is planted."""

import numpy as np
import pytest
from scipy import sparse

from lrdpg import LogisticRDPG


def planted(k, size, share, inside, between, seed, hubs=False, weighted=False):
    """A share of the nodes is in a second group too. Return the matrix, and each node's groups as a mask."""
    rng, own = np.random.default_rng(seed), np.arange(k * size) // size
    member, twice = np.eye(k, dtype=bool)[own], np.flatnonzero(rng.random(k * size) < share)
    member[twice, (own[twice] + rng.integers(1, k, len(twice))) % k] = True
    activity = np.minimum(1 + rng.pareto(2.5, k * size), 6) / 1.6 if hubs else np.ones(k * size)
    chances = np.where(member @ member.T, inside, between) * np.outer(activity, activity)
    upper = np.triu(rng.random(chances.shape) < chances, 1) * (
        rng.lognormal(0, 0.5, chances.shape) if weighted else 1.0
    )
    return sparse.csr_array(upper + upper.T), member


def listed(model):
    cells = model.to_frame()["also_in"].dropna()
    return {(node, int(cluster)) for node, cell in cells.items() for cluster in cell.split(", ")}


DESIGNS = [(2, 120, 0.3, 0.02), (5, 80, 0.25, 0.015), (24, 25, 0.45, 0.005)]


@pytest.mark.parametrize("options", [{}, {"hubs": True}, {"weighted": True}], ids=str)
@pytest.mark.parametrize(("k", "size", "inside", "between"), DESIGNS)
def test_planted_overlaps_are_found_and_none_where_there_are_none(k, size, inside, between, options):
    matrix, member = planted(k, size, 0.12, inside, between, 1, **options)
    model = LogisticRDPG().fit(matrix)
    group = [member[model.labels_ == cluster].sum(axis=0).argmax() for cluster in range(model.n_clusters_)]
    found = {(node, group[cluster]) for node, cluster in listed(model)}
    wanted = {(node, other) for node, other in np.argwhere(member) if other != group[model.labels_[node]]}
    assert 2 * len(found & wanted) / (len(found) + len(wanted)) >= 0.8
    assert (
        len(listed(LogisticRDPG().fit(planted(k, size, 0, inside, between, 1, **options)[0])))
        < 0.01 * k * size
    )


def test_doubt_is_no_overlap():
    matrix = sparse.block_diag([planted(2, 60, 0, 0.5, 0.01, 0)[0], np.zeros((2, 2))], "lil")
    for node, edges in ((120, 2), (121, 28)):
        for other in (*range(edges), *range(60, 60 + edges)):
            matrix[node, other] = matrix[other, node] = 1
    model = LogisticRDPG().fit(matrix.tocsr())
    assert model.confidence_[120] < 0.9 and listed(model) == {(121, 1 - model.labels_[121])}


def test_on_two_sides_a_node_is_compared_with_the_members_of_its_own_side():
    rows, columns = np.arange(300) % 3, np.arange(45) % 3
    chances = np.where(rows[:, None] == columns, 0.6, 0.02)
    chances[0, columns == 1] = 0.9
    model = LogisticRDPG().fit(sparse.csr_array(np.random.default_rng(0).random(chances.shape) < chances))
    assert {node for node, _ in listed(model)} == {0}
