"""Fit and store each layer's scales."""

from typing import Any

from lrdpg.core.prediction.layer_scales import fit_layers
from lrdpg.pipeline.stages.request import request_of
from lrdpg.store.layer_files import load_layers, save_layer_fits
from lrdpg.store.run_files import load_model
from lrdpg.store.task import Task


def run(task: Task) -> dict[str, Any]:
    return save_layer_fits(task, fit_layers(load_model(task), load_layers(task), request_of(task)))
