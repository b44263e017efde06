"""Export the nodes for a spreadsheet, and the graph for Gephi and Cytoscape."""

from typing import Any

from lrdpg.report.result import stored_result
from lrdpg.report.tables import text_columns
from lrdpg.store.export import stored_nodes, write_graphml
from lrdpg.store.spreadsheet import write_csv
from lrdpg.store.task import Task


def csv(task: Task) -> dict[str, Any]:
    nodes, _ = stored_nodes(task, text_columns(stored_result(task)))
    write_csv(task.file("nodes.csv"), nodes)
    return {"nodes": len(nodes), "columns": nodes.column_names}


def graphml(task: Task) -> dict[str, Any]:
    nodes, model = stored_nodes(task, text_columns(stored_result(task)))
    write_graphml(task.file("graph.graphml"), nodes, model)
    return {"nodes": model.n, "edges": model.network.edge_count}
