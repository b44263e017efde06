"""How far partitions of the same nodes agree: as a whole, and node by node."""

from collections.abc import Iterable

import numpy as np

from lrdpg.core.types import Array

DENSE_CELLS_PER_NODE = 4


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


def plurality(first: Array, second: Array) -> Array:
    """For each cluster of ``first``, the cluster of ``second`` that holds most of it."""
    rows, columns, counts = overlaps(first, second)
    order = np.argsort(counts, kind="stable")
    best = np.zeros(rows.max() + 1, np.int32)
    best[rows[order]] = columns[order]
    return best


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
