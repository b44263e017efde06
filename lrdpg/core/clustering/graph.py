"""The graph as Leiden and the block model see it, and the graphs that they derive from it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lrdpg.core.clustering.labels import compact, count
from lrdpg.core.components import component_roots
from lrdpg.core.linalg.compiled import compiled, compiled_with, prefetch
from lrdpg.core.network import Network
from lrdpg.core.threads import parallel_map, slices, spans
from lrdpg.core.types import Array
from lrdpg.core.weights import scaled_weights

NO_VALUES = np.empty(0, np.float32)
# A choice: a replicate changes each edge's weight by this share, up or down.
NOISE = 0.3
# A choice: with more entries than this, a graph is large, and its search saves where little is lost.
LARGE_FROM = 300_000
# A choice: the labels of so many nodes fit a core's own cache, and need not be fetched ahead.
CACHED_NODES = 1 << 16


class WeightedGraph(NamedTuple):
    """A symmetric CSR matrix in fixed types, so that each loop compiles once. No ``weights`` means all ones.

    ``outgoing`` is the share of each entry's weight that leaves its row, and empty without direction.
    Chance sends the weight ``masses[i, 0] * masses[j, 1] / total`` from i to j. A node's degree is split
    evenly between the two columns, or on two sides lies in the column of its side.
    A node may stand for a group: ``sizes`` counts its members, and ``loops`` the weight among them.
    ``own_pairs`` is the part of the product of its masses that pairs a member with itself, and is no pair.
    ``precision`` is the number of Poisson counts that a unit of weight is worth.
    """

    indptr: Array
    indices: Array
    weights: Array
    outgoing: Array
    masses: Array
    sizes: Array
    loops: Array
    own_pairs: Array
    total: float
    precision: float

    @property
    def n(self) -> int:
        return len(self.sizes)

    @property
    def degrees(self) -> Array:
        return np.asarray(self.masses[:, 0] + self.masses[:, 1])

    @property
    def bulk(self) -> float:
        """Above 1, the graph is large."""
        return len(self.indices) / LARGE_FROM

    @property
    def is_two_sided(self) -> bool:
        return bool(self.masses[0, 0] != self.masses[0, 1])


def graph_of(network: Network, *, directed: bool = False) -> WeightedGraph:
    """With the scaled weights, or else the counts where there are any."""
    scaled = scaled_weights(network)
    weights = network.counts if scaled.undirected is None else scaled.undirected
    weights = NO_VALUES if weights is None else np.require(weights, np.float32, ["C", "W"])
    degrees = network.row_sums(weights) if len(weights) else np.diff(network.indptr).astype(np.float64)
    second = np.full(network.n, 0.5) if network.sides is None else network.sides
    graph = WeightedGraph(
        network.indptr.astype(np.int64),
        np.require(network.indices, np.int32, ["C", "W"]),
        weights,
        np.asarray(scaled.forward, np.float32) / weights if directed else NO_VALUES,
        np.column_stack([degrees * (1 - second), degrees * second]),
        np.ones(network.n),
        np.zeros(network.n),
        degrees**2 * second * (1 - second),
        float(degrees.sum() / 2),
        1.0,
    )
    return graph._replace(precision=1 / _dispersion(graph, network.pair_count))


def _dispersion(graph: WeightedGraph, pairs: int) -> float:
    """The pairs' variance over their mean, as in a quasi-Poisson model: less than 1 where edges are the rule.

    What the degrees explain is no noise. Whether a pair is joined may be certain, as in a tournament, while
    the direction is a toss.
    """
    mean = graph.total / pairs
    if not len(graph.weights):
        return max(1 - mean, 1e-4)
    first, second = graph.masses.T
    squares, shared, tosses = _moments(graph)
    by_chance = first @ first * (second @ second) + (first @ second) ** 2 - 2 * np.sum((first * second) ** 2)
    explained = max(mean * graph.total, 2 * shared / graph.total - by_chance / graph.total**2)
    return float(max((squares - explained) / graph.total, tosses / graph.total, 1e-4 * mean))


def without_degrees(graph: WeightedGraph) -> WeightedGraph:
    """All nodes of a side get the same mass. Modularity is then the constant Potts model."""
    has_mass = graph.masses > 0
    masses = has_mass * (graph.total / has_mass.sum(axis=0))
    return graph._replace(masses=masses, own_pairs=masses[:, 0] * masses[:, 1])


def volumes_of(graph: WeightedGraph, labels: Array, k: int) -> Array:
    volumes = np.zeros((k, 2))
    _add_masses(graph.masses, labels.astype(np.int32, copy=False), volumes)
    return volumes


def by_rows(graph: WeightedGraph, kernel: Callable[..., None], *arguments: object) -> None:
    """Share the nodes among the threads, for a ``kernel(graph, first, stop, *arguments)``."""
    chunks = spans(graph.n, len(graph.indices))
    parallel_map(lambda rows: kernel(graph, rows.start, rows.stop, *arguments), chunks)


def fixed_chunks(graph: WeightedGraph, entries: int) -> list[slice]:
    """Rows with about so many entries each, for work whose result depends on the cuts."""
    return slices(graph.n, graph.n * entries // max(len(graph.indices), 1))


def cluster_spans(graph: WeightedGraph, starts: Array) -> list[slice]:
    """Share the clusters among the threads. ``starts`` is that of `by_cluster`."""
    marks = [rows.start for rows in spans(graph.n, len(graph.indices))]
    bounds = sorted({*np.searchsorted(starts, marks).tolist(), len(starts) - 1})
    return list(map(slice, bounds, bounds[1:]))


def pieces(graph: WeightedGraph, labels: Array) -> Array:
    """A number for each connected piece of each cluster."""
    return compact(component_roots(graph.indptr, graph.indices, labels))


def aggregated(graph: WeightedGraph, labels: Array) -> WeightedGraph:
    """The undirected graph with a node for each cluster. ``labels`` must be `compact`."""
    labels, k = labels.astype(np.int32, copy=False), count(labels)
    starts, members = by_cluster(labels, np.arange(graph.n, dtype=np.int32), k)
    (sizes, loops, own_pairs), lengths = _totals(graph, labels, k), np.zeros(k + 1, np.int64)
    parts = parallel_map(
        lambda some: _aggregate(graph, some.start, some.stop, labels, starts, members, loops, lengths[1:]),
        cluster_spans(graph, starts),
    )
    indices, weights = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
    nodes = volumes_of(graph, labels, k), sizes, loops, own_pairs
    return WeightedGraph(lengths.cumsum(), indices, weights, NO_VALUES, *nodes, graph.total, graph.precision)


def within(graph: WeightedGraph, labels: Array) -> WeightedGraph:
    """Only the edges inside the clusters, without direction. The masses stay."""
    labels, indptr = labels.astype(np.int32, copy=False), np.zeros(graph.n + 1, np.int64)
    parts = parallel_map(
        lambda rows: _keep_inside(graph, rows.start, rows.stop, labels, indptr[1:]),
        spans(graph.n, len(graph.indices)),
    )
    indices, weights = map(np.concatenate, zip(*parts, strict=True))
    return graph._replace(indptr=indptr.cumsum(), indices=indices, weights=weights, outgoing=NO_VALUES)


def perturbed(graph: WeightedGraph, rng: np.random.Generator, unit: float = math.inf) -> WeightedGraph:
    """Each edge's weight times 1 - `NOISE` or 1 + `NOISE`, by a coin's toss.

    An edge that adds up several of the weight ``unit`` changes by as much as their own tosses would.
    """
    weights = np.empty(len(graph.indices), np.float32)
    by_rows(graph, _toss, int(rng.integers(2**62)), unit, weights)
    return graph._replace(weights=weights)


@compiled_with(inline="always")
def entries_of(graph: WeightedGraph, node: int | np.uint32) -> range:
    """Unsigned, which spares each lookup the test for a negative index."""
    return range(np.uint64(graph.indptr[node]), np.uint64(graph.indptr[node + 1]))


@compiled_with(inline="always")
def fetch_ahead(graph: WeightedGraph, nodes: Array, place: int, labels: Array) -> None:
    """The next nodes' rows and their neighbours' labels lie anywhere in memory, and each would stall.

    With a branch here, Numba would count references to all the graph's arrays for each node.
    """
    indptr, indices, weights, last = graph.indptr, graph.indices, graph.weights, len(nodes) - 1
    prefetch(indptr, nodes[min(place + 16, last)])
    entry = indptr[np.uint32(nodes[min(place + 8, last)])]
    for line in range(2):
        prefetch(indices, entry + 16 * line)
        prefetch(weights, min(entry + 16 * line, len(weights)))
    node = np.uint32(nodes[min(place + 2, last)])
    for entry in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1] * (len(labels) > CACHED_NODES))):
        prefetch(labels, indices[entry])


@compiled
def by_cluster(labels: Array, nodes: Array, k: int) -> tuple[Array, Array]:
    """Where each cluster starts, and the nodes cluster by cluster, each in the order of ``nodes``."""
    starts, members = np.zeros(k + 2, np.int64), np.empty(len(nodes), np.int32)
    for label in labels:
        starts[np.uint32(label + 2)] += 1
    for label in range(k):
        starts[label + 2] += starts[label + 1]
    for node in nodes:
        slot = np.uint32(labels[np.uint32(node)] + 1)
        members[np.uint64(starts[slot])] = node
        starts[slot] += 1
    return starts[:-1], members


@compiled
def _add_masses(masses: Array, labels: Array, volumes: Array) -> None:
    for node, label in enumerate(labels):
        for side in range(2):
            volumes[np.uint32(label), side] += masses[node, side]


@compiled
def _totals(graph: WeightedGraph, labels: Array, k: int) -> tuple[Array, Array, Array]:
    sizes, loops, own_pairs = np.zeros(k), np.zeros(k), np.zeros(k)
    for node in range(len(labels)):
        label = np.uint32(labels[node])
        sizes[label] += graph.sizes[node]
        loops[label] += graph.loops[node]
        own_pairs[label] += graph.own_pairs[node]
    return sizes, loops, own_pairs


@compiled
def _moments(graph: WeightedGraph) -> tuple[float, float, float]:
    squares = shared = tosses = 0.0
    for node in range(len(graph.sizes)):
        for entry in entries_of(graph, node):
            weight = np.float64(graph.weights[entry])
            squares += weight**2 / 2
            shared += weight * graph.masses[node, 0] * graph.masses[graph.indices[entry], 1]
            if len(graph.outgoing):
                tosses += (weight * (2 * graph.outgoing[entry] - 1)) ** 2 / 2
    return squares, shared, tosses


@compiled
def _aggregate(
    graph: WeightedGraph,
    first: int,
    stop: int,
    labels: Array,
    starts: Array,
    members: Array,
    loops: Array,
    lengths: Array,
) -> tuple[Array, Array]:
    """The rows of some clusters. It notes their ``lengths``, and adds their inner weight to ``loops``."""
    k, old_indices, old_weights = len(loops), graph.indices, graph.weights
    # Only the pages that are written to take memory.
    room = min(len(old_indices), (stop - first) * k) + 1
    indices, weights = np.empty(room, np.int32), np.empty(room, np.float32)
    ties, filled = np.zeros(k), np.uint64(0)
    around, is_new = np.empty(len(labels), np.uint32), np.empty(len(labels), np.bool_)
    for group in range(first, stop):
        start = end = filled
        for place in range(starts[group], starts[group + 1]):
            fetch_ahead(graph, members, place, labels)
            row = np.uint64(graph.indptr[members[place]])
            for entry in entries_of(graph, members[place]):
                around[entry - row] = other = np.uint32(labels[np.uint32(old_indices[entry])])
                is_new[entry - row] = ties[other] == 0
                ties[other] += old_weights[entry] if len(old_weights) else 1.0
            # In the loop above, each sum would wait for the place of the store before it.
            for entry in entries_of(graph, members[place]):
                indices[end] = around[entry - row]
                end += np.uint64(is_new[entry - row])
        loops[group] += ties[group] / 2
        for slot in range(start, end):
            other = np.uint32(indices[slot])
            indices[filled], weights[filled] = other, ties[other]
            filled += np.uint64(other != group)
            ties[other] = 0
        lengths[group] = filled - start
    return indices[:filled], weights[:filled]


@compiled
def _keep_inside(
    graph: WeightedGraph, first: int, stop: int, labels: Array, lengths: Array
) -> tuple[Array, Array]:
    room, has_weights = graph.indptr[stop] - graph.indptr[first] + 1, len(graph.weights) > 0
    indices, weights, filled = np.empty(room, np.int32), np.empty(room * has_weights, np.float32), 0
    for node in range(first, stop):
        start = filled
        for entry in entries_of(graph, node):
            indices[filled] = other = graph.indices[entry]
            if has_weights:
                weights[filled] = graph.weights[entry]
            filled += labels[np.uint32(other)] == labels[node]
        lengths[node] = filled - start
    return indices[:filled], weights[:filled]


@compiled_with(error_model="numpy")
def _toss(graph: WeightedGraph, first: int, stop: int, seed: int, unit: float, weights: Array) -> None:
    for node in range(first, stop):
        for entry in entries_of(graph, node):
            other, weight = graph.indices[entry], graph.weights[entry] if len(graph.weights) else 1.0
            # Both entries of an edge must see the same toss, so it is a hash of the two ends.
            bits = np.uint64((min(node, other) << 32) + max(node, other) + seed)
            bits *= np.uint64(0x9E3779B97F4A7C15)
            bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
            change = NOISE * (math.sqrt(unit * weight) if unit < weight else weight)
            weights[entry] = weight - change + 2 * change * (bits >> np.uint64(63))
