"""Compute and store a method's spectra."""

from typing import Any

from lrdpg.core.steps import decompose
from lrdpg.pipeline.stages.request import request_of
from lrdpg.store.fit import load_centering, save_decomposition
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.task import Task


def run(task: Task) -> dict[str, Any]:
    graph, method = StoredGraph(task), task.settings["method"]
    found = decompose(graph.network(), load_centering(task), method, request_of(task), graph.fitted_ids)
    return save_decomposition(task, found)
