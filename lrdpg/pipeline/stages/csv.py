"""Export the nodes for a spreadsheet."""

from typing import Any

from lrdpg.store.export import stored_nodes
from lrdpg.store.spreadsheet import write_csv
from lrdpg.store.task import Task


def run(task: Task) -> dict[str, Any]:
    nodes, _ = stored_nodes(task)
    write_csv(task.file("nodes.csv"), nodes)
    return {"nodes": len(nodes), "columns": nodes.column_names}
