"""Triangles: the neighbours that the two ends of an edge share."""

import numpy as np

from lrdpg.core.clustering.graph import NO_VALUES, WeightedGraph, entries_of, without_degrees
from lrdpg.core.linalg.compiled import compiled, prefetch
from lrdpg.core.threads import parallel_map, spans
from lrdpg.core.types import Array

# A choice, which bounds an edge's cost: of a node with more neighbours, an even sample is compared.
COMPARED_NEIGHBOURS = 128
# A choice, which gives a share to within 0.03.
SAMPLED_EDGES = 256


def by_similarity(graph: WeightedGraph) -> WeightedGraph:
    """Each weight times the cosine of its ends' closed neighbourhoods, and all masses alike.

    That cosine is the structural similarity of Xu and others (2007).
    """
    lengths = np.diff(graph.indptr)
    scales = (lengths + 1).astype(np.float32) ** -0.5
    weights = (
        (shared_neighbours(graph, np.arange(graph.n)) + np.float32(2))
        * np.repeat(scales, lengths)
        * scales.take(graph.indices)
    )
    if len(graph.weights):
        weights *= graph.weights
    total = float(weights.sum(dtype=np.float64) / 2)
    return without_degrees(graph._replace(weights=weights, outgoing=NO_VALUES, total=total))


def closed_share(graph: WeightedGraph) -> float:
    """The share of the edges that lie in a triangle, in an even sample."""
    entries = np.linspace(0, len(graph.indices) - 1, SAMPLED_EDGES).astype(np.int64)
    pairs = zip(np.searchsorted(graph.indptr, entries, "right") - 1, graph.indices[entries], strict=True)
    rows = ([graph.indices[graph.indptr[end] : graph.indptr[end + 1]] for end in pair] for pair in pairs)
    return float(np.mean([np.intersect1d(a, b, assume_unique=True).size > 0 for a, b in rows]))


def shared_neighbours(graph: WeightedGraph, nodes: Array, shared: Array | None = None) -> Array:
    """For each entry, the number of triangles on its edge, if ``nodes`` has its end with more neighbours.

    They are written into ``shared``, if that is given, and in its type.
    """
    found, nodes = (
        np.zeros(len(graph.indices), np.uint16) if shared is None else shared,
        nodes.astype(np.int32),
    )
    parallel_map(lambda some: _count_triangles(graph, nodes[some], found), spans(len(nodes), len(found)))
    return found


@compiled
def _count_triangles(graph: WeightedGraph, nodes: Array, shared: Array) -> None:
    """The end with more neighbours marks them, and counts for both entries. So hubs are not quadratic."""
    indptr, indices = graph.indptr, graph.indices
    is_neighbour, lesser = np.zeros(len(graph.sizes), np.uint8), np.empty(len(graph.sizes), np.uint64)
    for number, node in enumerate(nodes):
        for entry in entries_of(graph, nodes[min(number + 2, len(nodes) - 1)]):
            prefetch(indptr, indices[entry])
        # A hub's rows would not all fit the cache, so the rest are fetched just before their turn.
        following = nodes[min(number + 1, len(nodes) - 1)]
        for entry in range(indptr[following], min(indptr[following + 1], indptr[following] + 24)):
            prefetch(indices, indptr[indices[entry]])
            prefetch(indices, indptr[indices[entry]] + 16)
        rank, count = ((indptr[node + 1] - indptr[node]) << 32) + node, 0
        for entry in entries_of(graph, node):
            other = indices[entry]
            is_neighbour[np.uint32(other)], lesser[count] = 1, entry
            count += ((indptr[other + 1] - indptr[other]) << 32) + other < rank
        for turn in range(count):
            for line in range(3):
                prefetch(indices, indptr[indices[lesser[min(turn + 8, count - 1)]]] + 16 * line)
            other = indices[lesser[turn]]
            place, end = indptr[other], indptr[other + 1]
            step, found, mirror = (end - place - 1) // COMPARED_NEIGHBOURS + 1, 0, place
            while place < end:
                third = indices[np.uint64(place)]
                found += is_neighbour[np.uint32(third)]
                mirror += step * (third < node)
                place += step
            if found:
                # In a sampled row, the count has gone up to a step too far.
                mirror = min(mirror, end - 1)
                while indices[mirror] > node:
                    mirror -= 1
                shared[lesser[turn]] = shared[mirror] = min(found * step, 0xFFFF)
        for entry in entries_of(graph, node):
            is_neighbour[np.uint32(indices[entry])] = 0
