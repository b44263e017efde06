"""The Leiden algorithm (Traag, Waltman and van Eck 2019), on modularity at a given resolution.

That is the likelihood of the block model with one rate inside clusters and one between (Newman 2016).
Without degree correction it is the constant Potts model, which finds the finest level: small dense groups,
such as protein complexes, whose members bind each other whatever else they bind.
"""

import numpy as np

from lrdpg.core.clustering.graph import (
    WeightedGraph,
    aggregated,
    by_cluster,
    cluster_spans,
    entries_of,
    fetch_ahead,
)
from lrdpg.core.clustering.labels import count
from lrdpg.core.clustering.moves import local_moving, random_order, renumber
from lrdpg.core.linalg.compiled import compiled, prefetch
from lrdpg.core.threads import parallel_map, task_count
from lrdpg.core.types import Array

# A choice: a dense group has so many edges of the mean weight for each pair, and no less than the graph.
LEAST_DENSITY = 1 / 3


def leiden(
    graph: WeightedGraph,
    resolution: float,
    rng: np.random.Generator,
    start: Array | None = None,
    *,
    is_closed: bool = False,
) -> Array:
    """One iteration from ``start``, or from single nodes. Every cluster is connected.

    If the set of clusters ``is_closed``, none is added, so one may be in pieces.
    """
    labels = local_moving(graph, resolution, rng, start, is_closed=is_closed)
    parts = _refined(graph, resolution / graph.total, random_order(graph.n, rng), labels)
    parents = labels.take(renumber(parts, graph.n))
    if len(parents) == graph.n:
        return labels if is_closed else parts
    return np.asarray(
        leiden(aggregated(graph, parts), resolution, rng, parents, is_closed=is_closed).take(parts)
    )


def dense_groups(
    graph: WeightedGraph, similar: WeightedGraph, rng: np.random.Generator, start: Array | None = None
) -> Array:
    """`leiden` on the constant Potts model, for ``graph``: ``similar`` with fewer edges or other weights."""
    pairs = np.count_nonzero(similar.masses, axis=0).prod() / (1 if similar.is_two_sided else 2)
    resolution = max(float(LEAST_DENSITY * pairs / (len(similar.indices) / 2)), 1.0)
    return leiden(graph, resolution, rng, start)


def _refined(graph: WeightedGraph, price: float, nodes: Array, labels: Array) -> Array:
    """Cut each cluster into connected parts, named by a member. No cluster affects another."""
    parts, shares = np.arange(graph.n, dtype=np.int32), [nodes]
    state = parts, graph.masses.copy(), np.ones(graph.n, np.bool_), np.zeros(graph.n, np.float32)
    if task_count(len(graph.indices)) > 1:
        starts, members = by_cluster(labels, nodes, count(labels))
        shares = [members[starts[some.start] : starts[some.stop]] for some in cluster_spans(graph, starts)]
    parallel_map(lambda some: _refine(graph, price, some, labels, *state), shares)
    return parts


@compiled
def _refine(
    graph: WeightedGraph,
    price: float,
    nodes: Array,
    labels: Array,
    parts: Array,
    volumes: Array,
    is_alone: Array,
    ties: Array,
) -> None:
    """A node that is still alone joins the part of its cluster that gains most."""
    indices, weights, masses = graph.indices, graph.weights, graph.masses
    inner, tied = np.empty(len(labels) + 1, np.uint64), np.empty(len(labels) + 1, np.uint32)
    for place in range(len(nodes)):
        fetch_ahead(graph, nodes, place, labels)
        node = np.uint32(nodes[place])
        if not is_alone[node]:
            continue
        own, inside, start = labels[node], np.uint32(0), np.uint64(graph.indptr[node])
        # No processor can guess which edges stay inside. Each fetch has its own loop, as in `local_moving`.
        for entry in entries_of(graph, node):
            tied[entry - start] = labels[np.uint32(indices[entry])]
            prefetch(parts, indices[entry])
        for entry in entries_of(graph, node):
            inner[inside] = entry
            inside += np.uint32(tied[entry - start] == own)
        for number in range(inside):
            tied[number] = part = np.uint32(parts[np.uint32(indices[inner[number]])])
            prefetch(volumes, 2 * part)
            prefetch(ties, part)
        for number in range(inside):
            ties[tied[number]] += weights[inner[number]] if len(weights) else np.float32(1)
        best, most, first, second = node, 0.0, price * masses[node, 0], price * masses[node, 1]
        for number in range(inside):
            part = tied[number]
            gain = ties[part] - first * volumes[part, 1] - second * volumes[part, 0]
            ties[part] = 0
            best, most = part if gain > most else best, max(gain, most)
        if best != node:
            parts[node], is_alone[best] = best, False
            for side in range(2):
                volumes[best, side] += masses[node, side]
