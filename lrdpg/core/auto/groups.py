"""The graph as the search for clusters sees it, and the graph of its groups."""

from typing import NamedTuple

import numpy as np

from lrdpg.core.network import Network
from lrdpg.core.numerics.compiled import compiled, compiled_with
from lrdpg.core.numerics.simd import prefetch
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array

NO_WEIGHTS = np.empty(0, np.float32)
ENTRIES_PER_CHUNK = 1 << 17
LEAST_DISPERSION = 1e-4
DENSE_SHARE = 0.05
NOISE = 0.3
NODES_AHEAD = 8


class Links(NamedTuple):
    """A symmetric CSR matrix in fixed types, so that each loop compiles once. No weights means all ones.

    A node may stand for a group: ``sizes`` counts its members and ``inside`` the weight among them.
    Chance puts the weight ``(masses[i, 0] * masses[j, 1] + masses[i, 1] * masses[j, 0]) / total`` between i
    and j. A node's degree is in the column of its side, or half in each where the graph has one side.
    ``precision`` is the number of Poisson counts that a unit of weight is worth.
    """

    indptr: Array
    indices: Array
    weights: Array
    masses: Array
    sizes: Array
    inside: Array
    total: float
    precision: float

    @property
    def n(self) -> int:
        return len(self.sizes)

    @property
    def degrees(self) -> Array:
        return np.asarray(self.masses[:, 0] + self.masses[:, 1])


def links_of(network: Network, weights: Array | None = None) -> Links:
    """``weights`` is symmetric, with a value for each entry. Counts take its place where there are any."""
    weights = weights if network.counts is None else network.counts
    indptr = network.indptr.astype(np.int64)
    if weights is None:
        weights, degrees = NO_WEIGHTS, np.diff(indptr).astype(np.float64)
    else:
        weights = np.require(weights, np.float32, ["C", "W"])
        degrees = np.add.reduceat(weights, indptr[:-1], dtype=np.float64)
    second = np.full(network.n, 0.5) if network.sides is None else network.sides
    masses = np.column_stack([degrees * (1 - second), degrees * second])
    indices = np.require(network.indices, np.int32, ["C", "W"])
    links = Links(
        indptr,
        indices,
        weights,
        masses,
        np.ones(network.n),
        np.zeros(network.n),
        float(degrees.sum() / 2),
        1.0,
    )
    return links._replace(precision=1 / _dispersion(links, network.pair_count))


def _dispersion(links: Links, pairs: int) -> float:
    """The pairs' variance over their mean: 1 for Poisson counts, and less where edges are the rule.

    Among many weighted pairs, much of the variance is only that of the degrees, and is no noise.
    """
    mean = links.total / pairs
    if not len(links.weights):
        return max(1 - mean, LEAST_DISPERSION)
    squares = np.einsum("i,i", links.weights, links.weights, dtype=np.float64) / 2
    explained = mean * links.total
    if len(links.indices) > DENSE_SHARE * 2 * pairs:
        from scipy.sparse import csr_array

        first, second = links.masses.T
        matrix = csr_array((links.weights, links.indices, links.indptr), shape=(links.n, links.n))
        shared = first @ (matrix @ second) / links.total
        by_chance = (
            (first @ first) * (second @ second) + (first @ second) ** 2 - 2 * np.sum((first * second) ** 2)
        ) / links.total**2
        explained = max(explained, 2 * shared - by_chance)
    return float(max((squares - explained) / links.total, LEAST_DISPERSION * mean))


def compact(labels: Array) -> Array:
    """The same groups, numbered from 0 without gaps."""
    is_used = np.zeros(labels.max() + 1, bool)
    is_used[labels] = True
    return np.asarray((np.cumsum(is_used, dtype=np.int32) - 1).take(labels))


def volumes_of(links: Links, labels: Array, k: int) -> Array:
    """The groups' masses."""
    return np.column_stack([np.bincount(labels, column, k) for column in links.masses.T])


def contracted(links: Links, groups: Array) -> Links:
    """The graph with a node for each group. ``groups`` must be `compact`."""
    groups, k = groups.astype(np.int32, copy=False), int(groups.max()) + 1
    members, starts, work = _by_group(links, groups, k)
    inside = np.bincount(groups, links.inside, k)
    bounds = np.unique([0, *np.searchsorted(work, np.arange(0, work[-1], max(ENTRIES_PER_CHUNK, 4 * k))), k])

    def sum_rows(chunk: int) -> tuple[Array, Array, Array]:
        first, stop = bounds[chunk : chunk + 2]
        room = min(work[stop] - work[first], (stop - first) * k)
        return _sum_rows(links, groups, members, starts, int(first), int(stop), int(room), inside)

    lengths, indices, weights = map(
        np.concatenate, zip(*parallel_map(sum_rows, range(len(bounds) - 1)), strict=True)
    )
    sizes = np.bincount(groups, links.sizes, k)
    indptr = np.append(0, np.cumsum(lengths))
    return Links(
        indptr, indices, weights, volumes_of(links, groups, k), sizes, inside, links.total, links.precision
    )


