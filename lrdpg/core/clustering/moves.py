"""Local moving: each node goes to the neighbouring cluster that gains most, or leaves to be alone.

In a large graph the nodes choose in batches, all at once, and the choices are then granted in turn. A choice
depends only on earlier batches, so any number of threads gives the same result.
"""

from typing import NamedTuple

import numpy as np

from lrdpg.core.clustering.graph import WeightedGraph, entries_of, fetch_ahead, volumes_of
from lrdpg.core.clustering.labels import count
from lrdpg.core.linalg.compiled import compiled, compiled_with, prefetch
from lrdpg.core.threads import ENTRIES_PER_TASK, parallel_map, slices, thread_count
from lrdpg.core.types import Array

# A choice: local moving ends after so many passes, or with one that moves at most this share of the nodes.
# In a large graph the share rises from the first to the second.
MOST_PASSES, SETTLED_SHARES = 12, (0.002, 0.05)
# Choices: a pass over so many entries is cut into so many batches. Few neighbours then move at once.
BATCHED_FROM, BATCHES = 1 << 20, 16

_NO_WISHES = np.empty(0, np.int32), np.empty(0, np.float32)


class _State(NamedTuple):
    """A unit of chance costs ``price``. Node i can be alone in ``first_alone + i``, unless that is -1."""

    price: float
    labels: Array
    volumes: Array
    is_waiting: Array
    first_alone: int


