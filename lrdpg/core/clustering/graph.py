"""The graph as Leiden and the block model see it, and the graphs that they derive from it."""

from typing import NamedTuple

import numpy as np

from lrdpg.core.clustering.labels import compact, count
from lrdpg.core.components import component_roots
from lrdpg.core.linalg.compiled import compiled, compiled_with, prefetch
from lrdpg.core.network import Network
from lrdpg.core.types import Array
from lrdpg.core.weights import scaled_weights

NO_VALUES = np.empty(0, np.float32)
# A choice: a replicate changes each edge's weight by this share, up or down.
NOISE = 0.3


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
    return np.column_stack([np.bincount(labels, column, k) for column in graph.masses.T])


def pieces(graph: WeightedGraph, labels: Array) -> Array:
    """A number for each connected piece of each cluster."""
    return compact(component_roots(graph.indptr, graph.indices, labels))


def aggregated(graph: WeightedGraph, labels: Array) -> WeightedGraph:
    """The undirected graph with a node for each cluster. ``labels`` must be `compact`."""
    labels, k = labels.astype(np.int32, copy=False), count(labels)
    loops = np.bincount(labels, graph.loops, k)
    edges = _aggregate(graph, labels, loops)
    sizes, own_pairs = (np.bincount(labels, values, k) for values in (graph.sizes, graph.own_pairs))
    masses = volumes_of(graph, labels, k)
    return WeightedGraph(*edges, NO_VALUES, masses, sizes, loops, own_pairs, graph.total, graph.precision)


def within(graph: WeightedGraph, labels: Array) -> WeightedGraph:
    """Only the edges inside the clusters, without direction. The masses stay."""
    indptr, indices, weights = _keep_inside(graph, labels.astype(np.int32, copy=False))
    return graph._replace(indptr=indptr, indices=indices, weights=weights, outgoing=NO_VALUES)


def perturbed(graph: WeightedGraph, rng: np.random.Generator) -> WeightedGraph:
    """Each edge's weight times 1 - `NOISE` or 1 + `NOISE`, by a coin's toss."""
    return graph._replace(weights=_toss(graph, int(rng.integers(2**62))))


@compiled_with(inline="always")
def entries_of(graph: WeightedGraph, node: int) -> range:
    """Unsigned, which spares each lookup the test for a negative index."""
    return range(np.uint64(graph.indptr[node]), np.uint64(graph.indptr[node + 1]))


@compiled_with(inline="always")
def fetch_ahead(graph: WeightedGraph, nodes: Array, place: int, labels: Array) -> None:
    """The next nodes' rows and their neighbours' labels lie anywhere in memory, and each would stall."""
    prefetch(graph.indptr, nodes[min(place + 16, len(nodes) - 1)])
    entry = graph.indptr[nodes[min(place + 8, len(nodes) - 1)]]
    for line in range(2):
        prefetch(graph.indices, entry + 16 * line)
        prefetch(graph.weights, entry + 16 * line if len(graph.weights) else 0)
    for entry in entries_of(graph, nodes[min(place + 2, len(nodes) - 1)]):
        prefetch(labels, graph.indices[entry])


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
def _aggregate(graph: WeightedGraph, labels: Array, loops: Array) -> tuple[Array, Array, Array]:
    k, old_indices, old_weights = len(loops), graph.indices, graph.weights
    starts, members = np.zeros(k + 2, np.int64), np.empty(len(labels), np.int32)
    for label in labels:
        starts[label + 2] += 1
    for label in range(k):
        starts[label + 2] += starts[label + 1]
    for node in range(len(labels)):
        members[starts[labels[node] + 1]] = node
        starts[labels[node] + 1] += 1

    room = min(len(old_indices), k * k) + 1
    indptr, indices, weights = np.zeros(k + 1, np.int64), np.empty(room, np.int32), np.empty(room, np.float32)
    ties, filled = np.zeros(k), 0
    for group in range(k):
        end = filled
        for place in range(starts[group], starts[group + 1]):
            fetch_ahead(graph, members, place, labels)
            for entry in entries_of(graph, members[place]):
                other = np.uint32(labels[np.uint32(old_indices[entry])])
                indices[end] = other
                end += ties[other] == 0
                ties[other] += old_weights[entry] if len(old_weights) else 1.0
        loops[group] += ties[group] / 2
        for place in range(indptr[group], end):
            other = indices[place]
            indices[filled], weights[filled] = other, ties[other]
            filled += other != group
            ties[other] = 0
        indptr[group + 1] = filled
    return indptr, indices[:filled], weights[:filled]


@compiled
def _keep_inside(graph: WeightedGraph, labels: Array) -> tuple[Array, Array, Array]:
    indptr, indices = np.zeros(len(labels) + 1, np.int64), np.empty(len(graph.indices) + 1, np.int32)
    weights, filled = np.empty(len(graph.weights) + 1, np.float32), 0
    for node in range(len(labels)):
        for entry in entries_of(graph, node):
            indices[filled] = other = graph.indices[entry]
            if len(graph.weights):
                weights[filled] = graph.weights[entry]
            filled += labels[np.uint32(other)] == labels[node]
        indptr[node + 1] = filled
    return indptr, indices[:filled], weights[: min(filled, len(graph.weights))]


@compiled
def _toss(graph: WeightedGraph, seed: int) -> Array:
    weights = np.empty(len(graph.indices), np.float32)
    for node in range(len(graph.sizes)):
        for entry in entries_of(graph, node):
            other = graph.indices[entry]
            # Both entries of an edge must see the same toss, so it is a hash of the two ends.
            bits = np.uint64((min(node, other) << 32) + max(node, other) + seed)
            bits *= np.uint64(0x9E3779B97F4A7C15)
            bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
            factor = 1 - NOISE + 2 * NOISE * (bits >> np.uint64(63))
            weights[entry] = factor * graph.weights[entry] if len(graph.weights) else factor
    return weights
