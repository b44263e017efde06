"""Random graphs, written by pandas, networkx, igraph and NumPy, come back right or are refused.

What the libraries write by default is never refused.
"""

import contextlib
import random

import networkx as nx
import numpy as np
import pytest

from lrdpg.errors import InputError

WORDS = [
    "ann",
    "bo",
    "cy",
    "di",
    "ed",
    "flo",
    "gus",
    "hal",
    "ida",
    "jo",
    "kim",
    "lee",
    "max",
    "ned",
    "oz",
    "pam",
    "quin",
    "ray",
    "sue",
    "tom",
    "uma",
    "vic",
    "wes",
    "xia",
]
NAMINGS = {
    "from 0": lambda i: i,
    "from 1": lambda i: i + 1,
    "scattered": lambda i: 1000 + i * 7919 % 4001,
    "words": lambda i: WORDS[i % 24] + "x" * (i // 24),
    "numbered": "gene{}".format,
    "blanks": lambda i: (
        f"{WORDS[i % 24].title()} {'de ' * (i % 3 == 0)}{WORDS[(i * 5 + i // 24) % 24].title()}son"
    ),
}


def random_graph(seed):
    rng = random.Random(seed)
    n = rng.choice([4, 5, 6, 8, 12, 20, 40])
    graph = rng.choice(
        [
            lambda: nx.star_graph(n),
            lambda: nx.path_graph(n + 1),
            lambda: nx.cycle_graph(n),
            lambda: nx.random_labeled_tree(n + 1, seed=seed),
            lambda: nx.complete_graph(min(n, 20)),
            lambda: nx.gnp_random_graph(min(n + 1, 20), 0.8, seed),
            lambda: nx.gnm_random_graph(n + 1, 2 * n, seed),
        ]
    )()
    graph.remove_nodes_from(list(nx.isolates(graph)))
    graph, naming = nx.convert_node_labels_to_integers(graph), rng.choice(list(NAMINGS))
    draw = rng.choice(
        [None, lambda: rng.randint(1, 9), lambda: rng.randint(1, 60), lambda: rng.randint(1, 99) / 64]
    )
    for *_, values in graph.edges(data=True) if draw else ():
        values["weight"] = draw()
    return nx.relabel_nodes(graph, NAMINGS[naming]), naming


def table(graph, *names):
    frame = nx.to_pandas_edgelist(graph)
    return frame.set_axis(list(names[: frame.shape[1]]), axis=1) if names else frame


def igraph(method, **options):
    def write(graph, path):
        converted = pytest.importorskip("igraph").Graph.from_networkx(graph)
        converted.vs["name"] = [str(name) for name in converted.vs["_nx_name"]]
        del converted.vs["_nx_name"]
        getattr(converted, method)(str(path), **options)

    return write


def has_weights(graph):
    return {} if nx.is_weighted(graph) else {"weights": None}


# A name ends in the file's extension. Its marks: ? not a default, so it may be refused; # nodes are numbered
# by position; - weights are lost; _ blanks separate, so names have none; = ids must be numbers.
WRITERS = {
    "to_csv.csv": lambda g, p: table(g).to_csv(p),
    "node1.csv": lambda g, p: table(g, "node1", "node2", "weight").to_csv(p),
    "unknown names.csv": lambda g, p: table(g, "wer", "wen", "oft").to_csv(p),
    "default names.csv": lambda g, p: table(g, 0, 1, 2).to_csv(p),
    "no index.tsv": lambda g, p: table(g, "a", "b", "n").to_csv(p, sep="\t", index=False),
    "bare.csv": lambda g, p: table(g).to_csv(p, index=False, header=False),
    "? no header.csv": lambda g, p: table(g).to_csv(p, header=False),
    "blanks.txt": lambda g, p: table(g).to_csv(p, sep=" ", index=False),
    "european.csv": lambda g, p: table(g).to_csv(p, sep=";", decimal=","),
    "edges.parquet": lambda g, p: table(g, "u", "v", "w").to_parquet(p),
    "adjacency.csv": lambda g, p: nx.to_pandas_adjacency(g).to_csv(p),
    "adjacency without index.csv": lambda g, p: nx.to_pandas_adjacency(g).to_csv(p, index=False),
    "? adjacency without header.csv": lambda g, p: nx.to_pandas_adjacency(g).to_csv(p, header=False),
    "melted.csv": lambda g, p: nx.to_pandas_adjacency(g).stack().reset_index().to_csv(p),
    "_ nx.edgelist": nx.write_edgelist,
    "_- nx without data.txt": lambda g, p: nx.write_edgelist(g, p, data=False),
    "_ nx weighted.txt": nx.write_weighted_edgelist,
    "nx tabs.txt": lambda g, p: nx.write_weighted_edgelist(g, p, delimiter="\t"),
    "_- nx adjlist.txt": nx.write_adjlist,
    "nx multiline.txt": nx.write_multiline_adjlist,
    "nx.net": nx.write_pajek,
    "#- igraph.txt": igraph("write_edgelist"),
    "_ igraph.ncol": lambda g, p: igraph("write_ncol", **has_weights(g))(g, p),
    "_ igraph.lgl": lambda g, p: igraph("write_lgl", **has_weights(g))(g, p),
    "igraph.gml": igraph("write_gml"),
    "igraph.graphml": igraph("write_graphml"),
    "igraph.net": igraph("write_pajek"),
    "#- igraph adjacency.txt": igraph("write_adjacency"),
    "# savetxt.txt": lambda g, p: np.savetxt(p, nx.to_numpy_array(g)),
    "# savetxt.csv": lambda g, p: np.savetxt(p, nx.to_numpy_array(g), "%.9g", ","),
    "= savetxt edges.txt": lambda g, p: np.savetxt(p, table(g).to_numpy()),
    "= savetxt with a header.csv": lambda g, p: np.savetxt(p, table(g).to_numpy(), "%.9g", ",", header="i,j"),
    "= edges.npy": lambda g, p: np.save(p, table(g).to_numpy()),
}


def comes_back(kind, seed, folder, read):
    """Whether it came back right; None if this writer cannot hold the graph."""
    graph, naming = random_graph(seed)
    marks = kind.partition(" ")[0]
    if ("_" in marks and marks != "to_csv.csv" and naming == "blanks") or (
        "=" in marks and isinstance(next(iter(graph)), str)
    ):
        return None
    WRITERS[kind](graph, path := folder / f"graph.{kind.rpartition('.')[2]}")
    found = read(path)
    names = [str(int(float(name))) for name in found.nodes] if "=" in marks else found.nodes
    graph = nx.convert_node_labels_to_integers(graph) if "#" in marks else graph
    expected = nx.relabel_nodes(graph, str)
    return sorted(names) == sorted(expected) and np.array_equal(
        found.weights.toarray(), nx.to_numpy_array(expected, names, weight=None if "-" in marks else "weight")
    )


@pytest.mark.parametrize("kind", WRITERS)
def test_right_or_refused(kind, tmp_path, read):
    results = []
    for seed in range(14):
        with contextlib.suppress(*[InputError] * kind.startswith("?")):
            results.append(comes_back(kind, seed, tmp_path, read))
    assert False not in results and results.count(True) > 3
