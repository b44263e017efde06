"""The ties of nodes to other clusters than their own, and the overlap that they show."""

import numpy as np
from scipy.special import gammainc

from lrdpg.core.clustering.block_model import weights_inside
from lrdpg.core.clustering.graph import WeightedGraph, entries_of, fetch_ahead, volumes_of
from lrdpg.core.clustering.labels import count
from lrdpg.core.linalg.compiled import compiled
from lrdpg.core.scores import FALSE_DISCOVERY_RATE, q_values
from lrdpg.core.threads import parallel_map, spans
from lrdpg.core.types import Array

# Choices: a further member has half the members' mean tie. A third will do if that is half its tie at home.
USUAL_SHARE, LEAST_SHARE = 1 / 2, 1 / 3
# A choice: overlap itself raises the rate between clusters, so that is estimated again without it.
PASSES = 3


def overlaps(graph: WeightedGraph, labels: Array) -> tuple[Array, Array]:
    """Nodes, and further clusters to which they are tied much as the members are; the most alike first.

    The tie must also be more than the rate between clusters gives a node of that degree.
    """
    k, sides, placed = count(labels), (graph.masses[:, 0] == 0).astype(np.int32), labels >= 0
    inner, groups = inner_ties(graph, labels), (2 * labels + sides)[placed]
    usual = np.bincount(groups, inner[placed], 2 * k) / np.bincount(groups, None, 2 * k).clip(1)
    usual = np.where(usual > 0, usual, np.inf).reshape(k, 2)
    nodes, clusters, ties, edges = outer_ties(graph, labels, np.flatnonzero(placed), LEAST_SHARE * usual)
    shares = ties / usual[clusters, sides[nodes]]
    is_alike = (edges > 1) & ((shares >= USUAL_SHARE) | (ties >= USUAL_SHARE * inner[nodes]))
    nodes, clusters, ties, shares = (each[is_alike] for each in (nodes, clusters, ties, shares))

    volumes = volumes_of(graph, labels + 1, k + 1)[1:]
    pairs_between = graph.total**2 - volumes.prod(axis=1).sum()
    pairs = np.einsum("ij,ij->i", graph.masses[nodes], volumes[clusters, ::-1])
    is_found = np.zeros(len(nodes), bool)
    for _ in range(PASSES):
        between = max(graph.total - inner.sum() / 2 - ties[is_found].sum(), 1 / graph.precision)
        p_values = gammainc(graph.precision * ties, graph.precision * between * pairs / pairs_between)
        is_found = q_values(p_values, int(placed.sum()) * (k - 1)) < FALSE_DISCOVERY_RATE
    order = np.lexsort((clusters, -shares))
    return nodes[order[is_found[order]]], clusters[order[is_found[order]]]


def inner_ties(graph: WeightedGraph, labels: Array) -> Array:
    """Each node's weight to its own cluster; 0 if it has none."""
    return np.asarray(weights_inside(graph, labels)[0] * (labels >= 0))


def outer_ties(
    graph: WeightedGraph, labels: Array, nodes: Array, least: Array
) -> tuple[Array, Array, Array, Array]:
    """The node, cluster, weight and number of edges of each tie of at least ``least[cluster, side]``."""
    chunks = spans(len(nodes), len(graph.indices) * len(nodes) // graph.n) or [slice(0)]
    table = np.vstack(parallel_map(lambda some: _outer_ties(graph, labels, nodes[some], least), chunks))
    return table[:, 0].astype(np.int64), table[:, 1].astype(np.int64), table[:, 2], table[:, 3]


@compiled
def _outer_ties(graph: WeightedGraph, labels: Array, nodes: Array, least: Array) -> Array:
    """The last place of ``ties`` is for the neighbours in no cluster."""
    ties, edges, tied = np.zeros(len(least) + 1), np.zeros(len(least) + 1), np.empty(len(labels), np.int32)
    found = [(0.0, 0.0, 0.0, 0.0)]  # gives the type
    for place, node in enumerate(nodes):
        fetch_ahead(graph, nodes, place, labels)
        start, side = np.uint64(graph.indptr[node]), int(graph.masses[node, 0] == 0)
        for entry in entries_of(graph, node):
            tied[entry - start] = labels[np.uint32(graph.indices[entry])]
        for entry in entries_of(graph, node):
            ties[tied[entry - start]] += graph.weights[entry] if len(graph.weights) else np.float32(1)
            edges[tied[entry - start]] += 1
        ties[labels[node]] = edges[labels[node]] = 0
        for cluster in tied[: graph.indptr[node + 1] - graph.indptr[node]]:
            if cluster >= 0 and ties[cluster] >= least[cluster, side] and edges[cluster]:
                found.append((float(node), float(cluster), ties[cluster], edges[cluster]))
            ties[cluster] = edges[cluster] = 0
    return np.array(found)[1:]
