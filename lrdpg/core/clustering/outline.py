"""A short cut for the ladder: the finest clusters, read off the positions.

Local moves need triangles to get going. In large, even communities there are none, and a search from single
nodes takes many times longer than the positions did.
"""

import numpy as np

from lrdpg.core.clustering.agreement import common_parts
from lrdpg.core.clustering.block_model import DECISIVE_NATS, fit_of
from lrdpg.core.clustering.dense_groups import shared_neighbours
from lrdpg.core.clustering.graph import aggregated, count, graph_of
from lrdpg.core.clustering.leiden import leiden, moved
from lrdpg.core.clustering.merging import merged
from lrdpg.core.clustering.positions import cells, directions
from lrdpg.core.clustering.problem import WORK, Problem
from lrdpg.core.network import Network
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array

NODES_PER_CELL = 64
PROBED_CLUSTERS = 12
CHANCE_GROUP = 7
"""Any graph has a few triangles that touch, on up to so many nodes."""


def outline(problem: Problem) -> Array | None:
    """``None`` if the search from single nodes is affordable, or finds parts in a sample of the clusters."""
    if problem.effort >= 2:
        return None
    graph, k, shows_all = problem.graph, problem.shown_clusters, problem.decomposition.details["complete"]
    if shows_all:
        labels = cells(directions([problem.spectra["corrected"]], max(k - 1, 1)), k, problem.rng("cells"))
    else:
        labels = _from_planes(problem)
    labels = _cut_by(problem, labels, _dense_groups(problem))
    labels = moved(
        graph, fit_of(graph, labels).resolution, problem.rng("outline"), labels, passes=2, is_closed=True
    )
    labels = _cut_by(problem, labels, _parts_of_the_smallest(problem, labels))
    return labels if shows_all or not _has_parts(problem, labels) else None


def _from_planes(problem: Problem) -> Array:
    """Cut the positions by random planes, and let each community settle on its commonest cell.

    Two communities may settle on the same one, but hardly under two sets of planes.
    """
    graph, vectors = problem.graph, problem.spectra["corrected"].vectors
    bits = int(np.clip(np.log2(graph.n / NODES_PER_CELL), 1, 2 * vectors.shape[1]))

    def settled(number: int) -> Array:
        rng, d = problem.rng("planes", number), vectors.shape[1]
        planes = np.linalg.qr(rng.standard_normal((max(bits, d),) * 2))[0][:d, :bits].astype(vectors.dtype)
        return moved(graph, 2.0, rng, (vectors @ planes > 0) @ (1 << np.arange(bits, dtype=np.int32)))

    parts = common_parts(*parallel_map(settled, range(2)))
    groups = aggregated(graph, parts)
    resolution = max(fit_of(groups, np.arange(groups.n)).resolution / 2, 1)
    return np.asarray(leiden(groups, resolution, problem.rng("parts")).take(parts))


def _cut_by(problem: Problem, labels: Array, groups: Array) -> Array:
    """Keep the cuts that have evidence."""
    parts = common_parts(labels, groups)
    return merged(problem.graph, parts) if count(parts) > count(labels) else labels


def _dense_groups(problem: Problem) -> Array:
    """A small group is easily lost in the positions of a large graph, but not among its triangles."""
    graph, nodes = problem.graph, np.arange(0, problem.graph.n, 8)
    # Any sample hits a dense group, and its triangles lead to the other members.
    for _ in range(2):
        is_closed = shared_neighbours(graph, nodes) > 0
        nodes = np.flatnonzero(np.bincount(graph.indices[is_closed]))
    groups = np.zeros(graph.n, np.int32)
    groups[nodes] = _searched(problem, problem.network.with_entries(is_closed).without_isolated()[0])
    return groups * (np.bincount(groups) > CHANCE_GROUP).take(groups)


def _parts_of_the_smallest(problem: Problem, labels: Array) -> Array:
    """Several small groups can share a cell, and small cells are cheap to search."""
    entries = np.bincount(labels, np.diff(problem.graph.indptr))
    is_cheap = np.zeros(len(entries), bool)
    is_cheap[np.argsort(entries)] = np.cumsum(np.sort(entries)) < WORK / 10
    groups, nodes = np.zeros_like(labels), np.flatnonzero(is_cheap.take(labels))
    if len(nodes):
        inside, has_edges = problem.network.subgraph(is_cheap.take(labels)).without_isolated()
        groups[nodes[has_edges]] = _searched(problem, inside)
    return groups


def _searched(problem: Problem, part: Network) -> Array:
    """The clusters of a part as a graph of its own, numbered from 1."""
    return 1 + leiden(graph_of(part), 1.0, problem.rng("part")) if part.edge_count else np.zeros(0, np.int32)


def _has_parts(problem: Problem, labels: Array) -> bool:
    """Search some clusters, drawn by their size, each as a graph of its own."""
    rng, work = problem.rng("probe"), 0.0
    for cluster in dict.fromkeys(labels[rng.integers(len(labels), size=PROBED_CLUSTERS)]):
        inside = problem.network.subgraph(labels == cluster).without_isolated()[0]
        if inside.edge_count:
            graph = graph_of(inside)
            if fit_of(graph, leiden(graph, 1.0, rng)).evidence > DECISIVE_NATS:
                return True
        work += len(inside.indices) / len(problem.network.indices)
        if work > problem.effort / 2:
            break
    return False
