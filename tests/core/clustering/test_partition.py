import json
import logging
import warnings

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from lrdpg.core import steps
from lrdpg.core.clustering import resolutions
from lrdpg.core.network import Network
from lrdpg.core.scores import agreement, contingency, normalized_jaccard
from lrdpg.core.simulation.simulate import PANELS, block_model, mixing_probabilities, panel, power_law_weights
from lrdpg.core.threads import thread_limit
from lrdpg.core.types import Request
from lrdpg.errors import InputError, LrdpgWarning
from lrdpg.readers.objects import as_network

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def auto(network, **request):
    return steps.fit(network, "auto", Request(**request))


def network_of(graph):
    return Network.from_edges(len(graph), *np.array(graph.edges()).T)


def planted(sizes, degree, mixing, exponent=None):
    weights = None if exponent is None else power_law_weights(sizes, exponent)
    drawn = block_model(sizes, mixing_probabilities(sizes, degree, mixing), 0, weights=weights)
    network, kept = drawn.network().without_isolated()
    return network, drawn.labels[kept]


def calibration_error(truth, partition):
    meaning = linear_sum_assignment(contingency(partition.labels, truth), maximize=True)[1]
    confidence = partition.memberships.of(partition.labels)
    gaps = (meaning[partition.labels] == truth) - confidence
    return np.abs(np.bincount((confidence * 9.999).astype(int), gaps)).sum() / len(truth)


@pytest.mark.parametrize(
    ("name", "least", "winner"),
    [("a", 0.6, "plain"), ("c", 0.85, ""), ("d", 0.88, ""), ("e", 0.88, "plain"), ("f", 0.6, "")],
)
def test_each_panel_is_found_and_a_dense_group_by_its_degrees(name, least, winner):
    drawn = panel(name, seed=0)
    partition = auto(drawn.network(), k=PANELS[name].k, d=PANELS[name].d).partition
    assert winner in partition.details["chosen"]
    assert normalized_jaccard(drawn.labels, partition.labels) > least
    # Panel f cuts a continuous space in two, where a block model is too sure.
    assert calibration_error(drawn.labels, partition) < (0.15 if name == "f" else 0.06)


@pytest.mark.parametrize("exponent", [None, 2.5])
def test_confidence_is_calibrated_where_the_signal_is_faint(exponent):
    network, truth = planted([1000] * 3, 8, 0.52, exponent)
    partition = auto(network, k=3).partition
    assert 0.6 < partition.memberships.of(partition.labels).mean() < 0.9
    assert calibration_error(truth, partition) < 0.05


@pytest.mark.parametrize(
    ("name", "k", "most_mislabelled", "least_ami"),
    [
        ("polblogs", 2, 60, 0.71),
        ("caltech", 8, 100, 0.69),
        ("cora", 7, 1150, 0.42),
        ("pubmed", 3, 7500, 0.24),
    ],
)
def test_real_networks(shared, name, k, most_mislabelled, least_ami):
    edges, labels = (
        np.loadtxt(shared / "networks" / name / file, str, delimiter="\t", skiprows=1)
        for file in ("edges.tsv", "labels.tsv")
    )
    index_of = np.vectorize({node: index for index, node in enumerate(labels[:, 0])}.__getitem__)
    fit = auto(Network.from_edges(len(labels), *index_of(edges).T), k=k, regression="sampled")
    scores = agreement(labels[:, 1], fit.partition.labels)
    assert scores["misclassified"] <= most_mislabelled
    assert scores["ami"] >= least_ami


def test_the_choices_are_logged_and_stored_and_hubs_raise_no_warning(caplog):
    network, _ = planted([200] * 2, 12, 0.2, exponent=2.1)
    with caplog.at_level(logging.INFO, "lrdpg"), warnings.catch_warnings(action="error"):
        fit = auto(network, k=2)
    assert fit.embedding.details["chosen"] == "dc-lrdpg"
    assert "degree-corrected" in fit.partition.details["chosen"]
    for details in (fit.embedding.details, fit.partition.details):
        assert json.loads(json.dumps(details, allow_nan=False)) == details
    assert fit.partition.details["chosen"] in caplog.text


