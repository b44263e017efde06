"""Tell a file's format from its content, and call its reader."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from lrdpg.readers.source import Source
from lrdpg.readers.table import Purpose, Table
from lrdpg.readers.text import preview

if TYPE_CHECKING:
    from lrdpg.readers.fold import Entries

_SHAPES = ("edgelist", "matrix", "sif", "adjlist")

_BINARY = {
    "parquet": rb"PAR1[\x00-\x1f]",
    "npy": rb"\x93NUMPY",
    "mat": rb"MATLAB 5\.0|.{124}(\x00\x01IM|\x01\x00MI)",
}
_NOTES = r"(?:\s*+[#%][^\n]*+)*+\s*+"
_TEXT = {
    "mtx": r"\s*+%+\s*MatrixMarket",
    "pajek": _NOTES + r"\*(vertices\s+\d|network\b)",
    "gml": _NOTES + rf'(?:\w++[ \t]++(?:"[^"]*+"|[\d.]++){_NOTES})*+graph\s*+\[',
    "graphml": r"\s*+(?=<).*?<(\w+:)?graphml[\s>]",
    "gexf": r"\s*+(?=<).*?<(\w+:)?gexf[\s>]",
}
_EXPORT = "Export the graph as a CSV edge list, GraphML or GML."
_FOREIGN_BINARY = {
    rb"MATLAB 7\.3": "is a MATLAB 7.3 (HDF5) file. Save it again with save(..., '-v7').",
    rb"\x89HDF": f"is an HDF5 file. {_EXPORT}",
    rb"\xd0\xcf\x11\xe0": "is an .xls workbook, or has a password. Save it as a plain .xlsx or as CSV.",
    rb"\x80[\x02-\x05]": f"is a Python pickle, which is never loaded because it can run code. {_EXPORT}",
    rb"RD[ABX]\d\n|X\n\0\0": f"is an R data file. {_EXPORT}",
    rb"ARROW1\0": "is an Arrow or Feather file. Save it as Parquet.",
    rb"7z\xbc\xaf|Rar!\x1a": "is a 7z or RAR archive. Unpack it first.",
    rb"%PDF-|\{\\rtf": "is a document. Save the table in it as plain text.",
    rb"version https://git-lfs": "is a Git LFS pointer, not the data. Run `git lfs pull`.",
}
_FOREIGN_TEXT = {
    r"\s*+<(!doctype\s+html|html)": "is a web page, as a failed download leaves. Download the file again.",
    r"\s*+<(\?xml|!doctype|!--)": f"is XML, but neither GraphML nor GEXF. {_EXPORT}",
    r'\s*+(\{\s*+"[^"\n]*+"\s*+:|\[\s*+(\{\s*+"|\[\s*+["\d]))': f"is JSON. {_EXPORT}",
    r"(?:\s*+(?://|#)[^\n]*+)*+\s*+(strict\s+)?(di)?graph\b[^\n{]*+\s*+\{": f"is a DOT file. {_EXPORT}",
    r"\s*+(dl[\s,]+n[rc]?\s*=|nodedef>|\(tlp |\*node data|LEDA\.GRAPH)": (
        f"is a DL, GDF, TLP, VNA or LEDA file. {_EXPORT}"
    ),
    r"(?:c\b[^\n]*+\s*+)*+p (edge|col|sp|max) \d+ \d+": f"is a DIMACS file. {_EXPORT}",
}


def format_of(source: Source) -> str:
    """One of the formats that mark themselves, or ``text``."""
    if "format" in source.facts:  # a zip that is a format of its own
        return str(source.facts["format"])
    if not source.head:
        raise source.error("the file is empty. Copy or export it again.")
    for pattern, problem in _FOREIGN_BINARY.items():
        if re.match(pattern, source.head):
            raise source.error(problem)
    for name, pattern in _BINARY.items():
        if re.match(pattern, source.head, re.DOTALL):
            return name
    text = preview(source)
    for name, mark in _TEXT.items():
        if re.match(mark, text, re.IGNORECASE | re.DOTALL):
            return name
    if source.options.format is None:
        for mark, problem in _FOREIGN_TEXT.items():
            if re.match(mark, text, re.IGNORECASE):
                raise source.error(problem)
    # A few NULs pad the fields of some exports; other control characters mean that this is not text.
    sample = text[:4000]
    if (
        len(re.findall(r"[\x02-\x08\x0e-\x19]", sample)) > 1 + len(sample) / 200
        or sample.count("\0") > len(sample) / 2
    ):
        if source.name.endswith(".mat"):
            raise source.error("is a MATLAB 4 file, or a damaged one. Save it again with save(..., '-v7').")
        raise source.error(f"is neither text nor a known binary format. {_EXPORT}")
    return "text"


def open_table(source: Source, kind: str, purpose: Purpose) -> Table:
    if kind == "xlsx":
        from lrdpg.readers.excel import ExcelTable

        return ExcelTable(source, purpose)
    if kind == "parquet":
        from lrdpg.readers.parquet import ParquetTable

        return ParquetTable(source)
    if kind != "text":
        raise source.error(f"is a {kind} file, where a table is needed: CSV, TSV, .xlsx or Parquet.")
    from lrdpg.readers.delimited import DelimitedTable

    return DelimitedTable(source, purpose)


def read_entries(source: Source) -> "Entries":
    stated, kind = source.options.format, format_of(source)
    if stated in _SHAPES:
        kind = "text" if kind in _TEXT else kind
    elif stated and stated != kind:
        if stated not in _TEXT or kind not in ("text", *_TEXT):
            raise source.error(
                f"`format` is {stated}, but the content is {kind}. Correct `format`, or unset it."
            )
        kind = stated
    elif kind == "text" and (by_name := _by_name(source)):
        kind = by_name
    source.facts["format"] = kind
    from lrdpg.readers.node_names import renamed

    return renamed(_reader(kind)(source), source)


def _reader(kind: str) -> "Callable[[Source], Entries]":
    """Each format's libraries are imported only for a file of that format."""
    if kind == "mtx":
        from lrdpg.readers.matrix_market import read
    elif kind in ("npy", "npz"):
        from lrdpg.readers.numpy_files import read
    elif kind == "mat":
        from lrdpg.readers.matlab import read
    elif kind == "gml":
        from lrdpg.readers.gml import read
    elif kind in ("graphml", "gexf"):
        from lrdpg.readers.xml_graphs import read
    elif kind == "pajek":
        from lrdpg.readers.pajek import read
    else:
        return _read_table
    return read


