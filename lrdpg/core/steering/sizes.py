"""Limits on the clusters' sizes. They hold at every level, so the levels keep their numbers and still nest.

A node of the graph may stand for several that must stay together: `WeightedGraph.sizes` counts them.
"""

import math

import numpy as np

from lrdpg.core.clustering.block_model import merged
from lrdpg.core.clustering.graph import WeightedGraph, within
from lrdpg.core.clustering.labels import common_parts, compact, count, parents_of
from lrdpg.core.clustering.leiden import leiden
from lrdpg.core.clustering.ties import inner_ties, outer_ties
from lrdpg.core.scores import ranks_in_groups
from lrdpg.core.types import Array, Request

# A choice: a node may follow a neighbour that has just joined, but a long chain does not clearly belong.
JOINING_ROUNDS = 3
# A choice: the share of a large cluster that may be lost with its small parts.
MOST_LOST = 0.2


def limited(
    graph: WeightedGraph, levels: Array, positions: Array, is_known: Array, request: Request
) -> tuple[Array, Array]:
    """The levels within the limits, and the level that each node's cluster was taken from.

    That is one beyond the finest for a cut of our own, and -1 for a node of a small cluster. A cluster
    with a node that ``is_known`` may be small.
    """
    cutter, columns = _Cutter(graph, positions, request), list(levels.T)
    while cutter.is_large(columns[-1]).any():
        columns.append(cutter.split(columns[-1]))
    labels, depths, below = columns[-1], np.zeros(graph.n, np.int32), levels.shape[1]
    found, sources = np.empty(levels.shape, np.int32), np.empty(levels.shape, np.int32)
    for level in reversed(range(len(columns))):
        is_large = cutter.is_large(columns[level])
        labels = compact(np.where(is_large, graph.n + labels, columns[level]))
        depths = np.where(is_large, depths, min(level, below))
        if is_large.any() and request.min_size:
            labels, is_sliced = cutter.mended(columns[level], labels)
            depths[is_sliced] = below
        if level < below:
            found[:, level], sources[:, level] = labels, depths
    whole = above = np.zeros(graph.n, np.int32)
    for level, labels in enumerate(found.T):
        whole = common_parts(whole, labels)
        is_small = (_sizes(graph, whole) < cutter.least) & (np.bincount(whole, is_known)[whole] == 0)
        sources[is_small, level] = -1
        kept = np.where(is_small, -1, whole)
        if is_small.any() and not is_small.all() and request.structure != "roles":
            kept = _joined(graph, kept, above, cutter.most)
        above = labels[:] = kept
    return found, sources


def _sizes(graph: WeightedGraph, labels: Array) -> Array:
    """Of each node's cluster."""
    return np.bincount(labels, graph.sizes)[labels]


class _Cutter:
    """Makes parts of the clusters that are too large."""

    def __init__(self, graph: WeightedGraph, positions: Array, request: Request) -> None:
        self.graph, self.positions, self.rng = graph, positions, np.random.default_rng(request.seed)
        self.most, self.least = float(request.max_size or math.inf), float(request.min_size or 1)
        self.follows_edges = request.structure != "roles"

    def is_large(self, labels: Array) -> Array:
        return np.asarray(_sizes(self.graph, labels) > self.most)

    def split(self, labels: Array) -> Array:
        """Leiden on each as a graph of its own. Where that finds no parts, equal slices."""
        graph, parts = self.graph, labels
        if self.follows_edges:
            degrees = inner_ties(graph, self._apart(labels))
            scales = degrees / np.sqrt(np.bincount(labels, degrees / 2)[labels].clip(1e-30))
            masses = graph.masses * (scales / graph.degrees.clip(1e-30))[:, None]
            found = leiden(
                within(graph, self._apart(labels))._replace(masses=masses, total=1.0), 1.0, self.rng
            )
            parts = common_parts(labels, np.where(degrees > 0, found + 1, 0))
        return self._sliced(
            labels, parts, self.is_large(labels) & (_sizes(graph, parts) == _sizes(graph, labels))
        )

    def mended(self, labels: Array, parts: Array) -> tuple[Array, Array]:
        """The cut alone has made some parts too small, so those merge with others where there is room.

        A cluster that would still lose much of itself is sliced, if its slices fit. Also return which are.
        """
        graph, sizes = self.graph, _sizes(self.graph, labels)
        if self.follows_edges:
            parts = merged(within(graph, self._apart(labels)), parts, limits=(self.least, self.most))
        lost = np.bincount(labels, graph.sizes * (_sizes(graph, parts) < self.least))[labels]
        would_fit = sizes // np.ceil(sizes / self.most) >= self.least
        is_sliced = (sizes > self.most) & (lost > MOST_LOST * sizes) & would_fit
        # Known nodes that stay together can overfill a slice.
        is_sliced &= np.bincount(labels, self.is_large(self._sliced(labels, parts, is_sliced)))[labels] == 0
        return self._sliced(labels, parts, is_sliced), is_sliced

    def _apart(self, labels: Array) -> Array:
        """Each node of the other clusters is on its own."""
        return np.where(self.is_large(labels), labels, -1 - np.arange(self.graph.n)).astype(np.int32)

    def _sliced(self, labels: Array, parts: Array, is_sliced: Array) -> Array:
        """The fewest equal slices along the positions' main axis. Parts stay whole where they can."""
        waiting, slices = np.flatnonzero(is_sliced), np.zeros(self.graph.n, np.int32)
        waiting = waiting[np.argsort(labels[waiting], kind="stable")]
        for nodes in np.split(waiting, np.flatnonzero(np.diff(labels[waiting])) + 1) if len(waiting) else ():
            centred = self.positions[nodes] - self.positions[nodes].mean(axis=0)
            along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
            own = np.unique(parts[nodes], return_inverse=True)[1]
            nodes = nodes[np.lexsort((along, own, (np.bincount(own, along) / np.bincount(own))[own]))]
            ends = np.cumsum(self.graph.sizes[nodes])
            slices[nodes] = 1 + (ends - self.graph.sizes[nodes] / 2) / ends[-1] * math.ceil(
                ends[-1] / self.most
            )
        return common_parts(np.where(is_sliced, self.graph.n + labels, parts), slices)


def _joined(graph: WeightedGraph, labels: Array, above: Array, most: float) -> Array:
    """A node without a cluster joins the one that has most of its weight, if there is room.

    Both must be in the same cluster of the level ``above``.
    """
    for _ in range(JOINING_ROUNDS):
        k, waiting = count(labels), np.flatnonzero((labels < 0) & (above >= 0))
        nodes, clusters, ties, _ = outer_ties(graph, labels, waiting, np.zeros((k, 2)))
        shares = ties / graph.degrees[nodes]
        is_clear = (shares > 0.5 + 1e-6) & (parents_of(labels + 1, above)[clusters + 1] == above[nodes])
        order = np.lexsort((-ties, -shares))
        nodes, clusters = (each[order[is_clear[order]]] for each in (nodes, clusters))
        has_room = np.bincount(labels + 1, graph.sizes)[clusters + 1] + ranks_in_groups(clusters) < most
        labels[nodes[has_room]] = clusters[has_room]
    return labels
