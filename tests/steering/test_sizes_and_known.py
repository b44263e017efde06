"""Limits on size and known members, through the estimator. LRDPG_WISHES=N tries N wishes on each kind."""

import os
import pickle
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import adjusted_rand_score

from lrdpg import LogisticRDPG, read_graph
from lrdpg.errors import LrdpgWarning

pytestmark = pytest.mark.filterwarnings("ignore::lrdpg.errors.LrdpgWarning")


def blocks(k=4, size=30, seed=0):
    graph = nx.empty_graph(k * size)
    graph.add_edges_from(nx.planted_partition_graph(k, size, 0.4, 0.02, seed=seed).edges)
    return graph, np.arange(k * size) // size


def sizes_of(labels):
    return np.bincount(labels[labels >= 0])


def nests(coarse, fine):
    return (
        pd.Series(coarse[fine >= 0]).groupby(fine[fine >= 0]).nunique().eq(1).all()
        and (coarse[fine >= 0] >= 0).all()
    )


def cliques(*sizes):
    """In a ring, with one edge between each two."""
    graph = nx.disjoint_union_all([nx.complete_graph(size) for size in sizes])
    starts = np.cumsum([0, *sizes[:-1]])
    graph.add_edges_from(zip(starts.tolist(), np.roll(starts + 1, 1).tolist(), strict=True))
    return graph


def test_a_large_cluster_gives_way_to_its_parts_and_the_others_stay():
    chances = np.kron(np.eye(3), np.full((2, 2), 0.15)) + np.diag([0.45] * 6) + 0.005
    graph = nx.stochastic_block_model([30, 30, 20, 20, 20, 20], chances.tolist(), seed=0)
    model = LogisticRDPG(n_clusters=3, max_size=45).fit(graph)
    assert adjusted_rand_score(np.repeat(range(4), [30, 30, 40, 40]), model.labels_) == 1


def test_limits_that_bind_nowhere_change_nothing():
    graph, _ = blocks()
    free, limited = LogisticRDPG().fit(graph), LogisticRDPG(min_size=2, max_size=500).fit(graph)
    for name in ("labels_", "confidence_", "stability_", "positions_"):
        assert np.array_equal(getattr(free, name), getattr(limited, name))


def test_a_clique_is_cut_evenly_and_says_that_the_cut_is_arbitrary():
    model = LogisticRDPG(max_size=20).fit(cliques(42, 15, 15))
    assert sizes_of(model.labels_).tolist() == [15, 15, 14, 14, 14]
    assert model.stability_[:42].max() == 0 and model.stability_[42:].min() > 0.9


def test_a_small_cluster_gets_none_unless_its_nodes_clearly_belong_to_a_neighbour():
    graph = cliques(12, 12, 5)
    graph.add_edges_from([("hanger", 3), ("hanger", 4), ("torn", 5), ("torn", 15)])
    model = LogisticRDPG(min_size=6, level=LogisticRDPG().fit(graph).levels_.shape[1] - 1).fit(graph)
    cluster = dict(zip(model.nodes_, model.labels_, strict=True))
    assert [cluster[node] for node in (*range(24, 29), "torn")] == [-1] * 6
    assert cluster["hanger"] == cluster[3] >= 0
    frame = model.to_frame()
    assert frame.loc[frame["cluster"] < 0, ["confidence", "stability"]].isna().all(axis=None)
    for row in model.cluster_table().itertuples():
        members = [node for node in graph if cluster[node] == row.cluster]
        assert row.conductance == pytest.approx(nx.conductance(graph, members))


@pytest.mark.parametrize(("least", "most"), [(10, 30), (15, 30), (20, 20)])
def test_a_narrow_range_of_sizes_loses_few_nodes_to_the_cut_itself(least, most):
    graph, truth = blocks(5, 40)
    labels = LogisticRDPG(min_size=least, max_size=most).fit(graph).labels_
    assert (labels >= 0).mean() >= 0.9 and nests(truth, labels)
    assert least <= sizes_of(labels).min() <= sizes_of(labels).max() <= most


def test_a_group_that_is_far_better_known_does_not_swallow_the_other():
    graph = nx.planted_partition_graph(2, 300, 0.03, 0.007, seed=0)
    truth, known = (
        np.array(graph) // 300,
        dict.fromkeys(range(200), "a") | dict.fromkeys(range(300, 303), "b"),
    )
    with pytest.warns(LrdpgWarning, match="Much more of some groups is known"):
        labels = LogisticRDPG(n_clusters=2).fit(graph, known=known).labels_
    assert max((labels == truth).mean(), (labels != truth).mean()) > 0.9


