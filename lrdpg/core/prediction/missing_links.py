"""Each node's most likely missing edges, exactly, by branch and bound.

For node i the logit of ij rises with v_i . v_j + a_j, so this is a search for the largest inner products. A
node skips each block of candidates whose bound cannot beat the partners that it has found so far.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from lrdpg.core.numerics.compiled import compiled
from lrdpg.core.prediction.cones import build_cones
from lrdpg.core.prediction.model import Model
from lrdpg.core.threads import parallel_map, serial_blas, slices
from lrdpg.core.types import Array

LINKS_PER_BATCH = 1 << 21
NODES_PER_GROUP = 512


@dataclass(frozen=True)
class Links:
    """A row per suggested edge, grouped by source. ``ranks`` start at 1, for a source's most likely."""

    sources: Array
    targets: Array
    ranks: Array
    probabilities: Array


def missing_links(model: Model, count: int, nodes: Array | None = None) -> Iterator[Links]:
    """Yield, in batches, the ``count`` most likely non-neighbours of each of ``nodes``, or of all nodes.

    Nodes without edges take no part, and a node with fewer than ``count`` non-neighbours gets them all.
    """
    fitted, mu = np.flatnonzero(model.has_edges), model.mu
    wanted = fitted if nodes is None else nodes[model.has_edges[nodes]]
    count = min(count, len(fitted) - 1)
    search = _Search(model)
    for batch in slices(len(wanted), LINKS_PER_BATCH // count):
        partners, scores = search.best(np.searchsorted(fitted, wanted[batch]), count)
        rows, ranks = np.nonzero(partners >= 0)
        sources = wanted[batch][rows]
        probabilities = expit(scores[rows, ranks] + model.offsets[sources] - mu)
        yield Links(sources, fitted[partners[rows, ranks]], ranks + 1, probabilities)


class _Search:
    def __init__(self, model: Model) -> None:
        self.network = model.network
        self.positions = model.embedding.positions.astype(np.float64, copy=False)
        offsets = model.offsets[model.has_edges]
        with serial_blas:
            self.cones = build_cones(self.positions, offsets)
        self.points = [np.vstack([self.positions[nodes].T, offsets[nodes]]) for nodes in self.cones.blocks]

    def best(self, nodes: Array, count: int) -> tuple[Array, Array]:
        """Partners and their scores, both (q, count), best first and padded with -1."""
        partners, scores = np.empty((len(nodes), count), np.int64), np.empty((len(nodes), count))

        def search(rows: Array) -> None:
            partners[rows], scores[rows] = self._best_of_group(nodes[rows], count)

        # Nodes of one cone need much the same blocks, so each block serves many in one matrix product.
        cones = self.cones.cone_of_node[nodes]
        by_cone = (np.flatnonzero(cones == cone) for cone in np.unique(cones))
        parallel_map(search, [rows[part] for rows in by_cone for part in slices(len(rows), NODES_PER_GROUP)])
        return partners, scores

    def _best_of_group(self, nodes: Array, count: int) -> tuple[Array, Array]:
        partners, best = np.full((len(nodes), count), -1, np.int64), np.full((len(nodes), count), -np.inf)
        queries = np.column_stack([self.positions[nodes], np.ones(len(nodes))])
        bounds = self.cones.bounds(queries[:, :-1])
        indptr, indices = self.network.indptr, self.network.indices
        waiting, visits = np.argsort(-bounds.mean(axis=1), kind="stable"), 8
        while len(waiting):
            for block in waiting[:visits]:
                rows = np.flatnonzero(bounds[block] > best[:, -1])
                scores = queries[rows] @ self.points[block]
                _keep_best(scores, rows, nodes, self.cones.blocks[block], indptr, indices, best, partners)
            waiting, visits = waiting[visits:], 4 * visits
            waiting = waiting[(bounds[waiting] > best[:, -1].copy()).any(axis=1)]
        return partners, best


@compiled
def _keep_best(
    scores: Array,
    rows: Array,
    nodes: Array,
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
            if score > least and other != node and not _joined(indptr, indices, node, other):
                place = last
                while place and best[row, place - 1] < score:
                    best[row, place], partners[row, place] = best[row, place - 1], partners[row, place - 1]
                    place -= 1
                best[row, place], partners[row, place] = score, other
                least = best[row, last]


@compiled
def _joined(indptr: Array, indices: Array, node: int, other: int) -> bool:
    low, high = np.int64(indptr[node]), np.int64(indptr[node + 1])
    while low < high:
        middle = (low + high) // 2
        if indices[middle] == other:
            return True
        low, high = (middle + 1, high) if indices[middle] < other else (low, middle)
    return False
