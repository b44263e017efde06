"""Build and thin the arrays of a CSR matrix, on threads and without SciPy's copies."""

from typing import Any

import numpy as np

from lrdpg.core.threads import parallel_map, slices, thread_count
from lrdpg.core.types import Array

EDGES_PER_CHUNK = 1 << 18
ROWS_PER_CHUNK = 1 << 13
MOST_BANDS = 4


def kept_entries(indptr: Array, kept: Array, arrays: list[Array]) -> tuple[Array, list[Array]]:
    """The row pointers and the per-entry arrays of a CSR matrix, for the entries that are kept."""
    chunks = slices(len(indptr) - 1, ROWS_PER_CHUNK)
    spans = [slice(indptr[rows.start], indptr[rows.stop]) for rows in chunks]
    starts = np.cumsum([0, *(np.count_nonzero(kept[span]) for span in spans)])
    ends, results = np.full_like(indptr, starts[-1]), [np.empty(starts[-1], each.dtype) for each in arrays]

    def copy(number: int) -> None:
        rows, span = chunks[number], spans[number]
        places = np.flatnonzero(kept[span])
        ends[rows] = starts[number] + np.searchsorted(places, indptr[rows] - span.start)
        for values, result in zip(arrays, results, strict=True):
            result[starts[number] : starts[number + 1]] = values[span].take(places)

    parallel_map(copy, range(len(chunks)))
    return ends, results


def sorted_pairs(sources: Array, targets: Array, values: list[Any]) -> tuple[Array, Array, list[Any]]:
    """The pairs in order, each with its lower node first. Repeats add up, and loops are dropped."""
    low, high = np.minimum(sources, targets), np.maximum(sources, targets)
    keys = low.astype(np.int64) * (int(high.max()) + 1) + high
    order = np.argsort(keys, kind="stable")
    order = order[(low != high)[order]]
    starts = np.flatnonzero(np.diff(keys[order], prepend=keys.min() - 1))
    sums = [None if each is None else np.add.reduceat(each[order], starts) for each in values]
    return low[order[starts]], high[order[starts]], sums


def are_sorted(sources: Array, targets: Array) -> bool:
    def check(chunk: slice) -> bool:
        i, j = (ends[chunk.start : chunk.stop + 1] for ends in (sources, targets))
        return bool((i < j).all() and ((i[:-1] < i[1:]) | (i[:-1] == i[1:]) & (j[:-1] < j[1:])).all())

    return all(parallel_map(check, slices(len(sources), EDGES_PER_CHUNK)))


def mirrored(
    n: int, sources: Array, targets: Array, values: list[tuple[Any, Any]]
) -> tuple[Array, Array, list[Array]]:
    """The CSR arrays of a sorted upper triangle and its transpose, and ``values`` given as (above, below).

    Each thread transposes one band of the triangle. A row is then its part of each band's transpose, in
    turn, and its part of the triangle, so that nothing needs sorting or comparing.
    """
    from scipy.sparse import csr_array

    index_type: Any = np.int32 if 2 * len(sources) < 2**31 else np.int64
    upper_ends = np.zeros(n + 1, index_type)
    for chunk in slices(len(sources), EDGES_PER_CHUNK):
        lengths = np.bincount(sources[chunk] - sources[chunk.start])
        upper_ends[sources[chunk.start] + 1 :][: len(lengths)] += lengths
    np.cumsum(upper_ends, out=upper_ends)

    def transposed(band: slice) -> tuple[Array, list[Array]]:
        ends = upper_ends.clip(band.start, band.stop) - band.start
        places = np.arange(ends[-1], dtype=index_type) if values else np.ones(ends[-1], bool)
        flipped = csr_array((places, targets[band], ends), shape=(n, n)).tocsc()
        return flipped.indptr, [flipped.indices, *(below[band][flipped.data] for _, below in values)]

    band_size = max(-(-len(sources) // min(thread_count(), MOST_BANDS)), EDGES_PER_CHUNK)
    upper = [targets, *(above for above, _ in values)]
    parts = [*parallel_map(transposed, slices(len(sources), band_size)), (upper_ends, upper)]
    indptr = np.zeros(n + 1, index_type)
    for ends, _ in parts:
        indptr += ends
    results = [np.empty(2 * len(sources), kind) for kind in (index_type, *(v.dtype for v in upper[1:]))]

    def interleave(rows: slice) -> None:
        lengths = np.column_stack([np.diff(ends[rows.start : rows.stop + 1]) for ends, _ in parts])
        owner = np.repeat(np.tile(np.arange(len(parts), dtype=np.uint8), len(lengths)), lengths.ravel())
        for number, (ends, arrays) in enumerate(parts):
            places = np.flatnonzero(owner == number)
            for result, array in zip(results, arrays, strict=True):
                result[indptr[rows.start] :][places] = array[ends[rows.start] : ends[rows.stop]]

    parallel_map(interleave, slices(n, ROWS_PER_CHUNK))
    return indptr, results[0], results[1:]