def local_moving(
    graph: WeightedGraph,
    resolution: float,
    rng: np.random.Generator,
    start: Array | None = None,
    *,
    passes: int = MOST_PASSES,
    is_closed: bool = False,
) -> Array:
    """After the first pass, only the nodes of which a neighbour has moved."""
    labels = np.arange(graph.n, dtype=np.int32) if start is None else start.astype(np.int32)
    first_alone = 0 if start is None else count(labels)
    volumes = volumes_of(graph, labels, first_alone + graph.n)
    state = _State(
        resolution / graph.total,
        labels,
        volumes,
        np.ones(graph.n, np.bool_),
        -1 if is_closed else first_alone,
    )
    nodes = order = random_order(graph.n, rng)
    tasks = max(min(len(graph.indices) // (BATCHES * ENTRIES_PER_TASK), thread_count()), 1)
    ties = np.zeros((tasks, len(volumes)), np.float32)
    settled = min(SETTLED_SHARES[0] * max(graph.bulk**2, 1), SETTLED_SHARES[1]) * graph.n
    for _ in range(passes):
        entries = len(graph.indices) * len(nodes) // graph.n
        if entries < BATCHED_FROM:
            moves = _choose(graph, state, nodes, ties[0], *_NO_WISHES)
        else:
            moves = _move_in_batches(graph, state, nodes, ties)
        if moves <= settled:
            break
        nodes = order[state.is_waiting.take(order)]
    renumber(labels, len(volumes))
    return labels


def random_order(n: int, rng: np.random.Generator) -> Array:
    """Random, but in runs of neighbouring rows where the graph does not fit in the cache."""
    run = min(1 + n // 4096, 64)
    return _runs(rng.permutation(-(-n // run)), run, n)


def _move_in_batches(graph: WeightedGraph, state: _State, nodes: Array, ties: Array) -> int:
    size, movers, moves = -(-len(nodes) // BATCHES), nodes[:0], 0
    wishes, leads = np.empty(size, np.int32), np.empty(size, np.float32)

    def choose(task: int) -> None:
        # Waking only ever sets a flag, and nobody reads one before the pass ends.
        _wake(graph, state, movers[task * len(movers) // len(tasks) : (task + 1) * len(movers) // len(tasks)])
        _choose(graph, state, batch[tasks[task]], ties[task], wishes[tasks[task]], leads[tasks[task]])

    for rows in slices(len(nodes), size):
        batch = nodes[rows]
        tasks = slices(len(batch), -(-len(batch) // len(ties)))
        parallel_map(choose, range(len(tasks)))
        movers = _grant(graph, state, batch, wishes, leads)
        moves += len(movers)
    _wake(graph, state, movers)
    return moves


@compiled
def _choose(
    graph: WeightedGraph, state: _State, nodes: Array, ties: Array, wishes: Array, leads: Array
) -> int:
    """Note each node's best cluster, and by how much its tie there leads that at home.

    Without room for ``wishes``, move it at once, and count the moves. ``ties`` is 0 before and after.
    """
    indices, weights, masses = graph.indices, graph.weights, graph.masses
    price, labels, volumes, is_waiting, first_alone = state
    tied, moves = np.empty(len(labels), np.uint32), 0
    for place in range(len(nodes)):
        fetch_ahead(graph, nodes, place, labels)
        node = np.uint32(nodes[place])
        start, degree = np.uint64(graph.indptr[node]), np.uint64(graph.indptr[node + 1] - graph.indptr[node])
        # In one loop, each fetch would wait for the store before it: up to twice as slow.
        for number in range(degree):
            tied[number] = cluster = np.uint32(labels[np.uint32(indices[start + number])])
            prefetch(volumes, 2 * cluster)
            prefetch(ties, cluster)
        for number in range(degree):
            ties[tied[number]] += weights[start + number] if len(weights) else np.float32(1)
        best = own = np.uint32(labels[node])
        first, second = price * masses[node, 0], price * masses[node, 1]
        tie = at_home = ties[own]
        most = tie - first * volumes[own, 1] - second * volumes[own, 0] + 2 * first * masses[node, 1] + 1e-9
        for number in range(degree):
            cluster = tied[number]
            gain = ties[cluster] - first * volumes[cluster, 1] - second * volumes[cluster, 0]
            if gain > most:
                best, most, tie = cluster, gain, ties[cluster]
            ties[cluster] = 0
        if most < 0 <= first_alone:
            alone = np.uint32(first_alone + node)
            if most < -first * volumes[alone, 1] - second * volumes[alone, 0]:
                best, tie = alone, np.float32(0)
        if len(wishes):
            wishes[place], leads[place] = best, tie - at_home
            continue
        is_waiting[node] = False
        if best != own:
            labels[node] = best
            moves += 1
            for side in range(2):
                volumes[own, side] -= masses[node, side]
                volumes[best, side] += masses[node, side]
            _wake_neighbours(graph, labels, is_waiting, node)
    return moves


@compiled
def _grant(graph: WeightedGraph, state: _State, nodes: Array, wishes: Array, leads: Array) -> Array:
    """Make the moves that still gain, now that others have changed the volumes. Return who moved."""
    price, labels, volumes, is_waiting, _ = state
    movers, moves = np.empty(len(nodes), np.int32), 0
    for place in range(len(nodes)):
        node, best = np.uint32(nodes[place]), np.uint32(wishes[place])
        own = np.uint32(labels[node])
        is_waiting[node] = best != own
        if best == own:
            continue
        first, second = graph.masses[node, 0], graph.masses[node, 1]
        cost = first * (volumes[best, 1] - volumes[own, 1] + second)
        cost += second * (volumes[best, 0] - volumes[own, 0] + first)
        # Two single nodes that want to join each other would only change places.
        is_deserted = leads[place] > 0 and volumes[best, 0] + volumes[best, 1] < 1e-9 * (first + second)
        if leads[place] > price * cost and not is_deserted:
            labels[node], is_waiting[node], movers[moves] = best, False, node
            moves += 1
            for side in range(2):
                volumes[own, side] -= graph.masses[node, side]
                volumes[best, side] += graph.masses[node, side]
    return movers[:moves]


@compiled
def _wake(graph: WeightedGraph, state: _State, movers: Array) -> None:
    labels, is_waiting = state.labels, state.is_waiting
    for place in range(len(movers)):
        fetch_ahead(graph, movers, place, labels)
        _wake_neighbours(graph, labels, is_waiting, np.uint32(movers[place]))


@compiled_with(inline="always")
def _wake_neighbours(graph: WeightedGraph, labels: Array, is_waiting: Array, node: np.uint32) -> None:
    for entry in entries_of(graph, node):
        other = np.uint32(graph.indices[entry])
        if labels[other] != labels[node]:
            is_waiting[other] = True


@compiled
def renumber(labels: Array, k: int) -> Array:
    """`compact` in place, for labels below k. Return the old number of each new one."""
    numbers, old, used = np.zeros(k, np.int32), np.empty(min(k, len(labels)) + 1, np.int32), 0
    for label in labels:
        numbers[np.uint32(label)] = 1
    for label in range(k):
        old[used] = label
        numbers[label], used = used, used + numbers[label]
    for node in range(len(labels)):
        labels[node] = numbers[np.uint32(labels[node])]
    return old[:used]


@compiled
def _runs(numbers: Array, run: int, n: int) -> Array:
    order, filled = np.empty(n, np.int32), 0
    for number in numbers:
        for node in range(number * run, min(number * run + run, n)):
            order[filled] = node
            filled += 1
    return order
