"""The table of nodes that the exports hold."""

from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.core.prediction.model import Model, confidence
from lrdpg.pipeline.stages.task import Task
from lrdpg.store.files import read_table
from lrdpg.store.model import load_model


def node_table(model: Model, ids: Any, labels: Any = None) -> Any:
    """node, label, degree, cluster, confidence, x1..xd and offset, less the columns that would be empty."""
    columns = {"node": ids}
    if labels is not None and labels.null_count < len(labels):
        columns["label"] = labels
    columns["degree"] = model.spread(np.diff(model.network.indptr).astype(np.int64), 0)
    fitted = {}
    if model.partition is not None:
        fitted["cluster"] = model.partition.labels
        if model.partition.memberships is not None:
            fitted["confidence"] = confidence(model.partition)
    fitted |= {f"x{c + 1}": axis for c, axis in enumerate(model.embedding.positions.T)}
    if model.embedding.offsets is not None:
        fitted["offset"] = model.embedding.offsets
    unfitted = ~model.has_edges
    return pa.table(
        columns | {name: pa.array(model.spread(v, 0), mask=unfitted) for name, v in fitted.items()}
    )


def stored_nodes(task: Task) -> tuple[Any, Model]:
    """The table of a stored run, and its model."""
    model = load_model(task, clusters=True)
    nodes = read_table(task.file("nodes.parquet"), ["node", "label"])
    return node_table(model, nodes["node"], nodes["label"]), model
