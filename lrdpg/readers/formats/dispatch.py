"""Call the reader of a file's format."""

import re
from importlib import import_module

from lrdpg.readers.entries import Entries
from lrdpg.readers.formats import lgl, metis, tgf
from lrdpg.readers.formats.node_names import renamed
from lrdpg.readers.signatures import MARKED_TEXT, NOTES, format_of
from lrdpg.readers.source import Source
from lrdpg.readers.tables.edge_header import edge_purpose
from lrdpg.readers.tables.opening import open_table
from lrdpg.readers.tables.weighing import SHAPES, table_entries
from lrdpg.readers.text import preview

# A format's libraries are imported only for a file of that format.
_READERS = {
    "mtx": "lrdpg.readers.formats.matrix_market",
    "npy": "lrdpg.readers.formats.numpy_files",
    "npz": "lrdpg.readers.formats.numpy_files",
    "mat": "lrdpg.readers.formats.matlab",
    "h5ad": "lrdpg.readers.formats.h5ad",
    "gml": "lrdpg.readers.formats.gml",
    "graphml": "lrdpg.readers.formats.xml_graphs",
    "gexf": "lrdpg.readers.formats.xml_graphs",
    "pajek": "lrdpg.readers.formats.pajek",
    "metis": "lrdpg.readers.formats.metis",
    "lgl": "lrdpg.readers.formats.lgl",
    "tgf": "lrdpg.readers.formats.tgf",
}
_UNMARKED = {"lgl": lgl.fits, "tgf": tgf.fits, "metis": metis.fits}


def read_entries(source: Source) -> Entries:
    options, kind = source.options, format_of(source)
    if options.format in SHAPES:
        kind = "text" if kind in MARKED_TEXT else kind
    elif options.format and options.format != kind:
        if options.format not in (*MARKED_TEXT, *_UNMARKED) or kind not in ("text", *MARKED_TEXT):
            raise source.error(
                f"`format` is {options.format}, but the content is {kind}. Correct `format`, or unset it."
            )
        kind = options.format
    elif kind == "text" and not (options.source or options.target):
        kind = _unmarked(preview(source), source.name)
    source.facts["format"] = kind
    if kind in _READERS:
        return renamed(import_module(_READERS[kind]).read(source), source)
    return renamed(table_entries(open_table(source, kind, edge_purpose(options))), source)


def _unmarked(text: str, name: str) -> str:
    """For files whose marks are missing or unusual: the name counts if the content agrees."""
    if name.endswith(".gml") and re.search(r"\bgraph\s*\[", text, re.IGNORECASE):
        return "gml"
    if re.search(r"^\*vertices[ \t]+\d+", text, re.IGNORECASE | re.MULTILINE):
        return "pajek"
    if name.endswith(".mtx") and re.match(NOTES + r"(\d+)[ \t]+\1[ \t]+\d+[ \t]*\n", text):
        return "mtx"
    return next((kind for kind, fits in _UNMARKED.items() if fits(text, name)), "text")
