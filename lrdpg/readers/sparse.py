"""A matrix in memory as a `Network`, with as few copies as it allows."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse

from lrdpg.core.network import Network
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array
from lrdpg.errors import InputError
from lrdpg.readers.sides import coloured
from lrdpg.readers.source import Source
from lrdpg.readers.strengths import (
    MISSING,
    STEP,
    edge_mask,
    keeps_direction,
    single,
    unless_ones,
    uses_weights,
)


def matrix_network(matrix: Any, trials: int | None, source: Source, in_place_from: int) -> Network:
    """A tidy symmetric matrix with ``in_place_from`` entries or more lends its own index arrays."""
    options, square = source.options, matrix.shape[0] == matrix.shape[1]
    # A symmetric matrix has the same arrays by rows and by columns.
    is_large = getattr(matrix, "format", None) in ("csr", "csc") and len(matrix.indices) >= in_place_from
    may_lend = square and is_large and not (options.directed or options.bipartite or options.threshold)
    if may_lend and (network := _in_place(matrix, trials, source)):
        return network
    if not (square or options.bipartite) and _may_list_edges(matrix):
        raise InputError(
            f"This array of the shape {matrix.shape} could list edges. If it does, fit `read_graph(array)`. "
            "Set `bipartite=True` if its rows and columns are two kinds of node."
        )
    two_sets = not square or bool(options.bipartite)
    rows = edges_of(matrix, source, loops=two_sets)
    check_counts(rows.data, trials)
    values = single(rows.data if uses_weights(rows.data, source) else np.ones(rows.nnz, bool))[0]
    rows = sparse.csr_array((values if trials is None else rows.data, rows.indices, rows.indptr), rows.shape)
    columns = rows.tocsc()
    if not two_sets:
        indptr, indices, forward, backward = _both_directions(rows, columns)
        if keeps_direction(forward, backward, _is_triangular(rows), source):
            return Network(indptr, indices, weights=forward, reverse=backward)
        return _undirected(indptr, indices, np.maximum(forward, backward, out=backward), trials, None)
    n, sides = rows.shape[0], None
    if (
        square
        and np.array_equal(rows.indptr, columns.indptr)
        and np.array_equal(rows.indices, columns.indices)
    ):
        sides = coloured(n, _row_of_entries(rows), rows.indices)
    if sides is not None:  # both sides are among the rows already
        return _undirected(
            columns.indptr, columns.indices, np.maximum(rows.data, columns.data), trials, sides
        )
    kind = np.int32 if max(sum(rows.shape), 2 * rows.nnz) < 2**31 else np.int64
    indptr = np.concatenate([rows.indptr, columns.indptr[1:].astype(kind) + rows.nnz], dtype=kind)
    indices = np.concatenate([rows.indices, columns.indices], dtype=kind)
    indices[: rows.nnz] += n
    if options.bipartite is False:
        source.ignore("The graph's two sides were not used, as `bipartite` is false.")
    else:
        sides = np.repeat(np.array([0, 1], np.int8), rows.shape)
    return _undirected(indptr, indices, np.concatenate([rows.data, columns.data]), trials, sides)


def _may_list_edges(matrix: Any) -> bool:
    if sparse.issparse(matrix) or not (2 <= min(matrix.shape) <= 3 and max(matrix.shape) > 5):
        return False
    ends = (matrix.T if len(matrix) == 2 else matrix)[:1000, :2]
    return bool((ends % 1 == 0).all() and len(np.unique(ends, axis=0)) > max(4, 0.9 * len(ends)))


def _undirected(
    indptr: Array, indices: Array, values: Array, trials: int | None, sides: Array | None
) -> Network:
    if trials is None:
        return Network(indptr, indices, weights=unless_ones(values), sides=sides)
    return Network(indptr, indices, values.astype(np.int32) if trials > 1 else None, trials, sides=sides)


def _in_place(matrix: Any, trials: int | None, source: Source) -> Network | None:
    from lrdpg.core.linalg.symmetry import is_simple_graph

    values = matrix.data
    if not is_simple_graph(matrix, with_counts=trials is not None):
        return None
    check_counts(values, trials)
    if trials is not None:
        return _undirected(matrix.indptr, matrix.indices, values, trials, None)
    are_ones = all(parallel_map(lambda part: bool((values[part] == 1).all()), slices(len(values), STEP)))
    if are_ones or not uses_weights(values, source):
        return Network(matrix.indptr, matrix.indices)
    (weights,) = single(values)
    # The bits of positive floats are positive integers, whose symmetry the same pass can check.
    bits = SimpleNamespace(indptr=matrix.indptr, indices=matrix.indices, data=weights.view(np.int32))
    return (
        Network(matrix.indptr, matrix.indices, weights=weights)
        if is_simple_graph(bits, with_counts=True)
        else None
    )


def _both_directions(rows: Any, columns: Any) -> tuple[Array, Array, Array, Array]:
    """The index arrays of all pairs that are joined either way, and the weights there and back."""
    if np.array_equal(rows.indptr, columns.indptr) and np.array_equal(rows.indices, columns.indices):
        return columns.indptr, columns.indices, rows.data, columns.data
    there, back = (
        sparse.csr_array((np.full(rows.nnz, mark, np.int8), half.indices, half.indptr), rows.shape)
        for mark, half in ((1, rows), (2, columns))
    )
    union = there + back
    forward, backward = (np.zeros(union.nnz, rows.dtype) for _ in range(2))
    forward[union.data != 2], backward[union.data != 1] = rows.data, columns.data
    return union.indptr, union.indices, forward, backward


def _is_triangular(rows: Any) -> bool:
    used = np.flatnonzero(np.diff(rows.indptr))
    first, last = rows.indices[rows.indptr[used]], rows.indices[rows.indptr[used + 1] - 1]
    return bool((first > used).all() or (last < used).all())


def _row_of_entries(rows: Any) -> Array:
    return np.repeat(np.arange(rows.shape[0], dtype=rows.indices.dtype), np.diff(rows.indptr))


def edges_of(matrix: Any, source: Source, *, loops: bool, signed: bool = False) -> Any:
    """A sorted CSR matrix of the entries that are edges, each once. It may share the argument's arrays."""
    rows = _sorted_rows(matrix)

    def refuse(which: Array, problem: str) -> None:
        if which.any():
            entry = int(which.argmax())
            row = np.searchsorted(rows.indptr, entry, side="right") - 1
            if problem == MISSING:  # a bare matrix comes without that option
                problem = "entries must be finite. Set those that are not edges to 0."
            raise InputError(
                f"Entry ({row}, {rows.indices[entry]}) of the matrix is {rows.data[entry]:g}, but {problem}"
            )

    diagonal = np.zeros(rows.nnz, bool) if loops else rows.indices == _row_of_entries(rows)
    values, (keep, _) = rows.data, edge_mask(rows.data, diagonal, source, refuse, matrix=True, signed=signed)
    kind = np.int32 if max(*rows.shape, rows.nnz) < 2**31 else np.int64
    indptr, indices = (array.astype(kind, copy=False) for array in (rows.indptr, rows.indices))
    if not keep.all():
        indptr = (indptr - np.searchsorted(np.flatnonzero(~keep), indptr)).astype(kind)
        values, indices = values[keep], indices[keep]
    return sparse.csr_array((values, indices, indptr), rows.shape)


