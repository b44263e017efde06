"""Read a graph and store it."""

import logging
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.core.network import kind_of
from lrdpg.core.types import Array
from lrdpg.pipeline.stages.task import Task
from lrdpg.store.files import write_table

log = logging.getLogger(__name__)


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


def run(task: Task) -> dict[str, Any]:
    source: Source = import_module(task.variant).load(task)
    n = len(source.ids)
    degrees = np.zeros(n, np.int64)
    for ends in (source.sources, source.targets):
        np.add.at(degrees, ends, 1)
    kind = kind_of(source.weights, source.reverse, source.sides)
    weights = source.weights if kind["weighted"] or kind["directed"] else None
    edges = {"source": source.sources, "target": source.targets, "count": source.counts}
    edges |= {"weight": weights, "reverse_weight": source.reverse, **source.edge_columns}
    nodes = {"node": source.ids.cast(pa.string()), "degree": degrees, "side": source.sides}
    for file, columns in (("edges.parquet", edges), ("ids.parquet", nodes | source.node_columns)):
        write_table(task.file(file), pa.table({name: v for name, v in columns.items() if v is not None}))
    report = {
        **source.report,
        "nodes": n,
        "edges": len(source.sources),
        "isolated_nodes": int(np.sum(degrees == 0)),
        "kind": kind,
        "fitted_side_sizes": None
        if source.sides is None
        else np.bincount(source.sides[degrees > 0], None, 2),
        "trials": source.trials,
        "successes": len(source.sources) if source.counts is None else int(source.counts.sum(dtype=np.int64)),
    }
    for name, value in report.items():
        log.info("%s: %s", name.replace("_", " "), value)
    return report
