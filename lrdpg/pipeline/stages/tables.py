"""Write the tables of nodes and of clusters, for a spreadsheet."""

from itertools import chain
from typing import Any

from lrdpg.report.result import stored_result
from lrdpg.report.tables import cluster_columns, node_columns, rounded, rows_of
from lrdpg.store.spreadsheet import converted, write_tsv
from lrdpg.store.task import Task

# More clusters than the terminal lists.
_LARGEST_IN_RECORD = 12
# A spreadsheet holds about a million rows, so the names of a larger graph are not at its mercy.
_MOST_SHEET_ROWS = 1_048_575


def tables(task: Task) -> dict[str, Any]:
    result, folder = stored_result(task), task.file("model.json").parent
    nodes, clusters = rounded(node_columns(result)), rounded(cluster_columns(result))
    write_tsv(folder / "clusters.tsv", nodes)
    write_tsv(folder / "cluster_table.tsv", clusters)
    names = (result.ids, result.display_names or []) if len(result.ids) <= _MOST_SHEET_ROWS else ()
    is_left = result.stats().clusters < 0
    listed = result.mainland()
    return {
        "columns": list(nodes),
        "unclustered_nodes": int(is_left.sum()),
        "in_small_clusters": int((is_left & (result.graph.degrees > 0)).sum()),
        "overlapping_nodes": sum(map(bool, nodes["also_in"])),
        "extra_nodes": len(nodes["node"]) - result.graph.n,
        "largest_clusters": rows_of(clusters, listed[:_LARGEST_IN_RECORD]),
        "islands": result.islands(),
        "name_that_spreadsheets_change": next(chain(*map(converted, names)), None),
    }
