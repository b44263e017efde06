"""Each node's most likely missing edges, exactly, by branch and bound.

For node i the logit of ij rises with v_i . v_j + a_j, so this is a search for the largest inner products. A
node skips each block of candidates whose bound cannot beat the partners that it has found so far.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import expit

from lrdpg.core.linalg.blocks import unit_rows
from lrdpg.core.linalg.compiled import compiled
from lrdpg.core.prediction.model import Model
from lrdpg.core.threads import parallel_map, serial_blas, slices
from lrdpg.core.types import Array

# Choices that set only the time and the memory.
LINKS_PER_BATCH = 1 << 21
NODES_PER_GROUP = BLOCK_SIZE = 512
NODES_PER_CONE, MOST_CONES = 4096, 128
SAMPLE_PER_CONE, LLOYD_STEPS = 200, 10


@dataclass(frozen=True)
class Links:
    """A row per suggested edge, grouped by source. ``ranks`` start at 1, for a source's most likely."""

    sources: Array
    targets: Array
    ranks: Array
    probabilities: Array


def missing_links(
    model: Model, count: int, nodes: Array | None = None, *, directed: bool = False
) -> Iterator[Links]:
    """Yield, in batches, the ``count`` most likely non-neighbours of each of ``nodes``, or of all nodes.

    Nodes without edges take no part, and a node with fewer than ``count`` non-neighbours gets them all. In a
    two-sided graph they are on the other side. If ``directed``, they are those that it sends no edge to.
    """
    n, wanted = model.n, np.flatnonzero(model.has_edges) if nodes is None else nodes[model.has_edges[nodes]]
    first_receiver, model = (model.network.n, model.directed) if directed else (0, model)
    fitted, mu = np.flatnonzero(model.has_edges), model.mu
    count = min(count, len(fitted) - 1)
    sides = np.zeros(len(fitted), np.int8) if model.network.sides is None else model.network.sides

    @cache
    def search(side: int) -> _Search:
        return _Search(model, np.flatnonzero((sides != side) | (model.network.sides is None)), first_receiver)

    for batch in slices(len(wanted), LINKS_PER_BATCH // count):
        own = np.searchsorted(fitted, wanted[batch])
        partners, scores = np.empty((len(own), count), np.int64), np.empty((len(own), count))
        for side in np.unique(sides[own]).tolist():
            here = sides[own] == side
            partners[here], scores[here] = search(side).best(own[here], count)
        rows, ranks = np.nonzero(partners >= 0)
        sources = wanted[batch][rows]
        probabilities = expit(scores[rows, ranks] + model.offsets[sources] - mu)
        yield Links(sources, fitted[partners[rows, ranks]] % n, ranks + 1, probabilities)


class _Search:
    """Among ``candidates``, in which node i itself has the number i + ``first_receiver``."""

    def __init__(self, model: Model, candidates: Array, first_receiver: int) -> None:
        self.network, self.first_receiver = model.network, first_receiver
        positions = model.embedding.positions.astype(np.float64, copy=False)
        self.queries, offsets = model.signed(positions), model.offsets[model.has_edges]
        rows = slice(None) if len(candidates) == len(positions) else candidates
        with serial_blas:
            self.cones = _build_cones(positions[rows], offsets[rows])
        self.blocks = [candidates[block] for block in self.cones.blocks]
        self.points = [np.vstack([positions[nodes].T, offsets[nodes]]) for nodes in self.blocks]

    def best(self, nodes: Array, count: int) -> tuple[Array, Array]:
        """Partners and their scores, both (q, count), best first and padded with -1."""
        partners, scores = np.empty((len(nodes), count), np.int64), np.empty((len(nodes), count))

        def search(rows: Array) -> None:
            partners[rows], scores[rows] = self._best_of_group(nodes[rows], count)

        # Nodes of one cone need much the same blocks, so each block serves many in one matrix product.
        with serial_blas:
            cones = self.cones.nearest(self.queries[nodes])
        by_cone = (np.flatnonzero(cones == cone) for cone in np.unique(cones))
        parallel_map(search, [rows[part] for rows in by_cone for part in slices(len(rows), NODES_PER_GROUP)])
        return partners, scores

    def _best_of_group(self, nodes: Array, count: int) -> tuple[Array, Array]:
        partners, best = np.full((len(nodes), count), -1, np.int64), np.full((len(nodes), count), -np.inf)
        queries = np.column_stack([self.queries[nodes], np.ones(len(nodes))])
        bounds = self.cones.bounds(queries[:, :-1])
        indptr, indices = self.network.indptr, self.network.indices
        waiting, visits = np.argsort(-bounds.mean(axis=1), kind="stable"), 8
        while len(waiting):
            for block in waiting[:visits]:
                rows = np.flatnonzero(bounds[block] > best[:, -1])
                scores = queries[rows] @ self.points[block]
                _keep_best(
                    scores,
                    rows,
                    nodes,
                    self.first_receiver,
                    self.blocks[block],
                    indptr,
                    indices,
                    best,
                    partners,
                )
            waiting, visits = waiting[visits:], 4 * visits
            waiting = waiting[(bounds[waiting] > best[:, -1].copy()).any(axis=1)]
        return partners, best


@compiled
def _keep_best(
    scores: Array,
    rows: Array,
    nodes: Array,
    first_receiver: int,
    candidates: Array,
    indptr: Array,
    indices: Array,
    best: Array,
    partners: Array,
) -> None:
    """Merge ``nodes[rows]``'s scores with ``candidates`` into those rows of ``best`` and ``partners``."""
    last = best.shape[1] - 1
    for line, row in enumerate(rows):
        node, least = nodes[row], best[row, last]
        better = 0
        for slot in range(len(candidates)):  # A bare count runs on vector units, and is mostly zero.
            better += scores[line, slot] > least
        if not better:
            continue
        for slot, other in enumerate(candidates):
            score = scores[line, slot]
            if score > least and other != node + first_receiver and not joined(indptr, indices, node, other):
                place = last
                while place and best[row, place - 1] < score:
                    best[row, place], partners[row, place] = best[row, place - 1], partners[row, place - 1]
                    place -= 1
                best[row, place], partners[row, place] = score, other
                least = best[row, last]


@compiled
def joined(indptr: Array, indices: Array, node: int, other: int) -> bool:
    low, high = np.int64(indptr[node]), np.int64(indptr[node + 1])
    while low < high:
        middle = (low + high) // 2
        if indices[middle] == other:
            return True
        low, high = (middle + 1, high) if indices[middle] < other else (low, middle)
    return False


@dataclass(frozen=True)
class _Cones:
    """Nodes cut into blocks that bound the score q . v_j + a_j of all their members at once.

    Nodes are grouped into cones by direction. With u a cone's axis, q . v = (q . u)(v . u) + q' . v' for the
    parts q' and v' across it, and q' . v' <= |q'| |v'|. A block is a box in the three numbers v . u, |v'| and
    a. Unlike a box in all d coordinates, it stays tight as d grows.

    ``axes`` is (K, d). The rest hold each block's nodes, cone and box.
    """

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


def _build_cones(positions: Array, offsets: Array) -> _Cones:
    axes = _axes(positions)
    cone_of_node = _nearest(axes, positions)
    blocks, cone_of_block, lows, highs = [], [], [], []
    for cone in np.unique(cone_of_node):
        nodes = np.flatnonzero(cone_of_node == cone)
        along = positions[nodes] @ axes[cone]
        across = np.linalg.norm(positions[nodes] - np.outer(along, axes[cone]), axis=1)
        coordinates = np.column_stack([along, across, offsets[nodes]])
        # The first two count only once they are multiplied by a query, which is about as long as a position.
        length = np.hypot(along, across).mean()
        for part in _halved(coordinates * [length, length, 1], np.arange(len(nodes))):
            blocks.append(np.sort(nodes[part]))
            cone_of_block.append(cone)
            lows.append(coordinates[part].min(axis=0))
            highs.append(coordinates[part].max(axis=0))
    return _Cones(axes, blocks, np.array(cone_of_block), np.array(lows), np.array(highs))


def _nearest(axes: Array, points: Array) -> Array:
    return np.concatenate([(points[rows] @ axes.T).argmax(axis=1) for rows in slices(len(points), 1 << 12)])


def _axes(positions: Array) -> Array:
    """A rough spherical k-means. Poor axes cost time, and never change which scores are the highest."""
    count = min(max(len(positions) // NODES_PER_CONE, 1), MOST_CONES)
    sample = positions[np.random.default_rng(0).integers(len(positions), size=count * SAMPLE_PER_CONE)]
    sums = sample[:count].copy()
    for _ in range(LLOYD_STEPS):
        nearest = (sample @ unit_rows(sums).T).argmax(axis=1)
        sums[np.unique(nearest)] = 0
        np.add.at(sums, nearest, sample)
    return unit_rows(sums)


def _halved(coordinates: Array, rows: Array) -> Iterator[Array]:
    if len(rows) <= BLOCK_SIZE:
        yield rows
        return
    own, half = coordinates[rows], len(rows) // 2
    order = np.argpartition(own[:, own.std(axis=0).argmax()], half)
    yield from _halved(coordinates, rows[order[:half]])
    yield from _halved(coordinates, rows[order[half:]])
