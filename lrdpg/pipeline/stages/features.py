"""Read the nodes' features and store them. Apart from ingest, so that new features never reread the graph."""

from dataclasses import replace
from typing import Any

from lrdpg.pipeline.stages.members import node_index
from lrdpg.readers.features import read_features
from lrdpg.readers.labels import Kind, read_values
from lrdpg.readers.options import FEATURE_OPTIONS, LABEL_OPTIONS
from lrdpg.store.feature_files import save_features
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.task import Task


def features(task: Task) -> dict[str, Any]:
    nodes, labels = replace(node_index(task), sides=StoredGraph(task).sides), None
    if "labels" in task.paths:
        # Only where one file holds both, and only to learn which column to leave out.
        options = {key: value for key, value in task.settings.items() if key in LABEL_OPTIONS}
        labels, _ = read_values(task.paths["labels"], nodes, Kind(), options)
    table, spare_ids, spare = read_features(
        task.paths.get("features"),
        replace(nodes, by_number=True),
        nodes.attributes,
        labels,
        task.settings.get("label_attribute"),
        **{key: value for key, value in task.settings.items() if key in FEATURE_OPTIONS},
    )
    save_features(task, table, spare_ids, spare)
    return {
        "columns": len(table.columns),
        "words": len(table.columns.words),
        "numbers": len(table.columns.numbers),
        "categories": len(table.columns.categories),
        "nodes_with_features": int(table.known.sum()),
        "unmatched_rows": table.unmatched_rows,
        "notes": table.notes,
    }
