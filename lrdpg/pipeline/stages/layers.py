"""Fit and store each layer's scales."""

from typing import Any

from lrdpg.core.prediction.layers import fit_layers
from lrdpg.pipeline.stages.task import Task
from lrdpg.store.fit import request_of
from lrdpg.store.layers import load_layers, save_layer_fits
from lrdpg.store.model import load_model


def run(task: Task) -> dict[str, Any]:
    return save_layer_fits(task, fit_layers(load_model(task), load_layers(task), request_of(task)))
