"""A graph on its way into the store."""

from dataclasses import dataclass, field
from typing import Any

from lrdpg.core.types import Array


@dataclass(frozen=True)
class Source:
    """A graph from any origin. The extra columns go into ids.parquet and edges.parquet."""

    ids: Any
    sources: Array
    targets: Array
    report: dict[str, Any]
    counts: Array | None = None
    trials: int = 1
    node_columns: dict[str, Any] = field(default_factory=dict)
    edge_columns: dict[str, Any] = field(default_factory=dict)
    weights: Array | None = None
    reverse: Array | None = None
    sides: Array | None = None
