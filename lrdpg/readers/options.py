"""The readers' options: the one table behind config keys, sheet columns, flags and keyword arguments."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from lrdpg.errors import InputError
from lrdpg.validation import checked_mapping

FORMATS = (
    *("edgelist", "matrix", "adjlist", "knn", "sif", "gmt", "parquet", "xlsx"),
    *("mtx", "npz", "npy", "mat", "h5ad", "gml", "graphml", "gexf", "pajek", "metis", "lgl", "tgf"),
)


_SWITCH = {"type": ["string", "boolean"], "enum": ["auto", True, False]}


def _option(description: str, default: Any = None, **schema: Any) -> Any:
    kind = {"type": "string"} if "type" not in schema else {}
    return field(default=default, metadata={**kind, **schema, "description": description})


@dataclass(frozen=True)
class Options:
    """How to read one file. ``None`` leaves the choice to the reader."""

    format: str | None = _option("The file's format; found from its content if left out.", enum=list(FORMATS))
    header: bool | None = _option("Whether a table's first row holds column names.", type="boolean")
    skip_rows: int | None = _option(
        "Number of lines above the table, such as a title.", type="integer", minimum=0
    )
    delimiter: str | None = _option("Field separator: tab, space, comma, semicolon, or the text itself.")
    comments: str | None = _option("Characters that start a comment line, or none; # and % if left out.")
    encoding: str | None = _option("Text encoding, such as cp1251 or gbk.", format="encoding")
    decimal: str | None = _option("The decimal mark of the weights.", enum=["point", "comma"])
    source: str | None = _option(
        "Column of each edge's first node: a name or a position from 1; chr1+pos1 joins two."
    )
    target: str | None = _option("Column of each edge's second node, as source.")
    weight: str | None = _option("Column or edge attribute that holds the weights.")
    layer_column: str | None = _option(
        "Column that names each edge's layer; auto finds it, and none merges the layers."
    )
    variable: str | None = _option("The matrix to read from a .mat, .npz or .h5ad file.")
    worksheet: str | None = _option("The sheet to read from an .xlsx file.")
    member: str | None = _option("The file to read from a zip or tar archive.")
    node_names: str | None = _option("Node attribute to use as the node id; id keeps the file's own ids.")
    threshold: float | None = _option("Keep only edges whose weight is above this.", type="number", minimum=0)
    weights: str | None = _option(
        "auto: use them. binary: a positive weight is an edge and no more. ignore: an edge whatever its "
        "weight. counts: keep whole weights as edge counts. similarities: treat them as correlations are.",
        enum=["auto", "binary", "ignore", "counts", "similarities"],
    )
    directed: bool | None = _option(
        "Whether edges have a direction; auto: if the file says so, or a matrix is asymmetric.", **_SWITCH
    )
    bipartite: bool | None = _option(
        "Whether there are two kinds of node; true: the two columns hold two sets of ids.", **_SWITCH
    )
    missing_weights: str | None = _option("What a weight of NA or NaN means.", enum=["edge", "drop"])
    component: str | None = _option(
        "largest: keep only the largest connected component.", enum=["all", "largest"]
    )
    max_nodes: int = _option(
        "Limit on the nodes a file may declare (50,000,000).",
        50_000_000,
        type="integer",
        minimum=1,
        maximum=2**31 - 1,
    )
    max_expanded_mb: int | None = _option(
        "Limit on decompressed size in MB (200 times the file's size, and at least 128).",
        type="integer",
        minimum=1,
    )
    max_line_mb: int = _option("Limit on the length of a line in MB (16).", 16, type="integer", minimum=1)
    max_depth: int = _option(
        "Limit on nesting in GML, XML and MATLAB files (100).", 100, type="integer", minimum=1
    )


GRAPH_OPTIONS: dict[str, dict[str, Any]] = {option.name: dict(option.metadata) for option in fields(Options)}

# Label files are tables too, so these mean for them what they mean for a graph.
TABLE_OPTIONS = (
    *("header", "skip_rows", "delimiter", "comments", "encoding", "worksheet", "member"),
    *("max_expanded_mb", "max_line_mb"),
)


def _side_options(prefix: str, file: str, values: str, **own: dict[str, str]) -> dict[str, dict[str, Any]]:
    """For a file that says something of each node."""
    place = "a name, or a position from 1."
    options = {
        "node": {"type": "string", "description": f"The {file}'s column of node ids: {place}"},
        "column": {"type": "string", "description": f"The {file}'s column of {values}: {place}"},
        **own,
        **{
            name: {**GRAPH_OPTIONS[name], "description": f"As {name}, for the {file}."}
            for name in TABLE_OPTIONS
        },
    }
    return {f"{prefix}_{name}": schema for name, schema in options.items()}


_MISSING = {
    "type": "string",
    "description": "Values that mean none, separated by commas; NA, NaN and the like if left out.",
}
_SHIFT = {"type": "integer", "description": "Number to add to the file's node numbers, such as -1."}
_SEPARATOR = {"type": "string", "description": "What separates the terms in one cell, or none."}

LABEL_OPTIONS = _side_options("labels", "label file", "labels", missing=_MISSING, shift=_SHIFT)
KNOWN_OPTIONS = _side_options("known", "known members' file", "groups", missing=_MISSING, shift=_SHIFT)
NAME_OPTIONS = _side_options("display_names", "names' file", "names", missing=_MISSING, shift=_SHIFT)
ANNOTATION_OPTIONS = _side_options("annotations", "annotations' file", "terms", separator=_SEPARATOR)


def is_bare_word(text: str) -> bool:
    """Whether a text that names no file was meant for a node attribute, rather than mistyped."""
    return not any(mark in text for mark in "./{")


def graph_options(given: Mapping[str, Any]) -> Options:
    stated = checked_mapping(given, GRAPH_OPTIONS, "The graph's options")
    automatic = [
        name for name in ("weights", "directed", "bipartite", "layer_column") if stated.get(name) == "auto"
    ]
    options = Options(**{name: value for name, value in stated.items() if name not in automatic})
    if options.weights == "ignore" and options.threshold is not None:
        raise InputError(
            "`threshold` needs the weights that `weights: ignore` discards. Set only one of them."
        )
    if options.weights == "similarities" and options.threshold is not None:
        raise InputError(
            "`weights: similarities` needs the pairs that `threshold` drops. Set only one of them."
        )
    return options


FEATURE_FILE_OPTIONS = (*TABLE_OPTIONS, "decimal")

_FEATURE_TEXTS = {
    "attributes": "Node attributes of the graph file to use as features, separated by commas; or all.",
    "node": "The feature table's column of node ids: a name, or a position from 1.",
    "columns": "The only feature columns to use, separated by commas.",
    "ignore": "Feature columns to leave out, separated by commas.",
    "categories": "Feature columns whose numbers are codes for categories, separated by commas.",
    "variable": "The matrix to read from an .npz file, or the layer or obsm entry of an .h5ad file.",
}

FEATURE_OPTIONS: dict[str, dict[str, Any]] = {
    **{f"features_{name}": {"type": "string", "description": text} for name, text in _FEATURE_TEXTS.items()},
    "features_shift": {
        "type": "integer",
        "description": "Number to add to the features' node numbers; for a matrix, its first row's node.",
    },
    **{
        f"features_{name}": {**GRAPH_OPTIONS[name], "description": f"As {name}, for the feature file."}
        for name in FEATURE_FILE_OPTIONS
    },
}
