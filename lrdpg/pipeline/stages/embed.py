"""Compute and store a method's spectra, and the positions."""

import logging
from typing import Any

from lrdpg.core import steps
from lrdpg.core.steps import ignored_by
from lrdpg.store.fit import load_centering, load_decomposition, request_of, save_decomposition, save_embedding
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.task import Task

log = logging.getLogger(__name__)


def decompose(task: Task) -> dict[str, Any]:
    network, names = StoredGraph(task).for_steps()
    found = steps.decompose(network, load_centering(task), task.settings["method"], request_of(task), names)
    del network
    return save_decomposition(task, found)


def scale(task: Task) -> dict[str, Any]:
    graph, method, request = StoredGraph(task), task.settings["method"], request_of(task)
    ignored = ignored_by(method, graph.kind, request)
    steps.warn_of_unused_signs(method, request, has_dislikes=graph.kind["signed"])
    for sentence in ignored:
        log.info("ignored: %s", sentence)
    network, names = graph.for_steps()
    embedding = steps.scale(network, load_centering(task), load_decomposition(task), method, request, names)
    del network
    record = save_embedding(task, graph, embedding)
    return {"method": method, **record, "ignored": [*graph.record.get("ignored", ()), *ignored]}
