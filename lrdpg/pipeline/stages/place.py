"""Place, cluster and store the new nodes in the user's file of edges."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array, vstack

from lrdpg.core.prediction.model import Model
from lrdpg.core.prediction.placement import Placement
from lrdpg.core.prediction.placement import place as placed
from lrdpg.core.types import Array
from lrdpg.errors import InputError, warn
from lrdpg.readers.graph import Graph
from lrdpg.readers.id_pairs import read_new_edges
from lrdpg.readers.matching import locate
from lrdpg.readers.source import quoted
from lrdpg.store.files import write_table
from lrdpg.store.graph_files import StoredGraph, masked, numbered_columns
from lrdpg.store.run_files import load_model
from lrdpg.store.task import Task

# What the graph's file needed to tell edges from other pairs holds for the new edges too.
WEIGHT_OPTIONS = ("threshold", "weights", "missing_weights")


@dataclass(frozen=True)
class _NewNodes:
    """``edges`` and ``incoming`` are as `place` takes them. ``unused`` counts the file's other edges."""

    ids: Any
    edges: Any
    incoming: Any = None
    unused: int = 0


def place(task: Task) -> dict[str, Any]:
    stored, model, features = StoredGraph(task), load_model(task, clusters=True), None
    ids = stored.ids.combine_chunks()
    new = _NewNodes(ids[:0], csr_array((0, model.n)))
    if "new_nodes" in task.paths:
        options = _options(task.lineage.settings["ingest"], model)
        new = _new_nodes(task.paths["new_nodes"], ids, model, options)
    if "new_features" in task.paths:
        new, features = _with_features(new, task.paths["new_features"], ids, model)
    degrees = np.diff((new.edges if new.incoming is None else new.edges + new.incoming).indptr)
    found = placed(model, new.edges, incoming=new.incoming, features=features)
    write_table(task.file("new_nodes.parquet"), _table(new.ids, degrees, model, found))
    unplaced = int(np.count_nonzero(degrees == 0 if found.labels is None else found.labels < 0))
    if unplaced or new.unused:
        message = (
            f"Only edges from a new node to a known one place it: {new.unused:,} others were not used, and "
            f"{unplaced:,} new nodes have none. To use every edge, add them to the graph and fit again."
        )
        warn(message)
    counts = {"edges": int(degrees.sum()), "unused_edges": new.unused}
    return {"new_nodes": len(degrees), "unplaced_nodes": unplaced, **counts}


def _with_features(new: _NewNodes, path: str, fitted_ids: Any, model: Model) -> tuple[_NewNodes, Any]:
    """Add the nodes that only the file of features names."""
    from lrdpg.readers.features import read_new_features

    if model.rule is None:
        raise InputError(
            f"{path}: the clusters were found without features. Give the graph's `features` too."
        )
    ids, features = read_new_features(path, model.rule.columns, new.ids, fitted_ids)
    more = csr_array((len(ids) - len(new.ids), model.n))
    edges, incoming = (m if m is None else vstack([m, more], format="csr") for m in (new.edges, new.incoming))
    return replace(new, ids=ids, edges=edges, incoming=incoming), features


def _new_nodes(path: str, ids: Any, model: Model, options: dict[str, Any]) -> _NewNodes:
    graph = _read(path, ids, options)
    index = locate(graph.ids, ids)
    is_new = (index < 0) | ~model.has_edges[index]
    if not is_new.any():
        raise InputError(
            f"{path}: every node is already in the fit. List edges from new nodes to known ones."
        )
    sources, targets, values = _pairs(graph, model)
    usable = is_new[sources] != is_new[targets]
    if not usable.any():
        raise InputError(
            f"{path}: no edge joins a new node to a known one. Name the known nodes by the graph's ids, "
            f"such as {quoted(ids[0].as_py())}."
        )
    ends, values = np.stack([sources[usable], targets[usable]]), values[:, usable]
    starts_new = is_new[ends[0]]
    new, known = np.where(starts_new, ends, ends[::-1])
    if model.takes_counts and values.max() > model.network.trials:
        node = quoted(graph.ids[int(new[values[0].argmax()])].as_py())
        raise InputError(
            f"{path}: an edge of {node} has the count {values.max()}, but the model has "
            f"{model.network.trials} trials. Give counts out of those."
        )
    cells, values = ((np.cumsum(is_new) - 1)[new], index[known]), np.where(starts_new, values, values[::-1])
    edges, *incoming = (csr_array((own, cells), shape=(is_new.sum(), model.n)) for own in values)
    for matrix in (edges, *incoming):
        matrix.eliminate_zeros()
    unused = int(np.count_nonzero(~usable))
    return _NewNodes(graph.ids.filter(pa.array(is_new)), edges, incoming[0] if incoming else None, unused)


def _pairs(graph: Graph, model: Model) -> tuple[Array, Array, Array]:
    """Sources, targets, and a row of values for each direction. A negative weight counts in both."""
    (sources, targets, weights), *negative = graph.signed_parts()
    weights = graph.counts if model.takes_counts and graph.counts is not None else weights
    values = np.array([weights] if graph.reverse_weights is None else [weights, graph.reverse_weights])
    if negative and not model.takes_signs:
        warn(f"The fit used no negative weights, so the new nodes' {len(negative[0][0]):,} were left out.")
    for more_sources, more_targets, against in negative if model.takes_signs else ():
        sources, targets = np.append(sources, more_sources), np.append(targets, more_targets)
        values = np.hstack([values, np.tile(against, (len(values), 1))])
    return sources, targets, values


def _options(ingest: dict[str, Any], model: Model) -> dict[str, Any]:
    # Against layers, a new edge's weight is the number of layers that hold it, which no threshold concerns.
    options = {key: ingest[key] for key in WEIGHT_OPTIONS if key in ingest and "layers" not in ingest}
    options = {key: value for key, value in options.items() if value != "similarities"}
    options["directed"] = model.has_direction
    return options | ({"weights": "counts"} if model.takes_counts else {})


def _read(path: str, known: Any, options: dict[str, Any]) -> Graph:
    try:
        return read_new_edges(path, known, **options)
    except InputError:
        # A plain list of edges has no weights for the graph's threshold to apply to, and needs none.
        if (
            options.pop("threshold", None) is None
            or (graph := read_new_edges(path, known, **options)).report["weighted"]
        ):
            raise
        return graph


def _table(ids: Any, degrees: Any, model: Model, found: Placement) -> Any:
    columns = numbered_columns("x", found.positions) | numbered_columns("se", found.standard_errors)
    if model.embedding.offsets is not None:
        columns["offset"] = found.offsets
    table = {name: masked(values, degrees == 0) for name, values in columns.items()}
    if found.labels is not None and found.confidence is not None:
        table["cluster"] = masked(found.labels, found.labels < 0)
        table["confidence"] = masked(found.confidence, found.labels < 0)
    later = {} if found.sides is None else {"side": found.sides}
    if found.out_positions is not None and found.in_positions is not None:
        later |= numbered_columns("out_x", found.out_positions) | numbered_columns("in_x", found.in_positions)
    table |= {name: masked(values, degrees == 0) for name, values in later.items()}
    return pa.table({"node": ids, "degree": degrees.astype(np.int64), **table})
