"""The finest clusters of a large graph with few triangles, from its positions."""

import numpy as np

from lrdpg.core.clustering.block_model import DECISIVE_NATS, fit_of, merged
from lrdpg.core.clustering.graph import aggregated, graph_of
from lrdpg.core.clustering.labels import common_parts, count
from lrdpg.core.clustering.leiden import leiden
from lrdpg.core.clustering.moves import local_moving
from lrdpg.core.clustering.problem import WORK, Problem, directions, kmeans_labels
from lrdpg.core.clustering.triangles import shared_neighbours
from lrdpg.core.network import Network
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array
from lrdpg.progress import progress

# A choice: random planes cut the positions into cells of about so many nodes.
NODES_PER_CELL = 64
# A choice, for speed: at most so many spectral clusters are searched for parts.
PROBED_CLUSTERS = 12
# A choice: any graph has a few triangles that touch, on up to so many nodes.
CHANCE_GROUP = 7


def spectral_clusters(problem: Problem) -> Array | None:
    """A short cut for the scan: the finest clusters, read off the positions.

    Local moves need triangles to get going. In large, even communities there are none, and Leiden from single
    nodes takes many times longer than the positions did. ``None`` if that is affordable, or finds parts in a
    sample of the clusters.
    """
    if problem.effort >= 2 or problem.is_hasty:
        return None
    graph, k, shows_all = problem.graph, problem.shown_clusters, problem.decomposition.details["complete"]
    with progress("Clusters from the positions", 3) as advance:
        if shows_all:
            points = directions([problem.spectra["corrected"]], max(k - 1, 1))
            labels = kmeans_labels(points, k, problem.rng("cells"))
            del points
        else:
            labels = _from_planes(problem)
        advance()
        labels = _cut_by(problem, labels, _groups_of_triangles(problem))
        advance()
        resolution, rng = fit_of(graph, labels).resolution, problem.rng("outline")
        labels = local_moving(graph, resolution, rng, labels, passes=2, is_closed=True)
        labels = _cut_by(problem, labels, _parts_of_the_smallest(problem, labels))
        advance()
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
        return local_moving(graph, 2.0, rng, (vectors @ planes > 0) @ (1 << np.arange(bits, dtype=np.int32)))

    parts = common_parts(*parallel_map(settled, range(2)))
    groups = aggregated(graph, parts)
    resolution = max(fit_of(groups, np.arange(groups.n)).resolution / 2, 1)
    return np.asarray(leiden(groups, resolution, problem.rng("parts")).take(parts))


def _cut_by(problem: Problem, labels: Array, groups: Array) -> Array:
    """Keep the cuts that have evidence."""
    parts = common_parts(labels, groups)
    return merged(problem.graph, parts) if count(parts) > count(labels) else labels


def _groups_of_triangles(problem: Problem) -> Array:
    """A small group is easily lost in the positions of a large graph, but not among its triangles."""
    graph, nodes = problem.graph, np.arange(0, problem.graph.n, 8)
    is_closed = np.zeros(len(graph.indices), bool)
    # Any sample hits a dense group, and its triangles lead to the other members.
    for _ in range(2):
        nodes = np.flatnonzero(np.bincount(graph.indices[shared_neighbours(graph, nodes, is_closed)]))
    groups = np.zeros(graph.n, np.int32)
    groups[nodes] = _on_its_own(problem, problem.network.with_entries(is_closed).without_isolated()[0])
    return groups * (np.bincount(groups) > CHANCE_GROUP).take(groups)


def _parts_of_the_smallest(problem: Problem, labels: Array) -> Array:
    """Several small groups can share a cell, and small cells are cheap to search."""
    entries = np.bincount(labels, np.diff(problem.graph.indptr))
    is_cheap = np.zeros(len(entries), bool)
    is_cheap[np.argsort(entries)] = np.cumsum(np.sort(entries)) < WORK / 10
    groups, nodes = np.zeros_like(labels), np.flatnonzero(is_cheap.take(labels))
    if len(nodes):
        inside, has_edges = problem.network.subgraph(is_cheap.take(labels)).without_isolated()
        groups[nodes[has_edges]] = _on_its_own(problem, inside)
    return groups


def _on_its_own(problem: Problem, part: Network) -> Array:
    """The clusters of a part as a graph of its own, numbered from 1."""
    return 1 + leiden(graph_of(part), 1.0, problem.rng("part")) if part.edge_count else np.zeros(0, np.int32)


def _has_parts(problem: Problem, labels: Array) -> bool:
    """Search some clusters, drawn by their size, each as a graph of its own."""
    rng, work = problem.rng("probe"), 0
    drawn = labels[rng.integers(len(labels), size=PROBED_CLUSTERS)]
    is_drawn = np.isin(labels, drawn)
    among_drawn, labels = problem.network.subgraph(is_drawn), labels[is_drawn]
    for cluster in dict.fromkeys(drawn):
        inside = among_drawn.subgraph(labels == cluster).without_isolated()[0]
        if inside.edge_count:
            graph = graph_of(inside)
            if fit_of(graph, leiden(graph, 1.0, rng)).evidence > DECISIVE_NATS:
                return True
        work += len(inside.indices)
        if work > WORK / 2:
            break
    return False
