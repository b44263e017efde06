"""Read or generate a graph, and store it."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.core.network import EDGES_PER_CHUNK, Network, kind_of
from lrdpg.core.node_order import in_order, names_of
from lrdpg.core.threads import side_by_side, slices
from lrdpg.core.types import Array
from lrdpg.errors import InputError, warn
from lrdpg.progress import progress
from lrdpg.readers import read_graph, read_layers
from lrdpg.readers.graph import Graph
from lrdpg.readers.multiplex import layered
from lrdpg.readers.options import GRAPH_OPTIONS
from lrdpg.store.files import write_table
from lrdpg.store.graph_files import ATTRIBUTE_PREFIX, BASELINE_COLUMNS
from lrdpg.store.mapped import MAPPED, save_mapped
from lrdpg.store.task import Task

_NO_PAIRS = {
    "source": np.empty(0, np.int32),
    "target": np.empty(0, np.int32),
    "weight": np.empty(0, np.float32),
}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Source:
    """A graph from any origin, with its number of trials and any further columns for ids.parquet."""

    graph: Graph
    trials: int = 1
    node_columns: dict[str, Any] = field(default_factory=dict)


def ingest(task: Task) -> dict[str, Any]:
    if task.paths:
        source = _read(task)
    elif "mean_of" in task.settings:
        from lrdpg.pipeline.stages.pooled import stored_mean

        source = _source(*stored_mean(task))
    else:
        source = _karate() if "builtin" in task.settings else _simulated(task.settings["simulate"])
    # A huge graph has room for two forms at a time, so each is dropped once the next is there.
    with progress("Storing", 3, "forms of the graph") as advance:
        record, whole = side_by_side(
            partial(_write_tables, task, source), partial(_network, source.graph, source.trials)
        )
        ids = source.graph.ids.cast(pa.string())
        del source
        advance(2)
        network, has_edges = whole.without_isolated()[0], np.diff(whole.indptr) > 0
        del whole
        save_mapped(task.file(MAPPED), *in_order(network, names_of(ids, has_edges)))
    return record


def _write_tables(task: Task, source: Source) -> dict[str, Any]:
    graph, neighbours = source.graph, source.graph.neighbours
    degrees, counts = _write_edges(task.file("edges.parquet"), graph, source.trials)
    counts["kind"] |= {"signed": graph.negative is not None, "similarities": neighbours is not None}
    report = {**graph.report, "nodes": len(graph.ids), **counts, "trials": source.trials}
    nodes = {"node": graph.ids.cast(pa.string()), "degree": degrees, "side": graph.sides}
    nodes |= {ATTRIBUTE_PREFIX + name: values for name, values in graph.attributes.items()}
    nodes |= source.node_columns
    _write(
        task.file("negative_edges.parquet"),
        dict(zip(_NO_PAIRS, graph.negative or _NO_PAIRS.values(), strict=True)),
    )
    if neighbours is None:
        _write(task.file("neighbours.parquet"), _NO_PAIRS)
    else:
        nodes["neighbours"], report["neighbours"] = _write_edges(
            task.file("neighbours.parquet"), neighbours, source.trials
        )
        if baseline := neighbours.baseline:
            nodes |= {f"baseline_{name}": getattr(baseline, name) for name in BASELINE_COLUMNS}
            report["neighbours"]["is_rooted"] = baseline.is_rooted
    _write(task.file("ids.parquet"), nodes)
    for name, value in report.items():
        log.info("%s: %s", name.replace("_", " "), value)
    # The readers have issued their warnings, and the runner records those.
    return report | {"warnings": []}


def _network(graph: Graph, trials: int) -> Network:
    """As `StoredGraph` would make it from the tables, for the default method."""
    taken = graph.neighbours or graph
    kind = kind_of(taken.edge_weights, taken.reverse_weights, None)
    weights = taken.edge_weights if kind["weighted"] or kind["directed"] else None
    edges = len(graph.ids), taken.sources, taken.targets, taken.counts, trials
    network = Network.from_edges(*edges, weights=weights, reverse=taken.reverse_weights, sides=graph.sides)
    return network if graph.neighbours else network.with_dislikes(graph.negative)


def _write_edges(path: Path, graph: Graph, trials: int) -> tuple[Array, dict[str, Any]]:
    """Return the degrees, and what the record says of these edges."""
    degrees = np.zeros(len(graph.ids), np.int64)
    for chunk, ends in product(slices(len(graph.sources), EDGES_PER_CHUNK), (graph.sources, graph.targets)):
        np.add.at(degrees, ends[chunk], 1)
    kind = kind_of(graph.edge_weights, graph.reverse_weights, graph.sides)
    edges: dict[str, Any] = {"source": graph.sources, "target": graph.targets, "count": graph.counts}
    edges |= {"weight": graph.edge_weights if kind["weighted"] or kind["directed"] else None}
    _write(path, edges | {"reverse_weight": graph.reverse_weights, **_layers_of_edges(graph)})
    return degrees, {
        "edges": len(graph.sources),
        "isolated_nodes": int(np.sum(degrees == 0)),
        "kind": kind,
        "fitted_side_sizes": None if graph.sides is None else np.bincount(graph.sides[degrees > 0], None, 2),
        "successes": len(graph.sources) if graph.counts is None else int(graph.counts.sum(dtype=np.int64)),
    }


def _write(path: Path, columns: Mapping[str, Any]) -> None:
    write_table(path, pa.table({name: values for name, values in columns.items() if values is not None}))


def _read(task: Task) -> Source:
    options = {key: value for key, value in task.settings.items() if key in GRAPH_OPTIONS}
    if "layers" in task.paths:
        names = [PurePath(path).name for path in task.paths["layers"]]
        return _of_layers(read_layers(task.paths["layers"], **options)[0], names)
    trials = task.settings.get("trials")
    if trials is None:
        graph = read_graph(task.paths["path"], **options)
        if not graph.layers:
            return _source(graph, 1)
        if "layer_column" not in task.settings:
            message = (
                f"The file's {len(graph.layers)} layers are fitted together. Set `layer_column: auto` to get "
                "each one's own scales too, or `layer_column: none` to merge them."
            )
            warn(message)
        return _of_layers(layered(graph)[0], list(graph.layers))
    graph = replace(read_graph(task.paths["path"], **{**options, "weights": "counts"}), layers={})
    if graph.counts is not None and graph.counts.max() > trials:
        edge = int(graph.counts.argmax())
        ends = " and ".join(repr(graph.ids[int(end[edge])].as_py()) for end in (graph.sources, graph.targets))
        raise InputError(
            f"{task.paths['path']}: the edge between {ends} has the count {graph.counts[edge]}, "
            f"but trials is {trials}. Raise `trials`."
        )
    if trials > 1:
        graph.report["ignored"] += [
            "Counts ignore direction: an edge either way joins a pair."
        ] * graph.directed
        graph = replace(graph, edge_weights=None, reverse_weights=None)
    return _source(graph, trials)


def _of_layers(graph: Graph, names: list[str]) -> Source:
    return _source(replace(graph, report=graph.report | {"layer_names": names}), len(graph.layers))


def _source(graph: Graph, trials: int) -> Source:
    return Source(graph, trials, {"file_order": graph.file_order})


def _layers_of_edges(graph: Graph) -> dict[str, Any]:
    """For each edge, the list of the layers that hold it, and that of its weights in them."""
    if not (layers := graph.layers.values()):
        return {}
    keys = np.concatenate(
        [sources.astype(np.int64) * len(graph.ids) + targets for sources, targets in layers]
    )
    lists = {
        "layers": np.repeat(np.arange(len(layers), dtype=np.int32), [len(sources) for sources, _ in layers])
    }
    lists |= {"layer_weights": np.concatenate([*graph.layer_weights.values()])} if graph.layer_weights else {}
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1, append=-1))
    return {name: pa.LargeListArray.from_arrays(starts, values[order]) for name, values in lists.items()}


def _karate() -> Source:
    import networkx as nx

    graph = nx.karate_club_graph()
    sources, targets = np.array(sorted(graph.edges), np.int32).T
    # Zachary numbers the members from 1.
    ids = _text(np.array(graph.nodes) + 1)
    clubs = pa.array([club for _, club in graph.nodes(data="club")])
    return Source(_plain(ids, sources, targets, "builtin"), node_columns={"true_label": clubs})


def _simulated(spec: dict[str, Any]) -> Source:
    """The truth is stored with the graph."""
    from lrdpg.core.simulation.simulate import simulate

    drawn = simulate(spec, spec.get("seed", 0))
    truth = {"true_label": _text(drawn.labels)}
    if drawn.positions is not None:
        truth |= {f"true_x{c + 1}": column for c, column in enumerate(drawn.positions.T)}
    ids = _text(np.arange(drawn.n))
    return Source(_plain(ids, drawn.sources, drawn.targets, "simulated"), node_columns=truth)


def _plain(ids: Any, sources: Array, targets: Array, origin: str) -> Graph:
    return Graph(
        ids, sources, targets, None, {}, {"format": origin}, file_order=np.arange(len(ids), dtype=np.int32)
    )


def _text(numbers: Any) -> Any:
    return pa.array(numbers).cast(pa.string())
