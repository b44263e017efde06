"""Test the clusters for the nodes' terms."""

from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.errors import warn
from lrdpg.report.result import shown_names
from lrdpg.report.terms import Terms, enrichment_columns
from lrdpg.store.cluster_files import load_clusters
from lrdpg.store.files import write_table
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.member_files import load_annotations, load_names
from lrdpg.store.spreadsheet import write_tsv
from lrdpg.store.task import Task


def enrich(task: Task) -> dict[str, Any]:
    ids, clusters, given = StoredGraph(task).ids.to_pylist(), load_clusters(task), load_annotations(task)
    assert given is not None
    if clusters is None:
        warn("Annotations are tested in clusters, so with `k: none` they were not used.")
    levels = np.full((len(ids), 1), -1) if clusters is None else clusters.all_levels
    found = [Terms.of(given, labels) for labels in levels.T]
    level, names = 0 if clusters is None else clusters.details["level"], load_names(task)
    shown = shown_names(ids, None if names is None else names.to_pylist())
    columns = enrichment_columns(given, levels[:, level], shown, only_significant=True)
    write_tsv(task.output("enrichment.tsv"), columns)
    tables = (
        each.table.add_column(0, "level", pa.repeat(at, len(each.table))) for at, each in enumerate(found)
    )
    write_table(task.file("enrichment.parquet"), pa.concat_tables(tables))
    return {"levels": [each.figures for each in found]}
