"""The stored layers of a graph, and their fits."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.core.network import Network
from lrdpg.core.prediction.layers import LayerFits
from lrdpg.errors import InputError
from lrdpg.pipeline.stages.task import Task
from lrdpg.store.files import read_json, read_table, write_table
from lrdpg.store.fit import numbered_columns
from lrdpg.store.graph import StoredGraph
from lrdpg.store.model import check_current

_PER_LAYER = ("edges", "mu", "log_likelihood", "converged")


def layer_names(task: Task) -> list[str]:
    names: list[str] | None = StoredGraph(task).record.get("layer_names")
    if names is None:
        raise InputError(
            f"{task.file('ingest.json')}: this graph has no layers. Ingest several files as one."
        )
    return names


def load_layers(task: Task) -> Iterator[Network]:
    """Each layer in turn, on the nodes that have edges in any."""
    graph, names = StoredGraph(task), layer_names(task)
    sources, targets, _ = graph.edges()
    holders = read_table(task.file("edges.parquet"), ["layers"])["layers"].combine_chunks()
    numbers, edges = holders.flatten().to_numpy(), holders.value_parent_indices().to_numpy()
    index = np.cumsum(graph.has_edges, dtype=np.int32) - 1
    for number in range(len(names)):
        own = edges[numbers == number]
        yield Network.from_edges(int(index[-1]) + 1, index[sources[own]], index[targets[own]])


def save_layer_fits(task: Task, fits: LayerFits) -> dict[str, Any]:
    names = layer_names(task)
    columns = {"layer": names, **{key: getattr(fits, key) for key in _PER_LAYER}}
    write_table(task.file("layers.parquet"), pa.table(columns | numbered_columns("s", fits.scales)))
    return {"layers": names, "scales": fits.scales, **{key: getattr(fits, key) for key in _PER_LAYER}}


def load_layer_fits(task: Task) -> LayerFits | None:
    if "layer_names" not in StoredGraph(task).record or not task.file("layers.json").exists():
        return None
    check_current(task, "layers", "scale")
    record = read_json(task.file("layers.json"))
    return LayerFits(**{key: np.array(record[key]) for key in ("scales", *_PER_LAYER)})
