"""The graph of groups, the local moves, merging and the measures of agreement."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from sklearn.metrics import adjusted_rand_score

from lrdpg.core.clustering.block_model import fit_of, merged
from lrdpg.core.clustering.graph import NOISE, aggregated, graph_of, perturbed, pieces
from lrdpg.core.clustering.labels import common_parts, has_grown_a_giant, stability
from lrdpg.core.clustering.leiden import dense_groups, leiden
from lrdpg.core.clustering.partition import connected, relabelled
from lrdpg.core.clustering.ties import outer_ties
from lrdpg.core.clustering.triangles import by_similarity, closed_share, shared_neighbours
from lrdpg.core.network import Network
from lrdpg.core.scores import adjusted_rand_index
from lrdpg.core.simulation.simulate import block_model, planted_probabilities
from lrdpg.core.types import Memberships

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def links_and_matrix(graph, weights=None, sides=None):
    network = Network.from_edges(len(graph), *np.array(graph.edges()).T, weights=weights, sides=sides)
    links = graph_of(network)
    return links, dense(links)


def dense(links):
    values = links.weights if len(links.weights) else np.ones(len(links.indices))
    return csr_array((values, links.indices, links.indptr), shape=(links.n, links.n)).toarray().astype(float)


def random_weighted(seed, n=40):
    graph = nx.connected_watts_strogatz_graph(n, 6, 0.3, seed=seed)
    return links_and_matrix(graph, np.random.default_rng(seed).uniform(0.5, 3, graph.number_of_edges()))


def planted(sizes, probabilities):
    drawn = block_model(sizes, probabilities, 0)
    return graph_of(drawn.network()), drawn.labels.astype(np.int32)


def groups_of(labels):
    return [set(np.flatnonzero(labels == label).tolist()) for label in np.unique(labels)]


@pytest.mark.parametrize("seed", range(4))
def test_aggregation_sums_the_weights_and_keeps_the_modularity(seed):
    links, matrix = random_weighted(seed)
    groups = np.random.default_rng(seed).permutation(np.arange(40) % 9)
    summed, found = np.eye(9)[groups].T @ matrix @ np.eye(9)[groups], aggregated(links, groups)
    np.testing.assert_allclose(dense(found) + np.diag(2 * found.loops), summed, rtol=1e-5)
    modularity = nx.community.modularity(nx.from_numpy_array(matrix), groups_of(groups))
    with_loops = found._replace(own_pairs=np.zeros(9))
    assert fit_of(with_loops, np.arange(9)).modularity == pytest.approx(modularity, abs=1e-6)
    assert fit_of(found, np.arange(9)).evidence == pytest.approx(fit_of(links, groups).evidence, rel=1e-5)


def test_both_ends_of_an_edge_see_the_same_perturbation():
    links, matrix = random_weighted(0, 300)
    other = perturbed(links, np.random.default_rng(0))
    factors = dense(other)[matrix > 0] / matrix[matrix > 0]
    np.testing.assert_array_equal(dense(other), dense(other).T)
    np.testing.assert_allclose(np.abs(factors - 1), NOISE, rtol=1e-5)
    assert factors.mean() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("resolution", [0.5, 1, 2])
def test_the_search_reaches_the_modularity_of_networkx(resolution):
    links, matrix = random_weighted(1, 300)
    graph = nx.from_numpy_array(matrix)
    rng = np.random.default_rng(0)
    ours = groups_of(leiden(links, resolution, rng, leiden(links, resolution, rng)))
    assert all(nx.is_connected(graph.subgraph(group)) for group in ours)
    theirs = nx.community.louvain_communities(graph, resolution=resolution, seed=0)
    ours, theirs = (nx.community.modularity(graph, each, resolution=resolution) for each in (ours, theirs))
    assert ours > theirs - 0.01


def test_on_two_sides_chance_joins_only_pairs_across():
    graph = nx.convert_node_labels_to_integers(nx.davis_southern_women_graph())
    sides = np.array([graph.nodes[node]["bipartite"] for node in graph], np.int8)
    links, matrix = links_and_matrix(graph, sides=sides)
    labels = leiden(links, 1, np.random.default_rng(0))
    block = matrix[sides == 0][:, sides == 1]
    excess = block - np.outer(block.sum(axis=1), block.sum(axis=0)) / block.sum()
    barber = excess[labels[sides == 0, None] == labels[sides == 1]].sum() / block.sum()
    assert fit_of(links, labels).modularity == pytest.approx(barber)
    assert barber > 0.3


def test_dense_groups_do_not_lump_a_ring_of_cliques_as_modularity_would():
    links, _ = links_and_matrix(nx.ring_of_cliques(300, 5))
    rng, similar = np.random.default_rng(0), by_similarity(links)
    assert leiden(links, 1, rng).max() < 100
    assert adjusted_rand_score(np.arange(1500) // 5, dense_groups(similar, similar, rng)) == 1


@pytest.mark.parametrize("seed", range(3))
def test_shared_neighbours_are_the_entries_of_the_squared_matrix(seed):
    links, matrix = links_and_matrix(nx.powerlaw_cluster_graph(120, 4, 0.5, seed=seed))
    np.testing.assert_array_equal(shared_neighbours(links, np.arange(120)), (matrix @ matrix)[matrix > 0])


@pytest.mark.parametrize("seed", range(4))
def test_the_ties_to_other_clusters_are_those_of_the_dense_product(seed):
    links, matrix = random_weighted(seed)
    rng = np.random.default_rng(seed)
    labels, least = rng.integers(-1, 5, 40, np.int32), rng.uniform(0, 2, (5, 2)) * (seed % 2)
    members = labels[:, None] == np.arange(5)
    sums, counts = matrix @ members, (matrix > 0) @ members.astype(int)
    is_listed = (counts > 0) & (sums >= least[:, 0]) & ~members
    nodes, clusters, ties, edges = outer_ties(links, labels, np.arange(40), least)
    assert sorted(zip(nodes, clusters, strict=True)) == list(zip(*np.nonzero(is_listed), strict=True))
    assert ties == pytest.approx(sums[nodes, clusters]) and np.array_equal(edges, counts[nodes, clusters])


def test_long_rows_are_sampled_and_both_ends_get_the_same_count():
    upper = np.triu(np.random.default_rng(0).random((600, 600)) < 0.6, 1)
    matrix = (upper | upper.T).astype(float)
    found = np.zeros_like(matrix)
    found[matrix > 0] = shared_neighbours(graph_of(Network.from_matrix(csr_array(matrix))), np.arange(600))
    np.testing.assert_array_equal(found, found.T)
    np.testing.assert_allclose(found, matrix @ matrix * matrix, rtol=0.35)


def test_the_closed_share_is_that_of_the_edges_in_triangles():
    links, matrix = links_and_matrix(nx.powerlaw_cluster_graph(400, 3, 0.4, seed=0))
    assert closed_share(links) == pytest.approx(np.mean((matrix @ matrix)[matrix > 0] > 0), abs=0.08)


def test_a_sum_of_edges_is_perturbed_as_much_as_its_edges_would_be():
    links, _ = links_and_matrix(nx.gnp_random_graph(400, 0.3, seed=0))
    groups, rng = np.arange(400) % 20, np.random.default_rng(0)
    summed = aggregated(links, groups)
    changes = (
        dense(each) - dense(summed)
        for each in (perturbed(summed, rng, unit=1.0), aggregated(perturbed(links, rng), groups))
    )
    assert np.std(next(changes)) == pytest.approx(np.std(next(changes)), rel=0.15)


def test_merging_puts_cut_blocks_together_and_stops_there():
    links, truth = planted([240, 60, 60], planted_probabilities(3, 0.3, 0.03))
    cut = np.where(truth == 0, 3 + np.arange(360) % 4, truth)
    assert adjusted_rand_score(truth, merged(links, cut)) == 1
    assert [merged(links, cut, k).max() + 1 for k in (5, 2)] == [5, 2]


@pytest.mark.parametrize("seed", range(5))
def test_pieces_are_scipys_components_and_strays_join_a_neighbour(seed):
    links, matrix = random_weighted(seed, 200)
    labels = np.random.default_rng(seed).integers(4, size=200, dtype=np.int32)
    parts = pieces(links, labels)
    expected = connected_components(matrix * (labels[:, None] == labels))[1]
    assert parts.max() > 10 and adjusted_rand_score(expected, parts) == 1
    whole = connected(links, labels)
    assert len(set(whole)) == 4 == connected_components(matrix * (whole[:, None] == whole))[0]


def test_whole_cliques_move_where_no_single_node_would():
    links, _ = links_and_matrix(nx.ring_of_cliques(12, 6))
    start = (np.arange(72) // 6 == 0).astype(np.int32)
    assert np.bincount(leiden(links, 1, np.random.default_rng(0), start, is_closed=True)).min() >= 24


def test_a_giant_is_growth_of_the_largest_cluster_alone():
    even = np.arange(200) // 10
    assert has_grown_a_giant(even, even.clip(min=10))
    assert not has_grown_a_giant(even, even // 10)


@pytest.mark.parametrize(("seed", "k"), [(0, 2), (1, 7), (2, 150)])
def test_the_rand_index_and_the_common_parts(seed, k):
    rng = np.random.default_rng(seed)
    first = rng.integers(k, size=300)
    second = np.where(rng.random(300) < 0.3, rng.integers(k, size=300), first)
    assert adjusted_rand_index(first, second) == pytest.approx(adjusted_rand_score(first, second))
    parts = common_parts(first, second)
    for i, j in combinations(range(60), 2):
        assert (parts[i] == parts[j]) == (first[i] == first[j] and second[i] == second[j])


def test_a_node_stays_unless_it_leaves_or_its_cluster_is_swallowed():
    labels = np.array([0, 0, 0, 0, 1, 1, 1])
    renamed, one_leaves, swallowed = 1 - labels, np.array([0, 0, 0, 1, 1, 1, 1]), np.zeros(7, int)
    found = stability(labels, [renamed, one_leaves, swallowed, labels])
    assert found.tolist() == [1, 1, 1, 0.75, 0.75, 0.75, 0.75]


def test_memberships_follow_new_numbers_and_a_moved_node():
    chances = np.array([[0.9, 0.1, 0], [0.8, 0.2, 0], [0.6, 0.4, 0], [0.1, 0.4, 0.5], [0, 0.3, 0.7]])
    old, new = np.array([0, 0, 0, 2, 2], np.int32), np.array([1, 1, 0, 0, 0], np.int32)
    found = relabelled(Memberships.from_dense(chances), old, new)
    np.testing.assert_allclose(found.dense(), [[0, 1], [0, 1], [1, 0], [5 / 6, 1 / 6], [1, 0]], atol=1e-6)
    assert relabelled(Memberships.from_dense(chances), old, np.zeros(5, np.int32)) is None
