"""Place, cluster and store the new nodes in the user's file of edges."""

import warnings
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from lrdpg.core.prediction.model import Model
from lrdpg.core.prediction.placement import Placement, place
from lrdpg.errors import InputError, LrdpgWarning
from lrdpg.pipeline.stages.task import Task
from lrdpg.readers import read_graph
from lrdpg.readers.arrays import positions
from lrdpg.readers.first_row import starts_with_a_node
from lrdpg.readers.graph import Graph
from lrdpg.readers.source import quoted
from lrdpg.store.files import write_table
from lrdpg.store.graph import StoredGraph, numbered_columns
from lrdpg.store.run import load_model

# What the graph's file needed to tell edges from other pairs holds for the new edges too.
WEIGHT_OPTIONS = ("threshold", "weights", "missing_weights")


def run(task: Task) -> dict[str, Any]:
    path, stored, model = task.paths["new_nodes"], StoredGraph(task), load_model(task, clusters=True)
    ids = stored.ids.combine_chunks()
    options = _options(stored.record["provenance"]["settings"]["ingest"], model.network.trials)
    graph = _read(path, options)
    if graph.report["format"] == "edgelist" and graph.report.get("header") and starts_with_a_node(path, ids):
        graph = _read(path, options | {"header": False})
    index = positions(graph.ids, ids)
    is_new = (index < 0) | ~model.has_edges[index]
    if not is_new.any():
        raise InputError(
            f"{path}: every node is already in the fit. List edges from new nodes to known ones."
        )
    usable = is_new[graph.sources] != is_new[graph.targets]
    if not usable.any():
        raise InputError(
            f"{path}: no edge joins a new node to a known one. Name the known nodes by the graph's ids, "
            f"such as {quoted(ids[0].as_py())}."
        )
    ends = np.stack([graph.sources[usable], graph.targets[usable]])
    new, known = np.where(is_new[ends[0]], ends, ends[::-1])
    counts = np.ones(len(new)) if model.network.trials == 1 or graph.counts is None else graph.counts[usable]
    if counts.max() > model.network.trials:
        node = quoted(graph.ids[int(new[counts.argmax()])].as_py())
        raise InputError(
            f"{path}: an edge of {node} has the count {counts.max()}, but the model has "
            f"{model.network.trials} trials. Give counts out of those."
        )
    edges = csr_array((counts, ((np.cumsum(is_new) - 1)[new], index[known])), shape=(is_new.sum(), model.n))
    table = _table(graph.ids.filter(pa.array(is_new)), np.diff(edges.indptr), model, place(model, edges))
    write_table(task.file("new_nodes.parquet"), table)
    unplaced, unused = table["x1"].null_count, int(np.count_nonzero(~usable))
    if unplaced or unused:
        message = (
            f"Only edges from a new node to a known one place it: {unused:,} others were not used, and "
            f"{unplaced:,} new nodes have none. To use every edge, add them to the graph and fit again."
        )
        warnings.warn(message, LrdpgWarning, stacklevel=1)
    return {"new_nodes": len(table), "unplaced_nodes": unplaced, "edges": len(new), "unused_edges": unused}


def _options(ingest: dict[str, Any], trials: int) -> dict[str, Any]:
    # Against layers, a new edge's weight is the number of layers that hold it, which no threshold concerns.
    options = {key: ingest[key] for key in WEIGHT_OPTIONS if key in ingest and "layers" not in ingest}
    return options | ({"weights": "counts"} if trials > 1 else {})


def _read(path: str, options: dict[str, Any]) -> Graph:
    try:
        return read_graph(path, **options)
    except InputError:
        # A plain list of edges has no weights for the graph's threshold to apply to, and needs none.
        if (
            options.pop("threshold", None) is None
            or (graph := read_graph(path, **options)).report["weighted"]
        ):
            raise
        return graph


def _table(ids: Any, degrees: Any, model: Model, found: Placement) -> Any:
    columns = numbered_columns("x", found.positions) | numbered_columns("se", found.standard_errors)
    if model.embedding.offsets is not None:
        columns["offset"] = found.offsets
    if found.labels is not None and found.confidence is not None:
        columns |= {"cluster": found.labels, "confidence": found.confidence}
    placed = {name: pa.array(np.ascontiguousarray(v), mask=degrees == 0) for name, v in columns.items()}
    return pa.table({"node": ids, "degree": degrees.astype(np.int64), **placed})