def test_k_may_be_far_above_d():
    network, truth = planted([50] * 12, 16, 0.25)
    fit = auto(network, k=12, d=1)
    assert fit.embedding.positions.shape == (600, 1)
    assert agreement(truth, fit.partition.labels)["ami"] > 0.97


@pytest.mark.parametrize(("name", "least"), [("a", 0.3), ("b", 0.25), ("c", 0.85), ("d", 0.85), ("e", 0.7)])
def test_without_k_the_samplers_find_what_climbing_misses(name, least):
    drawn = panel(name, seed=0)
    assert agreement(drawn.labels, auto(drawn.network()).partition.labels)["ami"] > least


def test_near_the_threshold_it_keeps_up_with_the_best_baseline():
    drawn = panel("a", 0.08, seed=1)
    ours, theirs = (
        steps.fit(drawn.network(), method, Request(k=2)).partition for method in ("auto", "adjacency")
    )
    assert (
        normalized_jaccard(drawn.labels, ours.labels) > normalized_jaccard(drawn.labels, theirs.labels) - 0.05
    )


@pytest.mark.parametrize(("degree", "exponent"), [(3, None), (20, None), (6, 2.3)])
def test_a_random_graph_gets_one_cluster(degree, exponent):
    found = auto(planted([500], degree, 1, exponent)[0]).partition
    levels = found.details["levels"]
    assert (found.details["level"], levels[0]["k"], found.details["has_structure"]) == (0, 1, False)
    assert len(levels) > 2 and not any(level["supported"] for level in levels[1:])


def nested():
    probabilities = np.kron(np.eye(3), [[0.5, 0.1], [0.1, 0.5]]) + 0.005
    drawn = block_model([40] * 6, probabilities, 0)
    return drawn.network(), drawn.labels


