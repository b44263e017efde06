"""Weights, direction and two sides, against dense matrices and networkx."""

import io
import warnings

import networkx as nx
import numpy as np
import pytest
import scipy.io
from scipy import sparse

from lrdpg import read_graph
from lrdpg.errors import InputError, LrdpgWarning
from lrdpg.readers import objects, read_layers
from lrdpg.readers.id_pairs import read_new_edges, read_pairs
from lrdpg.readers.labels import read_labels

RATINGS = "userId,movieId,rating\n1,1,4\n1,3,4\n2,1,3.5\n2,2,5\n3,3,2\n3,2,4.5\n3,4,3\n"


def saved(save, value):
    file = io.BytesIO()
    save(file, value)
    return file.getvalue()


def random_matrix(seed, shape=(9, 9)):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(1, 40, shape) / 4 * (rng.random(shape) < 0.4)
    return matrix * (1 - np.eye(*shape))


def listed(matrix, header="from,to,weight"):
    return header + "\n" + "".join(f"{i},{j},{matrix[i, j]}\n" for i, j in np.argwhere(matrix))


def dense(network, values):
    values = np.ones(len(network.indices)) if values is None else values
    return sparse.csr_array((values, network.indices, network.indptr), (network.n,) * 2).toarray()


def both_sides(matrix):
    return sparse.block_array([[None, sparse.csr_array(matrix)], [matrix.T, None]]).toarray()


MATRIX_WRITERS = {
    "text": np.savetxt,
    "npy": np.save,
    "npz": lambda file, matrix: sparse.save_npz(file, sparse.csr_array(matrix)),
    "mtx": lambda file, matrix: scipy.io.mmwrite(file, sparse.coo_array(matrix)),
    "dense mtx": scipy.io.mmwrite,
    "mat": lambda file, matrix: scipy.io.savemat(file, {"A": matrix}),
}


@pytest.mark.parametrize("kind", MATRIX_WRITERS)
def test_a_matrix_shows_its_kind(kind, write, read):
    matrix, wide = random_matrix(0), random_matrix(1, (7, 11))
    upper = np.triu(matrix)
    for given, expected, directed, sides in [
        (matrix, matrix, True, None),
        (matrix + matrix.T, matrix + matrix.T, False, None),
        (upper, upper + upper.T, False, None),
        (wide, both_sides(wide), False, [7, 11]),
        (wide.T, both_sides(wide.T), False, [11, 7]),
    ]:
        graph = read(write(saved(MATRIX_WRITERS[kind], given)))
        assert np.array_equal(graph.weights.toarray(), expected)
        assert np.array_equal(graph.adjacency.toarray(), expected + expected.T > 0)
        assert (graph.directed, graph.report.get("side_sizes")) == (directed, sides)
        assert len(set(graph.nodes)) == len(expected)


@pytest.mark.parametrize("in_place_from", [0, 10**6])
@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
def test_a_matrix_in_memory_shows_its_kind(layout, in_place_from, monkeypatch):
    monkeypatch.setattr(objects, "CHECK_IN_PLACE_FROM", in_place_from)
    matrix, wide = random_matrix(2), random_matrix(3, (7, 11)) + np.eye(7, 11)
    both, upper = matrix + matrix.T, np.triu(matrix)
    uneven, paired = both + np.triu(both), both_sides(wide)
    for given, options, weights, reverse, sides in [
        (matrix + np.eye(9), {}, matrix, matrix.T, None),
        (uneven, {}, uneven, uneven.T, None),
        (both, {}, both, None, None),
        (both * (1 + 1e-12 * np.tri(9)), {}, both, None, None),
        (upper, {}, upper + upper.T, None, None),
        (upper, {"directed": True}, upper, upper.T, None),
        (matrix, {"directed": False}, np.maximum(matrix, matrix.T), None, None),
        (matrix, {"weights": "binary"}, matrix > 0, matrix.T > 0, None),
        (uneven, {"weights": "binary"}, both > 0, None, None),
        (both, {"threshold": 4}, both * (both > 4), None, None),
        (wide, {}, paired, None, 11),
        (wide, {"bipartite": False}, paired, None, None),
        (matrix, {"bipartite": True}, both_sides(matrix), None, 9),
        (paired, {"bipartite": True}, paired, None, 11),
    ]:
        argument = layout(given)
        network, _ = objects.as_network(argument, **options)
        assert np.array_equal(dense(network, network.weights), weights), options
        assert (
            network.reverse is None
            if reverse is None
            else np.array_equal(dense(network, network.reverse), reverse)
        )
        assert (None if network.sides is None else network.sides.sum()) == sides
        assert np.array_equal(sparse.csr_array(argument).toarray(), given)


