"""Known classes of nodes, from a file or from a node attribute."""

from typing import Any

import pyarrow as pa

from lrdpg.errors import InputError, suggestion
from lrdpg.readers.arrays import Indices, strings
from lrdpg.readers.source import StrPath
from lrdpg.readers.text import read_text


def read_labels(
    path: StrPath,
    ids: pa.Array,
    *,
    file_order: Indices | None = None,
    file_nodes: int | None = None,
    attributes: dict[str, pa.Array] | None = None,
    **options: Any,
) -> pa.Array:
    """Pass ``attributes=graph.attributes`` too: a label table may be keyed by a GML file's own ids."""
    rows = [line.replace(",", " ").split() for line in read_text(path).splitlines()]
    table = {row[0]: row[1] for row in rows if len(row) > 1}
    return strings([table.get(node) for node in ids.to_pylist()])


def labels_from_attribute(attributes: dict[str, pa.Array], name: str, graph_path: StrPath) -> pa.Array:
    if name not in attributes:
        raise InputError(f"{graph_path}: no node attribute {name!r}. {suggestion(name, attributes)}")
    return attributes[name]