def _by_name(source: Source) -> str | None:
    """For files whose marks are missing or unusual: the name counts if the content agrees."""
    if source.name.endswith(".gml") and re.search(r"\bgraph\s*\[", preview(source), re.IGNORECASE):
        return "gml"
    if re.search(r"^\*vertices[ \t]+\d+", preview(source), re.IGNORECASE | re.MULTILINE):
        return "pajek"
    if source.name.endswith(".mtx") and re.match(_NOTES + r"(\d+)[ \t]+\1[ \t]+\d+[ \t]*\n", preview(source)):
        return "mtx"
    return None


def _read_table(source: Source) -> "Entries":
    from lrdpg.readers.edge_columns import edge_purpose
    from lrdpg.readers.edgelist import read_edge_list
    from lrdpg.readers.matrix_frame import find_frame
    from lrdpg.readers.matrix_table import read_matrix
    from lrdpg.readers.neighbours import read_neighbours
    from lrdpg.readers.shape import shape_of

    kind = source.facts["format"]
    table = open_table(source, kind, edge_purpose(source.options))
    shape = source.options.format if source.options.format in _SHAPES else shape_of(table)
    source.facts |= {"format": shape} if kind == "text" else {"layout": shape}
    if shape == "matrix":
        return read_matrix(table, find_frame(table))
    return read_edge_list(table) if shape == "edgelist" else read_neighbours(table, sif=shape == "sif")
