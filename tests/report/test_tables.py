"""The tables of nodes and clusters, against networkx and pandas, and as a spreadsheet meets them."""

import csv
import re
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from lrdpg.report.cluster_stats import ClusteredGraph, ClusterStats, Edges
from lrdpg.store.spreadsheet import as_text, write_tsv


def read(path):
    return pd.read_csv(path, sep="\t", dtype={"node": str}, keep_default_na=False, na_values=[""])


def stats_of(graph, clusters, **options):
    sources, targets, weights = np.array(list(graph.edges(data="weight", default=1))).T
    edges = Edges(
        sources.astype(np.int32), targets.astype(np.int32), weights if nx.is_weighted(graph) else None
    )
    degrees = np.array([graph.degree[node] for node in range(len(graph))])
    return ClusterStats.of(ClusteredGraph(edges, degrees, [clusters], **options), clusters)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("k", [7, 1_100], ids=["a table of links", "sparse links"])
def test_the_statistics_agree_with_networkx(k, weighted, monkeypatch):
    monkeypatch.setattr("lrdpg.report.cluster_stats._EDGES_AT_ONCE", 1_000)
    random = np.random.default_rng(k)
    graph, clusters = (
        nx.newman_watts_strogatz_graph(3_300, 6, 0.3, seed=k),
        np.arange(3_300, dtype=np.int32) * k // 3_300,
    )
    if weighted:
        nx.set_edge_attributes(graph, {edge: random.exponential() for edge in graph.edges}, "weight")
    stats = stats_of(graph, clusters)
    for cluster in random.choice(k, 7, replace=False):
        members = np.flatnonzero(clusters == cluster).tolist()
        assert stats.density[cluster] == pytest.approx(nx.density(graph.subgraph(members)))
        assert stats.conductance[cluster] == pytest.approx(nx.conductance(graph, members, weight="weight"))
        inner = dict(graph.subgraph(members).degree(weight="weight"))
        assert [inner[node] for node in stats.leading(3)[cluster]] == sorted(inner.values())[:-4:-1]
        ties = Counter()
        for _, other, weight in nx.edge_boundary(graph, members, data="weight", default=1):
            ties[clusters[other]] += weight
        assert stats.nearest(3)[cluster] == sorted(ties, key=lambda other: (-ties[other], other))[:3]


def test_two_sides_count_pairs_across_and_take_turns_to_lead():
    graph = nx.disjoint_union(nx.complete_bipartite_graph(2, 5), nx.complete_bipartite_graph(3, 3))
    graph.remove_edge(7, 10)
    sides = np.array([graph.nodes[node]["bipartite"] for node in graph], np.int8)
    stats = stats_of(graph, np.repeat([0, 1], [7, 6]), sides=sides)
    assert stats.density.tolist() == [1, 8 / 9] and stats.leading(5)[0] == [0, 2, 1, 3, 4]
    assert stats.conductance.tolist() == [0, 0] and stats.nearest(3) == [[], []]


def test_a_role_is_led_by_its_best_connected_and_a_cluster_may_have_no_edges():
    graph = nx.Graph([(0, 3), (1, 3), (1, 4), (1, 5), (0, 2)])
    graph.add_nodes_from([6, 7])
    clusters = np.array([0, 0, 0, 1, 1, 1, 2, -1])
    assert stats_of(graph, clusters).leading(1) == [[0], [3], [6]]
    stats = stats_of(graph, clusters, roles=True)
    assert stats.leading(1) == [[1], [3], [6]] and stats.sizes.tolist() == [3, 3, 1]
    assert np.isnan(stats.density[2]) and np.isnan(stats.conductance[2])


def test_the_stored_tables_agree_with_the_stored_clusters(nested):
    folder = nested.folder / "large/adjacency"
    nodes, table = read(folder / "clusters.tsv"), read(folder / "cluster_table.tsv")
    assert list(nodes) == [
        "node",
        "cluster",
        "level0",
        "level1",
        "level2",
        "confidence",
        "stability",
        "degree",
        "also_in",
    ]
    stored = pd.read_parquet(folder / "clusters.parquet").merge(pd.read_parquet(folder / "levels.parquet"))
    stored["degree"] = nested.table("large/graph/nodes.parquet")["degree"]
    pd.testing.assert_frame_equal(nodes, stored[list(nodes)], check_dtype=False, atol=6e-4)
    assert table["size"].tolist() == [1_500] * 4
    np.testing.assert_allclose(table.stability, stored.groupby("cluster").stability.mean(), atol=6e-4)
    for cluster, members in enumerate(table.leading_members.str.split(", ")):
        assert [int(name[1:]) // 1_500 for name in members] == [cluster] * 5


def test_the_dominant_label_counts_only_labelled_nodes(results):
    folder = results.folder / "partial/dc-lrdpg"
    nodes, table = read(folder / "clusters.tsv"), read(folder / "cluster_table.tsv")
    shares = pd.crosstab(nodes.cluster, nodes.label, normalize="index")
    assert table.dominant_label.tolist() == shares.idxmax(axis=1).tolist()
    np.testing.assert_allclose(table.label_share, shares.max(axis=1), atol=6e-4)
    alone = nodes[nodes.degree == 0]
    assert len(alone) == 1 and alone[["cluster", "level0", "confidence"]].isna().all(axis=None)


def test_without_clusters_the_tables_keep_their_columns(results):
    folder = results.folder / "sweep día/lrdpg/k-none"
    nodes, table = read(folder / "clusters.tsv"), read(folder / "cluster_table.tsv")
    assert len(nodes) == 40 and nodes.cluster.isna().all() and table.empty and "conductance" in table


@pytest.mark.parametrize("separators", ["\t", "\t,;"])
def test_no_cell_is_a_formula_and_plain_names_are_unchanged(nested, separators):
    for file in ("clusters.tsv", "cluster_table.tsv"):
        text = (nested.folder / "small/adjacency" / file).read_text("utf-8-sig")
        rows = list(csv.reader(text.splitlines(), delimiter="\t"))
        assert len({len(row) for row in rows}) == 1 and "\x1b" not in text
        for line in text.splitlines():
            cells = re.findall(f'"(?:[^"]|"")*"|[^{separators}]+', line)
            assert not any(cell.lstrip('"').startswith(tuple("=+-@")) for cell in cells)
    names = set(read(nested.folder / "small/adjacency/clusters.tsv").node)
    assert names >= {"007", "SEPT2", "'=1+1", *nested.markup}


def test_the_quick_screens_let_no_character_pass_that_needs_care(tmp_path):
    cells = [text for code in range(128) for text in (f"{chr(code)}1", f"a{chr(code)}=", f"a{chr(code)}b")]
    write_tsv(tmp_path / "t.tsv", {f"c{number}": [cell] for number, cell in enumerate(cells)})
    with (tmp_path / "t.tsv").open(newline="") as stream:
        assert list(csv.reader(stream, delimiter="\t"))[1:] == [list(map(as_text, cells))]


def test_a_table_longer_than_a_batch_is_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("lrdpg.store.spreadsheet._ROWS_AT_ONCE", 2)
    columns = {"name": ["a-b", "-c", None, "d\te", "f"], "number": np.array([3, -1, 0, 3, 1])}
    write_tsv(tmp_path / "t.tsv", columns | {"share": np.array([1, np.nan, 0.25, 1e-7, 0])})
    expected = 'name\tnumber\tshare\na-b\t3\t1\n\'-c\t\t\n\t0\t0.25\n"d\te"\t3\t0.0000001\nf\t1\t0\n'
    assert (tmp_path / "t.tsv").read_text() == expected
