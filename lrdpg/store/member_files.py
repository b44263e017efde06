"""What the user says of the nodes, as it is stored: their names, known groups and terms."""

from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.core.enrichment import Annotations
from lrdpg.core.types import Known
from lrdpg.store.files import read_json, read_table, write_table
from lrdpg.store.folders import Files
from lrdpg.store.graph_files import StoredGraph, masked


def save_names(files: Files, names: Any) -> None:
    write_table(
        files.file("names.parquet"), pa.table({"node": StoredGraph(files).ids, "display_name": names})
    )


def load_names(files: Files) -> Any:
    """An Arrow array with a null for a node without a name, or ``None``."""
    return (
        read_table(files.file("names.parquet"))["display_name"].combine_chunks()
        if files.has("names")
        else None
    )


def save_known(files: Files, known: Known) -> dict[str, Any]:
    """Return the stage's record."""
    groups = masked(known.groups, known.groups < 0)
    write_table(files.file("known.parquet"), pa.table({"node": StoredGraph(files).ids, "group": groups}))
    return {"groups": known.names, "numbers": known.numbers}


def load_known(files: Files) -> Known | None:
    if not files.has("known"):
        return None
    record, groups = read_json(files.file("known.json")), read_table(files.file("known.parquet"))["group"]
    return Known(groups.fill_null(-1).to_numpy(), record["groups"], np.array(record["numbers"]))


def save_annotations(files: Files, found: Annotations) -> None:
    """A row for each term, with the indices of its nodes."""
    ends = np.searchsorted(found.terms, np.arange(len(found.names) + 1))
    nodes = pa.LargeListArray.from_arrays(ends, found.nodes)
    table = pa.table({"term": found.names, "description": found.descriptions, "nodes": nodes})
    write_table(files.file("annotations.parquet"), table)


def load_annotations(files: Files) -> Annotations | None:
    if not files.has("annotations"):
        return None
    table = read_table(files.file("annotations.parquet"))
    lists = table["nodes"].combine_chunks()
    pairs = lists.flatten().to_numpy(), lists.value_parent_indices().to_numpy()
    return Annotations(*pairs, table["term"].to_pylist(), table["description"].to_pylist())
