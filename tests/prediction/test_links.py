"""Pair probabilities, missing links and the held-out evaluation."""

import networkx as nx
import numpy as np
import pytest
from scipy.special import expit
from sklearn.metrics import log_loss, roc_auc_score

from lrdpg import LogisticRDPG, read_graph
from lrdpg.core import steps
from lrdpg.core.network import Network
from lrdpg.core.prediction import holdout, missing_links
from lrdpg.core.prediction.model import Model
from lrdpg.core.simulation.generators import block_model, planted_probabilities
from lrdpg.core.threads import thread_limit
from lrdpg.core.types import Embedding

KARATE = nx.to_numpy_array(nx.karate_club_graph(), weight=None)


def random_network(rng, n, density):
    return Network.from_edges(n, *np.nonzero(np.triu(rng.random((n, n)) < density, 1)))


def pair_set(sources, targets):
    return set(zip(sources.tolist(), targets.tolist(), strict=True))


@pytest.mark.parametrize("method", ["lrdpg", "dc-lrdpg", "auto"])
def test_the_pair_probabilities_give_back_the_log_likelihood(method):
    model = LogisticRDPG(2, None, method=method).fit(KARATE)
    i, j = np.triu_indices(34, 1)
    probabilities = model.edge_probabilities(np.column_stack([i, j]))
    assert -log_loss(KARATE[i, j], probabilities, normalize=False) == pytest.approx(
        model.log_likelihood_, 1e-5
    )
    assert np.array_equal(model.edge_probabilities(zip(j, i, strict=True)), probabilities)
    assert model.edge_probabilities([(3, 3)]).tolist() == [0] and model.edge_probabilities([]).shape == (0,)


@pytest.mark.parametrize(
    "pairs", [[(0, 34)], [(-1, 0)], [("a", "b")], [(0.5, 1)], (0, 1), [(0, 1, 2)], [(0, 1), (2,)], None]
)
def test_bad_pairs_are_refused(pairs):
    with pytest.raises(ValueError, match="pairs"):
        LogisticRDPG(1, None, method="lrdpg").fit(KARATE).edge_probabilities(pairs)


@pytest.mark.parametrize("seed", range(24))
def test_missing_links_equal_a_search_of_all_pairs(seed, monkeypatch):
    monkeypatch.setattr(missing_links, "BLOCK_SIZE", 4)
    monkeypatch.setattr(missing_links, "NODES_PER_CONE", 20)
    monkeypatch.setattr(missing_links, "LINKS_PER_BATCH", 500)
    rng = np.random.default_rng(seed)
    n, d, count = rng.integers(20, 200), rng.integers(1, 7), rng.choice([1, 3, 10, 300])
    network, kept = random_network(rng, n, rng.choice([0.02, 0.2, 0.95])).without_isolated()
    positions = rng.standard_t(3, (network.n, d)) / 3
    positions = [positions, positions.round(), np.abs(positions), 0 * positions][seed % 4]
    offsets = rng.normal(size=network.n) * (seed % 3)
    model = Model(
        np.isin(np.arange(n), kept), network, Embedding(positions, np.ones(d), np.ones(d), 2, offsets)
    )
    truth = np.full((n, n), -1.0)
    allowed = (network.matrix.toarray() + np.eye(network.n)) == 0
    truth[np.ix_(kept, kept)] = np.where(
        allowed, expit(positions @ positions.T + offsets + offsets[:, None] - 2), -1
    )

    def search(threads):
        with thread_limit(threads):
            return np.hstack(
                [list(vars(links).values()) for links in missing_links.missing_links(model, count)]
            )

    found = search(1)
    sources, targets, ranks = found[:3].astype(int)
    best = -np.sort(-truth, axis=1)[:, :count]
    assert np.array_equal([sources, ranks - 1], np.nonzero(best >= 0))
    assert np.allclose(found[3], best[best >= 0]) and np.allclose(found[3], truth[sources, targets])
    assert len(pair_set(sources, targets)) == len(sources)
    assert np.array_equal(search(3), found)


def test_missing_links_of_chosen_nodes_come_in_their_order():
    model = LogisticRDPG(2, None, method="dc-lrdpg").fit(np.pad(KARATE, (1, 0)))
    pairs, probabilities = model.missing_links(2, nodes=[9, 0, 4])
    assert pairs[:, 0].tolist() == [9, 9, 4, 4]
    assert probabilities == pytest.approx(model.edge_probabilities(pairs))
    assert model.missing_links(2, nodes=[])[0].shape == (0, 2)
    with pytest.raises(ValueError, match="per_node"):
        model.missing_links(0)


