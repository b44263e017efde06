"""What reading a file gives: a simple graph, and an account of how it was made."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from lrdpg.core.types import Baseline, Pairs
from lrdpg.readers.arrays import Indices, Sides, Weights

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_BUILT_ON_USE = ("nodes", "adjacency", "weights")


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A graph without loops or repeated edges, whose nodes have text ids.

    Attributes
    ----------
    ids : pyarrow string array of length n
    sources, targets : int32 arrays of length m
        Indices into ``ids``: each pair that is joined once, source < target, sorted.
    counts : int32 array of length m, or None
        Each edge's count under ``weights="counts"``, or the number of layers that hold it.
    attributes : dict of pyarrow string arrays of length n
        The file's node attributes, null where a node has none.
    report : dict
        The format, the guesses, and what was folded or dropped. Plain JSON types.
    file_order : int32 array of length n
        Each node's position among the file's nodes, which ``component="largest"`` thins out.
    edge_weights : float32 array of length m, or None
        The weight from source to target, or the undirected weight. None if undirected and unweighted.
    reverse_weights : float32 array of length m, or None
        The weight from target to source, 0 for no such edge. None if undirected.
    sides : int8 array of length n, or None
        0 or 1 for each node of a two-sided graph, which is never directed.
    layers : dict
        Each layer's ``(sources, targets)`` by its name. Empty unless there are several.
    layer_weights : dict
        The weights of those edges, by the same names. Empty unless some layer has weights.
    negative : (sources, targets, weights), or None
        The pairs with a negative weight, which are no edges. They are sorted too, and have no direction.
    neighbours : Graph or None
        For correlations and similarities, the graph of nearest neighbours that the method "auto" fits. Its
        ``baseline`` is what was taken from them.
    """

    ids: pa.Array
    sources: Indices
    targets: Indices
    counts: Indices | None
    attributes: dict[str, pa.Array]
    report: dict[str, Any]
    file_order: Indices = field(kw_only=True)
    edge_weights: Weights | None = field(default=None, kw_only=True)
    reverse_weights: Weights | None = field(default=None, kw_only=True)
    sides: Sides | None = field(default=None, kw_only=True)
    layers: dict[str, tuple[Indices, Indices]] = field(default_factory=dict, kw_only=True)
    layer_weights: dict[str, Weights] = field(default_factory=dict, kw_only=True)
    negative: Pairs | None = field(default=None, kw_only=True)
    neighbours: "Graph | None" = field(default=None, kw_only=True)
    baseline: Baseline | None = field(default=None, kw_only=True)

    @property
    def directed(self) -> bool:
        return self.reverse_weights is not None

    @cached_property
    def nodes(self) -> list[str]:
        nodes: list[str] = self.ids.to_pylist()
        return nodes

    @cached_property
    def adjacency(self) -> "csr_array":
        """The symmetric float64 matrix of ones, or of ``counts`` where there are any."""
        upper = self._upper(self.counts)
        return upper + upper.T

    @cached_property
    def weights(self) -> "csr_array":
        """The float64 matrix whose entry (i, j) is the weight of the edge from i to j; 1 if unweighted."""
        upper = self._upper(self.edge_weights)
        return upper + (self._upper(self.reverse_weights) if self.directed else upper).T

    def signed_parts(self) -> list[Pairs]:
        """The edges, each with its weight from source to target, and then any negative pairs."""
        weights = np.ones(len(self.sources), np.float32) if self.edge_weights is None else self.edge_weights
        return [(self.sources, self.targets, weights), *filter(None, [self.negative])]

    def _upper(self, values: Indices | Weights | None) -> "csr_array":
        from scipy.sparse import csr_array

        data = np.ones(len(self.sources)) if values is None else values.astype(np.float64)
        return csr_array((data, (self.sources, self.targets)), shape=(len(self.ids),) * 2)

    def __getstate__(self) -> dict[str, Any]:
        """The documented attributes are the pickle's format. The matrices are built again on first use."""
        return {name: value for name, value in vars(self).items() if name not in _BUILT_ON_USE}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A field that an earlier release did not have takes its default."""
        Graph.__init__(self, **{each.name: state[each.name] for each in fields(Graph) if each.name in state})
        vars(self).update(state)

    def __repr__(self) -> str:
        return f"Graph({len(self.ids)} nodes, {len(self.sources)} edges)"