@pytest.mark.parametrize("scale", [1e-70, 1e70])
def test_weights_beyond_single_precision_keep_their_ratios(scale, write, read):
    matrix = random_matrix(4)
    network, _ = objects.as_network(matrix * scale)
    graph = read(write(listed(matrix * scale)), directed=True)
    for found in (dense(network, network.weights), graph.weights.toarray()):
        assert found / found.max() == pytest.approx(matrix / matrix.max())


def test_a_bare_list_is_directed_only_on_request(write):
    matrix = random_matrix(5)
    path = write(listed(matrix))
    with pytest.warns(LrdpgWarning, match="`directed: true`"):
        graph = read_graph(path)
    assert np.array_equal(graph.weights.toarray(), np.maximum(matrix, matrix.T))
    assert "Direction" in graph.report["ignored"][0]
    assert np.array_equal(read_graph(path, directed=True).weights.toarray(), matrix)
    plain = read_graph(path, weights="binary", directed=False, bipartite=False)
    assert plain.edge_weights is None and len(plain.report["ignored"]) == 2
    for undirected in (matrix + matrix.T, np.triu(matrix)):
        assert read_graph(write(listed(undirected))).report["ignored"] == []


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("save", [nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek])
def test_declared_direction(save, kind, write, read):
    expected = kind()
    expected.add_weighted_edges_from(
        (f"v{i}", f"v{j}", w / 2)
        for i, j, w in 1 + np.random.default_rng(0).integers(0, 7, (30, 3)).astype(object)
        if i != j
    )
    graph = read(write(saved(lambda file, g: save(g, file), expected)))
    assert graph.directed == expected.is_directed()
    assert np.array_equal(graph.weights.toarray(), nx.to_numpy_array(expected, graph.nodes))


XML_NODES = '<node id="1"/><node id="2"/><node id="3"/>'
DECLARED = {
    "GraphML": f'<graphml><graph edgedefault="undirected">{XML_NODES}<edge source="1" target="2"/>'
    '<edge source="3" target="2" directed="true"/></graph></graphml>',
    "GEXF": f'<gexf><graph defaultedgetype="directed"><nodes>{XML_NODES}</nodes><edges>'
    '<edge source="1" target="2" type="mutual"/><edge source="3" target="2"/></edges></graph></gexf>',
    "Pajek": "*Vertices 3\n*Edges\n1 2\n*Arcs\n3 2\n",
    "KONECT": "% asym unweighted\n1 2\n2 1\n3 2\n",
    "SNAP": "# Directed graph (each unordered pair of nodes is saved once): x.txt\n1\t2\n2\t1\n3\t2\n",
}


@pytest.mark.parametrize("case", DECLARED)
def test_direction_of_each_edge(case, write):
    assert read_graph(write(DECLARED[case])).weights.toarray().tolist() == [[0, 1, 0], [1, 0, 0], [0, 1, 0]]
    folded = read_graph(write(DECLARED[case]), directed=False)
    assert folded.edge_weights is None and "Direction" in folded.report["ignored"][0]


def test_a_correlation_matrix_needs_no_options(write):
    matrix = np.corrcoef(np.random.default_rng(0).normal(size=(12, 30)))
    graph, (network, _) = read_graph(write(saved(np.savetxt, matrix))), objects.as_network(matrix)
    assert network.signed_matrix().toarray() == pytest.approx(matrix - np.eye(12), abs=1e-6)
    assert not graph.directed and network.reverse is None
    for found in (graph.weights.toarray(), dense(network, network.weights)):
        assert found == pytest.approx(matrix.clip(0) - np.eye(12), abs=1e-6)


def across(rows, columns, density, seed=0):
    return np.argwhere(np.random.default_rng(seed).random((rows, columns)) < density).tolist()


