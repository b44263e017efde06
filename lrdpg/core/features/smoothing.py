"""Features averaged over the graph, in which k-means finds starts for the joint model."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lrdpg.core.features.axes import ROWS_PER_CHUNK, some_of, whitening_of
from lrdpg.core.features.profiles import parts_of
from lrdpg.core.features.scoring_loops import weighted_sums
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array

SAMPLE_NODES = 10_000
PERMUTATIONS = 24
DEVIATIONS = 4.5


def neighbour_sums(links: Any, points: Array) -> Array:
    sums, points = np.empty((links.shape[0], points.shape[1]), np.float32), np.ascontiguousarray(points)

    def add(rows: slice) -> None:
        sums[rows] = weighted_sums(*parts_of(links), rows.start, rows.stop, points)

    parallel_map(add, slices(len(sums), ROWS_PER_CHUNK))
    return sums


def filled(links: Any, points: Array, known: Array) -> tuple[Array, Array]:
    """Give nodes without features the mean of their neighbours'. Also say which nodes then have any."""
    if known.all():
        return points, known
    gaps, points, reached = np.flatnonzero(~known), points.copy(), known.copy()
    rows = links[gaps]
    strengths = rows @ known.astype(np.float32)
    points[gaps] = neighbour_sums(rows, points) / strengths.clip(1e-20)[:, None]
    reached[gaps] = strengths > 0
    return points, reached


def smoothed(links: Any, points: Array, signs: Array) -> Iterator[Array]:
    """Step after step of averaging each node with its neighbours, or their opposites where a sign is -1."""
    own = links.data.mean()
    totals = (links.sum(axis=1) + own)[:, None]
    while True:
        sums = neighbour_sums(links, points)
        sums *= signs
        sums += own * points
        sums /= totals
        yield (points := sums)


def shared_directions(links: Any, points: Array, known: Array, seed: int) -> tuple[Array, Array]:
    """The combinations of features in which neighbours are most alike or unlike, and those correlations."""
    rows = some_of(np.flatnonzero(known & (np.diff(links.indptr) > 0)), SAMPLE_NODES, seed)
    centre, stars = points[rows].mean(axis=0), links[rows]
    whitening = whitening_of(points[rows] - centre)[0]
    means = neighbour_sums(stars, points) / stars.sum(axis=1)[:, None] - centre
    products = ((points[rows] - centre) @ whitening).T @ (means @ whitening) / len(rows)
    correlations, vectors = np.linalg.eigh((products + products.T) / 2)
    order = np.argsort(-np.abs(correlations), kind="stable")
    return whitening @ vectors[:, order], correlations[order]


def are_related(links: Any, points: Array, known: Array, seed: int) -> bool:
    """Whether other nodes' features, carried along the edges, predict those of held-out nodes.

    The statistics are the largest canonical correlation and the sum of all their squares. They are compared
    with what the same rows give when they are paired at random.
    """
    rng, degrees = np.random.default_rng(seed), np.diff(links.indptr)
    linked = np.flatnonzero(known & (degrees > 0))
    deviations = []
    for half in np.array_split(rng.permutation(some_of(linked, SAMPLE_NODES, seed)), 2):
        around, strengths = _features_around(links, points, known, np.sort(half))
        rows, around, strengths = (
            np.sort(half)[strengths > 0],
            around[strengths > 0],
            strengths[strengths > 0],
        )
        if len(rows) < 6:
            return False
        around = (around - np.outer(strengths, around.sum(axis=0) / strengths.sum())) / np.sqrt(strengths)[
            :, None
        ]
        own, other = (view - view.mean(axis=0) for view in (points[rows], around))
        own, other = (view @ whitening_of(view)[0][:, : max(len(rows) // 6, 2)] for view in (own, other))
        if not own.size or not other.size:
            return False
        chance = [_statistics(rng.permutation(own), other) for _ in range(PERMUTATIONS)]
        deviations.append(
            (_statistics(own, other) - np.mean(chance, axis=0)) / (np.std(chance, axis=0) + 1e-9)
        )
    return bool(np.mean(deviations, axis=0).max() > DEVIATIONS)


def _features_around(links: Any, points: Array, known: Array, hidden: Array) -> tuple[Array, Array]:
    """The hidden nodes' sums of the visible features next to them, or beyond a neighbour that has none."""
    visible = known.copy()
    visible[hidden] = False
    stars = links[hidden]
    direct = stars.copy()
    direct.data *= visible[stars.indices]
    sums, strengths = neighbour_sums(direct, points), direct.sum(axis=1)
    blank = np.unique(stars.indices[~known[stars.indices]])
    if len(blank):
        beyond = links[blank]
        beyond.data *= visible[beyond.indices]
        reach = beyond.sum(axis=1)
        sums += stars[:, blank] @ (neighbour_sums(beyond, points) / reach.clip(1e-20)[:, None])
        strengths += stars[:, blank] @ (reach > 0).astype(np.float32)
    return sums, strengths


def _statistics(own: Array, other: Array) -> Array:
    correlations = np.linalg.svd(own.T @ other / len(own), compute_uv=False)
    return np.array([correlations[0], np.linalg.norm(correlations)])
