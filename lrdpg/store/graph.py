"""A stored graph.

The fit reads edges.parquet and ids.parquet. Labels go only into nodes.parquet, so they cannot reach it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lrdpg.core.network import Network
from lrdpg.core.types import Array
from lrdpg.pipeline.stages.task import Task
from lrdpg.store.files import read_json, read_table

ATTRIBUTE_PREFIX = "attribute:"


@dataclass(frozen=True)
class StoredGraph:
    """Each part is read when it is first used."""

    task: Task

    @cached_property
    def record(self) -> dict[str, Any]:
        return read_json(self.task.file("ingest.json"))

    @cached_property
    def ids(self) -> Any:
        return read_table(self.task.file("ids.parquet"), ["node"])["node"]

    @cached_property
    def has_edges(self) -> Array:
        """Which nodes are in the fit."""
        return np.asarray(read_table(self.task.file("ids.parquet"), ["degree"])["degree"].to_numpy() > 0)

    def edges(self) -> tuple[Array, Array, Array | None]:
        """Sources, targets, and counts where the model is binomial."""
        import pyarrow as pa

        names = ["source", "target", "count"] if self.record["trials"] > 1 else ["source", "target"]
        sources, targets, *counts = (
            read_table(self.task.file("edges.parquet"), [n])[n].to_numpy() for n in names
        )
        pa.default_memory_pool().release_unused()
        return sources, targets, counts[0] if counts else None

    def network(self) -> Network:
        """The network on the nodes that have edges."""
        whole = Network.from_edges(self.record["nodes"], *self.edges(), trials=self.record["trials"])
        return whole.without_isolated()[0]

    def column(self, values: Array) -> Any:
        """Spread a value per fitted node over all nodes, with nulls for the others."""
        import pyarrow as pa

        if len(values) == len(self.has_edges):
            return pa.array(np.ascontiguousarray(values))
        spread = np.zeros(len(self.has_edges), values.dtype)
        spread[self.has_edges] = values
        return pa.array(spread, mask=~self.has_edges)

    def table(self, columns: dict[str, Array]) -> Any:
        """A row per node, keyed by its id."""
        import pyarrow as pa

        return pa.table({"node": self.ids, **{name: self.column(values) for name, values in columns.items()}})