def test_each_level_is_what_asking_for_it_gives():
    graph = nx.les_miserables_graph()
    model = LogisticRDPG(min_size=3, max_size=12).fit(graph)
    for level, labels in enumerate(model.levels_.T.copy()):
        assert np.array_equal(model.recluster(level=level).labels_, labels)
    assert sizes_of(model.recluster(max_size=None).labels_).max() > 12


def test_a_groups_cluster_takes_its_name_and_the_others_are_new():
    graph, truth = blocks()
    model = LogisticRDPG().fit(graph, known={3: "polymerase", 40: "ribosome"})
    assert adjusted_rand_score(truth, model.labels_) == 1
    assert [model.cluster_names_[model.labels_[node]] for node in (0, 59, 60)] == [
        "polymerase",
        "ribosome",
        None,
    ]
    assert model.to_frame()["cluster_name"][29] == "polymerase"


def test_known_groups_join_and_part_what_the_graph_would_not():
    graph, truth = blocks()
    known = dict.fromkeys(range(0, 60, 6), "pair") | {60: "left", 61: "right"}
    labels = LogisticRDPG().fit(graph, known=known).labels_
    assert len(set(labels[:60])) == 1 and labels[60] != labels[61]
    assert set(labels[60:90]) == {labels[60], labels[61]} and len(set(labels)) == 4


def test_with_a_larger_k_a_stray_known_node_does_not_cost_another_group_its_home():
    graph, truth = blocks(3)
    known = dict.fromkeys([*range(10), 30, 31], "a") | {60: "b"}
    labels = LogisticRDPG(n_clusters=3).fit(graph, known=known).labels_
    assert set(labels[60:]) == {labels[60]} and labels[32] not in (labels[0], labels[60])


def test_a_grown_network_keeps_its_clusters_and_their_numbers_and_finds_the_new_one():
    graph, truth = blocks(5)
    old = [node for node in range(120) if node % 10]
    before = LogisticRDPG().fit(graph.subgraph(old)).to_frame()
    # One old node lies in the new community, which must not swallow it for that.
    before.loc[len(before), ["node", "cluster"]] = 149, 0
    labels = LogisticRDPG().fit(graph, known=before).labels_
    assert labels[before["node"].astype(int)].tolist() == before["cluster"].tolist()
    assert adjusted_rand_score(truth[:149], labels[:149]) == 1 and labels[120] == 4


def test_the_order_of_the_nodes_changes_nothing():
    graph, known = nx.les_miserables_graph(), {"Valjean": "a", "Javert": "b", "Myriel": "a"}
    backwards = nx.Graph()
    backwards.add_edges_from(reversed(list(graph.edges(data=True))))
    first, second = (
        LogisticRDPG(min_size=3, max_size=15).fit(each, known=known).to_frame().set_index("node")["cluster"]
        for each in (graph, backwards)
    )
    assert adjusted_rand_score(first, second[first.index]) == 1


def any_graph(kind, rng):
    """With an island, and two nodes without edges."""
    groups = np.arange(70) % 4
    chances = np.where(groups[:, None] == groups ^ (kind == "roles"), 0.4, 0.03)
    dense = (rng.random((70, 70)) < chances) * (rng.lognormal(size=(70, 70)) if kind == "weighted" else 1.0)
    if kind == "two sides":
        return sparse.block_diag([dense[:30, :40], [[1]], np.zeros((1, 1))], "csr")
    dense = dense if kind == "directed" else np.triu(dense, 1) + np.triu(dense, 1).T
    return sparse.block_diag([dense, [[0, 1], [1, 0]], np.zeros((2, 2))], "csr")


KINDS = ("plain", "weighted", "directed", "two sides", "roles", "features", "lrdpg", "laplacian")


