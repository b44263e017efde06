"""Find and store the clusters."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lrdpg.core import steps
from lrdpg.core.all_clusters import also_in, clustered, further_clusters, support_of
from lrdpg.core.methods import method_named
from lrdpg.core.node_order import Order
from lrdpg.core.prediction.model import Model
from lrdpg.core.types import Array, Partition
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
    model = clusters = None
    if task.settings["k"] == "none":
        save_clusters(task, graph, None)
        for stage, subject in (("features", "Features"), ("known", "Known groups")):
            if stage in task.needs:
                warn(f"{subject} shape only the clusters, so with `k: none` they were not used.")
    elif _is_of_the_edges_alone(task, graph):
        clusters, further = _of_the_edges(task, graph)
        save_clusters(task, graph, clusters, further)
    else:
        clusters = (model := _clustered(task, graph)).clusters
        save_clusters(
            task, graph, clusters, also_in(model, task.settings["method"]), _support(task, graph, model)
        )
    if "features" in task.needs:
        from lrdpg.store.feature_files import save_rule

        save_rule(task.file("feature_rule.npz"), None if model is None else model.rule)
    else:
        # Every output must exist, and the module above takes long to import.
        write_archive(task.file("feature_rule.npz"), {"rule": None}, {})
    details = None if clusters is None else clusters.details
    return {**read_json(task.file("fit.json")), "k": details and details["k"], "clustering": details}


def _is_of_the_edges_alone(task: Task, graph: StoredGraph) -> bool:
    is_steered = "features" in task.needs or "known" in task.needs or request_of(task).limits_sizes
    return not is_steered and graph.record.keys().isdisjoint(("layer_names", "pooled_graphs"))


def _of_the_edges(task: Task, graph: StoredGraph) -> tuple[Partition, Sequence[str | None]]:
    """As `clustered` and `also_in`, but without a whole `Model`, whose network is not the stored one."""
    method, (network, names) = task.settings["method"], graph.for_steps()
    embedding = None if method_named(method).has_levels else load_embedding(task)
    found = steps.cluster(
        network, lambda: load_decomposition(task), embedding, method, request_of(task), names
    )
    order, further = names if isinstance(names, Order) else Order(), list[str | None]()
    if not read_json(task.file("fit.json")).get("signs"):
        labels, rows = order.of(found.labels), order.of(np.flatnonzero(graph.has_edges))
        further = further_clusters(steps.seen_by(method, network), labels, rows, len(graph.has_edges))
    return found.spread(graph.has_edges), further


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
