"""Read a graph and store it."""

import logging
from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.core.network import kind_of
from lrdpg.pipeline.stages.ingested import Source
from lrdpg.store.files import write_table
from lrdpg.store.task import Task

log = logging.getLogger(__name__)


def _source(task: Task) -> Source:
    """Either origin imports much that the other does not need."""
    if task.paths:
        from lrdpg.pipeline.stages.source_files import read_source

        return read_source(task)
    from lrdpg.pipeline.stages.source_generated import generate_source

    return generate_source(task)


def run(task: Task) -> dict[str, Any]:
    source = _source(task)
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
