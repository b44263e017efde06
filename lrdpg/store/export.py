"""The exports: their table of nodes, and GraphML for Gephi and Cytoscape."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrdpg.core.network import Network
from lrdpg.core.prediction.model import Model, confidence
from lrdpg.core.threads import slices
from lrdpg.core.types import Array
from lrdpg.store.atomic import atomic
from lrdpg.store.files import FORMAT_VERSION, PathLike, read_table
from lrdpg.store.fit import offset_columns, position_columns
from lrdpg.store.folders import Files
from lrdpg.store.graph_files import masked, numbered_columns
from lrdpg.store.run_files import load_model

# Choices: a few megabytes of text at a time, and a drawing about as wide as a screen.
ELEMENTS_PER_CHUNK = 1 << 15
LAYOUT_RADIUS = 1000

# Gephi takes an attribute called label for the node's name.
_FOR_GEPHI = {"label": "known_label", "display_name": "label"}
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# A parser turns literal white space in an attribute into plain spaces.
_ENTITIES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
)

Texts = Mapping[str, Sequence[str | None]]


def node_table(model: Model, ids: Any, labels: Any, texts: Texts) -> Any:
    """All that is known of each node, less the columns that would be empty.

    The columns of the first release keep their places, and later ones follow them.
    """
    columns, later = {"node": ids}, {}
    if labels is not None and labels.null_count < len(labels):
        columns["label"] = labels
    columns["degree"] = model.spread(np.diff(model.network.indptr).astype(np.int64), 0)
    if (clusters := model.clusters) is not None:
        absent = clusters.labels < 0
        columns["cluster"] = masked(clusters.labels, absent)
        if clusters.memberships is not None:
            columns["confidence"] = masked(confidence(clusters), absent)
        if clusters.stability is not None:
            later["stability"] = masked(clusters.stability, absent)
        if clusters.all_levels.shape[1] > 1:
            levels = numbered_columns("level", clusters.all_levels, first=0)
            later |= {name: masked(level, level < 0) for name, level in levels.items()}
    fitted = position_columns(model.embedding)
    if model.embedding.offsets is not None:
        fitted |= offset_columns(model.embedding)
    columns |= {name: masked(model.spread(values, 0), ~model.has_edges) for name, values in fitted.items()}
    if model.sides is not None:
        later["side"] = model.sides
    later |= {name: pa.array(cells, pa.string()) for name, cells in texts.items() if any(cells)}
    return pa.table(columns | later)


def stored_nodes(files: Files, texts: Texts) -> tuple[Any, Model]:
    """The table of a stored run, and its model."""
    model = load_model(files, clusters=True)
    nodes = read_table(files.file("nodes.parquet"), ["node", "label"])
    return node_table(model, nodes["node"], nodes["label"], texts), model


def write_graphml(path: PathLike, nodes: Any, model: Model) -> None:
    """Write the model's graph, with the columns of the Arrow table ``nodes`` as attributes of its nodes."""
    ids = _ids(nodes["node"].to_pylist())
    names = {name: _FOR_GEPHI.get(name, name) for name in nodes.column_names[1:]}
    columns = {new: nodes[old].combine_chunks() for old, new in names.items()} | _layout(model)
    network = model.network
    weights = network.weights if network.kind["weighted"] else network.counts
    if network.dislikes:
        weights = np.ones(len(network.indices)) if weights is None else weights.astype(np.float32)
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        *(_key(name, "node", _type_of(values)) for name, values in columns.items()),
        *(
            []
            if weights is None
            else [_key("weight", "edge", "double" if weights.dtype.kind == "f" else "int")]
        ),
        _key("format_version", "graph", "int"),
        f'<graph id="G" edgedefault="{"directed" if network.directed else "undirected"}">',
        f'<data key="format_version">{FORMAT_VERSION}</data>\n',
    ]
    with atomic(path) as temporary, temporary.open("wb") as stream:
        stream.write("\n".join(lines).encode())
        for rows in slices(len(ids), ELEMENTS_PER_CHUNK):
            data = (_data(name, values[rows]) for name, values in columns.items())
            _write(stream, '<node id="', ids[rows], '">', *data, "</node>\n")
        _write_edges(stream, ids.filter(pa.array(model.has_edges)), network, weights)
        if (dislikes := network.dislikes) and dislikes.edge_count:
            sizes = (
                np.ones(len(dislikes.indices), np.float32) if dislikes.weights is None else dislikes.weights
            )
            _write_edges(stream, ids.filter(pa.array(model.has_edges)), dislikes, -sizes)
        stream.write(b"</graph>\n</graphml>\n")


def _write_edges(stream: BinaryIO, ids: Any, network: Network, weights: Array | None) -> None:
    for part in slices(len(network.indices), 8 * ELEMENTS_PER_CHUNK):
        entries = np.arange(part.start, part.stop, dtype=network.indptr.dtype)
        sources, targets = np.searchsorted(network.indptr, entries, "right") - 1, network.indices[part]
        kept = (
            network.weights[part] > 0
            if network.directed and network.weights is not None
            else sources < targets
        )
        end = ['"/>\n']
        if weights is not None:
            end = ['">', _data("weight", pa.array(weights[part][kept])), "</edge>\n"]
        _write(stream, '<edge source="', ids.take(sources[kept]), '" target="', ids.take(targets[kept]), *end)


def _layout(model: Model) -> dict[str, Any]:
    """Gephi draws nodes at the attributes x and y, in units of about a pixel."""
    plane = np.zeros((model.n, 2), np.float32)
    plane[:, : model.positions.shape[1]] = model.positions[:, :2]
    plane *= LAYOUT_RADIUS / (np.abs(plane).max() or 1)
    return {"x": pa.array(plane[:, 0].copy()), "y": pa.array(plane[:, 1].copy())}


def _ids(names: list[str]) -> Any:
    ids = [_escaped(name) for name in names]
    if len(set(ids)) < len(ids):  # One name spells out the control character of another.
        ids = [_escaped(name.replace("\\", "\\\\")) for name in names]
    return pa.array(ids, pa.string())


def _escaped(text: str) -> str:
    """XML cannot hold most control characters in any form, so those are spelled out."""
    return _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], text).translate(_ENTITIES)


def _type_of(values: Any) -> str:
    if pa.types.is_string(values.type):
        return "string"
    return "int" if pa.types.is_integer(values.type) else "double"


def _key(name: str, owner: str, kind: str) -> str:
    return f'<key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>'


def _data(name: str, values: Any) -> Any:
    """An element for each value, and nothing for a null."""
    if pa.types.is_string(values.type):
        values = pa.array([text and _escaped(text) for text in values.to_pylist()], pa.string())
    elements = pc.binary_join_element_wise(f'<data key="{name}">', values.cast(pa.string()), "</data>", "")
    return elements.fill_null("")


def _write(stream: BinaryIO, *pieces: Any) -> None:
    """Write each row's pieces one after another. A plain string is a piece of every row."""
    rows = pc.binary_join_element_wise(*pieces, "")
    if len(rows):
        whole = pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), "")
        stream.write(whole[0].as_buffer())
