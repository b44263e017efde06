"""Attach known labels. Apart from ingest, so that new labels never refit."""

from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.readers.options import LABEL_OPTIONS
from lrdpg.store.files import read_table, write_table
from lrdpg.store.graph_files import StoredGraph, attributes_of
from lrdpg.store.task import Task


def label(task: Task) -> dict[str, Any]:
    ids = read_table(task.file("ids.parquet"))
    labels, notes = _labels(task, ids)
    labels = labels.cast(pa.string())
    truth = {name: ids[name] for name in ids.column_names if name.startswith("true_x")}
    columns = {"index": np.arange(len(ids)), "node": ids["node"], "degree": ids["degree"], "label": labels}
    write_table(task.file("nodes.parquet"), pa.table(columns | StoredGraph(task).side_column | truth))
    return {"labelled_nodes": len(labels) - labels.null_count, "notes": notes}


def _labels(task: Task, ids: Any) -> tuple[Any, list[str]]:
    if "labels" in task.paths:
        from lrdpg.pipeline.stages.members import node_index
        from lrdpg.readers.labels import Kind, read_values

        options = {key: value for key, value in task.settings.items() if key in LABEL_OPTIONS}
        return read_values(task.paths["labels"], node_index(task), Kind(), options)
    if "label_attribute" in task.settings:
        from lrdpg.readers.labels import labels_from_attribute

        origin = f"The graph of {task.file('ids.parquet').resolve().parents[1].name}"
        return labels_from_attribute(attributes_of(ids), task.settings["label_attribute"], origin), []
    return ids["true_label"] if "true_label" in ids.column_names else pa.nulls(len(ids)), []