def inside_only(links: Links, labels: Array, nodes: Array) -> tuple[Links, Array]:
    """The edges inside the clusters of ``nodes``, and those of the nodes that have any.

    The masses are scaled so that chance treats each cluster as a graph of its own.
    """
    lengths = np.diff(links.indptr)[nodes]
    rows = np.repeat(nodes, lengths)
    entries = np.repeat(links.indptr[nodes] - np.cumsum(lengths) + lengths, lengths) + np.arange(len(rows))
    is_inside = labels.take(links.indices.take(entries)) == labels.take(rows)
    rows, entries = rows[is_inside], entries[is_inside]
    weights = links.weights.take(entries) if len(links.weights) else NO_WEIGHTS
    lengths = np.bincount(rows, minlength=links.n)
    kept, numbers = np.flatnonzero(lengths), np.cumsum(lengths > 0, dtype=np.int32) - 1
    degrees = np.bincount(rows, weights if len(weights) else None, links.n)[kept]
    scaled = degrees / np.sqrt(np.bincount(labels[kept], degrees)[labels[kept]] / 2)
    masses = links.masses[kept] * (scaled / links.degrees[kept])[:, None]
    graph = np.append(0, np.cumsum(lengths[kept])), numbers.take(links.indices.take(entries)), weights
    return Links(*graph, masses, links.sizes[kept], np.zeros(len(kept)), 1.0, links.precision), kept


def perturbed(links: Links, rng: np.random.Generator) -> Links:
    """Each edge's weight times 1 - `NOISE` or 1 + `NOISE`, by a coin's toss."""
    seed = int(rng.integers(2**62))
    weights, degrees = np.empty(len(links.indices), np.float32), np.empty(links.n)
    parallel_map(lambda rows: _toss(links, rows.start, rows.stop, seed, weights, degrees), node_chunks(links))
    masses = links.masses * (degrees / links.degrees)[:, None]
    typical = links.total * 2 / len(weights)
    precision = 1 / (1 / links.precision + NOISE**2 * typical)
    return links._replace(weights=weights, masses=masses, total=float(degrees.sum() / 2), precision=precision)


def node_chunks(links: Links) -> list[slice]:
    return slices(links.n, ENTRIES_PER_CHUNK * links.n // max(len(links.indices), 1))


@compiled_with(inline="always")
def fetch_ahead(links: Links, nodes: Array, place: int) -> None:
    """The rows of the next nodes lie anywhere in memory. Without this, each one stalls the loop."""
    prefetch(links.indptr, nodes[min(place + 2 * NODES_AHEAD, len(nodes) - 1)])
    entry = links.indptr[nodes[min(place + NODES_AHEAD, len(nodes) - 1)]]
    for line in range(2):
        prefetch(links.indices, entry + 16 * line)
        prefetch(links.weights, entry + 16 * line if len(links.weights) else 0)


@compiled
def _by_group(links: Links, groups: Array, k: int) -> tuple[Array, Array, Array]:
    """The nodes group by group, where each group starts among them, and where among their entries."""
    starts, work = np.zeros(k + 1, np.int64), np.zeros(k + 1, np.int64)
    for node in range(len(groups)):
        starts[groups[node] + 1] += 1
        work[groups[node] + 1] += links.indptr[node + 1] - links.indptr[node]
    for group in range(k):
        starts[group + 1] += starts[group]
        work[group + 1] += work[group]
    members, filled = np.empty(len(groups), np.int32), np.zeros(k, np.int64)
    for node in range(len(groups)):
        members[starts[groups[node]] + filled[groups[node]]] = node
        filled[groups[node]] += 1
    return members, starts, work


@compiled
def _sum_rows(
    links: Links,
    groups: Array,
    members: Array,
    starts: Array,
    first: int,
    stop: int,
    room: int,
    inside: Array,
) -> tuple[Array, Array, Array]:
    lengths, ties = np.zeros(stop - first, np.int64), np.zeros(len(inside))
    indices, weights = np.empty(room + 1, np.int32), np.empty(room + 1, np.float32)
    filled = 0
    for group in range(first, stop):
        begin = end = filled
        for place in range(starts[group], starts[group + 1]):
            node = members[place]
            fetch_ahead(links, members, place)
            for entry in range(links.indptr[node], links.indptr[node + 1]):
                other = np.uint32(groups[np.uint32(links.indices[np.uint64(entry)])])
                indices[end] = other
                end += ties[other] == 0
                ties[other] += links.weights[np.uint64(entry)] if len(links.weights) else 1.0
        inside[group] += ties[group] / 2
        for place in range(begin, end):
            other = indices[place]
            indices[filled], weights[filled] = other, ties[other]
            filled += other != group
            ties[other] = 0
        lengths[group - first] = filled - begin
    return lengths, indices[:filled], weights[:filled]


@compiled
def _toss(links: Links, first: int, stop: int, seed: int, weights: Array, degrees: Array) -> None:
    for node in range(first, stop):
        degree = 0.0
        for entry in range(links.indptr[node], links.indptr[node + 1]):
            other = links.indices[np.uint64(entry)]
            # Both entries of an edge must see the same toss, so it is a hash of the two ends.
            bits = np.uint64((min(node, other) << 32) + max(node, other) + seed) * np.uint64(
                0x9E3779B97F4A7C15
            )
            bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
            weight = 1 - NOISE + 2 * NOISE * (bits >> np.uint64(63))
            weight *= links.weights[np.uint64(entry)] if len(links.weights) else 1.0
            weights[np.uint64(entry)] = weight
            degree += weight
        degrees[node] = degree
