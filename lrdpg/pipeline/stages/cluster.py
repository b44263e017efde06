"""Find and store the clusters."""

from typing import Any

from lrdpg.core.steps import cluster
from lrdpg.pipeline.stages.request import request_of
from lrdpg.pipeline.stages.task import Task
from lrdpg.store.cluster_files import save_clusters
from lrdpg.store.files import read_json
from lrdpg.store.fit import load_decomposition, load_embedding
from lrdpg.store.graph import StoredGraph


def run(task: Task) -> dict[str, Any]:
    graph, method, clusters = StoredGraph(task), task.settings["method"], None
    if task.settings["k"] != "none":
        spectra, embedding = load_decomposition(task), load_embedding(task)
        clusters = cluster(graph.network(), spectra, embedding, method, request_of(task)).spread(
            graph.has_edges
        )
    save_clusters(task, graph, clusters)
    details = None if clusters is None else clusters.details
    return {**read_json(task.file("fit.json")), "k": details and details["k"], "clustering": details}
