import json
import logging
import warnings

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from lrdpg.core import steps
from lrdpg.core.network import Network
from lrdpg.core.scores import agreement, contingency, normalized_jaccard
from lrdpg.core.simulation.simulate import PANELS, block_model, mixing_probabilities, panel, power_law_weights
from lrdpg.core.threads import thread_limit
from lrdpg.core.types import Request
from lrdpg.errors import LrdpgWarning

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
    confidence = partition.memberships.max(axis=1)
    gaps = (meaning[partition.labels] == truth) - confidence
    return np.abs(np.bincount((confidence * 9.999).astype(int), gaps)).sum() / len(truth)


@pytest.mark.parametrize(
    ("name", "least", "winner"),
    [
        ("a", 0.6, "plain"),
        ("c", 0.85, "blocks"),
        ("d", 0.88, "plain"),
        ("e", 0.88, "plain"),
        ("f", 0.6, "latent"),
    ],
)
def test_each_panel_goes_to_the_model_that_made_it(name, least, winner):
    drawn = panel(name, seed=0)
    partition = auto(drawn.network(), k=PANELS[name].k, d=PANELS[name].d).partition
    assert winner in partition.details["chosen"]
    assert normalized_jaccard(drawn.labels, partition.labels) > least
    assert calibration_error(drawn.labels, partition) < 0.06


@pytest.mark.parametrize("exponent", [None, 2.5])
def test_confidence_is_calibrated_where_the_signal_is_faint(exponent):
    network, truth = planted([1000] * 3, 8, 0.52, exponent)
    partition = auto(network, k=3).partition
    assert 0.6 < partition.memberships.max(axis=1).mean() < 0.9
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
    best, second = sorted(fit.partition.details["evidence"].values(), reverse=True)[:2]
    assert fit.partition.details["margin"] == pytest.approx(best - second, abs=0.1)
    for details in (fit.embedding.details, fit.partition.details):
        assert json.loads(json.dumps(details, allow_nan=False)) == details
        assert f"{details['chosen']}, by a margin of {details['margin']:.1f}" in caplog.text


def test_the_plain_model_when_chosen_is_algorithm_1():
    network = panel("b").network()
    chosen, plain = auto(network, k=2).embedding, steps.fit(network, "lrdpg", Request(k=2)).embedding
    assert chosen.details["chosen"] == "lrdpg"
    np.testing.assert_array_equal(chosen.positions, plain.positions)


def test_k_may_be_far_above_d():
    network, truth = planted([50] * 12, 16, 0.25)
    fit = auto(network, k=12, d=1)
    assert fit.embedding.positions.shape == (600, 1)
    assert agreement(truth, fit.partition.labels)["ami"] > 0.97


def test_the_evidence_finds_communities_that_the_spectrum_misses():
    fit = auto(panel("d").network())
    assert fit.decomposition.estimated_k < 10
    assert 13 <= fit.partition.details["k"] <= 18


def test_an_estimate_that_is_right_stays():
    assert auto(planted([200] * 5, 12, 0.4, exponent=2.5)[0]).partition.details["k"] == 5


def test_small_components_take_no_cluster_and_get_no_confidence():
    graph = nx.planted_partition_graph(2, 300, 0.025, 0.004, seed=1)
    network, kept = network_of(
        nx.disjoint_union_all([graph, *[nx.complete_graph(7)] * 30])
    ).without_isolated()
    partition = auto(network, k=2).partition
    assert agreement(kept[kept < 600] // 300, partition.labels[kept < 600])["ami"] > 0.8
    np.testing.assert_allclose(partition.memberships[kept >= 600], 0.5, atol=0.05)


def test_counts_are_weighed_where_every_pair_has_some():
    truth = np.arange(120) // 40
    upper = np.triu(np.random.default_rng(0).binomial(50, np.where(truth[:, None] == truth, 0.35, 0.3)), 1)
    partition = auto(Network.from_edges(120, *upper.nonzero(), upper[upper > 0], trials=50)).partition
    assert agreement(truth, partition.labels)["ami"] > 0.95


def test_a_given_k_is_kept_with_a_warning_where_the_graph_has_fewer_clusters():
    with pytest.warns(LrdpgWarning, match="supports only 3 of the k = 4"):
        labels = auto(network_of(nx.ring_of_cliques(3, 12)), k=4, d=1).partition.labels
    assert np.bincount(labels).tolist() == [12, 12, 11, 1]


@pytest.mark.parametrize(("has_cliques", "starts"), [(False, 1), (True, 4)])
def test_a_large_graph_gets_the_full_search_only_if_its_starts_disagree(monkeypatch, has_cliques, starts):
    monkeypatch.setattr(effort, "WORK_PER_WINDOW", 1)
    monkeypatch.setattr(effort, "WORK_PER_AVERAGE", 1)
    graph = nx.planted_partition_graph(3, 300, 0.04, 0.004, seed=0)
    for anchor in range(8 * has_cliques):
        graph.add_edges_from(nx.complete_graph([anchor, *range(len(graph), len(graph) + 8)]).edges)
    partition = auto(network_of(graph), k=3).partition
    assert sum("blocks" in name for name in partition.details["evidence"]) == starts
    assert agreement(np.arange(900) // 300, partition.labels[:900])["ami"] > 0.9


def test_one_thread_and_two_give_the_same_bits():
    network, _ = planted([500, 300, 200], 10, 0.4, exponent=2.5)
    with thread_limit(1):
        one = auto(network, seed=3)
    with thread_limit(2):
        two = auto(network, seed=3)
    np.testing.assert_array_equal(one.embedding.positions, two.embedding.positions)
    np.testing.assert_array_equal(one.partition.memberships, two.partition.memberships)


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
