"""Export the graph for Gephi and Cytoscape."""

from typing import Any

from lrdpg.store.export import stored_nodes
from lrdpg.store.graphml_writer import write_graphml
from lrdpg.store.task import Task


def run(task: Task) -> dict[str, Any]:
    nodes, model = stored_nodes(task)
    write_graphml(task.file("graph.graphml"), nodes, model)
    return {"nodes": model.n, "edges": model.network.edge_count}
