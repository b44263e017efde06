"""Whether the features have anything to do with the graph. Shuffled rows show what chance gives."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from lrdpg.core.features.evidence import Evidence
from lrdpg.core.features.principal_axes import some_of, whitening_of
from lrdpg.core.features.scoring_loops import product
from lrdpg.core.types import Array

SAMPLE_NODES = 10_000
SHUFFLES = 32
NODES_PER_AXIS = 6


def are_related(evidence: Evidence, links: Any, points: Array, own: Array, needed: float, seed: int) -> bool:
    """Whether neighbours' features, or the graph's ``own`` clusters, predict a node's features.

    They must do so ``needed`` standard deviations better than by chance.
    """
    rng = np.random.default_rng(seed)
    rows = some_of(np.flatnonzero(evidence.known & (evidence.degrees > 0)), SAMPLE_NODES, seed)
    for side in range(evidence.side_count):
        # Two sides differ in their features whatever the edges are, so each is tested apart.
        nodes = rows[evidence.sides[rows] == side]
        if len(nodes) < 2 * NODES_PER_AXIS:
            continue
        halves = map(np.sort, np.array_split(rng.permutation(nodes), 2))
        by_neighbours = np.mean(
            [_by_neighbours(links, points, evidence.known, h, rng) for h in halves], axis=0
        )
        if np.abs(by_neighbours).max() > needed:
            return True
        if any(_by_clusters(form[nodes], own[nodes], rng) > needed for form in evidence.forms.values()):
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
        return product(rows, points), rows.sum(axis=1)

    stars = links[hidden]
    sums, strengths = seen_from(stars)
    blank = np.unique(stars.indices[~known[stars.indices]])
    if len(blank):
        beyond, reach = seen_from(links[blank])
        sums += stars[:, blank] @ (beyond / reach.clip(1e-20)[:, None])
        strengths += stars[:, blank] @ (reach > 0).astype(np.float32)
    return sums, strengths


def _by_clusters(form: Any, labels: Array, rng: np.random.Generator) -> float:
    """The scatter of the clusters' means, with rare words weighed up and long rows down."""
    if issparse(form):
        form = csr_array(form * (1 + form.sum(axis=0)) ** -0.5 * (1 + form.sum(axis=1))[:, None] ** -0.5)
    labels = np.unique(labels, return_inverse=True)[1]
    weights, ends = np.bincount(labels)[labels] ** -0.5, np.arange(len(labels) + 1)
    common = np.square(form.sum(axis=0, dtype=np.float64)).sum() / len(labels)

    def scatter(order: Array) -> float:
        sums = csr_array((weights[order], labels[order], ends)).T.tocsr() @ form
        return float(np.sqrt(max(np.square(sums.data if issparse(sums) else sums).sum() - common, 0)))

    return float(_deviations(scatter, len(labels), rng)) if labels.any() else 0.0
