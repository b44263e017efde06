"""How far partitions of the same nodes agree: as a whole, and node by node."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.special import entr

from lrdpg.core.clustering.graph import compact
from lrdpg.core.memberships import Memberships
from lrdpg.core.types import Array

DENSE_CELLS_PER_NODE = 4
CLEAR_AGREEMENT, FAINT_AGREEMENT, LEAST_AGREEMENT = 0.9, 0.5, 0.3
"""Adjusted Rand indices between tries."""
GIANT_GROWTH, KEPT_EVENNESS = 1.5, 0.8


def overlaps(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """The cells of the contingency table that are not empty: their rows, columns and counts."""
    width = int(second.max()) + 1
    cells = first.astype(np.int64) * width + second
    if (int(first.max()) + 1) * width > DENSE_CELLS_PER_NODE * len(cells):
        used, counts = np.unique(cells, return_counts=True)
    else:
        counts = np.bincount(cells)
        used = np.flatnonzero(counts)
        counts = counts[used]
    return used // width, used % width, counts


def rand_index(first: Array, second: Array) -> float:
    """The adjusted Rand index: the share of the pairs in one cluster that both agree on, beyond chance."""
    both, rows, columns = (
        float(sizes @ (sizes - 1))
        for sizes in (overlaps(first, second)[2], np.bincount(first), np.bincount(second))
    )
    by_chance = rows * columns / max(len(first) * (len(first) - 1), 1)
    return 1.0 if both == rows == columns else (both - by_chance) / ((rows + columns) / 2 - by_chance)


def evenness(labels: Array) -> float:
    """The min-entropy of the sizes over Shannon's. Unlike Pielou's, it hardly minds a few tiny clusters."""
    shares = np.bincount(labels) / len(labels)
    return float(-np.log(shares.max()) / max(entr(shares).sum(), 1e-9))


def has_grown_a_giant(before: Array, after: Array) -> bool:
    """The sampler can sweep a sparse graph's loosely tied nodes into one cluster, which says nothing."""
    is_larger = np.bincount(after).max() > GIANT_GROWTH * np.bincount(before).max()
    return bool(is_larger and evenness(after) < KEPT_EVENNESS * evenness(before))


def plurality(first: Array, second: Array) -> Array:
    """For each cluster of ``first``, the cluster of ``second`` that holds most of it."""
    rows, columns, counts = overlaps(first, second)
    order = np.argsort(counts, kind="stable")
    best = np.zeros(rows.max() + 1, np.int32)
    best[rows[order]] = columns[order]
    return best


def carried(memberships: Memberships, old: Array, new: Array) -> Memberships | None:
    """The memberships for ``new`` labels, which number the ``old`` anew and move a few nodes.

    ``None`` if clusters were merged.
    """
    used = np.flatnonzero(np.bincount(old))
    numbers = np.full(memberships.k, -1, np.int32)
    numbers[used] = plurality(old, new)[used]
    if len(np.unique(numbers[used])) < len(used):
        return None
    return replace(memberships.renumbered(numbers), k=int(new.max()) + 1).led_by(new)


def common_parts(first: Array, second: Array) -> Array:
    """A number for each pair of clusters that share a node."""
    cells = first.astype(np.int64) * (int(second.max()) + 1) + second
    if cells.max() < DENSE_CELLS_PER_NODE * len(cells):
        return compact(cells)
    return np.unique(cells, return_inverse=True)[1].astype(np.int32)


def stability(labels: Array, refits: Iterable[Array]) -> Array:
    """The share of the refits in which each node stays with its cluster.

    A cluster lives on in the refit's cluster that holds most of it, unless another makes up more of that one.
    """
    stays, count = np.zeros(len(labels), np.float32), 0
    for refit in refits:
        heirs = plurality(labels, refit)
        heirs[plurality(refit, labels)[heirs] != np.arange(len(heirs))] = -1
        stays += heirs.take(labels) == refit
        count += 1
    return stays / max(count, 1)
