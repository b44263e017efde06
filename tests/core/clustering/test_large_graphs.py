"""What only a large graph's search does, on small graphs that are made to count as large."""

import networkx as nx
import numpy as np
import pytest
from scipy.spatial import KDTree
from sklearn.metrics import adjusted_rand_score

from lrdpg import LogisticRDPG
from lrdpg.core import threads
from lrdpg.core.clustering import block_model, gibbs, graph, moves, resolutions
from lrdpg.core.clustering.block_model import fit_of, merged, merged_in_steps, statistics_of
from lrdpg.core.clustering.dislikes import Dislikes
from lrdpg.core.clustering.gibbs import Chain
from lrdpg.core.clustering.graph import graph_of
from lrdpg.core.clustering.leiden import leiden
from lrdpg.core.network import Network
from lrdpg.core.simulation.simulate import block_model as draw
from lrdpg.core.simulation.simulate import planted_probabilities
from lrdpg.core.threads import thread_limit


def count_as_large(monkeypatch):
    monkeypatch.setattr(threads, "ENTRIES_PER_TASK", 100)
    monkeypatch.setattr(graph, "LARGE_FROM", 5_000)
    for module in (moves, gibbs):
        monkeypatch.setattr(module, "BATCHED_FROM", 5_000)


def clouds(n=3_000, k=6):
    """A weighted graph of nearest neighbours, and each point's cloud."""
    rng, labels = np.random.default_rng(0), np.arange(n) % k
    points = 7 * np.eye(k)[labels] + rng.normal(size=(n, k))
    distances, nearest = (each[:, 1:].ravel() for each in KDTree(points).query(points, 9))
    return Network.from_edges(n, np.repeat(np.arange(n), 8), nearest, weights=1 / distances), labels


def test_a_hasty_search_finds_the_clouds_and_the_same_on_any_number_of_threads(monkeypatch):
    count_as_large(monkeypatch)
    steps = []
    move_groups = resolutions._Replicate.move_groups
    monkeypatch.setattr(
        resolutions._Replicate, "move_groups", lambda *a, **k: steps.append(1) or move_groups(*a, **k)
    )
    network, labels = clouds()
    one, five = (LogisticRDPG(n_jobs=count).fit(network.signed_matrix()) for count in (1, 5))
    assert steps and adjusted_rand_score(labels, one.labels_) > 0.99
    assert one.to_frame().equals(five.to_frame())
    np.testing.assert_array_equal(one.levels_, five.levels_)
    for coarse, fine in zip(one.levels_.T, one.levels_.T[1:], strict=False):
        assert len({*zip(coarse, fine, strict=True)}) == len({*fine}) > len({*coarse})


@pytest.mark.parametrize("resolution", [1, 30])
def test_moves_in_batches_reach_the_modularity_of_networkx_on_any_number_of_threads(monkeypatch, resolution):
    count_as_large(monkeypatch)
    peer = nx.powerlaw_cluster_graph(1_500, 4, 0.7, seed=0)
    links = graph_of(Network.from_edges(1_500, *np.array(peer.edges()).T))

    def search(count):
        with thread_limit(count):
            rng = np.random.default_rng(0)
            return leiden(links, resolution, rng, leiden(links, resolution, rng))

    labels = search(1)
    np.testing.assert_array_equal(labels, search(7))
    ours = [np.flatnonzero(labels == label).tolist() for label in range(labels.max() + 1)]
    assert all(nx.is_connected(peer.subgraph(group)) for group in ours)
    theirs = nx.community.louvain_communities(peer, resolution=resolution, seed=0)
    ours, theirs = (nx.community.modularity(peer, each, resolution=resolution) for each in (ours, theirs))
    assert ours > theirs - 0.01


@pytest.mark.parametrize("kind", ["communities", "blocks", "dislikes"])
def test_sweeps_in_batches_give_the_probabilities_of_sweeps_in_turn(monkeypatch, kind):
    drawn = draw([400] * 3, planted_probabilities(3, 0.03, 0.008), 0)
    against = draw([400] * 3, planted_probabilities(3, 0.001, 0.003), 1)
    negative = against.sources, against.targets, -np.ones(len(against.sources))
    network = drawn.network().with_dislikes(negative if kind == "dislikes" else None)
    links = graph_of(network)

    def sampled(count):
        start = drawn.labels.astype(np.int32)
        chain = Chain(links, start, np.random.default_rng(0), kind == "blocks", Dislikes.of(network, links))
        with thread_limit(count):
            return chain.average(40)[0].dense(), chain

    in_turn, _ = sampled(1)
    count_as_large(monkeypatch)
    in_batches, chain = sampled(1)
    assert 0 < np.abs(in_batches - in_turn).mean() < 0.01 < 1 - in_turn.max(axis=1).mean()
    np.testing.assert_array_equal(in_batches, sampled(3)[0])
    np.testing.assert_allclose(chain._statistics.inside, statistics_of(links, chain._labels).inside)


def test_hurried_merging_stops_at_k_and_loses_little_evidence(monkeypatch):
    links = graph_of(clouds()[0])
    parts = leiden(links, 100, np.random.default_rng(0))
    careful = merged(links, parts, 40)
    monkeypatch.setattr(block_model, "HURRIED_FROM", 300)
    (hurried,) = merged_in_steps(links, parts, [40], hurried=True)
    assert hurried.max() == careful.max() == 39 and (hurried != careful).any()
    assert fit_of(links, hurried).evidence > 0.97 * fit_of(links, careful).evidence


def test_a_sample_of_the_clusters_gives_the_evidence_of_all(monkeypatch):
    links = graph_of(clouds()[0])
    parts = leiden(links, 300, np.random.default_rng(0))
    exact = fit_of(links, parts).evidence
    monkeypatch.setattr(block_model, "SHAPED_BY", (parts.max() + 1) // 5)
    assert fit_of(links, parts).evidence == pytest.approx(exact, rel=1e-3)
