"""Read a graph and store it."""

import logging
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import numpy as np
import pyarrow as pa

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


def run(task: Task) -> dict[str, Any]:
    source: Source = import_module(task.variant).load(task)
    n = len(source.ids)
    degrees = np.zeros(n, np.int64)
    for ends in (source.sources, source.targets):
        np.add.at(degrees, ends, 1)
    counts = {} if source.counts is None else {"count": source.counts}
    edges = {"source": source.sources, "target": source.targets, **counts, **source.edge_columns}
    write_table(task.file("edges.parquet"), pa.table(edges))
    nodes = {"node": source.ids.cast(pa.string()), "degree": degrees, **source.node_columns}
    write_table(task.file("ids.parquet"), pa.table(nodes))
    report = {
        **source.report,
        "nodes": n,
        "edges": len(source.sources),
        "isolated_nodes": int(np.sum(degrees == 0)),
        "trials": source.trials,
        "successes": len(source.sources) if source.counts is None else int(source.counts.sum(dtype=np.int64)),
    }
    for name, value in report.items():
        log.info("%s: %s", name.replace("_", " "), value)
    return report
