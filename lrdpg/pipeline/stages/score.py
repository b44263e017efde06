"""Score the stored clusters."""

from typing import Any

import numpy as np

from lrdpg.core.scores import agreement, modularity
from lrdpg.pipeline.stages.task import Task
from lrdpg.store.files import read_json, read_table
from lrdpg.store.fit import load_partition
from lrdpg.store.graph import StoredGraph


def run(task: Task) -> dict[str, Any]:
    scores: dict[str, Any] = {}
    if (partition := load_partition(task)) is not None:
        graph = StoredGraph(task)
        clusters = np.zeros(len(graph.has_edges), np.int32)
        clusters[graph.has_edges] = partition.labels
        sources, targets, counts = graph.edges()
        scores["modularity"] = modularity(sources, targets, clusters, counts)
        labels = read_table(task.file("nodes.parquet"), ["label"])["label"].combine_chunks()
        if labels.null_count < len(labels):
            truth = labels.dictionary_encode().indices.fill_null(-1).to_numpy()
            scored = graph.has_edges & (truth >= 0)
            scores["scored_nodes"] = int(scored.sum())
            scores |= agreement(truth[scored], clusters[scored]) if scored.any() else {}
    if "holdout" in task.needs:
        scores |= read_json(task.file("holdout.json"))["scores"]
    return scores
