"""Limits on the clusters' sizes. They hold at every level, so the levels keep their numbers and still nest.

A node of the graph may stand for several that must stay together: `WeightedGraph.sizes` counts them.
"""

import math

import numpy as np

from lrdpg.core.clustering.graph import WeightedGraph, within
from lrdpg.core.clustering.labels import common_parts, compact, count, parents_of
from lrdpg.core.clustering.leiden import leiden
from lrdpg.core.clustering.ties import inner_ties, outer_ties
from lrdpg.core.scores import ranks_in_groups
from lrdpg.core.types import Array, Request

# A choice: a node may follow a neighbour that has just joined, but a long chain does not clearly belong.
JOINING_ROUNDS = 3


def limited(
    graph: WeightedGraph, levels: Array, positions: Array, is_known: Array, request: Request
) -> tuple[Array, Array]:
    """The levels within the limits, and the level that each node's cluster was taken from, or -1 for none.

    A cluster with a node that ``is_known`` may be small.
    """
    most, least = request.max_size or math.inf, request.min_size or 1
    labels, rng = levels[:, -1], np.random.default_rng(request.seed)
    depths = np.where(_sizes(graph, labels) > most, -1, levels.shape[1] - 1)
    while (_sizes(graph, labels) > most).any():
        labels = _split(graph, labels, positions, most, rng, request.structure == "roles")
    found, sources = np.empty(levels.shape, np.int32), np.empty(levels.shape, np.int32)
    for level in reversed(range(levels.shape[1])):
        fits = _sizes(graph, levels[:, level]) <= most
        labels = found[:, level] = compact(np.where(fits, levels[:, level], len(labels) + labels))
        depths = sources[:, level] = np.where(fits, level, depths)
    above = np.zeros(graph.n, np.int32)
    for level, labels in enumerate(found.T):
        is_small = (_sizes(graph, labels) < least) & (np.bincount(labels, is_known)[labels] == 0)
        labels[is_small] = sources[is_small, level] = -1
        if is_small.any() and not is_small.all() and request.structure != "roles":
            labels[:] = _joined(graph, labels.copy(), above, most)
        above = labels
    return found, sources


def _sizes(graph: WeightedGraph, labels: Array) -> Array:
    """Of each node's cluster."""
    return np.bincount(labels, graph.sizes)[labels]


def _split(
    graph: WeightedGraph, labels: Array, positions: Array, most: float, rng: np.random.Generator, roles: bool
) -> Array:
    """Leiden on each large cluster as a graph of its own. Where that finds no parts, equal slices of it."""
    is_large, parts = _sizes(graph, labels) > most, labels
    if not roles:
        apart = np.where(is_large, labels, -1 - np.arange(graph.n)).astype(np.int32)
        degrees = inner_ties(graph, apart)
        scales = degrees / np.sqrt(np.bincount(labels, degrees / 2)[labels].clip(1e-30))
        masses = graph.masses * (scales / graph.degrees.clip(1e-30))[:, None]
        found = leiden(within(graph, apart)._replace(masses=masses, total=1.0), 1.0, rng)
        parts = common_parts(labels, np.where(degrees > 0, found + 1, 0))
    whole = np.flatnonzero(is_large & (_sizes(graph, parts) == _sizes(graph, labels)))
    whole, slices = whole[np.argsort(labels[whole], kind="stable")], np.zeros(graph.n, np.int32)
    for nodes in np.split(whole, np.flatnonzero(np.diff(labels[whole])) + 1) if len(whole) else ():
        centred = positions[nodes] - positions[nodes].mean(axis=0)
        nodes = nodes[np.argsort(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1], kind="stable")]
        ends = np.cumsum(graph.sizes[nodes])
        slices[nodes] = (ends - graph.sizes[nodes] / 2) / ends[-1] * math.ceil(ends[-1] / most)
    return common_parts(parts, slices)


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
