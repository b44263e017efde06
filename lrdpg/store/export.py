"""The table of nodes that the exports hold."""

from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.core.prediction.model import Model, confidence
from lrdpg.store.files import read_table
from lrdpg.store.fit import offset_columns, position_columns
from lrdpg.store.folders import Files
from lrdpg.store.graph_files import masked, numbered_columns
from lrdpg.store.run_files import load_model


def node_table(model: Model, ids: Any, labels: Any = None) -> Any:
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
    return pa.table(columns | later)


def stored_nodes(files: Files) -> tuple[Any, Model]:
    """The table of a stored run, and its model."""
    model = load_model(files, clusters=True)
    nodes = read_table(files.file("nodes.parquet"), ["node", "label"])
    return node_table(model, nodes["node"], nodes["label"]), model
