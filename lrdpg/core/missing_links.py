"""Each node's most likely missing edges, exactly, by branch and bound.

For node i the logit of ij rises with v_i . v_j + a_j, so this is a search for the largest inner products. The
nodes go into a k-d tree, and a branch is skipped when nothing in its box could beat the partners found so
far.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lrdpg.core.compiled import compiled
from lrdpg.core.links import pair_probabilities
from lrdpg.core.model import Model
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array

LEAF_SIZE = 128
LINKS_PER_BATCH = 1 << 20
NODES_PER_CHUNK = 512


@dataclass(frozen=True)
class Links:
    """A row per suggested edge, grouped by source. ``ranks`` start at 1, for a source's most likely."""

    sources: Array
    targets: Array
    ranks: Array
    probabilities: Array


class _Tree(NamedTuple):
    """A complete binary tree in heap order: the root is 1, and the children of b are 2b and 2b + 1."""

    members: Array  # (leaves, width) nodes, padded with -1
    points: Array  # (leaves, d + 1, width) their positions and offsets
    boxes: Array  # (2 leaves, 2, d + 2) least and greatest position, offset and norm


def missing_links(model: Model, count: int, nodes: Array | None = None) -> Iterator[Links]:
    """Yield, in batches, the ``count`` most likely non-neighbours of each of ``nodes``, or of all nodes.

    Nodes without edges take no part, and a node with fewer than ``count`` non-neighbours gets them all.
    """
    fitted = np.flatnonzero(model.has_edges)
    queries = (
        np.arange(len(fitted)) if nodes is None else np.searchsorted(fitted, nodes[model.has_edges[nodes]])
    )
    points = np.column_stack([model.embedding.positions, model.offsets[fitted]]).astype(np.float64)
    tree = _build(points)
    count = min(count, len(fitted) - 1)
    for batch in slices(len(queries), LINKS_PER_BATCH // count):
        found = _partners(model, tree, points, queries[batch], count)
        rows, ranks = np.nonzero(found >= 0)
        sources, targets = fitted[queries[batch][rows]], fitted[found[rows, ranks]]
        yield Links(sources, targets, ranks + 1, pair_probabilities(model, sources, targets))


def _partners(model: Model, tree: _Tree, points: Array, queries: Array, count: int) -> Array:
    found = np.full((len(queries), count), -1, np.int64)
    indptr, indices = model.network.indptr, model.network.indices
    parallel_map(
        lambda part: _search(*tree, points, indptr, indices, queries[part], found[part]),
        slices(len(queries), NODES_PER_CHUNK),
    )
    return found


def _build(points: Array) -> _Tree:
    n = len(points)
    leaves = 1 << ((n - 1) // LEAF_SIZE).bit_length()
    width = -(-n // leaves)
    features = np.column_stack([points, np.linalg.norm(points[:, :-1], axis=1)])
    members = np.full((leaves, width), -1, np.int64)
    boxes = np.zeros((2 * leaves, 2, features.shape[1]))
    waiting = [(1, np.arange(n))]
    while waiting:
        branch, nodes = waiting.pop()
        own = features[nodes]
        boxes[branch] = own.min(axis=0), own.max(axis=0)
        if branch >= leaves:
            members[branch - leaves, : len(nodes)] = np.sort(nodes)
            continue
        half = len(nodes) // 2
        order = np.argpartition(own[:, own[:: 1 + half // 512].std(axis=0).argmax()], half)
        waiting += [(2 * branch, nodes[order[:half]]), (2 * branch + 1, nodes[order[half:]])]
    return _Tree(members, np.ascontiguousarray(points[members].transpose(0, 2, 1)), boxes)


@compiled
def _search(
    members: Array,
    leaf_points: Array,
    boxes: Array,
    points: Array,
    indptr: Array,
    indices: Array,
    queries: Array,
    found: Array,
) -> None:
    leaves, width = members.shape
    d = points.shape[1] - 1
    best, scores = np.empty(found.shape[1]), np.empty(width)
    branches, bounds = np.empty(64, np.int64), np.empty(64)
    for row in range(len(queries)):
        node = queries[row]
        position = points[node, :d]
        norm = 0.0
        for c in range(d):
            norm += position[c] ** 2
        norm = np.sqrt(norm)
        best[:] = -np.inf
        branches[0], bounds[0], waiting = 1, np.inf, 1
        while waiting:
            waiting -= 1
            branch = branches[waiting]
            if bounds[waiting] <= best[-1]:
                continue
            if branch < leaves:
                left = _bound(boxes, 2 * branch, position, norm)
                right = _bound(boxes, 2 * branch + 1, position, norm)
                # The more promising child goes on top, so that the other is more often skipped.
                branches[waiting], bounds[waiting] = 2 * branch + (left >= right), min(left, right)
                branches[waiting + 1], bounds[waiting + 1] = 2 * branch + (left < right), max(left, right)
                waiting += 2
                continue
            leaf = branch - leaves
            for slot in range(width):
                scores[slot] = leaf_points[leaf, d, slot]
            for c in range(d):
                factor = position[c]
                for slot in range(width):
                    scores[slot] += factor * leaf_points[leaf, c, slot]
            least = best[-1]
            for slot in range(width):
                if scores[slot] > least:
                    other = members[leaf, slot]
                    if other >= 0 and other != node and not _joined(indptr, indices, node, other):
                        _insert(best, found[row], scores[slot], other)
                        least = best[-1]


@compiled
def _bound(boxes: Array, branch: int, position: Array, norm: float) -> float:
    """The most that a node of the branch can score: by its box, or by Cauchy-Schwarz."""
    d = len(position)
    corner = 0.0
    for c in range(d):
        corner += max(position[c] * boxes[branch, 0, c], position[c] * boxes[branch, 1, c])
    return float(min(corner, norm * boxes[branch, 1, d + 1]) + boxes[branch, 1, d])


@compiled
def _joined(indptr: Array, indices: Array, node: int, other: int) -> bool:
    low, high = np.int64(indptr[node]), np.int64(indptr[node + 1])
    while low < high:
        middle = (low + high) // 2
        if indices[middle] == other:
            return True
        low, high = (middle + 1, high) if indices[middle] < other else (low, middle)
    return False


@compiled
def _insert(best: Array, partners: Array, score: float, other: int) -> None:
    place = len(best) - 1
    while place and best[place - 1] < score:
        best[place], partners[place] = best[place - 1], partners[place - 1]
        place -= 1
    best[place], partners[place] = score, other
