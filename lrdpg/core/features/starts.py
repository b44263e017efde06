"""First guesses at the clusters: k-means on the features, smoothed over the graph by various amounts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from lrdpg.core.clustering.labels import compact, count, indicator
from lrdpg.core.features.axes import MOST_AXES, SAMPLE_NODES, Axes, fit_axes, subsample, whitening_of
from lrdpg.core.features.likelihoods import FEW_CLUSTERS
from lrdpg.core.features.mixture import (
    CATEGORIES,
    CELLS_PER_CHUNK,
    NUMBER_POINTS,
    WORD_POINTS,
    Data,
)
from lrdpg.core.linalg.blocks import unit_rows
from lrdpg.core.linalg.kmeans import kmeans
from lrdpg.core.linalg.operators import sparse_product
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array, Partition, Request

GRAPH, UNSMOOTHED, SIDE_BY_SIDE = "graph", "features", "features beside the graph's clusters"
# A choice: the numbers of smoothing steps that each give a start.
STEPS = (0, 1, 2, 4, 8)
# Choices, for speed: k-means sees so many nodes, or so many for each cluster.
KMEANS_NODES, KMEANS_PER_CLUSTER = 4000, 20
# A choice: beside numbers and categories, all words together weigh as so many columns.
WORDS_AS_COLUMNS = 16


@dataclass(frozen=True)
class Starts:
    """``spaces`` holds points by the name of the start; a node at the origin is in no cluster at first."""

    spaces: dict[str, Array]
    spherical: bool
    first_side: Array
    own: Array | None = None
    """The graph's own clusters, with -1 for a node without edges."""
    finer: tuple[Array, ...] = ()
    """Its finer levels that are worth a try."""

    @property
    def own_k(self) -> int:
        return 1 if self.own is None else count(self.own)

    @property
    def smallest_own(self) -> int:
        return 0 if self.own is None else int(np.bincount(self.own[self.own >= 0]).min())

    def labels(
        self, name: str, k: int, seed: int, nodes: Array | None = None, roughly: bool = False
    ) -> Array:
        """The start's clusters for some or all nodes."""
        if name == GRAPH:
            assert self.own is not None
            return self.own if nodes is None else self.own[nodes]
        space = self.spaces[name]
        rows = subsample(self.first_side, max(KMEANS_NODES // (1 + roughly), KMEANS_PER_CLUSTER * k), seed)
        sample = self.seen(space[rows])
        if not sample.any():
            return np.zeros(len(space if nodes is None else nodes), np.int32)
        sample = sample[sample.any(axis=1)]
        found = compact(kmeans(sample, k, seed, 1 if k > FEW_CLUSTERS else 2 if roughly else 4))
        centres = centres_of(found, sample).astype(np.float32)
        space = space if nodes is None else space[nodes]

        def nearest(rows: slice) -> Array:
            closeness = self.seen(space[rows]) @ centres.T - np.square(centres).sum(axis=1) / 2
            return np.where(space[rows].any(axis=1), closeness.argmax(axis=1), -1).astype(np.int32)

        return np.concatenate(parallel_map(nearest, slices(len(space), CELLS_PER_CHUNK // len(centres))))

    def seen(self, points: Array) -> Array:
        return unit_rows(points) if self.spherical else points


def all_points(data: Data, axes: dict[str, Axes], seed: int) -> Array:
    """All kinds of feature side by side, at their own distances."""
    scales = {WORD_POINTS: np.float32(WORDS_AS_COLUMNS**0.5), NUMBER_POINTS: np.float32(1)}
    parts = [data.matrices[name] * (axes[name].spreads * scales[name]) for name in axes]
    if CATEGORIES in data.matrices:
        levels = fit_axes(data.matrices[CATEGORIES], seed)
        parts.append(levels.coordinates(data.matrices[CATEGORIES]) * levels.spreads)
    return np.asarray(parts[0]) if len(parts) == 1 else np.hstack(parts)


def starts_of(
    data: Data, links: Any, points: Array, own: Partition, request: Request, *, is_small: bool
) -> Starts:
    """The features themselves, then what neighbours share of them after each number of steps."""
    most_steps, axes = (STEPS[-1], MOST_AXES) if is_small else (2, 16 if (request.k or 0) <= 16 else 32)
    points, known = _filled(links, points, data.known)
    directions, correlations = _shared_directions(links, points, known, request.seed)
    shared = points @ (directions * np.abs(correlations))[:, :axes].astype(np.float32)
    spaces = {UNSMOOTHED: points, smoothing_name(0): shared}
    signs = np.where(correlations[:axes] < 0, -1, 1).astype(np.float32)
    for step, space in zip(range(1, most_steps + 1), _smoothed(links, shared, signs), strict=False):
        if step in STEPS:
            spaces[smoothing_name(step)] = space
    if is_small and 0 < own.labels.max() < FEW_CLUSTERS:
        spaces[SIDE_BY_SIDE] = _side_by_side(links, spaces[smoothing_name(1)], own.labels)
    finer = tuple(labels for labels in own.all_levels.T if is_small and labels.max() > own.labels.max())
    return Starts(spaces, WORD_POINTS in data.matrices, np.flatnonzero(data.sides == 0), own.labels, finer)


def smoothing_name(steps: int) -> str:
    return f"features smoothed {steps} times"


def centres_of(labels: Array, points: Array) -> Array:
    return np.asarray(indicator(labels, count(labels)).T @ points / np.bincount(labels)[:, None])


def _filled(links: Any, points: Array, known: Array) -> tuple[Array, Array]:
    """Give nodes without features the mean of their neighbours'. Also say which nodes then have any."""
    if known.all():
        return points, known
    gaps, points, reached = np.flatnonzero(~known), points.copy(), known.copy()
    rows = links[gaps]
    strengths = rows @ known.astype(np.float32)
    points[gaps] = sparse_product(rows, points) / strengths.clip(1e-20)[:, None]
    reached[gaps] = strengths > 0
    return points, reached


def _shared_directions(links: Any, points: Array, known: Array, seed: int) -> tuple[Array, Array]:
    """The combinations of features in which neighbours are most alike or unlike, and those correlations."""
    rows = subsample(np.flatnonzero(known & (np.diff(links.indptr) > 0)), SAMPLE_NODES, seed)
    centre, stars = points[rows].mean(axis=0), links[rows]
    whitening = whitening_of(points[rows] - centre)[0]
    means = sparse_product(stars, points) / stars.sum(axis=1)[:, None] - centre
    products = ((points[rows] - centre) @ whitening).T @ (means @ whitening) / len(rows)
    correlations, vectors = np.linalg.eigh((products + products.T) / 2)
    order = np.argsort(-np.abs(correlations), kind="stable")
    return whitening @ vectors[:, order], correlations[order]


def _smoothed(links: Any, points: Array, signs: Array) -> Iterator[Array]:
    """Step after step of averaging each node with its neighbours, or their opposites where a sign is -1."""
    own = links.data.mean()
    totals = (links.sum(axis=1) + own)[:, None]
    while True:
        sums = sparse_product(links, points)
        sums *= signs
        sums += own * points
        sums /= totals
        yield (points := sums)


def _side_by_side(links: Any, points: Array, own: Array) -> Array:
    """Features and the neighbours' clusters, with equal spreads: each may split what the other cannot."""
    shares = sparse_product(links, (own[:, None] == np.arange(own.max() + 1)).astype(np.float32))
    shares /= shares.sum(axis=1, keepdims=True).clip(1e-20)
    shares[own >= 0] -= shares[own >= 0].mean(axis=0)
    return np.hstack([part / max(np.linalg.norm(part), 1e-20) for part in (points, shares)])
