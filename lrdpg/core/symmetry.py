"""One pass that tells whether a large CSR matrix can serve as a `Network` just as it is."""

from typing import Any

import numpy as np

from lrdpg.core.compiled import compiled
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array

ROWS_PER_CHUNK = 1 << 15


def is_simple_graph(matrix: Any, *, with_counts: bool) -> bool:
    """Whether the square matrix is sorted, symmetric, positive, finite, and free of repeats and loops.

    A transpose would cost a cache miss per entry. Instead each entry above the diagonal adds a 64-bit hash of
    its pair and each below subtracts it, so an asymmetric matrix passes with a chance of about 2^-64.
    The values need only be symmetric ``with_counts``.
    """
    indptr, indices, values = matrix.indptr, matrix.indices, matrix.data
    if values.dtype == np.longdouble or not values.dtype.isnative or values.dtype == np.float16:
        return False
    if indptr[0] != 0 or indptr[-1] != len(indices) or len(values) != len(indices):
        return False
    if (indptr[1:] < indptr[:-1]).any():
        return False
    parts = parallel_map(
        lambda rows: _scan(indptr, indices, values, rows.start, rows.stop, with_counts),
        slices(len(indptr) - 1, ROWS_PER_CHUNK),
    )
    return all(clean for clean, _ in parts) and sum(int(balance) for _, balance in parts) % 2**64 == 0


@compiled
def _scan(
    indptr: Array, indices: Array, values: Array, start: int, stop: int, with_counts: bool
) -> tuple[bool, np.uint64]:
    n = len(indptr) - 1
    balance = np.uint64(0)
    clean = True
    for value in values[indptr[start] : indptr[stop]]:
        clean &= (value > 0) & (value < np.inf)
    for row in range(start, stop):
        previous = -1
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            column = np.int64(indices[entry])
            clean &= (column > previous) & (column != row)
            previous = int(column)
            low = min(row, previous)
            key = _mixed(np.uint64(low * n + (row + previous - low)))
            if with_counts:
                key = _mixed(key + np.uint64(values[entry] * 1024))
            balance += key * np.uint64(np.int64(2 * (column > row) - 1))
        clean &= previous < n
    return clean, balance


@compiled
def _mixed(key: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64."""
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))
