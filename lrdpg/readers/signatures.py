"""Tell a file's format from its first bytes."""

import re

from lrdpg.readers.source import Source
from lrdpg.readers.text import preview

_BINARY = {
    "parquet": rb"PAR1[\x00-\x1f]",
    "h5ad": rb"\x89HDF",
    "npy": rb"\x93NUMPY",
    "mat": rb"MATLAB 5\.0|.{124}(\x00\x01IM|\x01\x00MI)",
}
NOTES = r"(?:\s*+[#%][^\n]*+)*+\s*+"
MARKED_TEXT = {
    "mtx": r"\s*+%+\s*MatrixMarket",
    "pajek": NOTES + r"\*((vertices|nodes)\s+\d|network\b|description\b)",
    "gml": NOTES + rf'(?:\w++[ \t]++(?:"[^"]*+"|[\d.]++){NOTES})*+graph\s*+\[',
    "graphml": r"\s*+(?=<).*?<(\w+:)?graphml[\s>]",
    "gexf": r"\s*+(?=<).*?<(\w+:)?gexf[\s>]",
}
_EXPORT = "Export the graph as a CSV edge list, GraphML or GML."
_FOREIGN_BINARY = {
    rb"MATLAB 7\.3": "is a MATLAB 7.3 (HDF5) file. Save it again with save(..., '-v7').",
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
    r"(?:\s*+(?:(?://|#)[^\n]*+|/\*[\s\S]*?\*/))*+"
    r"\s*+(strict\s+)?(di)?graph\b[^\n{]*+\s*+\{": f"is a DOT file. {_EXPORT}",
    NOTES + r"(dl[\s,]+n[rc]?\s*=|nodedef>|\(tlp |\*node data|LEDA\.GRAPH)": (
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
    for name, mark in MARKED_TEXT.items():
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
