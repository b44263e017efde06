"""A permutation test of whether the features have anything to do with the graph."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from lrdpg.core.clustering.labels import compact, count, indicator
from lrdpg.core.features.axes import SAMPLE_NODES, subsample, whitening_of
from lrdpg.core.features.mixture import Data
from lrdpg.core.linalg.operators import sparse_product
from lrdpg.core.types import Array

# A choice: so many shuffles give the standard deviation under chance to about an eighth.
SHUFFLES = 32
# A choice: each axis whose covariance is tested needs so many nodes.
NODES_PER_AXIS = 6


def are_related(data: Data, links: Any, points: Array, own: Array, needed: float, seed: int) -> bool:
    """Whether neighbours' features, or the graph's ``own`` clusters, predict a node's features.

    They must do so ``needed`` standard deviations better than by chance.
    """
    rng = np.random.default_rng(seed)
    rows = subsample(np.flatnonzero(data.known & (data.degrees > 0)), SAMPLE_NODES, seed)
    for side in range(data.side_count):
        # Two sides differ in their features whatever the edges are, so each is tested apart.
        nodes = rows[data.sides[rows] == side]
        if len(nodes) < 2 * NODES_PER_AXIS:
            continue
        halves = map(np.sort, np.array_split(rng.permutation(nodes), 2))
        by_neighbours = np.mean([_by_neighbours(links, points, data.known, h, rng) for h in halves], axis=0)
        if np.abs(by_neighbours).max() > needed:
            return True
        if any(_by_clusters(matrix[nodes], own[nodes], rng) > needed for matrix in data.matrices.values()):
            return True
    return False


def _deviations(statistics: Callable[[Array], Any], size: int, rng: np.random.Generator) -> Array:
    """How far the statistics of the rows in their true order lie from those of shuffled rows."""
    chance = [statistics(rng.permutation(size)) for _ in range(SHUFFLES)]
    mean = np.mean(chance, axis=0)
    return np.asarray(
        (statistics(np.arange(size)) - mean) / (np.std(chance, axis=0) + 1e-4 * abs(mean) + 1e-9)
    )


def _by_neighbours(links: Any, points: Array, known: Array, hidden: Array, rng: np.random.Generator) -> Array:
    """The covariance of hidden nodes with what is visible around them: its trace, norm and largest part."""
    sums, strengths = _features_around(links, points, known, hidden)
    rows, sums, strengths = (values[strengths > 0] for values in (hidden, sums, strengths))
    if len(rows) < NODES_PER_AXIS:
        return np.zeros(3)
    own = points[rows] - points[rows].mean(axis=0)
    around = (sums - np.outer(strengths, sums.sum(axis=0) / strengths.sum())) / np.sqrt(strengths)[:, None]
    whitening = whitening_of(own)[0][:, : max(len(rows) // NODES_PER_AXIS, 2)]
    own, around = own @ whitening, around @ whitening
    if not own.size:
        return np.zeros(3)

    def statistics(order: Array) -> list[Any]:
        covariance = own[order].T @ around
        return [covariance.trace(), np.linalg.norm(covariance), np.linalg.norm(covariance, 2)]

    return _deviations(statistics, len(rows), rng)


def _features_around(links: Any, points: Array, known: Array, hidden: Array) -> tuple[Array, Array]:
    """The hidden nodes' sums of the visible features next to them, or beyond a neighbour that has none."""
    visible = known.copy()
    visible[hidden] = False

    def seen_from(rows: Any) -> tuple[Array, Array]:
        rows = csr_array((rows.data * visible[rows.indices], rows.indices, rows.indptr), shape=rows.shape)
        return sparse_product(rows, points), rows.sum(axis=1)

    stars = links[hidden]
    sums, strengths = seen_from(stars)
    blank = np.unique(stars.indices[~known[stars.indices]])
    if len(blank):
        beyond, reach = seen_from(links[blank])
        sums += stars[:, blank] @ (beyond / reach.clip(1e-20)[:, None])
        strengths += stars[:, blank] @ (reach > 0).astype(np.float32)
    return sums, strengths


def _by_clusters(matrix: Any, labels: Array, rng: np.random.Generator) -> float:
    """The scatter of the clusters' means, with rare words weighed up and long rows down."""
    if issparse(matrix):
        matrix = csr_array(
            matrix * (1 + matrix.sum(axis=0)) ** -0.5 * (1 + matrix.sum(axis=1))[:, None] ** -0.5
        )
    labels = compact(labels)
    weights, k = np.bincount(labels)[labels] ** -0.5, count(labels)
    common = np.square(matrix.sum(axis=0, dtype=np.float64)).sum() / len(labels)

    def scatter(order: Array) -> float:
        sums = indicator(labels[order], k, weights[order]).T.tocsr() @ matrix
        return float(np.sqrt(max(np.square(sums.data if issparse(sums) else sums).sum() - common, 0)))

    return float(_deviations(scatter, len(labels), rng)) if labels.any() else 0.0
