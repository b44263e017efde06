"""Score the stored clusters."""

from typing import Any

from lrdpg.core.scores import agreement, modularity
from lrdpg.core.types import Array, Partition
from lrdpg.store.cluster_files import load_clusters
from lrdpg.store.files import read_json, read_table
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.member_files import load_known
from lrdpg.store.task import Task


def score(task: Task) -> dict[str, Any]:
    scores: dict[str, Any] = {}
    if (clusters := load_clusters(task)) is not None:
        graph = StoredGraph(task)
        scores = {
            "modularity": _modularity(graph, clusters),
            **_agreement(task, graph, clusters.labels),
        }
    if "holdout" in task.needs:
        scores |= read_json(task.file("holdout.json"))["scores"]
    return scores


def _modularity(graph: StoredGraph, clusters: Partition) -> float:
    """If the clustering used weights, with those as they were given, both directions added."""
    sources, targets, counts = graph.edges()
    weights, reverse = graph.edge_weights() if clusters.uses_weights else (None, None)
    if weights is not None:
        counts = weights.astype(float) if reverse is None else weights.astype(float) + reverse
    return modularity(sources, targets, clusters.labels, counts)


def _agreement(task: Task, graph: StoredGraph, clusters: Array) -> dict[str, Any]:
    """Of two sides only the first is scored, as k counts its clusters, unless only the second has labels."""
    labels = read_table(task.file("nodes.parquet"), ["label"])["label"].combine_chunks()
    if labels.null_count == len(labels):
        return {}
    if "features" in task.needs:
        from lrdpg.store.feature_files import refuse_labels

        refuse_labels(task, labels)
    truth = labels.dictionary_encode().indices.fill_null(-1).to_numpy()
    scored = (clusters >= 0) & (truth >= 0)
    if (known := load_known(task)) is not None:
        scored &= known.groups < 0
    if graph.sides is not None and scored.any():
        scored &= graph.sides == graph.sides[scored].min()
    scores = agreement(truth[scored], clusters[scored]) if scored.any() else {}
    return {"scored_nodes": int(scored.sum()), **scores}
