"""From a matrix in memory to its entries, and the choice of one among several."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lrdpg.core.threads import slices
from lrdpg.readers.arrays import strings
from lrdpg.readers.cells import Cells, cell_entries
from lrdpg.readers.entries import Entries
from lrdpg.readers.ids import EdgeIndexer, compact
from lrdpg.readers.source import Source
from lrdpg.readers.strengths import confirmed
from lrdpg.readers.tables.knn import knn_entries, lists_itself

NUMERIC = "biuf"
# Choices: a smaller matrix takes no memory to speak of, and a block's temporaries stay small.
HALVED_FROM, ROWS_PER_BLOCK = 1_000, 64


def is_square(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and shape[0] == shape[1] > 1


def choose(shapes: Mapping[str, tuple[int, ...]], source: Source) -> str:
    """The variable that was asked for, or the only square matrix, or the only matrix."""
    found = [name for name, shape in shapes.items() if is_square(shape)]
    found = found or [name for name in shapes if "edge" in name.lower() and len(shapes[name]) == 2]
    found = found or [name for name, shape in shapes.items() if len(shape) > 1 and min(shape) > 1]
    none = "holds no numeric matrix. Save the adjacency matrix in it."
    return source.choose("variable", "numeric matrix", list(shapes), found, none)


def matrix_entries(matrix: Any, source: Source, first: int, *names: list[str]) -> Entries:
    """``matrix`` is dense or SciPy sparse, and its nodes have ``names`` or are numbered from ``first``."""
    dense = isinstance(matrix, np.ndarray)
    if dense and matrix.ndim > 2:
        matrix = matrix.squeeze()
    stated = source.options.format
    may_be_edges = (
        dense
        and not names
        and stated not in ("matrix", "knn")
        and (stated or matrix.dtype.kind == "U" or not is_square(matrix.shape))
    )
    if may_be_edges and (edges := _edge_array(matrix, source)) is not None:
        return edges
    is_knn = dense and matrix.ndim == 2 and matrix.dtype.kind in "iu" and stated != "matrix"
    if is_knn and (stated == "knn" or (not names and lists_itself(matrix))):
        return knn_entries(matrix, None, source)
    if matrix.dtype.kind not in NUMERIC:
        raise source.error(
            f"holds {matrix.dtype.name} values, where weights are real numbers. Convert it, and save "
            "it again."
        )
    if len(matrix.shape) != 2:
        shape = " by ".join(map(str, matrix.shape)) or "a single number"
        remedy = "Save each layer in its own file." if len(matrix.shape) > 2 else "Save the whole matrix."
        raise source.error(f"the array is {shape}, where a matrix has rows and columns. {remedy}")
    source.check_nodes(max(matrix.shape))
    if dense and (not names or names[0] == names[1]) and (cells := _upper_triangle(matrix, source)):
        return replace(cell_entries(cells, source, first, *names), is_tidy=True)
    if dense:
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns]
    else:
        with source.parsing("sparse matrix"):
            # SciPy's compiled loops trust the indices.
            if hasattr(matrix, "indptr"):
                matrix.check_format(full_check=True)
                if (np.diff(matrix.indptr) < 0).any():
                    raise ValueError("its row pointers decrease")
            triples = matrix.tocoo()
        rows, columns, values = triples.row, triples.col, triples.data
    with np.errstate(all="ignore"):
        weights = values.astype(np.float64)
    cells = Cells(matrix.shape, rows.astype(np.int32), columns.astype(np.int32), weights)
    return cell_entries(cells, source, first, *names)


def _upper_triangle(matrix: Any, source: Source) -> Cells | None:
    """Of a large symmetric matrix that is mostly full. It takes 6 bytes for a cell, and the usual way 70."""
    options, n = source.options, len(matrix)
    if not is_square(matrix.shape) or n < HALVED_FROM or matrix.dtype.kind != "f":
        return None
    if options.directed or options.bipartite or options.weights == "counts":
        return None
    if 2 * (filled := np.count_nonzero(matrix)) < matrix.size:
        return None
    largest = max(np.fmax.reduce(matrix, None), -np.fmin.reduce(matrix, None))
    if not 1e-20 < largest < 1e30:
        return None
    rows, columns = (np.empty(filled // 2 + n, np.int32) for _ in range(2))
    values: Any = np.empty(len(rows), np.float32)
    end = 0
    for some in slices(n, ROWS_PER_BLOCK):
        above, below = matrix[some, some.start :], matrix[some.start :, some].T
        is_cell = np.triu(above != 0)
        is_mirrored = np.isclose(above, below, rtol=1e-5, atol=1e-9 * largest, equal_nan=True)
        span = slice(end, end := end + int(is_cell.sum()))
        if not is_mirrored.all() or end > len(values):
            return None
        rows[span], columns[span] = (some.start + places for places in np.nonzero(is_cell))
        values[span] = above[is_cell]
    return Cells(matrix.shape, rows[:end], columns[:end], values[:end], half=True)


def _edge_array(array: Any, source: Source) -> Entries | None:
    """Two or three columns of edges, or two rows as PyTorch Geometric has them."""
    if array.ndim != 2 or not array.size or array.dtype.kind not in "iufU":
        return None
    if array.shape[1] not in (2, 3) and array.shape[0] == 2:
        array = array.T
    text = array.dtype.kind == "U"
    if array.shape[1] not in ((2,) if text else (2, 3)):
        return None
    ends = array[:, :2]
    if text:
        with source.parsing("array"):
            columns = [compact(strings(end)) for end in ends.T.tolist()]
    elif ends.min() >= 0 and 1 < ends.max() < 2**63 and (ends == np.floor(ends)).all():
        columns = [end.astype(np.int64) for end in ends.T]
    else:
        return None
    indexer = EdgeIndexer()
    indexer.add(*columns)
    source.facts["layout"] = "edgelist"
    weights = array[:, 2].astype(np.float64) if array.shape[1] == 3 else None
    return confirmed(Entries(*indexer.finish(), weights, columns=("", "")), "column 3", source)
