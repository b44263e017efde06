"""The graph as the mathematics sees it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lrdpg.core.types import Array


@dataclass(frozen=True)
class Network:
    """A symmetric graph without loops, as the sorted index arrays of a CSR matrix.

    ``counts`` holds each entry's successes out of ``trials``; ``None`` stands for all ones.
    """

    indptr: Array
    indices: Array
    counts: Array | None = None
    trials: int = 1

    @classmethod
    def from_matrix(cls, matrix: Any, trials: int = 1) -> "Network":
        """Wrap a symmetric canonical CSR matrix with an empty diagonal. Its values count if trials > 1."""
        return cls(matrix.indptr, matrix.indices, matrix.data if trials > 1 else None, trials)

    @classmethod
    def from_edges(
        cls, n: int, sources: Array, targets: Array, counts: Array | None = None, trials: int = 1
    ) -> "Network":
        """Build from each edge given once."""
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
        return np.asarray(self.matrix.sum(axis=1), np.float64)

    @cached_property
    def matrix(self) -> Any:
        """The mean adjacency per trial, as a float64 ``csr_array``. It costs 16 more bytes an edge."""
        from scipy.sparse import csr_array

        values = np.ones(len(self.indices)) if self.counts is None else self.counts / self.trials
        return csr_array((values, self.indices, self.indptr), shape=(self.n, self.n))

    def without_isolated(self) -> tuple["Network", Array]:
        """Return the network on the nodes that have edges, and those nodes' indices."""
        has_edges = np.diff(self.indptr) > 0
        kept = np.flatnonzero(has_edges)
        if len(kept) == self.n:
            return self, kept
        renumbered = (np.cumsum(has_edges) - 1).astype(self.indices.dtype)
        indptr = np.append(self.indptr[kept], self.indptr[-1])
        return Network(indptr, renumbered[self.indices], self.counts, self.trials), kept