SIDES = {
    "two kinds of column": (RATINGS, [3, 4]),
    "two spellings": ("u1 i1\nu1 i2\nu2 i1\nu2 i2\nu3 i2\n", [3, 2]),
    "numbers apart": ("".join(f"{i} {100 + j}\n" for i, j in across(8, 9, 0.8)), [8, 9]),
    "KONECT": ("% bip unweighted\n1 1\n1 2\n2 1\n", [2, 2]),
    "Pajek": ("*Vertices 5 2\n*Edges\n1 3\n2 4\n", [2, 3]),
    "Infomap": ("*Vertices 5\n*Bipartite 3\n1 3\n2 4\n", [2, 3]),
    "square, with two sets of names": (",x,y,z\na,1,0,1\nb,0,1,1\nc,1,1,0\n", [3, 3]),
    "networkx": ("\n".join(nx.generate_graphml(nx.complete_bipartite_graph(2, 3))), [2, 3]),
    "star": ("".join(f"hub leaf{i}\n" for i in range(50)), None),
    "small tree": ("a1 b1\na1 b2\na2 b2\na2 b3\n", None),
    "ring of four": ("1 3\n1 4\n2 3\n2 4\n", None),
    "each edge once": ("".join(f"{a} {b}\n" for a, b in nx.hoffman_singleton_graph().edges), None),
    "grid": ("".join(f"n{a[0]}x{a[1]} n{b[0]}x{b[1]}\n" for a, b in nx.grid_2d_graph(9, 9).edges), None),
    "friends": ("user_id,friend_id\n1,2\n2,3\n1,3\n", None),
    "names that meet": ("gene,disease\na,b\nb,c\nc,a\n", None),
}


@pytest.mark.parametrize("case", SIDES)
def test_two_sides_need_evidence(case, write):
    text, sizes = SIDES[case]
    graph = read_graph(write(text))
    assert (graph.report.get("side_sizes"), graph.report["warnings"]) == (sizes, [])
    assert sizes is None or (graph.sides[graph.sources] != graph.sides[graph.targets]).all()
    assert read_graph(write(text), bipartite=False).sides is None


def test_colliding_ids_on_request(write):
    graph = read_graph(write("1 1\n1 2\n2 1\n5 6\n"), bipartite=True, component="largest")
    assert (graph.nodes, graph.sides.tolist()) == (["left:1", "left:2", "right:1", "right:2"], [0, 0, 1, 1])
    with pytest.warns(LrdpgWarning, match="`bipartite: true`"):
        assert read_graph(write("shelf_id,box_id\n1,2\n2,3\n")).sides is None
    with pytest.raises(InputError, match="no two sides"):
        read_graph(write("\n".join(nx.generate_gml(nx.cycle_graph(5)))), bipartite=True)


def test_other_files_find_the_nodes_of_each_side(write):
    graph = read_graph(write(RATINGS))
    assert graph.nodes == ["user:1", "user:2", "user:3", "movie:1", "movie:2", "movie:3", "movie:4"]
    for text, expected in [
        ("1,a\n2,b\n3,a\n", "aba----"),
        ("movieId,genre\n1,a\n2,b\n", "---ab--"),
        ("1,a\n2,b\n3,a\n4,b\n", "---abab"),
        ("user:2,a\nmovie:2,b\n", "-a--b--"),
    ]:
        with warnings.catch_warnings(action="ignore"):
            labels = read_labels(write(text, "labels"), graph.ids, attributes=graph.attributes)
        assert "".join(label or "-" for label in labels.to_pylist()) == expected
    pairs = read_pairs(write("1,2\nmovie:1,user:3\n", "pairs"), known=graph.ids)
    assert [column.to_pylist() for column in pairs] == [["user:1", "movie:1"], ["movie:2", "user:3"]]
    for text in ("4,1\n4,4\n", "user:4,movie:1\nmovie:4,user:4\n"):
        assert read_new_edges(write(text, "new"), graph.ids).nodes == ["user:4", "movie:1", "movie:4"]
    union, _ = read_layers([write(RATINGS), write("userId,movieId\n1,2\n3,4\n", "later")])
    assert (union.nodes, union.sides.tolist()) == (graph.nodes, graph.sides.tolist())


def test_public_networks_of_every_kind(shared, read):
    paths = sorted([*shared.glob("kinds/*/*/edges.tsv"), *shared.glob("networks/*/edges.tsv")])
    assert len(paths) >= 40
    for path in paths:
        kind = path.parent.parent.name
        graph = read(path, directed=kind == "directed" or "auto")
        assert (graph.sides is not None, graph.directed) == (kind == "bipartite", kind == "directed"), path
        assert graph.report["warnings"] == []
        if path.stat().st_size < 300_000:
            rows = [line.split("\t") + ["1"] for line in path.read_text().splitlines()[1:]]
            index = {node: i for i, node in enumerate(graph.nodes)}
            found = graph.weights[[index[row[0]] for row in rows], [index[row[1]] for row in rows]]
            assert np.allclose(found, [float(row[2]) for row in rows]), path
            assert graph.weights.nnz == len(rows) * (2 - graph.directed)
