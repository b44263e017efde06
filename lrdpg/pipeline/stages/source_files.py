"""The user's graph files, as a source for the ingest stage."""

import warnings
from pathlib import PurePath
from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.core.types import Array
from lrdpg.errors import InputError, LrdpgWarning
from lrdpg.pipeline.stages.ingested import Source
from lrdpg.readers import read_graph, read_layers
from lrdpg.readers.graph import Graph
from lrdpg.readers.multiplex import layered
from lrdpg.readers.options import GRAPH_OPTIONS
from lrdpg.store.graph_files import ATTRIBUTE_PREFIX
from lrdpg.store.task import Task


def read_source(task: Task) -> Source:
    options = {key: value for key, value in task.settings.items() if key in GRAPH_OPTIONS}
    if "layers" in task.paths:
        names = [PurePath(path).name for path in task.paths["layers"]]
        return _of_layers(*read_layers(task.paths["layers"], **options), names)
    trials = task.settings.get("trials")
    if trials is None:
        graph = read_graph(task.paths["path"], **options)
        if not graph.layers:
            return _source(graph, 1, {}, {})
        if "layer_column" not in task.settings:
            message = (
                f"The file's {len(graph.layers)} layers are fitted together. Set `layer_column: auto` to get "
                "each one's own scales too, or `layer_column: none` to merge them."
            )
            warnings.warn(message, LrdpgWarning, stacklevel=1)
        return _of_layers(*layered(graph), list(graph.layers))
    graph = read_graph(task.paths["path"], **{**options, "weights": "counts"})
    if graph.counts is not None and graph.counts.max() > trials:
        edge = int(graph.counts.argmax())
        ends = " and ".join(repr(graph.ids[int(end[edge])].as_py()) for end in (graph.sources, graph.targets))
        raise InputError(
            f"{task.paths['path']}: the edge between {ends} has the count {graph.counts[edge]}, "
            f"but trials is {trials}. Raise `trials`."
        )
    return _source(graph, trials, {}, {})


def _of_layers(graph: Graph, layers: list[tuple[Array, Array]], names: list[str]) -> Source:
    return _source(graph, len(layers), {"layer_names": names}, {"layers": _layers_of_edges(graph, layers)})


def _source(graph: Graph, trials: int, report: dict[str, Any], edge_columns: dict[str, Any]) -> Source:
    columns = {ATTRIBUTE_PREFIX + name: values for name, values in graph.attributes.items()}
    if graph.file_order is not None:
        columns["file_order"] = graph.file_order
    counts = np.ones(len(graph.sources), np.int32) if graph.counts is None and trials > 1 else graph.counts
    report, sides = graph.report | report, graph.sides
    weights, reverse = graph.edge_weights, graph.reverse_weights
    if trials > 1:
        if reverse is not None:
            unused = "Counts ignore direction: an edge either way joins a pair."
            report["ignored"] = [*report.get("ignored", ()), unused]
        weights = reverse = None
    edges = graph.ids, graph.sources, graph.targets
    return Source(*edges, report, counts, trials, columns, edge_columns, weights, reverse, sides)


def _layers_of_edges(graph: Graph, layers: list[tuple[Array, Array]]) -> Any:
    """For each edge, the list of the layers that hold it."""
    keys = np.concatenate(
        [sources.astype(np.int64) * len(graph.ids) + targets for sources, targets in layers]
    )
    numbers = np.repeat(np.arange(len(layers), dtype=np.int32), [len(sources) for sources, _ in layers])
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1, append=-1))
    return pa.LargeListArray.from_arrays(starts, numbers[order])
