import json

import networkx as nx
import numpy as np
import pytest

from lrdpg.core.counting import estimate_k
from lrdpg.core.network import Network
from lrdpg.core.simulation.simulate import block_model, mixing_probabilities, power_law_weights


def planted(sizes, degree, mixing, exponent, seed=0):
    weights = None if exponent is None else power_law_weights(sizes, exponent, seed)
    drawn = block_model(sizes, mixing_probabilities(sizes, degree, mixing), seed, weights=weights)
    return drawn.network().without_isolated()[0]


def network_of(graph):
    return Network.from_edges(len(graph), *np.array(graph.edges()).T)


@pytest.mark.parametrize("exponent", [None, 2.5])
@pytest.mark.parametrize(("k", "degree"), [(2, 8), (4, 30), (5, 8), (18, 15)])
def test_k_is_the_count_of_the_dense_bethe_hessians_negative_eigenvalues(k, degree, exponent):
    network = planted([max(600 // k, 60)] * k, degree, 0.25, exponent)
    degrees = network.degrees
    r = np.sqrt(np.mean(degrees**2) / degrees.mean() - 1)
    hessian = np.diag(degrees + r * r - 1) - r * network.matrix.toarray()
    found, details = estimate_k(network, 0)
    assert found == k == np.count_nonzero(np.linalg.eigvalsh(hessian) < 0)
    assert json.loads(json.dumps(details))["k"] == k


@pytest.mark.parametrize("exponent", [None, 2.3])
@pytest.mark.parametrize("degree", [2, 8, 60])
def test_random_graphs_have_no_structure(degree, exponent):
    assert [estimate_k(planted([400], degree, 1, exponent, seed), 0)[0] for seed in range(4)] == [1] * 4


@pytest.mark.parametrize(("within", "k"), [(0.3, 1), (0.34, 3)])
def test_many_trials_reveal_a_contrast_that_one_would_hide(within, k):
    labels = np.arange(150) // 50
    upper = np.triu(
        np.random.default_rng(0).binomial(60, np.where(labels[:, None] == labels, within, 0.3)), 1
    )
    network = Network.from_edges(150, *upper.nonzero(), upper[upper > 0], trials=60)
    assert estimate_k(network, 0)[0] == k


def test_small_components_are_not_communities():
    graph = nx.disjoint_union_all([nx.gnm_random_graph(500, 1500, 0), *[nx.complete_graph(8)] * 5])
    assert estimate_k(network_of(graph).without_isolated()[0], 0)[0] == 1


def test_karate_has_two_and_the_count_stops_at_64():
    assert estimate_k(network_of(nx.karate_club_graph()), 0)[0] == 2
    with pytest.warns(UserWarning, match="more than the 64 clusters"):
        k, details = estimate_k(network_of(nx.ring_of_cliques(70, 6)), 0)
    assert (k, details["capped"]) == (64, True)
