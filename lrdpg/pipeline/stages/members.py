"""Read the nodes' names, groups and terms. Apart from ingest, so that new ones never reread the graph."""

from typing import Any

import numpy as np

from lrdpg.readers.matching import NodeIndex
from lrdpg.readers.members import read_known, read_names
from lrdpg.store.files import read_table
from lrdpg.store.graph_files import StoredGraph, attributes_of
from lrdpg.store.member_files import load_names, save_annotations, save_known, save_names
from lrdpg.store.task import Task


def names(task: Task) -> dict[str, Any]:
    given, options = _given(task, "display_names")
    found, notes = read_names(given, node_index(task), **options)
    save_names(task, found)
    return {"named_nodes": len(found) - found.null_count, "notes": notes}


def known(task: Task) -> dict[str, Any]:
    given, options = _given(task, "known")
    found, notes = read_known(given, node_index(task), **options)
    return save_known(task, found) | {"notes": notes}


def annotations(task: Task) -> dict[str, Any]:
    from lrdpg.readers.annotations import read_annotations

    given, options = _given(task, "annotations")
    found, notes = read_annotations(given, node_index(task), **options)
    save_annotations(task, found)
    return {"terms": len(found.names), "annotated_nodes": len(np.unique(found.nodes)), "notes": notes}


def _given(task: Task, key: str) -> tuple[Any, dict[str, Any]]:
    """The file or the mapping that a setting holds, and the stage's other settings."""
    options = dict(task.settings)
    return task.paths.get(key, options.pop(key, None)), options


def node_index(task: Task) -> NodeIndex:
    """With the display names, in a stage that needs them."""
    ids, order, total = read_table(task.file("ids.parquet")), None, None
    if "file_order" in ids.column_names:
        order, total = ids["file_order"].to_numpy(), StoredGraph(task).record["file_nodes"]
    aliases = (load_names(task),) if "names" in task.needs else ()
    return NodeIndex(
        ids["node"].combine_chunks(), attributes_of(ids), order=order, total=total, aliases=aliases
    )
