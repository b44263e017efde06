"""Nodes cut into blocks that bound the score q . v_j + a_j of all their members at once.

Nodes are grouped into cones by direction. With u a cone's axis, q . v = (q . u)(v . u) + q' . v' for the
parts q' and v' across it, and q' . v' <= |q'| |v'|. A block is a box in the three numbers v . u, |v'| and a.
Unlike a box in all d coordinates, it stays tight as d grows.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lrdpg.core.threads import slices
from lrdpg.core.types import Array

BLOCK_SIZE = 512
NODES_PER_CONE = 4096
MAX_CONES = 128
SAMPLE_PER_CONE = 200
LLOYD_STEPS = 10


@dataclass(frozen=True)
class Cones:
    """``axes`` is (K, d). The rest hold each block's nodes, cone and box."""

    axes: Array
    blocks: list[Array]
    cone_of_block: Array
    lows: Array
    highs: Array

    def nearest(self, points: Array) -> Array:
        """The cone that each point lies in."""
        return _nearest(self.axes, points)

    def bounds(self, queries: Array) -> Array:
        """For queries of shape (q, d), the most that a member of each block can score: shape (blocks, q)."""
        along = self.axes @ queries.T
        across = np.sqrt(np.maximum(np.square(queries).sum(axis=1) - np.square(along), 0))
        bounds = np.empty((len(self.blocks), len(queries)))
        corners = np.column_stack([self.highs[:, 0], self.lows[:, 0], self.highs[:, 1:]])
        starts = np.searchsorted(self.cone_of_block, np.arange(len(self.axes) + 1))
        for cone, own in enumerate(map(slice, starts, starts[1:])):
            factors = [
                np.maximum(along[cone], 0),
                np.minimum(along[cone], 0),
                across[cone],
                np.ones(len(queries)),
            ]
            np.matmul(corners[own], np.stack(factors), out=bounds[own])
        return bounds


def build_cones(positions: Array, offsets: Array) -> Cones:
    axes = _axes(positions)
    cone_of_node = _nearest(axes, positions)
    blocks, cone_of_block, lows, highs = [], [], [], []
    for cone in np.unique(cone_of_node):
        nodes = np.flatnonzero(cone_of_node == cone)
        along = positions[nodes] @ axes[cone]
        across = np.linalg.norm(positions[nodes] - np.outer(along, axes[cone]), axis=1)
        features = np.column_stack([along, across, offsets[nodes]])
        # The first two count only once they are multiplied by a query, which is about as long as a position.
        length = np.hypot(along, across).mean()
        for part in _halved(features * [length, length, 1], np.arange(len(nodes))):
            blocks.append(np.sort(nodes[part]))
            cone_of_block.append(cone)
            lows.append(features[part].min(axis=0))
            highs.append(features[part].max(axis=0))
    return Cones(axes, blocks, np.array(cone_of_block), np.array(lows), np.array(highs))


def _nearest(axes: Array, points: Array) -> Array:
    return np.concatenate([(points[rows] @ axes.T).argmax(axis=1) for rows in slices(len(points), 1 << 12)])


def _axes(positions: Array) -> Array:
    """A rough spherical k-means. Poor axes cost time, and never change which scores are the highest."""
    count = min(max(len(positions) // NODES_PER_CONE, 1), MAX_CONES)
    sample = positions[np.random.default_rng(0).integers(len(positions), size=count * SAMPLE_PER_CONE)]
    sums = sample[:count].copy()
    for _ in range(LLOYD_STEPS):
        nearest = (sample @ _unit(sums).T).argmax(axis=1)
        sums[np.unique(nearest)] = 0
        np.add.at(sums, nearest, sample)
    return _unit(sums)


def _unit(rows: Array) -> Array:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(rows / np.where(lengths > 0, lengths, 1))


def _halved(features: Array, rows: Array) -> Iterator[Array]:
    if len(rows) <= BLOCK_SIZE:
        yield rows
        return
    own, half = features[rows], len(rows) // 2
    order = np.argpartition(own[:, own.std(axis=0).argmax()], half)
    yield from _halved(features, rows[order[:half]])
    yield from _halved(features, rows[order[half:]])
