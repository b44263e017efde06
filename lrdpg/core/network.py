"""The graph as the mathematics sees it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lrdpg.core.threads import parallel_map, slices, thread_count
from lrdpg.core.types import Array
from lrdpg.errors import InputError

EDGES_PER_CHUNK = 1 << 18
ROWS_PER_CHUNK = 1 << 13
MOST_BANDS = 4


@dataclass(frozen=True)
class Network:
    """A symmetric graph without loops, as the sorted index arrays of a CSR matrix.

    ``counts`` holds each entry's successes out of ``trials``; ``None`` stands for all ones.

    An entry stands for a pair that is joined in either direction. ``weights`` holds the weight of the edge
    from the entry's row to its column, and ``reverse`` that of the edge the other way, with 0 for no edge.
    An undirected graph has no ``reverse``, and without weights no ``weights`` either. ``sides`` holds 0 or 1
    for each node of a two-sided graph.
    """

    indptr: Array
    indices: Array
    counts: Array | None = None
    trials: int = 1
    weights: Array | None = None
    reverse: Array | None = None
    sides: Array | None = None

    @classmethod
    def from_matrix(cls, matrix: Any, trials: int = 1) -> "Network":
        """Wrap a symmetric canonical CSR matrix with an empty diagonal. Its values count if trials > 1."""
        return cls(matrix.indptr, matrix.indices, matrix.data if trials > 1 else None, trials)

    @classmethod
    def from_edges(
        cls, n: int, sources: Array, targets: Array, counts: Array | None = None, trials: int = 1
    ) -> "Network":
        """Build from each edge given once. Sorted edges with source < target are the fastest."""
        sources, targets = np.asarray(sources), np.asarray(targets)
        if counts is None and len(sources) and _are_sorted(sources, targets):
            if sources[0] < 0 or targets.max() >= n:
                raise InputError(f"An edge names a node outside 0 to {n - 1}. Number the nodes from 0.")
            return cls(*_mirrored(n, sources, targets), None, trials)
        from scipy.sparse import coo_array

        values = np.ones(len(sources), np.int8) if counts is None else counts
        half = coo_array((values, (sources, targets)), shape=(n, n)).tocsr()
        return cls.from_matrix((half + half.T).tocsr(), trials)

    @property
    def n(self) -> int:
        return len(self.indptr) - 1

    @property
    def edge_count(self) -> int:
        return len(self.indices) // 2

    @cached_property
    def degrees(self) -> Array:
        """Row sums of `matrix`, as float64."""
        if self.counts is None:
            return np.diff(self.indptr).astype(np.float64)
        totals = np.zeros(self.n)
        has_edges = np.diff(self.indptr) > 0
        totals[has_edges] = np.add.reduceat(self.counts, self.indptr[:-1][has_edges], dtype=np.float64)
        return totals / self.trials

    @cached_property
    def matrix(self) -> Any:
        """The mean adjacency per trial, as a float64 ``csr_array``. It costs 16 more bytes an edge."""
        return self._matrix_of(np.float64)

    @cached_property
    def single_matrix(self) -> Any:
        """`matrix` in float32."""
        return self._matrix_of(np.float32)

    def without_isolated(self) -> tuple["Network", Array]:
        """Return the network on the nodes that have edges, and those nodes' indices."""
        has_edges = np.diff(self.indptr) > 0
        kept = np.flatnonzero(has_edges)
        if len(kept) == self.n:
            return self, kept
        renumbered = (np.cumsum(has_edges) - 1).astype(self.indices.dtype)
        indptr = np.append(self.indptr[kept], self.indptr[-1])
        sides = None if self.sides is None else self.sides[kept]
        return replace(self, indptr=indptr, indices=renumbered[self.indices], sides=sides), kept

    def _matrix_of(self, dtype: type) -> Any:
        from scipy.sparse import csr_array

        values = np.ones(len(self.indices), dtype) if self.counts is None else self.counts / self.trials
        return csr_array((values, self.indices, self.indptr), shape=(self.n, self.n), dtype=dtype)


def _are_sorted(sources: Array, targets: Array) -> bool:
    def check(chunk: slice) -> bool:
        i, j = (ends[chunk.start : chunk.stop + 1] for ends in (sources, targets))
        return bool((i < j).all() and ((i[:-1] < i[1:]) | (i[:-1] == i[1:]) & (j[:-1] < j[1:])).all())

    return all(parallel_map(check, slices(len(sources), EDGES_PER_CHUNK)))


def _mirrored(n: int, sources: Array, targets: Array) -> tuple[Array, Array]:
    """The CSR arrays of a sorted upper triangle and its transpose.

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

    def transposed(band: slice) -> tuple[Array, Array]:
        ends = upper_ends.clip(band.start, band.stop) - band.start
        flipped = csr_array((np.ones(ends[-1], bool), targets[band], ends), shape=(n, n)).tocsc()
        return flipped.indptr, flipped.indices

    band_size = max(-(-len(sources) // min(thread_count(), MOST_BANDS)), EDGES_PER_CHUNK)
    parts = [*parallel_map(transposed, slices(len(sources), band_size)), (upper_ends, targets)]
    indptr = np.zeros(n + 1, index_type)
    for ends, _ in parts:
        indptr += ends
    indices = np.empty(2 * len(sources), index_type)

    def interleave(rows: slice) -> None:
        lengths = np.column_stack([np.diff(ends[rows.start : rows.stop + 1]) for ends, _ in parts])
        owner = np.repeat(np.tile(np.arange(len(parts), dtype=np.uint8), len(lengths)), lengths.ravel())
        entries = indices[indptr[rows.start] : indptr[rows.stop]]
        for number, (ends, columns) in enumerate(parts):
            entries[np.flatnonzero(owner == number)] = columns[ends[rows.start] : ends[rows.stop]]

    parallel_map(interleave, slices(n, ROWS_PER_CHUNK))
    return indptr, indices
