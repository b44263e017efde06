"""Folding, components, counts and layers, against plain Python and networkx."""

import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from lrdpg import read_graph
from lrdpg.errors import InputError, LrdpgWarning
from lrdpg.readers import read_layers
from lrdpg.readers.connected import component_roots


def random_rows(seed, nodes=40, rows=60):
    rng = random.Random(seed)
    return [(f"n{rng.randrange(nodes)}", f"n{rng.randrange(nodes)}", rng.randrange(4)) for _ in range(rows)]


def text(rows):
    return "from,to,weight\n" + "".join(f"{a},{b},{w}\n" for a, b, w in rows)


@pytest.mark.parametrize("seed", range(10))
def test_every_entry_is_accounted_for(seed, write, read, edges_of):
    rows = random_rows(seed, nodes=10 + 8 * seed)
    arcs = [(a, b) for a, b, w in rows if w > 1 and a != b]
    expected = nx.Graph(arcs)
    expected.add_nodes_from(node for row in rows for node in row[:2])
    graph = read(write(text(rows)), threshold=1)
    assert edges_of(graph) == set(map(frozenset, arcs))
    counts = {
        "entries": len(rows),
        "zero_weights": sum(w == 0 for _, _, w in rows),
        "self_loops": sum(a == b and w > 0 for a, b, w in rows),
        "below_threshold": sum(a != b and w == 1 for a, b, w in rows),
        "repeats": len(arcs) - len(set(arcs)),
        "reciprocal": len(set(arcs)) - len(expected.edges),
        "isolated_nodes": nx.number_of_isolates(expected),
        "components": nx.number_connected_components(expected),
    }
    assert {name: graph.report[name] for name in counts} == counts

    largest = read(write(text(rows)), threshold=1, component="largest")
    assert len(largest.nodes) == max(map(len, nx.connected_components(expected)))
    assert edges_of(largest) == set(map(frozenset, expected.subgraph(largest.nodes).edges))
    assert [graph.nodes[i] for i in largest.file_order] == largest.nodes


@pytest.mark.parametrize("seed", range(5))
def test_repeats_add_up_and_the_larger_direction_counts(seed, write, read):
    rows, arcs = random_rows(seed, nodes=8), Counter()
    for a, b, weight in rows:
        arcs[a, b] += weight * (a != b)
    graph = read(write(text(rows)), weights="counts")
    expected = [[max(arcs[a, b], arcs[b, a]) for b in graph.nodes] for a in graph.nodes]
    assert graph.adjacency.toarray().tolist() == expected


def test_in_an_undirected_format_both_directions_add_up(write):
    gml = (
        "graph [ directed {} node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] "
        "edge [ source 2 target 1 ] ]"
    )
    assert [read_graph(write(gml.format(d)), weights="counts").counts[0] for d in (0, 1)] == [2, 1]


@pytest.mark.parametrize(
    ("weight", "message"), [("1.5", "whole numbers"), ("-1", "negative"), ("3e9", "count is over")]
)
def test_weights_that_are_no_counts(weight, message, write):
    with pytest.raises(InputError, match=message):
        read_graph(write(f"a b {weight}\n"), weights="counts")


@pytest.mark.parametrize("shape", ["path", "sparse", "dense"])
def test_components(shape):
    graph = {
        "path": lambda: nx.path_graph(500),
        "sparse": lambda: nx.gnm_random_graph(500, 300, 0),
        "dense": lambda: nx.disjoint_union_all(
            [nx.gnm_random_graph(50, 400, s) for s in range(9)] + [nx.path_graph(50)]
        ),
    }[shape]()
    graph = nx.relabel_nodes(graph, dict(enumerate(np.random.default_rng(0).permutation(500).tolist())))
    ends = np.sort(np.array(graph.edges, np.int32), axis=1)
    roots = component_roots(500, ends[:, 0], ends[:, 1])
    assert roots.tolist() == [min(nx.node_connected_component(graph, node)) for node in range(500)]


@pytest.mark.parametrize("component", ["all", "largest"])
def test_layers(component, write):
    layers = [random_rows(seed, nodes=30, rows=45) + [("far", "away", 1)] for seed in range(3)]
    expected = [{frozenset((a, b)) for a, b, w in rows if w and a != b} for rows in layers]
    union, found = read_layers(
        [write(text(rows), f"layer{i}") for i, rows in enumerate(layers)], component=component
    )
    assert ("far" in union.nodes) == (component == "all")
    expected = [{edge for edge in edges if edge <= set(union.nodes)} for edges in expected]

    def named(sources, targets):
        assert (sources < targets).all()
        return [frozenset((union.nodes[a], union.nodes[b])) for a, b in zip(sources, targets, strict=True)]

    assert [set(named(*layer)) for layer in found] == expected
    counts = dict(zip(named(union.sources, union.targets), union.counts, strict=True))
    assert counts == Counter(edge for edges in expected for edge in edges)


def test_layers_that_share_no_nodes(write):
    with pytest.warns(LrdpgWarning, match="only 0 of 4 nodes are in every layer"):
        read_layers([write("1 2\n", "a"), write("3 4\n", "b")])
