"""Graphs that a Python caller holds in memory, as the `Network` that the mathematics takes.

Nothing here writes to its argument. Direction, repeats and loops fold as they do for a matrix in a file.
"""

import sys
import zlib
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from lrdpg.core.network import Network
from lrdpg.core.types import Array
from lrdpg.errors import InputError

Nodes = Sequence[Hashable]

# Below this, sorting a copy is quicker than loading the compiled check.
CHECK_IN_PLACE_FROM = 1_000_000


def as_network(graph: Any, trials: int | None = None) -> tuple[Network, Nodes | None]:
    """Return the network, which may share the argument's arrays, and its nodes' names if it has any."""
    if is_instance(graph, "lrdpg.readers.graph", "Graph"):
        if trials is not None and graph.counts is not None:
            check_counts(graph.counts, trials)
        counts = None if trials is None else graph.counts
        network = Network.from_edges(len(graph.ids), graph.sources, graph.targets, counts, trials or 1)
        return network, graph.nodes
    nodes = None
    if is_instance(graph, "networkx", "Graph"):
        nodes, graph = list(graph), _networkx_matrix(graph)
    matrix = _numeric(graph)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"An adjacency matrix must be square, but this one has the shape {matrix.shape}.")
    if not _is_ready(matrix, with_counts=trials is not None):
        matrix = _folded(as_rows(matrix))
    check_counts(matrix.data, trials)
    if trials is None or trials == 1:
        return Network(matrix.indptr, matrix.indices), nodes
    return Network(matrix.indptr, matrix.indices, matrix.data.astype(np.int32), trials), nodes


def as_layers(graphs: Any) -> tuple[list[Any], Nodes | None]:
    """Each layer's 0/1 CSR matrix on one set of nodes: matched by name if all have names, else by row."""
    is_single = getattr(graphs, "ndim", None) == 2 or is_instance(graphs, "networkx", "Graph")
    if is_single or not isinstance(graphs, Iterable):
        raise InputError("Layers are a list of graphs. Pass a single graph to `fit`.")
    layers = []
    for number, graph in enumerate(graphs, 1):
        try:
            layers.append(as_network(graph))
        except InputError as error:
            raise InputError(f"Layer {number}: {error}") from None
    if not layers:
        raise InputError("Layers are a list of one or more graphs, but this one is empty.")
    named = [nodes for _, nodes in layers if nodes is not None]
    if len(named) < len(layers):
        sizes = [network.n for network, _ in layers]
        if len(set(sizes)) > 1 or any(list(nodes) != list(named[0]) for nodes in named):
            raise InputError(
                "Matrices are matched by row, so all layers need the same nodes in one order (their sizes "
                f"are {sizes}). Or pass only graphs with named nodes."
            )
        return [_ones(network, np.arange(network.n), network.n) for network, _ in layers], next(
            iter(named), None
        )
    index: dict[Hashable, int] = {}
    rows = [np.array([index.setdefault(node, len(index)) for node in nodes], np.int64) for nodes in named]
    return [_ones(network, own, len(index)) for (network, _), own in zip(layers, rows, strict=True)], list(
        index
    )


def as_indices(values: Any, n: int, name: str) -> Array:
    """Row numbers of a graph of n nodes, as int64."""
    try:
        indices = np.asarray(values if hasattr(values, "__array__") or np.isscalar(values) else list(values))
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a list or an array of row numbers, with rows of one length."
        ) from None
    if indices.size and indices.dtype.kind not in "iu":
        raise InputError(
            f"{name} must hold row numbers, not {indices.dtype}. A name's row is its index in `nodes_`."
        )
    outside = (indices < 0) | (indices >= n) if indices.size else np.zeros(0, bool)
    if outside.any():
        raise InputError(f"{name} holds {indices[outside][0]}, but the nodes are numbered 0 to {n - 1}.")
    return indices.astype(np.int64)


def as_rows(matrix: Any) -> Any:
    """A float64 CSR copy that is sorted, and holds only positive entries, each once."""
    matrix = _numeric(matrix)
    if sparse.issparse(matrix):
        # Repeats add up only after the cast, where a narrow type cannot overflow.
        entries = matrix.tocoo(copy=True)
        rows = sparse.csr_array((entries.data.astype(np.float64), entries.coords), shape=matrix.shape)
    else:
        coordinates = np.nonzero(matrix)
        rows = sparse.csr_array((matrix[coordinates].astype(np.float64), coordinates), shape=matrix.shape)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    bad = ~((rows.data > 0) & (rows.data < np.inf))
    if bad.any():
        entry = int(bad.argmax())
        row = np.searchsorted(rows.indptr, entry, side="right") - 1
        raise InputError(
            f"Entry ({row}, {rows.indices[entry]}) of the matrix is {rows.data[entry]:g}, but entries must "
            "be finite and not negative. Set those that are not edges to 0."
        )
    if max(*rows.shape, rows.nnz) < 2**31:
        rows.indptr, rows.indices = (a.astype(np.int32, copy=False) for a in (rows.indptr, rows.indices))
    return rows


def check_counts(counts: Array, trials: int | None) -> None:
    if trials is None or not len(counts):
        return
    if counts.max() > trials:
        raise InputError(f"An edge has the count {counts.max():g}, but trials is {trials}. Raise `trials`.")
    if counts.dtype.kind == "f" and (counts != np.floor(counts)).any():
        raise InputError("With `trials`, the entries are counts and must be whole. Round them, or unset it.")


def fingerprint(network: Network) -> int:
    """A number that changes with the edges, at the cost of reading them once."""
    indices = network.indices
    return zlib.crc32(
        np.add.reduceat(indices, np.arange(0, len(indices), 1024), dtype=indices.dtype).tobytes()
    )


def is_instance(value: object, module: str, name: str) -> bool:
    """As ``isinstance``, without importing a module that the caller cannot have used."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _numeric(matrix: Any) -> Any:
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


def _is_ready(matrix: Any, *, with_counts: bool) -> bool:
    # A symmetric matrix has the same arrays by rows and by columns.
    if getattr(matrix, "format", None) not in ("csr", "csc") or len(matrix.indices) < CHECK_IN_PLACE_FROM:
        return False
    from lrdpg.core.numerics.symmetry import is_simple_graph

    return is_simple_graph(matrix, with_counts=with_counts)


def _folded(rows: Any) -> Any:
    """Of the two directions the larger counts, so a symmetric matrix is not doubled."""
    rows.data[rows.indices == np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))] = 0
    return rows.maximum(rows.T.tocsr())


def _ones(network: Network, rows: Array, n: int) -> Any:
    rows = rows.astype(network.indices.dtype)
    ends = np.repeat(rows, np.diff(network.indptr)), rows[network.indices]
    return sparse.csr_array((np.ones(len(network.indices), np.int32), ends), shape=(n, n))


def _networkx_matrix(graph: Any) -> Any:
    import networkx as nx

    if not len(graph):
        return np.zeros((0, 0))
    try:
        return nx.to_scipy_sparse_array(graph, dtype=np.float64, format="coo")
    except (TypeError, ValueError) as error:
        raise InputError(f"The edge attribute 'weight' must hold numbers ({error}).") from None
