"""Find and store the clusters."""

from typing import Any

from lrdpg.core.steps import cluster
from lrdpg.pipeline.stages.task import Task
from lrdpg.store.fit import load_decomposition, load_embedding, request_of, save_partition
from lrdpg.store.graph import StoredGraph


def run(task: Task) -> dict[str, Any]:
    graph, method = StoredGraph(task), task.settings["method"]
    if task.settings["k"] == "none":
        return save_partition(task, graph, None)
    partition = cluster(
        graph.network(), load_decomposition(task), load_embedding(task), method, request_of(task)
    )
    return save_partition(task, graph, partition)