@pytest.mark.parametrize("seed", range(10))
def test_a_split_parts_the_edges_and_finds_just_the_non_edges(seed):
    rng = np.random.default_rng(seed)
    network = random_network(rng, rng.integers(8, 60), rng.uniform(0.2, 0.9))
    parts = holdout.split(network, 0.25, seed)
    dense = network.matrix.toarray()
    hidden, training = pair_set(*parts.edges), pair_set(*np.nonzero(np.triu(parts.training.matrix.toarray())))
    assert hidden | training == pair_set(*np.nonzero(np.triu(dense))) and not hidden & training
    assert len(hidden) == round(network.edge_count / 4)
    assert pair_set(*parts.non_edges) == pair_set(*np.nonzero(np.triu(1 - dense, 1)))


def test_non_edges_are_uniform_where_pairs_outnumber_32_bits():
    n = 100_000
    path = Network.from_edges(n, np.arange(n - 1, dtype=np.int32), np.arange(1, n, dtype=np.int32))
    sources, targets = holdout.split(path, 0.1, 0).non_edges
    assert (targets > sources + 1).all() and targets.max() < n
    assert [sources.mean() / n, targets.mean() / n] == pytest.approx([1 / 3, 2 / 3], abs=0.01)


def test_the_fit_sees_the_training_edges_and_their_counts_only(monkeypatch):
    seen, fit = [], steps.fit
    monkeypatch.setattr(steps, "fit", lambda network, *a, **k: seen.append(network) or fit(network, *a, **k))
    drawn = block_model([40, 40], planted_probabilities(2, 0.5, 0.1), 0)
    counts = np.random.default_rng(0).integers(1, 4, len(drawn.sources))
    whole = Network.from_edges(80, drawn.sources, drawn.targets, counts, 3)
    estimator = LogisticRDPG(trials=3, random_state=5)
    estimator.holdout_scores((3 * whole.matrix).rint(), 0.2)
    expected = whole.matrix.toarray()
    i, j = holdout.split(whole, 0.2, 5).edges
    expected[i, j] = expected[j, i] = 0
    assert np.array_equal(seen[0].matrix.toarray(), expected)
    assert all(later.edge_count < seen[0].edge_count for later in seen[1:])
    assert not hasattr(estimator, "positions_")


def test_a_random_graph_cannot_be_predicted():
    matrix = random_network(np.random.default_rng(0), 300, 0.1).matrix
    scores = LogisticRDPG(8, method="lrdpg").holdout_scores(matrix, 0.2)
    assert scores["auc"] == pytest.approx(0.5, abs=0.04) and scores["log_loss"] > np.log(2)


def test_the_scores_equal_scikit_learns():
    rng = np.random.default_rng(0)
    edges, others = rng.normal(1, 2, 50).round(), rng.normal(-1, 2, 200).round()
    truth, logits = np.repeat([1, 0], [50, 200]), np.concatenate([edges, others])
    weights = np.where(truth, 4, 1)
    assert holdout.link_scores(edges, others, 1.5) == pytest.approx(
        {
            "auc": roc_auc_score(truth, logits),
            "log_loss": log_loss(truth, expit(logits + 1.5), sample_weight=weights),
            "raw_log_loss": log_loss(truth, expit(logits), sample_weight=weights),
        }
    )


def test_the_default_predicts_the_blogs_links(shared):
    scores = LogisticRDPG(8).holdout_scores(read_graph(shared / "networks" / "polblogs" / "edges.tsv"))
    # Adjacency spectral embedding reaches 0.93 and 0.33 at best.
    assert scores["auc"] > 0.935 and scores["log_loss"] < 0.32


@pytest.mark.parametrize(
    ("graph", "share", "message"),
    [
        *((KARATE, share, "share") for share in (0, 1.0, 10, "0.1", np.nan)),
        (nx.path_graph(2), 0.1, "two edges"),
        (nx.complete_graph(4), 0.1, "a pair that is not one"),
        (nx.path_graph(3), 0.9, "hold out fewer"),
    ],
)
def test_an_impossible_holdout_is_refused(graph, share, message):
    with pytest.raises(ValueError, match=message):
        LogisticRDPG(1).holdout_scores(graph, share)
