"""What reading a file gives: a simple undirected graph, and an account of how it was made."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from lrdpg.readers.arrays import Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A simple undirected graph whose nodes have text ids.

    Attributes
    ----------
    ids : pyarrow string array of length n
    sources, targets : int32 arrays of length m
        Indices into ``ids``: each edge once, source < target, sorted.
    counts : int32 array of length m, or None
        Each edge's count under ``weights="counts"``, or the number of layers that hold it.
    attributes : dict of pyarrow string arrays of length n
        The file's node attributes, null where a node has none.
    report : dict
        The format, the guesses, and what was folded or dropped. Plain JSON types.
    file_order : int32 array of length n
        Each node's position among the file's nodes, which ``component="largest"`` thins out.
    """

    ids: pa.Array
    sources: Indices
    targets: Indices
    counts: Indices | None
    attributes: dict[str, pa.Array]
    report: dict[str, Any]
    file_order: Indices = field(kw_only=True)

    @cached_property
    def nodes(self) -> list[str]:
        nodes: list[str] = self.ids.to_pylist()
        return nodes

    @cached_property
    def adjacency(self) -> "csr_array":
        """The symmetric float64 matrix of ones, or of ``counts`` where there are any."""
        from scipy.sparse import csr_array

        n = len(self.ids)
        data = np.ones(len(self.sources)) if self.counts is None else self.counts.astype(np.float64)
        upper = csr_array((data, (self.sources, self.targets)), shape=(n, n))
        return upper + upper.T

    def __repr__(self) -> str:
        return f"Graph({len(self.ids)} nodes, {len(self.sources)} edges)"
