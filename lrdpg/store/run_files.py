"""The whole model of a stored run, with its layers and their fits."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.core.network import Network
from lrdpg.core.prediction.layer_scales import LayerFits
from lrdpg.core.prediction.model import Model
from lrdpg.errors import InputError
from lrdpg.store.cluster_files import load_clusters
from lrdpg.store.files import StoreError, read_json, read_table, write_table
from lrdpg.store.fit import load_embedding
from lrdpg.store.folders import Files
from lrdpg.store.graph_files import StoredGraph, numbered_columns
from lrdpg.store.layout import STAGES
from lrdpg.store.member_files import load_known
from lrdpg.store.task import Lineage

_PER_LAYER = ("edges", "mu", "log_likelihood", "converged")


def load_model(files: Files, *, clusters: bool = False) -> Model:
    """Load the fit, and if asked its clusters. Stages run by hand can leave them out of date."""
    graph = StoredGraph(files)
    check_current(files, "scale", "ingest")
    model = Model(graph.has_edges, graph.network(), load_embedding(files), all_sides=graph.sides)
    if not clusters:
        return model
    check_current(files, "cluster", "scale")
    found = load_clusters(files, memberships=True)
    if found is None:
        return model
    if "features" in found.details:
        from lrdpg.store.feature_files import load_rule

        model = replace(model, rule=load_rule(files.file("feature_rule.npz")))
    return replace(model.with_clusters(found), known=load_known(files))


def check_current(files: Files, stage: str, earlier: str) -> None:
    paths = [files.file(STAGES[name].record) for name in (stage, earlier)]
    record, present = map(read_json, paths)
    # The earlier record stands for its own stage, and for the settings of those before it.
    expected = Lineage.expected_of(record, {earlier: present}) | Lineage(Lineage.of(present).settings)
    if expected.change_from(Lineage.of(record)):
        raise StoreError(f"{paths[0]} was not made from the present {paths[1]}. Run {stage} again.")


def layer_names(files: Files) -> list[str]:
    names: list[str] | None = StoredGraph(files).record.get("layer_names")
    if names is None:
        raise InputError(
            f"{files.file('ingest.json')}: this graph has no layers. Ingest several files as one."
        )
    return names


def load_layers(files: Files) -> Iterator[Network]:
    """Each layer in turn, on all nodes."""
    graph, names = StoredGraph(files), layer_names(files)
    sources, targets, _ = graph.edges()
    table = read_table(files.file(graph.edge_file))
    holders = table["layers"].combine_chunks()
    numbers, edges = holders.flatten().to_numpy(), holders.value_parent_indices().to_numpy()
    is_weighted = "layer_weights" in table.column_names
    weights = table["layer_weights"].combine_chunks().flatten().to_numpy() if is_weighted else None
    for number in range(len(names)):
        own = edges[is_own := numbers == number]
        own_weights = None if weights is None else weights[is_own]
        yield Network.from_edges(
            len(graph.ids), sources[own], targets[own], weights=own_weights, sides=graph.sides
        )


def save_layer_fits(files: Files, fits: LayerFits) -> dict[str, Any]:
    names = layer_names(files)
    columns = {"layer": names, **{key: getattr(fits, key) for key in _PER_LAYER}}
    write_table(files.file("layers.parquet"), pa.table(columns | numbered_columns("s", fits.scales)))
    return {"layers": names, "scales": fits.scales, **{key: getattr(fits, key) for key in _PER_LAYER}}


def load_layer_fits(files: Files) -> LayerFits | None:
    if "layer_names" not in StoredGraph(files).record or not files.file("layers.json").exists():
        return None
    check_current(files, "layers", "scale")
    record = read_json(files.file("layers.json"))
    return LayerFits(**{key: np.array(record[key]) for key in ("scales", *_PER_LAYER)})
