"""Other libraries' graphs and tables, recognised without importing those libraries."""

import sys
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.errors import suggestion
from lrdpg.readers import words
from lrdpg.readers.arrays import strings
from lrdpg.readers.entries import Entries
from lrdpg.readers.fold import fold
from lrdpg.readers.formats.dispatch import renamed
from lrdpg.readers.formats.matrices import matrix_entries
from lrdpg.readers.graph import Graph
from lrdpg.readers.matching import as_ids
from lrdpg.readers.options import Options
from lrdpg.readers.source import Source, quoted
from lrdpg.readers.strengths import note_unused, note_weight
from lrdpg.readers.tables.weighing import table_entries

Names = Sequence[Hashable] | None
MOST_EDGE_COLUMNS = 12  # A choice: a table of more numbers than this, and nothing else, is a matrix


def is_instance(value: object, module: str, name: str) -> bool:
    """As ``isinstance``, without importing a module that the caller cannot have used."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def describe(value: object) -> str:
    return f"The {type(value).__name__}"


def is_named(value: object) -> bool:
    """Whether it is a graph or a table, and not a bare matrix."""
    is_graph = is_instance(value, "networkx", "Graph") or is_instance(value, "igraph", "Graph")
    return is_graph or is_instance(value, "pandas", "DataFrame") or hasattr(value, "__arrow_c_stream__")


def is_of_cells(value: Any) -> bool:
    """Whether it is an AnnData, or was read from one."""
    if is_instance(value, "lrdpg.readers.graph", "Graph"):
        return value.report.get("format") in ("h5ad", "AnnData")
    return is_instance(value, "anndata", "AnnData")


def read_in_memory(value: Any, options: Options) -> Graph:
    source = Source(describe(value), options)
    graph, _ = read_object(value, source)
    if len(set(graph.nodes)) < len(graph.nodes):
        raise source.error("two nodes have the same name as text. Rename one.")
    source.issue_warnings()
    return graph


def read_object(value: Any, source: Source) -> tuple[Graph, Names]:
    """Return the graph, and the object's own names for its nodes, which need not be text."""
    source.facts |= {"format": type(value).__name__, "in_memory": True}
    names: Names = None
    if is_instance(value, "networkx", "Graph"):
        names, entries = list(value), _networkx(value, source)
    elif is_instance(value, "igraph", "Graph"):
        names = value.vs["name"] if "name" in value.vs.attributes() else list(range(value.vcount()))
        nodes, edges = ({name: items[name] for name in items.attributes()} for items in (value.vs, value.es))
        entries = _entries(names, nodes, value.get_edgelist(), edges, value.is_directed(), source)
    elif is_instance(value, "anndata", "AnnData"):
        from lrdpg.readers.formats.h5ad import cell_graph

        columns = {
            str(name): [None if gap else str(cell) for cell, gap in zip(column, column.isna(), strict=True)]
            for name, column in value.obs.items()
        }
        entries = cell_graph(neighbour_graph(value, source), [*map(str, value.obs_names)], columns, source)
    elif is_instance(value, "pandas", "DataFrame") and _is_matrix(value, source.options):
        entries, names = _frame_matrix(value, source)
    elif is_named(value):
        from lrdpg.readers.tables.parquet import ArrowTable

        entries = table_entries(ArrowTable(source, as_arrow(value, source)))
    else:
        with source.parsing("array"):
            matrix = value if hasattr(value, "tocoo") else np.asarray(value)
        if matrix.ndim == 0:
            raise source.error("expected the path of a file, or a graph, a table or a matrix.")
        entries = matrix_entries(matrix, source, 0)
    graph = fold(renamed(entries, source), source)
    return graph, names or graph.nodes


def neighbour_graph(data: Any, source: Source) -> Any:
    from lrdpg.readers.formats.h5ad import choose_graph

    return data.obsp[choose_graph(list(data.obsp), source)]


