"""The options of the features: config keys, sheet columns and flags."""

from typing import Any

from lrdpg.readers.options import GRAPH_OPTIONS, TABLE_OPTIONS

FILE_OPTIONS = (*TABLE_OPTIONS, "decimal")

_TEXTS = {
    "attributes": "Node attributes of the graph file to use as features, separated by commas; or all.",
    "node": "The feature table's column of node ids: a name, or a position from 1.",
    "columns": "The only feature columns to use, separated by commas.",
    "ignore": "Feature columns to leave out, separated by commas.",
    "categories": "Feature columns whose numbers are codes for categories, separated by commas.",
    "variable": "The matrix to read from an .npz file, or the layer or obsm entry of an .h5ad file.",
}

FEATURE_OPTIONS: dict[str, dict[str, Any]] = {
    **{f"features_{name}": {"type": "string", "description": text} for name, text in _TEXTS.items()},
    "features_shift": {
        "type": "integer",
        "description": "Number to add to the features' node numbers; for a matrix, its first row's node.",
    },
    **{
        f"features_{name}": {**GRAPH_OPTIONS[name], "description": f"As {name}, for the feature file."}
        for name in FILE_OPTIONS
    },
}
