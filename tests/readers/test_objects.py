"""Other libraries' objects keep their names, weights and direction."""

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from lrdpg import read_graph
from lrdpg.errors import InputError
from lrdpg.readers.objects import as_layer_networks, as_network

MISERABLES = nx.les_miserables_graph()


def shuffled_adjacency(graph):
    frame = nx.to_pandas_adjacency(graph).mask(np.eye(len(graph), dtype=bool))
    return frame[sorted(frame.columns)]


def as_igraph(graph):
    ig = pytest.importorskip("igraph")
    return ig.Graph.TupleList(graph.edges(data="weight"), graph.is_directed(), weights=True)


def as_anndata(graph):
    cells = pd.DataFrame({"initial": pd.Categorical(name[0] for name in graph)}, list(graph))
    matrix = sparse.csr_matrix(nx.to_scipy_sparse_array(graph), dtype=np.float32)
    return pytest.importorskip("anndata").AnnData(
        obs=cells, obsp={"connectivities": matrix, "distances": matrix * 9}
    )


OBJECTS = {
    "networkx": lambda graph: graph,
    "adjacency frame": shuffled_adjacency,
    "sparse frame": lambda graph: nx.to_pandas_adjacency(graph).astype(pd.SparseDtype(float, 0)),
    "igraph": as_igraph,
    "AnnData": as_anndata,
}
TABLES = {
    "edge frame": nx.to_pandas_edgelist,
    "other names": lambda graph: nx.to_pandas_edgelist(graph, "node1", "node2").sample(
        frac=1, random_state=0
    ),
    "categories": lambda graph: nx.to_pandas_edgelist(graph).astype({"source": "category"}),
    "no names": lambda graph: pd.DataFrame(graph.edges(data="weight")),
    "indexed by its ends": lambda graph: nx.to_pandas_edgelist(graph).set_index(["source", "target"]),
    "stacked": lambda graph: nx.to_pandas_adjacency(graph).stack(),
    "Arrow": lambda graph: pa.Table.from_pandas(nx.to_pandas_edgelist(graph)),
}


@pytest.mark.parametrize(
    ("kind", "directed"), [(k, False) for k in OBJECTS | TABLES] + [(k, True) for k in OBJECTS]
)
def test_names_and_weights_are_kept(kind, directed):
    expected = MISERABLES
    if directed:
        expected = nx.DiGraph(MISERABLES.edges(data=True))
        expected.add_edge("Valjean", "Napoleon", weight=0.5)
    value = (OBJECTS | TABLES)[kind](expected)
    graph, (network, names) = read_graph(value), as_network(value)
    assert sorted(names) == sorted(expected) and list(names) == graph.nodes
    matrix = nx.to_numpy_array(expected, names)
    assert np.array_equal(graph.weights.toarray(), matrix)
    assert np.array_equal(
        sparse.csr_array((network.weights, network.indices, network.indptr)).toarray(), matrix
    )
    assert graph.directed == network.directed == directed


def test_names_need_not_be_text():
    grid = nx.grid_2d_graph(2, 3)
    assert as_network(grid)[1] == list(grid)
    assert as_network(nx.to_pandas_adjacency(nx.path_graph([5, 9, 7])))[1] == [5, 9, 7]
    twins = nx.Graph([(1, "1")])
    assert as_network(twins)[1] == [1, "1"]
    with pytest.raises(InputError, match="same name"):
        read_graph(twins)


def test_two_sides_in_memory():
    women = nx.davis_southern_women_graph()
    rows, columns = women.graph["top"], women.graph["bottom"]
    frame = nx.to_pandas_adjacency(women).loc[rows, columns]
    typed = pytest.importorskip("igraph").Graph.Biadjacency(frame.to_numpy(int).tolist())
    for value in (women, frame, typed, frame.to_numpy(), pd.DataFrame(frame.to_numpy())):
        network, _ = as_network(value)
        assert network.sides.tolist() == [0] * 18 + [1] * 14
        assert np.array_equal(network.matrix.toarray(), nx.to_numpy_array(women))
    assert as_network(frame)[1] == rows + columns


def test_an_array_of_edges_is_not_taken_for_two_sides():
    edges = np.array(nx.karate_club_graph().edges)
    for array in (edges, edges.T):
        with pytest.raises(InputError, match="read_graph"):
            as_network(array)
        assert as_network(read_graph(array))[0].edge_count == 78


def test_options_take_from_a_graph_that_was_read():
    graph, ignored = read_graph(nx.DiGraph([(0, 1, {"weight": 3}), (1, 2, {"cost": 5})])), []
    network, _ = as_network(graph, weights="binary", directed=False, ignored=ignored)
    assert network.weights is None and network.edge_count == 2
    assert ["'cost'" in ignored[0], "weights" in ignored[1], "Direction" in ignored[2]] == [True] * 3
    strong = sum(weight > 3 for *_, weight in MISERABLES.edges(data="weight"))
    assert as_network(read_graph(MISERABLES), threshold=3)[0].edge_count == strong
    with pytest.raises(InputError, match="`missing_weights.*to `read_graph`"):
        as_network(pd.DataFrame({"from": [1, 2], "to": [2, 3], "weight": [1, np.inf]}))
    with pytest.raises(InputError, match="to `read_graph`"):
        as_network(read_graph(MISERABLES), directed=True)


def test_layers_in_memory():
    table = pd.DataFrame({"user": [1, 1, 2, 2], "item": [1, 2, 2, 1], "layer": list("xxxy"), "weight": 2})
    for value in (table, [part.drop(columns="layer") for _, part in table.groupby("layer")]):
        ignored = []
        networks, names = as_layer_networks(value, ignored=ignored)
        assert [network.edge_count for network in networks] == [3, 1]
        assert (names, networks[1].sides.tolist()) == (["user:1", "user:2", "item:1", "item:2"], [0, 0, 1, 1])
        assert not ignored and set(networks[0].weights) == {2}


def test_h5ad(tmp_path):
    with pd.option_context("future.infer_string", False):  # anndata cannot write pandas 3's strings
        data = as_anndata(MISERABLES)
        data.write_h5ad(path := tmp_path / "cells.h5ad")
    graph = read_graph(path)
    assert np.array_equal(graph.weights.toarray(), nx.to_numpy_array(MISERABLES, graph.nodes))
    assert graph.attributes["initial"].to_pylist() == [name[0] for name in graph.nodes]
    del data.obsp["connectivities"]
    with pytest.raises(InputError, match="scanpy.pp.neighbors"):
        read_graph(data)
