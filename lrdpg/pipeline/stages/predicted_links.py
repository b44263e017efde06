"""Predict each node's missing edges."""

from typing import Any

from lrdpg.core.prediction.link_regression import MISSING_SHARE
from lrdpg.core.prediction.predicted_links import LinkPredictor
from lrdpg.store.fit import request_of
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.link_files import save_links
from lrdpg.store.run_files import load_model
from lrdpg.store.task import Task


def predict(task: Task) -> dict[str, Any]:
    method, count = task.settings["method"], task.settings["predict_links"]
    predictor = LinkPredictor(load_model(task), method, request_of(task), count, StoredGraph(task).ids)
    save_links(task, predictor.links())
    return {
        "per_node": count,
        "missing_share": MISSING_SHARE,
        "hidden_edges": predictor.regression.hidden_edges,
        "kind": predictor.kind,
    }
