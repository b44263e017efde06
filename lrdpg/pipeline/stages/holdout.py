"""Score link prediction on edges that a second fit never sees."""

from typing import Any

from lrdpg.core.prediction.hidden_edges import evaluate
from lrdpg.pipeline.stages.request import request_of
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.task import Task


def run(task: Task) -> dict[str, Any]:
    method, share = task.settings["method"], task.settings["holdout"]
    scores, details = evaluate(StoredGraph(task).network(), method, request_of(task), share)
    return {"scores": scores, **details}
