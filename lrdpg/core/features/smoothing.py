"""Features averaged over the graph, in which k-means finds starts for the joint model."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lrdpg.core.features.principal_axes import some_of, whitening_of
from lrdpg.core.features.scoring_loops import product
from lrdpg.core.types import Array

SAMPLE_NODES = 10_000


def filled(links: Any, points: Array, known: Array) -> tuple[Array, Array]:
    """Give nodes without features the mean of their neighbours'. Also say which nodes then have any."""
    if known.all():
        return points, known
    gaps, points, reached = np.flatnonzero(~known), points.copy(), known.copy()
    rows = links[gaps]
    strengths = rows @ known.astype(np.float32)
    points[gaps] = product(rows, points) / strengths.clip(1e-20)[:, None]
    reached[gaps] = strengths > 0
    return points, reached


def smoothed(links: Any, points: Array, signs: Array) -> Iterator[Array]:
    """Step after step of averaging each node with its neighbours, or their opposites where a sign is -1."""
    own = links.data.mean()
    totals = (links.sum(axis=1) + own)[:, None]
    while True:
        sums = product(links, points)
        sums *= signs
        sums += own * points
        sums /= totals
        yield (points := sums)


def shared_directions(links: Any, points: Array, known: Array, seed: int) -> tuple[Array, Array]:
    """The combinations of features in which neighbours are most alike or unlike, and those correlations."""
    rows = some_of(np.flatnonzero(known & (np.diff(links.indptr) > 0)), SAMPLE_NODES, seed)
    centre, stars = points[rows].mean(axis=0), links[rows]
    whitening = whitening_of(points[rows] - centre)[0]
    means = product(stars, points) / stars.sum(axis=1)[:, None] - centre
    products = ((points[rows] - centre) @ whitening).T @ (means @ whitening) / len(rows)
    correlations, vectors = np.linalg.eigh((products + products.T) / 2)
    order = np.argsort(-np.abs(correlations), kind="stable")
    return whitening @ vectors[:, order], correlations[order]