def _networkx(graph: Any, source: Source) -> Entries:
    index, edges = {node: i for i, node in enumerate(graph)}, list(graph.edges(data=True))
    ends = [(index[a], index[b]) for a, b, _ in edges]
    node_values, edge_values = (
        {str(name): [record.get(name) for record in records] for name in {n: 0 for r in records for n in r}}
        for records in ([data for _, data in graph.nodes(data=True)], [data for *_, data in edges])
    )
    return _entries(list(graph), node_values, ends, edge_values, graph.is_directed(), source)


def _entries(
    names: Sequence[Hashable],
    node_values: Mapping[str, list[Any]],
    ends: list[tuple[int, int]],
    edge_values: Mapping[str, list[Any]],
    directed: bool,
    source: Source,
) -> Entries:
    name, weights = source.options.weight or "weight", None
    if name in edge_values and source.options.weights != "ignore":
        note_weight(name, source)
        try:
            weights = np.array([1 if value is None else value for value in edge_values[name]], np.float64)
        except (TypeError, ValueError) as error:
            raise source.error(f"the edge attribute {quoted(name)} must hold numbers ({error}).") from None
    elif source.options.weight and name not in edge_values:
        raise source.error(f"`weight` is {name!r}, but no edge has it. {suggestion(name, edge_values)}")
    note_unused(
        "edge attributes", [other for other in edge_values if weights is None or other != name], source
    )
    attributes = {
        n: strings([None if v is None else str(v) for v in values]) for n, values in node_values.items()
    }
    sources, targets = np.array(ends, np.int32).reshape(-1, 2).T
    ids = as_ids(names)
    return Entries(ids, sources, targets, weights, attributes, directed=np.full(len(ends), directed))


def _is_matrix(frame: Any, options: Options) -> bool:
    """Whether that is so plain that its cells need not be weighed as a file's are."""
    if options.source or options.target or options.weight or options.format not in (None, "matrix"):
        return False
    rows, columns = (
        [str(name) for name in axis] for axis in (frame.index[: frame.shape[1] + 1], frame.columns)
    )
    if set(rows) == set(columns):
        return bool(rows)
    if any(kind.kind not in "biuf" for kind in frame.dtypes) or words.end_columns(columns):
        return False
    is_square = len(rows) == len(columns) and not any(map(words.meaning, columns))
    return bool(options.format) or len(columns) > MOST_EDGE_COLUMNS or is_square


def _frame_matrix(frame: Any, source: Source) -> tuple[Entries, Names]:
    try:
        is_sparse = hasattr(frame, "sparse") and not any(kind.fill_value for kind in frame.dtypes)
        matrix = frame.sparse.to_coo() if is_sparse else frame.to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise source.error(f"its cells must be numbers ({error}).") from None
    rows, columns = ([str(name) for name in axis] for axis in frame.axes)
    entries = matrix_entries(matrix, source, 0, rows, columns)
    own = dict(zip(columns + rows, [*frame.columns, *frame.index], strict=True))
    return entries, [own.get(name, name) for name in entries.ids.to_pylist()]


def as_arrow(table: Any, source: Source) -> pa.Table:
    if is_instance(table, "pandas", "Series"):  # as stack() and groupby() give
        table = table.to_frame("weight" if table.name is None else table.name)
    if not is_instance(table, "pandas", "DataFrame"):
        with source.parsing("table"):
            return pa.table(table)
    if table.index.nlevels > 1 or table.index.name is not None or table.index.dtype.kind not in "iu":
        table = table.reset_index(names=[name or "" for name in table.index.names], allow_duplicates=True)
    columns = []
    for _, column in table.items():
        # A column of Python objects may mix numbers and text.
        mixed = column.dtype == object
        columns.append(pa.array(column.map(str, na_action="ignore") if mixed else column, from_pandas=True))
    names = [str(name) or f"__index_level_{i}__" for i, name in enumerate(table.columns)]
    return pa.Table.from_arrays(columns, names)
