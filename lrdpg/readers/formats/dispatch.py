"""Call the reader of a file's format."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from lrdpg.readers.signatures import MARKED_TEXT, NOTES, format_of
from lrdpg.readers.source import Source
from lrdpg.readers.tables.opening import open_table
from lrdpg.readers.text import preview

if TYPE_CHECKING:
    from lrdpg.readers.entries import Entries

_SHAPES = ("edgelist", "matrix", "sif", "adjlist")


def read_entries(source: Source) -> "Entries":
    stated, kind = source.options.format, format_of(source)
    if stated in _SHAPES:
        kind = "text" if kind in MARKED_TEXT else kind
    elif stated and stated != kind:
        if stated not in MARKED_TEXT or kind not in ("text", *MARKED_TEXT):
            raise source.error(
                f"`format` is {stated}, but the content is {kind}. Correct `format`, or unset it."
            )
        kind = stated
    elif kind == "text" and (by_name := _by_name(source)):
        kind = by_name
    source.facts["format"] = kind
    from lrdpg.readers.formats.node_names import renamed

    return renamed(_reader(kind)(source), source)


def _reader(kind: str) -> "Callable[[Source], Entries]":
    """Each format's libraries are imported only for a file of that format."""
    if kind == "mtx":
        from lrdpg.readers.formats.matrix_market import read
    elif kind in ("npy", "npz"):
        from lrdpg.readers.formats.numpy_files import read
    elif kind == "mat":
        from lrdpg.readers.formats.matlab import read
    elif kind == "h5ad":
        from lrdpg.readers.formats.h5ad import read
    elif kind == "gml":
        from lrdpg.readers.formats.gml import read
    elif kind in ("graphml", "gexf"):
        from lrdpg.readers.formats.xml_graphs import read
    elif kind == "pajek":
        from lrdpg.readers.formats.pajek import read
    else:
        return _read_table
    return read


def _by_name(source: Source) -> str | None:
    """For files whose marks are missing or unusual: the name counts if the content agrees."""
    if source.name.endswith(".gml") and re.search(r"\bgraph\s*\[", preview(source), re.IGNORECASE):
        return "gml"
    if re.search(r"^\*vertices[ \t]+\d+", preview(source), re.IGNORECASE | re.MULTILINE):
        return "pajek"
    if source.name.endswith(".mtx") and re.match(NOTES + r"(\d+)[ \t]+\1[ \t]+\d+[ \t]*\n", preview(source)):
        return "mtx"
    return None


def _read_table(source: Source) -> "Entries":
    from lrdpg.readers.tables.edge_columns import edge_purpose

    return table_entries(open_table(source, source.facts["format"], edge_purpose(source.options)))


def table_entries(table) -> "Entries":
    from lrdpg.readers.tables.edgelist import read_edge_list
    from lrdpg.readers.tables.matrix_frame import find_frame
    from lrdpg.readers.tables.matrix_table import read_matrix
    from lrdpg.readers.tables.neighbours import read_neighbours
    from lrdpg.readers.tables.shape import shape_of

    source = table.source
    kind = source.facts["format"]
    shape = source.options.format if source.options.format in _SHAPES else shape_of(table)
    source.facts |= {"format": shape} if kind == "text" else {"layout": shape}
    if shape == "matrix":
        return read_matrix(table, find_frame(table))
    return read_edge_list(table) if shape == "edgelist" else read_neighbours(table, sif=shape == "sif")
