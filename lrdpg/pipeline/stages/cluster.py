"""Find and store the clusters."""

from typing import Any

from lrdpg.core.all_clusters import also_in, clustered, support_of
from lrdpg.core.prediction.model import Model
from lrdpg.core.types import Array
from lrdpg.errors import warn
from lrdpg.store.cluster_files import save_clusters
from lrdpg.store.files import read_json, write_archive
from lrdpg.store.fit import load_decomposition, load_embedding, request_of
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.member_files import load_known
from lrdpg.store.run_files import load_layers
from lrdpg.store.task import Task


def cluster(task: Task) -> dict[str, Any]:
    graph = StoredGraph(task)
    model = None if task.settings["k"] == "none" else _clustered(task, graph)
    for stage, subject in (("features", "Features"), ("known", "Known groups")):
        if model is None and stage in task.needs:
            warn(f"{subject} shape only the clusters, so with `k: none` they were not used.")
    clusters = None if model is None else model.clusters
    further = () if model is None else also_in(model, task.settings["method"])
    save_clusters(task, graph, clusters, further, None if model is None else _support(task, graph, model))
    if "features" in task.needs:
        from lrdpg.store.feature_files import save_rule

        save_rule(task.file("feature_rule.npz"), None if model is None else model.rule)
    else:
        # Every output must exist, and the module above takes long to import.
        write_archive(task.file("feature_rule.npz"), {"rule": None}, {})
    details = None if clusters is None else clusters.details
    return {**read_json(task.file("fit.json")), "k": details and details["k"], "clustering": details}


def _clustered(task: Task, graph: StoredGraph) -> Model:
    features = None
    if "features" in task.needs:
        from lrdpg.store.feature_files import load_features

        features = load_features(task)
    model = Model(
        graph.has_edges, graph.network(), load_embedding(task), all_sides=graph.sides, known=load_known(task)
    )
    method = task.settings["method"]
    return clustered(model, load_decomposition(task), method, request_of(task), features, graph.ids)


def _support(task: Task, graph: StoredGraph, model: Model) -> Array | None:
    if "pooled_graphs" in graph.record and model.clusters and model.embedding.signs is None:
        from lrdpg.pipeline.stages.pooled import stored_support

        return stored_support(task, graph, model.clusters.labels)
    return support_of(model, load_layers(task)) if "layer_names" in graph.record else None