def _sorted_rows(matrix: Any) -> Any:
    if not sparse.issparse(matrix):
        coordinates = np.nonzero(matrix)
        return sparse.csr_array((matrix[coordinates].astype(np.float64), coordinates), shape=matrix.shape)
    if matrix.format in ("csr", "csc") and matrix.dtype.char not in "eg":
        # A new object, since SciPy remembers whether the arrays were sorted when it last looked.
        fresh = type(matrix)((matrix.data, matrix.indices, matrix.indptr), matrix.shape)
        if fresh.has_canonical_format:
            return fresh.tocsr()
    # Repeats add up only after the cast, where a narrow type cannot overflow.
    entries = matrix.tocoo(copy=True)
    rows = sparse.csr_array((entries.data.astype(np.float64), entries.coords), shape=matrix.shape)
    rows.sum_duplicates()
    return rows


def check_counts(counts: Array, trials: int | None) -> None:
    if trials is None or not len(counts):
        return
    if counts.max() > trials:
        raise InputError(f"An edge has the count {counts.max():g}, but trials is {trials}. Raise `trials`.")
    if counts.dtype.kind == "f" and (counts != np.floor(counts)).any():
        raise InputError("With `trials`, the entries are counts and must be whole. Round them, or unset it.")


def numeric(matrix: Any) -> Any:
    kind = type(matrix).__name__
    if not sparse.issparse(matrix):
        try:
            matrix = np.asarray(np.ma.filled(matrix, 0) if np.ma.isMaskedArray(matrix) else matrix)
            matrix = matrix.astype(np.float64) if matrix.dtype == object and matrix.ndim == 2 else matrix
        except (TypeError, ValueError) as error:
            raise InputError(f"This {kind} is not a matrix of numbers ({error}).") from None
    if matrix.ndim != 2:
        remedy = {0: " Read a file with `read_graph` first.", 3: " Pass layers to `fit_layers`."}
        raise InputError(
            f"Expected a matrix, but this {kind} has {matrix.ndim} dimensions.{remedy.get(matrix.ndim, '')}"
        )
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"The matrix must hold real numbers, not {matrix.dtype}.")
    return matrix
