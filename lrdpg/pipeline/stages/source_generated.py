"""Simulated and built-in graphs, as a source for the ingest stage. Their truth is stored with them."""

from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.core.simulation.simulate import simulate
from lrdpg.pipeline.stages.ingested import Source
from lrdpg.store.task import Task


def generate_source(task: Task) -> Source:
    return _karate() if "builtin" in task.settings else _simulated(task.settings["simulate"])


def _karate() -> Source:
    import networkx as nx

    graph = nx.karate_club_graph()
    sources, targets = np.array(sorted(graph.edges), np.int32).T
    # Zachary numbers the members from 1.
    ids = _text(np.array(graph.nodes) + 1)
    clubs = pa.array([club for _, club in graph.nodes(data="club")])
    return Source(ids, sources, targets, {"format": "builtin"}, node_columns={"true_label": clubs})


def _simulated(spec: dict[str, Any]) -> Source:
    drawn = simulate(spec, spec.get("seed", 0))
    truth = {"true_label": _text(drawn.labels)}
    if drawn.positions is not None:
        truth |= {f"true_x{c + 1}": column for c, column in enumerate(drawn.positions.T)}
    ids = _text(np.arange(drawn.n))
    return Source(ids, drawn.sources, drawn.targets, {"format": "simulated"}, node_columns=truth)


def _text(numbers: Any) -> Any:
    return pa.array(numbers).cast(pa.string())
