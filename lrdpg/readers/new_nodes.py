"""The edges and features of new nodes, lined up with a fitted model. A table goes by its names."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from lrdpg.core.prediction.model import Model
from lrdpg.core.types import Array
from lrdpg.errors import InputError, warn
from lrdpg.readers.arrays import strings
from lrdpg.readers.in_memory import describe, is_instance
from lrdpg.readers.matching import locate_names
from lrdpg.readers.objects import Nodes
from lrdpg.readers.options import graph_options
from lrdpg.readers.sides import prefixes
from lrdpg.readers.source import Source, quoted
from lrdpg.readers.sparse import check_counts, edges_of, numeric

if TYPE_CHECKING:
    from lrdpg.core.features.encoding import Columns, FeatureTable


def as_new_edges(X: Any, name: str, model: Model, nodes: Nodes | None) -> Any:
    """A sorted float64 CSR copy of the entries, with a column for each fitted node."""
    if is_instance(X, "lrdpg.readers.graph", "Graph") or is_instance(X, "networkx", "Graph"):
        raise InputError(f"{name} must be a matrix or a DataFrame with a row for each new node, not a graph.")
    source, X = Source(describe(X), graph_options({})), _tables_as_frames(X)
    edges = edges_of(numeric(X), source, loops=True, signed=model.takes_signs).astype(np.float64, copy=True)
    source.issue_warnings()
    ends = _ends_by_position(edges.shape[1], model)
    if _is_frame(X) and nodes is not None:
        ends = _ends_by_name(X.columns, name, model, nodes, ends)
    elif _is_frame(X) and ends is not None:
        ends = ends[_places(X.columns, name, ends)]
    if ends is None:
        raise InputError(
            f"{name} needs a column for each of the {model.n} nodes, but has the shape {edges.shape}."
        )
    if model.takes_counts:
        check_counts(edges.data, model.network.trials)
    edges = csr_array((edges.data, ends[edges.indices], edges.indptr), (edges.shape[0], model.n))
    edges.sort_indices()
    return edges


def as_incoming_edges(incoming: Any, X: Any, model: Model, nodes: Nodes | None) -> Any:
    """As `as_new_edges`, with the rows in the order of those of ``X``."""
    edges = as_new_edges(incoming, "incoming", model, nodes)
    if edges.shape[0] != (q := np.shape(X)[0]):
        raise InputError(f"X has {q} rows and incoming {edges.shape[0]}. Give each new node both.")
    if not (_is_frame(X) and _is_frame(incoming)) or X.index.equals(incoming.index):
        return edges
    rows = locate_names(X.index, incoming.index)
    if (rows >= 0).all():
        refuse_repeats(X.index, "The index of X")
        return edges[rows]
    if _is_default(X.index) or _is_default(incoming.index):
        return edges
    raise InputError(
        f"X has a row {_first(X.index, rows < 0)}, and incoming has none. Give both the same new nodes."
    )


def as_new_table(features: Any, X: Any, columns: "Columns") -> "FeatureTable":
    """The features of the rows of ``X``, encoded as the fitted ones were."""
    from lrdpg.readers.features import as_new_features
    from lrdpg.readers.features.raw import distinct_names

    features, names = _tables_as_frames(features), list(X.index) if _is_frame(X) else None
    ids = getattr(features, "obs_names", features.index if hasattr(features, "iloc") else None)
    has_ids = ids is not None or isinstance(features, str | PathLike)
    is_in_step = names is None or not has_ids or X.index.equals(ids)
    if not is_in_step:
        refuse_repeats(X.index, "The index of X")
    elif names and not X.index.is_unique:
        names = None
    if _is_frame(features) and features.shape[1] > 1:
        given = [str(name) for name in features.columns]
        if columns.offered[0] == "column 1":  # So the fit named a matrix's columns.
            features = features.iloc[:, np.argsort(_places(features.columns, "features"))]
        elif set(distinct_names(given)).difference(given, columns.offered):  # The fit had no such repeat.
            refuse_repeats(given, "features")
    table = as_new_features(features, columns, np.shape(X)[0], names)
    if not is_in_step and not table.known.all():
        warn(
            f"{np.count_nonzero(~table.known):,} of {len(X):,} new nodes have no features "
            f"({_first(X.index, ~table.known)}). Rows that have names are matched to the index of X."
        )
    return table


def refuse_repeats(names: Iterable[Hashable], what: str) -> None:
    for name, times in Counter(names).most_common(1):
        if times > 1:
            raise InputError(f"{what} names {quoted(str(name))} twice. Keep one, or merge them.")


def _ends_by_position(width: int, model: Model) -> Array | None:
    """The node of each column of a matrix, which covers all nodes or the second side."""
    if model.sides is not None and width == len(second := np.flatnonzero(model.sides)):
        return second.astype(np.int32)
    return np.arange(width, dtype=np.int32) if width == model.n else None


def _ends_by_name(labels: Any, name: str, model: Model, nodes: Nodes, in_order: Array | None) -> Array | None:
    """The node of each column of a DataFrame. ``in_order`` is what a matrix of its width would mean."""
    ends = locate_names(labels, nodes)
    if (ends < 0).any() and model.sides is not None and in_order is not None and len(in_order) < model.n:
        # Ids that both sides have got a prefix in the fit. Only the whole second side can do without it.
        texts = [str(node) for node in nodes]
        if prefixes(strings(texts)):
            places = locate_names(labels, [texts[node].partition(":")[2] for node in in_order])
            ends = in_order[places] if (places >= 0).all() else ends
    if _is_default(labels):
        if in_order is not None and (ends >= 0).all() and (ends != in_order).any():
            raise InputError(
                f"The columns of {name} count from 0, which could be the nodes' names or only their "
                f"positions in `nodes_`. Pass `{name}.rename(columns=str)` for names, or `{name}.to_numpy()`."
            )
        return in_order
    if (ends < 0).any():
        raise InputError(
            f"The column {_first(labels, ends < 0)} of {name} is no fitted node "
            f"({quoted(*map(str, nodes[:4]), limit=3)}). Name the columns as in `nodes_`, or pass "
            f"`{name}.to_numpy()` if they are in that order."
        )
    refuse_repeats((nodes[end] for end in ends), name)
    return ends


def _places(labels: Any, name: str, numbers: Array | None = None) -> Array:
    """Where each column belongs after a fit of a matrix, whose columns count from 0 or have ``numbers``."""
    in_order = np.arange(len(labels))
    refuse_repeats(labels, name)
    for known in (in_order, in_order if numbers is None else numbers):
        places = locate_names(labels, known.tolist())
        if np.array_equal(np.sort(places), in_order):
            if (places != in_order).any():
                warn(f"The fit had a matrix, so the columns of {name} were ordered by their numbers.")
            return places
    warn(
        f"The fit had a matrix without names, so the columns of {name} were taken in their order. Fit a "
        "DataFrame to have them matched."
    )
    return in_order


def _tables_as_frames(value: Any) -> Any:
    """Arrow's and Polars' tables name their columns too."""
    is_table = hasattr(value, "__arrow_c_stream__") and hasattr(value, "columns") and not _is_frame(value)
    return pa.table(value).to_pandas() if is_table else value


def _is_frame(value: Any) -> bool:
    return is_instance(value, "pandas", "DataFrame")


def _is_default(index: Any) -> bool:
    """Whether pandas numbered the rows or columns, for want of names."""
    return is_instance(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1)


def _first(labels: Sequence[Hashable], which: Array) -> str:
    return quoted(str(labels[int(which.argmax())]))