def test_both_levels_of_a_hierarchy_are_kept_and_either_can_be_taken():
    network, truth = nested()
    fit = auto(network)
    levels = fit.partition.details["levels"]
    assert [level["k"] for level in levels if level["supported"]] == [2, 3, 6]
    assert levels[0]["evidence"] < levels[1]["evidence"] < levels[2]["evidence"] > levels[3]["evidence"]
    assert levels[0]["stability"] < 0.95 < min(levels[1]["stability"], levels[2]["stability"])
    for level, expected in enumerate([truth // 2, truth], 1):
        assert agreement(expected, fit.partition.levels[:, level])["ari"] > 0.98
        for request in (Request(level=level), Request(k=int(expected.max()) + 1)):
            taken = steps.cluster(network, fit.decomposition, fit.embedding, "auto", request)
            assert agreement(fit.partition.levels[:, level], taken.labels)["ari"] > 0.98
            np.testing.assert_array_equal(taken.memberships.likeliest(), taken.labels)
    with pytest.raises(InputError, match="no level 20: level 0 has 2, level 1 has 3, level 2 has 6"):
        auto(network, level=20)


@pytest.mark.filterwarnings("ignore::lrdpg.errors.LrdpgWarning")
@pytest.mark.parametrize("k", [None, 5, 70])
@pytest.mark.parametrize("seed", range(2))
def test_levels_are_nested_and_every_cluster_is_connected(seed, k):
    graph = nx.random_geometric_graph(400, 0.09, seed=seed)
    graph = nx.convert_node_labels_to_integers(graph.subgraph(max(nx.connected_components(graph), key=len)))
    found = auto(network_of(graph), k=k, seed=seed).partition
    levels = found.levels.T
    assert len(levels) > 1 and found.details["k"] == (k or found.details["k"])
    np.testing.assert_array_equal(levels[found.details["level"]], found.labels)
    for coarse, fine in zip(levels, levels[1:], strict=False):
        assert len(set(zip(coarse, fine, strict=True))) == len(set(fine)) > len(set(coarse))
        assert len(set(fine)) <= 3 * len(set(coarse))
    assert len(set(levels[0])) == 2 and len(set(levels[-1])) > 50
    for labels in levels:
        assert all(nx.is_connected(graph.subgraph(np.flatnonzero(labels == c).tolist())) for c in set(labels))


def test_cuts_through_a_ring_are_unstable_and_real_borders_are_not():
    assert auto(network_of(nx.watts_strogatz_graph(300, 10, 0))).partition.stability.mean() < 0.85
    assert auto(planted([100] * 3, 15, 0.1)[0]).partition.stability.mean() > 0.98


def test_many_clusters_are_read_off_the_positions_on_any_number_of_threads(monkeypatch):
    network, truth = planted([200] * 150, 20, 0.3)
    monkeypatch.setattr(resolutions, "by_similarity", None)
    fit = auto(network)
    assert fit.embedding.positions.shape[1] <= 32 and fit.partition.memberships.clusters.shape[1] < 10
    assert fit.partition.details["level_sizes"][-1] == 150
    assert agreement(truth, fit.partition.labels)["ari"] > 0.99
    again = []
    for threads in (1, 3):
        with thread_limit(threads):
            again.append(steps.cluster(network, fit.decomposition, fit.embedding, "auto", Request()))
    np.testing.assert_array_equal(*(each.memberships.probabilities for each in again))


def directed_blocks(probabilities, size=60):
    truth = np.arange(size * len(probabilities)) // size
    arcs = np.random.default_rng(0).random((len(truth),) * 2) < np.array(probabilities)[truth][:, truth]
    np.fill_diagonal(arcs, False)
    return as_network(arcs.astype(float))[0], truth


@pytest.mark.parametrize("k", [None, 3])
def test_direction_counts_where_it_is_all_there_is_and_not_where_it_is_chance(k):
    for probabilities, counts in (
        (0.1 + 0.09 * (np.roll(np.eye(3), 1, 1) - np.roll(np.eye(3), -1, 1)), True),
        (0.02 + 0.2 * np.eye(3), False),
    ):
        network, truth = directed_blocks(probabilities)
        found = auto(network, k=k).partition
        assert found.details["used_direction"] == counts
        assert agreement(truth, found.labels)["ari"] > 0.9


def test_a_random_tournament_has_no_structure():
    network = as_network(nx.tournament.random_tournament(40, seed=1))[0]
    assert auto(network).partition.details["k"] == 1


@pytest.mark.parametrize("k", [None, 4])
def test_roles_are_found_though_no_group_joins_itself(k):
    weights = power_law_weights([100] * 4, 3)
    drawn = block_model([100] * 4, 0.01 + 0.2 * np.kron(np.eye(2), [[0, 1], [1, 0]]), 0, weights=weights)
    found = auto(drawn.network(), k=k, structure="roles").partition
    assert agreement(drawn.labels, found.labels)["ari"] > 0.95


@pytest.mark.parametrize("k", [None, 3])
def test_two_sides_share_their_clusters(k):
    rows, columns = np.arange(90) % 3, np.arange(300) % 3
    table = np.random.default_rng(0).random((90, 300)) < np.where(rows[:, None] == columns, 0.3, 0.03)
    found = auto(as_network(table.astype(float))[0], k=k).partition
    assert agreement(np.r_[rows, columns], found.labels)["ari"] > 0.95


def test_weights_are_the_signal_of_a_complete_graph_in_any_unit():
    truth = np.arange(90) // 30
    upper = np.triu(np.random.default_rng(0).lognormal(truth[:, None] == truth, 1), 1)
    first, second = (auto(as_network(unit * (upper + upper.T))[0]).partition for unit in (1, 1e-3 / 7))
    assert agreement(truth, first.labels)["ari"] > 0.95
    np.testing.assert_array_equal(first.labels, second.labels)


def test_an_estimate_that_is_right_stays():
    assert auto(planted([200] * 5, 12, 0.4, exponent=2.5)[0]).partition.details["k"] == 5


def test_small_components_take_no_cluster_and_get_no_confidence():
    graph = nx.planted_partition_graph(2, 300, 0.025, 0.004, seed=1)
    network, kept = network_of(
        nx.disjoint_union_all([graph, *[nx.complete_graph(7)] * 30])
    ).without_isolated()
    partition = auto(network, k=2).partition
    assert agreement(kept[kept < 600] // 300, partition.labels[kept < 600])["ami"] > 0.8
    np.testing.assert_allclose(partition.memberships.dense()[kept >= 600], 0.5, atol=0.05)


def test_counts_are_weighed_where_every_pair_has_some():
    truth = np.arange(120) // 40
    upper = np.triu(np.random.default_rng(0).binomial(50, np.where(truth[:, None] == truth, 0.35, 0.3)), 1)
    partition = auto(Network.from_edges(120, *upper.nonzero(), upper[upper > 0], trials=50)).partition
    assert agreement(truth, partition.labels)["ami"] > 0.95


def test_a_given_k_is_kept_with_a_warning_where_the_graph_has_fewer_clusters():
    with pytest.warns(LrdpgWarning, match="supports only 3 of the k = 4"):
        labels = auto(network_of(nx.ring_of_cliques(3, 12)), k=4, d=1).partition.labels
    assert labels.max() == 3 and np.bincount(labels)[:2].tolist() == [12, 12]


def test_one_thread_and_two_give_the_same_bits(monkeypatch):
    # Else a graph of this size is searched on one thread.
    monkeypatch.setattr("lrdpg.core.threads.ENTRIES_PER_TASK", 1_000)
    network, _ = planted([500, 300, 200], 10, 0.4, exponent=2.5)
    with thread_limit(1):
        one = auto(network, seed=3)
    with thread_limit(2):
        two = auto(network, seed=3)
    np.testing.assert_array_equal(one.embedding.positions, two.embedding.positions)
    np.testing.assert_array_equal(one.partition.memberships.dense(), two.partition.memberships.dense())


DEGENERATE = {
    "three nodes": nx.path_graph(3),
    "star": nx.star_graph(9),
    "two triangles": nx.disjoint_union_all([nx.complete_graph(3)] * 2),
    "cliques": nx.disjoint_union_all([nx.complete_graph(5)] * 3),
    "pairs": nx.disjoint_union_all([nx.complete_graph(2)] * 10),
    "a clique and a pair": nx.disjoint_union(nx.complete_graph(20), nx.complete_graph(2)),
    "bipartite": nx.complete_bipartite_graph(4, 5),
    "one edge missing": nx.complete_multipartite_graph(2, 1, 1, 1, 1),
}


@pytest.mark.filterwarnings("ignore::lrdpg.errors.LrdpgWarning")
@pytest.mark.parametrize("method", ["auto", "dc-lrdpg"])
@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_graphs_give_finite_results(name, method):
    network = network_of(DEGENERATE[name])
    for k in (None, 2, network.n):
        fit = steps.fit(network, method, Request(k=k))
        assert np.isfinite(fit.embedding.positions).all()
        np.testing.assert_allclose(fit.partition.memberships.dense().sum(axis=1), 1, atol=1e-5)
        json.dumps([fit.embedding.details, fit.partition.details], allow_nan=False)
        if method == "auto" and k:
            assert len(set(fit.partition.labels)) == k


@pytest.mark.filterwarnings("ignore::lrdpg.errors.LrdpgWarning")
@pytest.mark.parametrize(("count", "size"), [(2, 3), (3, 5), (12, 6)])
def test_disjoint_cliques_are_the_clusters(count, size):
    labels = auto(network_of(nx.disjoint_union_all([nx.complete_graph(size)] * count))).partition.labels
    np.testing.assert_array_equal(labels, np.arange(count * size) // size)
