"""Partitions as arrays of labels, and how far they agree: as a whole, and node by node."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.special import entr

from lrdpg.core.scores import DENSE_CELLS_PER_NODE, contingency_cells
from lrdpg.core.types import Array

# A choice: a giant is a largest cluster that grew by half, while the sizes lost a fifth of their evenness.
GIANT_GROWTH, KEPT_EVENNESS = 1.5, 0.8


def compact(labels: Array) -> Array:
    """The same groups, numbered from 0 without gaps."""
    is_used = np.zeros(labels.max() + 1, bool)
    is_used[labels] = True
    return np.asarray((np.cumsum(is_used, dtype=np.int32) - 1).take(labels))


def count(labels: Array) -> int:
    """The number of clusters, for `compact` labels."""
    return int(labels.max()) + 1


def with_rest(labels: Array, k: int) -> Array:
    """For a model that needs every node in a cluster: those in none of the k form one more."""
    return np.where(labels >= 0, labels, np.int32(k))


def indicator(labels: Array, k: int, weights: Array | None = None) -> Any:
    """The sparse (nodes, k) matrix with each node's weight, or 1, in its cluster's column."""
    weights = np.ones(len(labels), np.float32) if weights is None else weights
    return csr_array((weights, labels, np.arange(len(labels) + 1, dtype=np.int32)), shape=(len(labels), k))


def members_of(labels: Array, k: int) -> Any:
    """The `indicator` in double precision, with an empty row for a node in no cluster."""
    return indicator(with_rest(labels, k), k + 1, np.ones(len(labels)))[:, :k]


def by_size(labels: Array) -> Array:
    """Each cluster's rank, from the largest down."""
    order = np.argsort(-np.bincount(labels), kind="stable")
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order))
    return ranks


def parents_of(children: Array, parents: Array) -> Array:
    """The cluster of ``parents`` that holds each cluster of ``children``."""
    found = np.zeros(count(children), np.int32)
    found[children] = parents
    return found


def plurality(first: Array, second: Array) -> Array:
    """For each cluster of ``first``, the cluster of ``second`` that holds most of it, or 0 if none has any.

    A node with a label of -1 does not count.
    """
    k = count(first)
    if first.min() < 0 or second.min() < 0:
        counted = (first >= 0) & (second >= 0)
        first, second = first[counted], second[counted]
    return _largest_cells(*contingency_cells(first, second), k) if len(first) else np.zeros(k, np.int32)


def _largest_cells(rows: Array, columns: Array, counts: Array, k: int) -> Array:
    best = np.zeros(k, np.int64)
    np.maximum.at(best, rows, counts << 32 | columns)
    return (best & 0xFFFFFFFF).astype(np.int32)


def common_parts(first: Array, second: Array) -> Array:
    """The partitions' meet: a number for each pair of clusters that share a node."""
    cells = first.astype(np.int64) * count(second) + second
    if cells.max() < DENSE_CELLS_PER_NODE * len(cells):
        return compact(cells)
    return np.unique(cells, return_inverse=True)[1].astype(np.int32)


def evenness(labels: Array) -> float:
    """The min-entropy of the sizes over Shannon's. Unlike Pielou's, it hardly minds a few tiny clusters."""
    shares = np.bincount(labels) / len(labels)
    return float(-np.log(shares.max()) / max(entr(shares).sum(), 1e-9))


def has_grown_a_giant(before: Array, after: Array) -> bool:
    """The sampler can sweep a sparse graph's loosely tied nodes into one cluster, which says nothing."""
    is_larger = np.bincount(after).max() > GIANT_GROWTH * np.bincount(before).max()
    return bool(is_larger and evenness(after) < KEPT_EVENNESS * evenness(before))


def stability(labels: Array, refits: Iterable[Array]) -> Array:
    """The share of the refits in which each node stays with its cluster.

    A cluster lives on in the refit's cluster that holds most of it, unless another makes up more of that one.
    """
    stays, tries = np.zeros(len(labels), np.float32), 0
    for refit in refits:
        is_placed = slice(None) if min(labels.min(), refit.min()) >= 0 else (labels >= 0) & (refit >= 0)
        ours, theirs, counts = contingency_cells(labels[is_placed], refit[is_placed])
        heirs = _largest_cells(ours, theirs, counts, count(labels))
        heirs[_largest_cells(theirs, ours, counts, count(refit))[heirs] != np.arange(len(heirs))] = -1
        stays += heirs.take(labels) == refit
        tries += 1
    return stays / max(tries, 1)
