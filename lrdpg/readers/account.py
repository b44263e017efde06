"""How a file was read, in one line."""

import re
from collections.abc import Mapping
from typing import Any

from lrdpg.errors import some_of
from lrdpg.readers.source import quoted

Report = Mapping[str, Any]

LEFT_OUT = {
    "title_lines": "title lines",
    "other_rows": "rows of units, totals or names",
    "lone_nodes": "rows without a partner",
    "denials": "negative interactions",
    "zero_weights": "zero weights",
    "missing_weights": "missing weights",
    "negative_weights": "negative weights",
    "between_layers": "edges between layers",
    "below_threshold": "not above the threshold",
    "self_loops": "loops",
    "nodes_outside_component": "nodes outside the largest component",
}
_SHAPES = {
    "edgelist": "a list of edges",
    "adjlist": "each node and its neighbours",
    "knn": "nearest neighbours by row number",
    "gmt": "sets and their members (GMT)",
    **dict.fromkeys(("matrix", "mtx", "npy", "npz", "mat", "h5ad"), "a matrix"),
    **{name.lower(): name for name in ("SIF", "GML", "GraphML", "GEXF", "Pajek", "METIS", "LGL", "TGF")},
}
_IN_THE_LINE = re.compile(r"These (columns|edge attributes) were not used|.* were left out \([\d,]+\)\.$")


def columns_read(report: Report) -> str:
    """The part of the line that files of one kind share."""
    if "layers" in report:
        return "layers of " + some_of(dict.fromkeys(map(columns_read, report["layers"])), 2)
    shape = report.get("layout") or report["format"]
    parts = [str(report.get("tool") or _SHAPES.get(shape, shape))]
    if "variable" in report:
        parts.append(f"variable {quoted(report['variable'])}")
    if "source" in report:
        parts.append(
            f"nodes {' and '.join(map(_column, dict.fromkeys((report['source'], report['target']))))}"
        )
    elif report.get("bipartite") and _SHAPES.get(shape) == "a matrix":
        parts.append("rows and columns as two sides")
    if "layer_column" in report:
        parts.append(f"layer {_column(report['layer_column'])}")
    numbers = _column(report["weight"]) if report.get("weight") else "its numbers"
    if shape == "mean":
        parts = [f"the mean of {len(report['pooled_graphs']):,} graphs"]
    elif not report.get("weighted"):
        parts.append("no weight")
    elif report.get("only_threshold") or "weights" in report:
        parts.append(f"{numbers} only to tell which pairs are edges")
    else:
        parts.append(f"weight {numbers}" if report.get("weight") else "its numbers as weights")
    if "neighbours_per_node" in report:
        parts.append("taken for correlations or similarities")
    elif "negative_edges" in report:
        parts.append("negative ones as dislikes")
    return ", ".join(parts)


def how_read(*reports: Report) -> str:
    """Of one graph, or of several with the same columns.

    >>> how_read({"format": "edgelist", "source": "a", "target": "b", "unused": ["p"], "self_loops": 2})
    "Read as a list of edges, nodes 'a' and 'b', no weight. Left out: column 'p'; loops (2)."
    """
    is_signed = any("negative_edges" in report for report in reports)
    files = [each for report in reports for each in report.get("layers", [report])]
    unused = dict.fromkeys(_column(name) for report in files for name in report.get("unused", ()))
    counts = {
        text: sum(each.get(name, 0) for each in (reports if "component" in name else files))
        for name, text in LEFT_OUT.items()
        if not (is_signed and name == "negative_weights")
    }
    kind = "column" if "header" in files[0] or "source" in files[0] else "attribute"
    named = f"{kind}{'s' * (len(unused) > 1)} " * any(name.startswith("'") for name in unused)
    left_out = [
        named + some_of(unused, 3),
        *(f"{text} ({count:,})" for text, count in counts.items() if count),
    ]
    listed = "; ".join(filter(None, left_out)) or "nothing"
    return f"Read as {columns_read(reports[0])}. Left out: {listed}."


def is_in_the_line(sentence: str) -> bool:
    """Of the sentences in a report's ``ignored``."""
    return bool(_IN_THE_LINE.match(sentence))


def _column(name: str) -> str:
    return name if re.fullmatch(r"column \d+(\+column \d+)*", name) else quoted(name)