@pytest.mark.parametrize(
    ("kind", "seed"), list(product(KINDS, range(int(os.environ.get("LRDPG_WISHES", 6)))))
)
def test_any_wishes_hold_on_any_kind_of_graph_and_survive_saving(kind, seed, tmp_path):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    graph, n = any_graph(kind, rng), 74
    least, most, k = (rng.choice([None, *values]) for values in ((2, 4, 5), (6, 11, 25), (3, 6)))
    groups = np.full(n, -1)
    if seed % 2:
        groups[np.append(rng.choice(n - 1, 8, replace=False), n - 1)] = np.arange(9) % 3 + 10
    features = rng.normal(size=(n, 4)) + 3 * np.eye(4)[np.arange(n) % 4] if kind == "features" else None
    options = {"structure": "roles"} if kind == "roles" else {"method": kind} if kind in KINDS[-2:] else {}
    model = LogisticRDPG(n_clusters=k or "auto", min_size=least, max_size=most, **options)
    labels = model.fit_predict(graph, features=features, known=groups if seed % 2 else None)

    homes = [set(labels[groups == group]) for group in set(groups) - {-1}]
    assert all(len(home) == 1 for home in homes) and len(set().union(*homes) - {-1}) == len(homes)
    for level in model.levels_.T:
        sizes = sizes_of(level)
        assert sizes.min() > 0 and sizes.max() <= (most or n)
        assert np.delete(sizes, level[groups >= 0]).min(initial=n) >= (least or 1)
    assert all(nests(*pair) for pair in zip(model.levels_.T, model.levels_.T[1:], strict=False))
    assert np.array_equal(labels, model.levels_[:, model.details_["clustering"]["level"]])
    assert model.n_clusters_ == model.details_["clustering"]["k"] == len(model.cluster_table())
    assert not k or least or most or model.n_clusters_ == k
    assert (model.memberships_.sum(axis=1) < 1.001).all() and (model.confidence_[labels >= 0] > 0).all()
    if kind != "laplacian":
        rows = graph[:20] if kind != "two sides" else graph[:10]
        assert set(model.predict(rows)) <= {-1, *labels}
    model.save(tmp_path / "model.npz")
    for copy in (LogisticRDPG.load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(model))):
        assert copy.to_frame().equals(model.to_frame()) and copy.get_params() == model.get_params()
    assert np.array_equal(copy.recluster().labels_, labels)


@pytest.mark.parametrize(
    ("settings", "known", "message"),
    [
        ({"min_size": 9, "max_size": 8}, None, "min_size is 9, but max_size is only 8"),
        ({"min_size": 500}, None, "no cluster of min_size = 500 nodes"),
        ({"max_size": 0}, None, "max_size must be a whole number from 1"),
        ({"n_clusters": 2}, {0: "a", 1: "b", 2: "c"}, "3 groups, which k = 2"),
        ({"max_size": 2}, {0: "a", 1: "a", 2: "a"}, "'a' has 3 nodes.*max_size is 2"),
        ({"level": 99}, {0: "a"}, "no level 99: level 0 has"),
        ({}, {"rpoB": "a"}, "none of the 1 ids .'rpoB'. is a node of the graph .'0'"),
        ({}, {"a": [0, 1], "b": [1, 2]}, "'1' has two groups, 'a', 'b'"),
        ({}, ["a", "b"], "a group for each of the 120 nodes"),
        ({}, [-1] * 120, "gives no node a group"),
    ],
)
def test_wishes_that_cannot_hold_are_refused(settings, known, message):
    with pytest.raises(ValueError, match=message):
        LogisticRDPG(**settings).fit(blocks()[0], known=known)


def test_sizes_of_3_to_100_keep_most_proteins_of_string(shared):
    graph = read_graph(shared / "formats/511145.protein.physical.links.v12.0.txt.gz")
    model = LogisticRDPG(min_size=3, max_size=100).fit(graph)
    sizes = sizes_of(model.labels_)
    assert 3 <= sizes.min() <= sizes.max() <= 100 and sizes.sum() >= 0.8 * len(graph.nodes)
    terms = model.enrichment(shared / "annotations/go.gmt.gz")
    assert terms.loc[terms["q_value"] < 0.01, "cluster"].nunique() >= 80


def test_a_tenth_of_coras_labels_places_the_rest_better_than_its_peers(shared):
    graph = read_graph(shared / "networks/cora/edges.tsv")
    truth = pd.read_csv(shared / "networks/cora/labels.tsv", sep="\t", dtype=str, index_col=0)["label"]
    truth, model, right = truth[graph.nodes].to_numpy(), LogisticRDPG(n_clusters=7).fit(graph), []
    for seed in range(3):
        is_known = np.random.default_rng(seed).permutation(len(truth)) < len(truth) // 10
        model.recluster(known=np.where(is_known, truth, None))
        peer = nx.from_scipy_sparse_array(graph.adjacency)
        nx.set_node_attributes(peer, {node: truth[node] for node in np.flatnonzero(is_known)}, "label")
        answers = (
            np.array(model.cluster_names_)[model.labels_],
            np.array(nx.node_classification.harmonic_function(peer)),
            LogisticRegression().fit(model.positions_[is_known], truth[is_known]).predict(model.positions_),
        )
        right.append([(answer == truth)[~is_known].mean() for answer in answers])
    ours, *peers = np.mean(right, axis=0)
    assert ours >= max(0.8, *peers)
