"""What a fit predicts: held-out edges, missing ones, listed pairs, and the scales of layers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.core.prediction.holdout import evaluate
from lrdpg.core.prediction.layer_scales import fit_layers
from lrdpg.core.prediction.missing_links import missing_links
from lrdpg.core.prediction.model import pair_probabilities
from lrdpg.errors import InputError, warn
from lrdpg.readers.id_pairs import read_pairs
from lrdpg.readers.matching import locate
from lrdpg.readers.source import quoted
from lrdpg.store.files import write_table, write_tables
from lrdpg.store.fit import request_of
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.run_files import load_layers, load_model, save_layer_fits
from lrdpg.store.task import Task

_LINKS = pa.schema(
    {"source": pa.string(), "target": pa.string(), "rank": pa.int32(), "probability": pa.float64()}
)


def links(task: Task) -> dict[str, Any]:
    ids, record = StoredGraph(task).ids, {"per_node": task.settings["missing_links"], "links": 0}

    model = load_model(task)
    schema = _LINKS.append(pa.field("directed_probability", pa.float64())) if model.has_direction else _LINKS

    def tables() -> Iterator[Any]:
        for links in missing_links(model, record["per_node"]):
            record["links"] += len(links.ranks)
            columns = [ids.take(links.sources), ids.take(links.targets), links.ranks, links.probabilities]
            if model.has_direction:
                columns.append(pair_probabilities(model, links.sources, links.targets, directed=True))
            yield pa.table(columns, schema=schema)

    write_tables(task.file("missing_links.parquet"), schema, tables())
    return record


def holdout(task: Task) -> dict[str, Any]:
    method, share = task.settings["method"], task.settings["holdout"]
    scores, details = evaluate(StoredGraph(task).network(), method, request_of(task), share)
    return {"scores": scores, **details}


def pairs(task: Task) -> dict[str, Any]:
    path, ids = task.paths["pairs"], StoredGraph(task).ids.combine_chunks()
    first, second = read_pairs(path, known=ids)
    sources, targets = locate(first, ids), locate(second, ids)
    unknown = (sources < 0) | (targets < 0)
    if unknown.any():
        row = int(unknown.argmax())
        name = quoted((first if sources[row] < 0 else second)[row].as_py())
        problem = (
            f"{unknown.sum():,} of {len(unknown):,} pairs name a node that is not in the graph, such as "
            f"{name} in pair {row + 1:,}. Use the graph's ids, such as {quoted(ids[0].as_py())}."
        )
        if unknown.all():
            raise InputError(f"{path}: {problem}")
        warn(f"In the file of pairs, {problem}")
    model, columns = load_model(task), {"source": first, "target": second}
    for name, directed in [("probability", False), ("directed_probability", True)][: 1 + model.has_direction]:
        probabilities = np.zeros(len(unknown))
        probabilities[~unknown] = pair_probabilities(
            model, sources[~unknown], targets[~unknown], directed=directed
        )
        columns[name] = pa.array(probabilities, mask=unknown)
    write_table(task.file("pairs.parquet"), pa.table(columns))
    return {"pairs": len(unknown), "unknown_pairs": int(unknown.sum())}


def layers(task: Task) -> dict[str, Any]:
    model = load_model(task)
    fitted = (layer.subgraph(model.has_edges) for layer in load_layers(task))
    return save_layer_fits(task, fit_layers(model, fitted, request_of(task)))
