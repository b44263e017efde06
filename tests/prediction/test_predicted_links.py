"""`predict_links`: its table, its quality on hidden edges, and each kind of graph."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.special import expit

from lrdpg import LogisticRDPG, read_graph
from lrdpg.core.network import Network
from lrdpg.core.prediction import candidates, holdout, link_regression, paths, predicted_links
from lrdpg.errors import InputError, LrdpgWarning
from lrdpg.readers.objects import as_network

GRAPH = nx.relabel_nodes(nx.powerlaw_cluster_graph(150, 4, 0.7, seed=0), "n{}".format)


@pytest.fixture(scope="module")
def model():
    return LogisticRDPG(n_clusters=None).fit(GRAPH)


@pytest.fixture(scope="module")
def table(model):
    return model.predict_links(5)


def without_a_tenth(matrix, seed=0, symmetric=True):
    """The rest, and the hidden edges between nodes that keep some, both dense."""
    is_hidden = np.random.default_rng(seed).random(matrix.shape) < 0.1
    is_hidden = np.triu(is_hidden) | np.triu(is_hidden).T if symmetric else is_hidden
    rest = matrix * ~is_hidden
    return rest, (matrix > 0) & is_hidden & np.outer(rest.any(axis=1), rest.any(axis=0))


def recall(hidden, sources, targets):
    return hidden[sources, targets].sum() / hidden.sum(axis=1).clip(max=10).sum()


def recall_by(scores, rest, hidden):
    is_known = (rest > 0) | (np.eye(len(rest), dtype=bool) if rest.shape[0] == rest.shape[1] else False)
    return recall(hidden, np.arange(len(rest))[:, None], np.argsort(np.where(is_known, 1, -scores))[:, :10])


def resource_allocation(rest):
    joined = (rest + rest.T > 0) * 1.0
    return joined / joined.sum(axis=0).clip(1) @ joined


def predicted(matrix, **options):
    found = LogisticRDPG(n_clusters=None, **options).fit(sparse.csr_array(matrix)).predict_links(10)
    return found["source"].to_numpy(), found["target"].to_numpy(), found["probability"].to_numpy()


def near_on_a_ring(n, seed, width=0.02):
    """Distances around a ring, and edges that grow rarer with them."""
    rng = np.random.default_rng(seed)
    gaps = np.abs(np.subtract.outer(*[rng.random(n)] * 2))
    gaps = np.minimum(gaps, 1 - gaps)
    edges = np.triu(rng.random((n, n)) < np.exp(-gaps / width), 1)
    return gaps, (edges | edges.T) * 1.0


def test_the_table_ranks_each_nodes_non_neighbours_and_gives_true_reasons(table):
    assert list(table) == ["source", "target", "probability", "rank", "shared_neighbours", "similar_nodes"]
    assert table["source"].tolist() == np.repeat(list(GRAPH), 5).tolist()
    assert table["rank"].tolist() == [1, 2, 3, 4, 5] * len(GRAPH)
    assert (table.groupby("source")["probability"].diff().dropna() <= 0).all()
    assert table["probability"].between(0, 1, inclusive="neither").all()
    assert not table.duplicated(["source", "target"]).any()
    for source, target, _, _, shared, similar in table.itertuples(index=False):
        assert source != target and not GRAPH.has_edge(source, target)
        common = sorted(GRAPH.degree[node] for node in nx.common_neighbors(GRAPH, source, target))
        named = shared.split(", ") if shared else []
        assert {*named} <= {*GRAPH[source]} & {*GRAPH[target]}
        assert [GRAPH.degree[node] for node in named] == common[:3] and not (shared and similar)


def test_a_node_that_only_passes_the_filter_of_neighbours_is_no_reason():
    near, far = 2, 2 + predicted_links.FILTER_MASK + 1
    network = Network.from_edges(far + 1, np.array([0, 1, 1]), np.array([near, near, far]))
    rows = [(network.indptr, network.indices)] * 2 + [(0 * network.indptr, network.indices)] * 2
    reasons, flags = predicted_links._explained(np.array([0]), np.array([[1, far]], np.int32), *rows)
    assert reasons[0].tolist() == [[near, -1, -1], [-1, -1, -1]]
    assert flags[0].tolist() == [[True, False], [False, False]]


def test_a_pair_has_one_probability_from_both_ends(table):
    both = table.merge(table, left_on=["source", "target"], right_on=["target", "source"])
    assert len(both) > 100 and np.allclose(both["probability_x"], both["probability_y"], rtol=1e-4)


def test_the_result_depends_on_neither_order_threads_batches_nor_storage(model, table, monkeypatch, tmp_path):
    model.save(tmp_path / "model")
    for copy in (LogisticRDPG.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        pd.testing.assert_frame_equal(copy.predict_links(5), table)
    monkeypatch.setattr(predicted_links, "LINKS_PER_BATCH", 200)
    monkeypatch.setattr(predicted_links, "NODES_PER_CHUNK", 7)
    backwards = nx.Graph([edge[::-1] for edge in GRAPH.edges][::-1])
    found = LogisticRDPG(n_clusters=None, n_jobs=1).fit(backwards).predict_links(5, list(GRAPH))
    pd.testing.assert_frame_equal(found, table, check_exact=True)


def test_some_nodes_get_their_rows_of_the_whole_table(model, table):
    expected = table.set_index("source").loc[["n9", "n3"]].query("rank <= 2").reset_index()
    pd.testing.assert_frame_equal(model.predict_links(2, ["n9", "n3", "n9"]), expected)
    assert model.predict_links(1, "n9")["target"].tolist() == expected["target"][:1].tolist()
    assert list(model.predict_links(3, [])) == list(table)
    assert len(model.predict_links(10**6, ["n9"])) == len(GRAPH) - 1 - GRAPH.degree["n9"]


@pytest.mark.filterwarnings("ignore:This graph is too small")
def test_nodes_keep_their_own_names_and_may_be_asked_for_by_display_name():
    grid = nx.grid_2d_graph(4, 4)
    grid.add_node("alone")
    names = {"(0, 0)": "corner", "(1, 1)": "twice", "(2, 2)": "twice"}
    model = LogisticRDPG(2, None).fit(grid, display_names=names)
    assert set(model.predict_links(2)["source"]) == set(grid) - {"alone"}
    for wanted in ((0, 0), [(0, 0), "alone"], "corner"):
        (row,) = model.predict_links(1, wanted).itertuples()
        assert (row.source, row.source_name) == ((0, 0), "corner") and row.target in grid
    for wanted, message in ((["twice"], "several nodes"), ([7], "'7', which is not in the graph")):
        with pytest.raises(InputError, match=message):
            model.predict_links(1, wanted)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [("auto", [0], "per_node"), ("auto", [1, [150]], "0 to 149"), ("laplacian", [], "no edge probabilities")],
)
def test_what_cannot_be_predicted_is_refused(method, arguments, message):
    with pytest.raises(InputError, match=message):
        LogisticRDPG(2, None, method=method).fit(nx.to_numpy_array(GRAPH)).predict_links(*arguments)


@pytest.mark.parametrize("name", ["networks/caltech", "networks/cora", "kinds/plain/yeast"])
def test_real_hidden_edges_are_found_better_than_by_the_simple_rules_and_as_often_as_said(shared, name):
    rest, hidden = without_a_tenth(read_graph(shared / name / "edges.tsv").adjacency.toarray() * 1.0)
    damped = sparse.csr_array(rest / rest.sum(axis=0).clip(1) ** 0.5)
    rules = resource_allocation(rest), damped @ (damped @ rest)
    sources, targets, probabilities = predicted(rest)
    assert recall(hidden, sources, targets) > max(recall_by(each, rest, hidden) for each in rules) + 0.025
    for part in (probabilities < 0.05, probabilities >= 0.05):
        assert probabilities[part].sum() == pytest.approx(hidden[sources, targets][part].sum(), rel=0.5)
    assert probabilities.sum() == pytest.approx(hidden[sources, targets].sum(), rel=0.25)


def test_the_regression_recovers_the_odds_from_partly_labelled_pairs():
    rng = np.random.default_rng(0)
    evidence, slopes = rng.normal(size=(8, 100_000)), np.array([1, 0, -0.5, 0, 0, 0.3, 0, 1.5])
    # Of the true edges that are absent, 0.09 were hidden for every 0.1 that were missing.
    is_hidden = rng.random(100_000) < expit(slopes @ evidence - 1) * 0.09 / 0.19
    found, intercept = link_regression._maximum_a_posteriori(evidence, is_hidden, np.ones(100_000))
    assert [*found, intercept] == pytest.approx([*slopes, -1 + np.log(0.1 / 0.19)], abs=0.06)


@pytest.mark.parametrize("directed", [False, True])
def test_each_turn_hides_another_tenth(directed):
    matrix = sparse.random_array((300, 300), density=0.2, rng=0).toarray() * ~np.eye(300, dtype=bool)
    network = as_network(matrix if directed else matrix + matrix.T)[0]
    whole, times_hidden = network.signed_matrix().toarray(), 0
    for turn in range(10):
        rest, hidden = link_regression.hide(network, 0.1, 3, turn)
        assert np.array_equal(rest.signed_matrix().toarray(), whole * (hidden.toarray() == 0))
        assert hidden.nnz == pytest.approx(np.count_nonzero(whole) / 10, rel=0.1)
        if directed:
            assert np.array_equal(
                candidates.matrix_of(rest, rest.reverse).toarray().T, rest.signed_matrix().toarray()
            )
        times_hidden = times_hidden + hidden.toarray()
    assert np.array_equal(times_hidden, whole > 0)


def test_weights_tell_which_neighbours_are_near():
    gaps, edges = near_on_a_ring(400, 0)
    noise = np.triu(np.random.default_rng(1).random(gaps.shape) < 0.06, 1)
    rest, hidden = without_a_tenth(np.maximum(edges * (1 + 50 * np.exp(-gaps / 0.02)), noise | noise.T))
    weighted, plain = (recall(hidden, *predicted(each)[:2]) for each in (rest, np.sign(rest)))
    assert weighted > plain + 0.01


def test_a_directed_graph_learns_which_way_edges_go():
    _, edges = near_on_a_ring(400, 0)
    is_sender = np.arange(400) % 2 == 0
    rest, hidden = without_a_tenth(
        edges * np.outer(is_sender | (np.arange(400) < 200), np.ones(400)), symmetric=False
    )
    table = LogisticRDPG(n_clusters=None).fit(rest).predict_links(10)
    sources, targets = table["source"].to_numpy(), table["target"].to_numpy()
    assert not rest[sources, targets].any() and np.array_equal(
        table["reciprocal"], rest[targets, sources] > 0
    )
    assert recall(hidden, sources, targets) > recall_by(resource_allocation(rest), rest, hidden) + 0.1
    is_silent = ~rest.any(axis=1)[sources]
    assert table["probability"][is_silent].mean() < table["probability"][~is_silent].mean() / 3


def test_two_sides_get_candidates_across_and_beat_item_based_neighbours():
    rng = np.random.default_rng(0)
    tastes, genres = rng.normal(size=(300, 4)), rng.normal(size=(200, 4))
    rest, hidden = without_a_tenth(
        (rng.random((300, 200)) < expit(1.5 * tastes @ genres.T - 5)) * 1.0, 0, False
    )
    table = LogisticRDPG(n_clusters=None).fit(rest).predict_links(10)
    assert ((table["source"] < 300) != (table["target"] < 300)).all() and "shared_neighbours" not in table
    own, unit = table[table["source"] < 300], rest / rest.sum(axis=0).clip(1) ** 0.5
    peer = recall_by(rest @ (unit.T @ unit), rest, hidden)
    assert recall(hidden, own["source"], own["target"] - 300) > peer
    explained = own[own["similar_nodes"] != ""]
    assert len(explained) > 0.8 * len(own)
    for user, item, _, _, similar in explained.itertuples(index=False):
        for node in map(int, similar.split(", ")):
            if node >= 300:
                assert rest[user, node - 300] and rest[:, node - 300] @ rest[:, item - 300]
            else:
                assert rest[node, item - 300] and rest[node] @ rest[user]


def test_a_negative_edge_is_not_missing():
    graph = nx.Graph(GRAPH)
    likeliest = LogisticRDPG(n_clusters=None).fit(graph).predict_links(1)[["source", "target"]].to_numpy()
    graph.add_edges_from(likeliest[:40], weight=-1)
    table = LogisticRDPG(n_clusters=None).fit(graph).predict_links(3)
    assert not any(map(graph.has_edge, table["source"], table["target"]))


@pytest.mark.filterwarnings("ignore:The positions separate")
def test_correlations_have_no_missing_pairs_and_are_told_so():
    rng = np.random.default_rng(0)
    matrix = np.corrcoef(np.repeat(rng.normal(size=(3, 50)), 20, axis=0) + rng.normal(size=(60, 50)))
    with pytest.warns(LrdpgWarning, match="Every pair of this matrix was measured"):
        LogisticRDPG(n_clusters=None).fit(matrix).predict_links(1)


@pytest.mark.filterwarnings("ignore:The eigenvectors")
@pytest.mark.parametrize("method", ["lrdpg", "dc-lrdpg"])
def test_a_published_method_predicts_without_direction(method):
    arcs = nx.DiGraph(list(GRAPH.edges))
    table = LogisticRDPG(3, None, method=method).fit(arcs).predict_links(2)
    assert "reciprocal" not in table and not any(map(GRAPH.has_edge, table["source"], table["target"]))


def test_a_small_graph_gets_a_fixed_rule_and_is_told_so():
    graph = nx.barbell_graph(6, 0)
    graph.remove_edge(0, 1)
    with pytest.warns(LrdpgWarning, match="too small to learn"):
        table = LogisticRDPG().fit(graph).predict_links(12)
    assert {*table.nlargest(1, "probability").iloc[0, :2]} == {0, 1}
    assert table["probability"].sum() / 2 == pytest.approx(graph.number_of_edges() / 9)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(3),
        nx.star_graph(150),
        nx.path_graph(150),
        nx.Graph([(2 * i, 2 * i + 1) for i in range(120)]),
        nx.disjoint_union_all([nx.complete_graph(6)] * 10),
        nx.from_numpy_array(np.add.outer(*[np.arange(1.0, 21)] * 2) * (1 - np.eye(20))),
        nx.cycle_graph(120, nx.DiGraph),
    ],
    ids=["three nodes", "star", "path", "pairs", "cliques", "complete", "directed ring"],
)
def test_where_nothing_speaks_for_a_pair_every_node_has_candidates_and_none_is_likely(graph):
    table = LogisticRDPG(n_clusters=None).fit(graph).predict_links(3)
    assert len(table) == sum(min(3, len(graph) - 1 - len(graph[node])) for node in graph)
    assert table["probability"].between(0, 0.25 if len(graph) == 3 else 0.05).all()


def test_the_effort_of_a_huge_graph_finds_nearly_as_much(monkeypatch):
    rest, hidden = without_a_tenth(near_on_a_ring(1_000, 0, 0.005)[1])
    full = recall(hidden, *predicted(rest)[:2])
    for name in ("SHORTLISTED_PAIRS", "LEADERS_PAIRS"):
        monkeypatch.setattr(candidates, name, 0)
    monkeypatch.setattr(paths, "LEAST_PATHS", 0)
    sources, targets, _ = predicted(rest)
    assert recall(hidden, sources, targets) > full - 0.03 and len(sources) == 10 * rest.any(axis=1).sum()


def test_the_holdouts_recalls_are_those_counted_by_hand():
    matrix = near_on_a_ring(300, 0)[1]
    scores = LogisticRDPG(random_state=2).holdout_scores(matrix)
    parts = holdout.split(Network.from_matrix(sparse.csr_array(matrix)), 0.1, 2)
    rest = parts.training.matrix.toarray()
    hidden = (matrix > rest) & np.outer(*[rest.any(axis=1)] * 2)
    assert scores["recall_at_10"] == pytest.approx(recall(hidden, *predicted(rest, random_state=2)[:2]))
    by_hand = recall_by(resource_allocation(rest), rest, hidden)
    assert scores["resource_allocation_recall_at_10"] == pytest.approx(by_hand, abs=0.005)


def test_the_holdout_of_two_sides_compares_with_item_based_neighbours():
    matrix = near_on_a_ring(250, 0, 0.04)[1][:150, 150:]
    scores = LogisticRDPG().holdout_scores(matrix)
    parts = holdout.split(as_network(matrix)[0].without_isolated()[0], 0.1, 0)
    first = parts.training.sides == 0
    rest, hidden = (
        each.matrix.toarray()[first][:, ~first]
        for each in (parts.training, Network.from_edges(len(first), *parts.edges))
    )
    hidden, unit = (
        hidden * np.outer(rest.any(axis=1), rest.any(axis=0)),
        rest / rest.sum(axis=0).clip(1) ** 0.5,
    )
    assert scores["item_neighbours_recall_at_10"] == pytest.approx(
        recall_by(rest @ unit.T @ unit, rest, hidden), abs=0.005
    )
