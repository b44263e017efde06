"""Fit and store the positions."""

from typing import Any

from lrdpg.core.steps import scale
from lrdpg.pipeline.stages.task import Task
from lrdpg.store.fit import load_centering, load_decomposition, request_of, save_embedding
from lrdpg.store.graph import StoredGraph


def run(task: Task) -> dict[str, Any]:
    graph, method = StoredGraph(task), task.settings["method"]
    embedding = scale(
        graph.network(), load_centering(task), load_decomposition(task), method, request_of(task)
    )
    return save_embedding(task, graph, embedding)
