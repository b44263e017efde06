"""The mean of the graphs, and the axes and pairs of clusters along which they are compared.

All that a test takes from the data, apart from the differences themselves, comes from here. No swap and no
permutation changes the mean, so the tests stay exact however much is learned from it.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from lrdpg.core.clustering.labels import with_rest
from lrdpg.core.linalg.noise import edge_from_variances
from lrdpg.core.linalg.svd import randomized_svd
from lrdpg.core.threads import serial_blas
from lrdpg.core.types import Array
from lrdpg.errors import InputError

# Choices: few and rough axes leave a test exact, and cost it little power.
MOST_AXES = 16
OVERSAMPLING, PRODUCTS = 7, 16
# Choices: structure too faint to be seen in the pool can still show in a difference, so a few axes count.
FAINT_AXES, FAINT_SHARE = 2, 0.2
_KEY_BASE = 1 << 31

Matrix = Any
"""A graph's weights as an (n, n) float64 ``csr_array``, from row to column. Symmetric if undirected."""


@dataclass(frozen=True)
class Kind:
    """What graphs are compared as. ``unit`` is a typical weight, or ``None`` if weights do not count."""

    directed: bool = False
    unit: float | None = None
    sides: Array | None = None

    def scaled(self, graph: Matrix) -> Matrix:
        """The logarithm tames heavy tails. It leaves 0 for no edge, and 1 for an edge of typical weight."""
        values = (
            np.ones(graph.nnz)
            if self.unit is None
            else np.sign(graph.data) * np.log2(1 + np.abs(graph.data) / self.unit)
        )
        return sparse.csr_array((values, graph.indices, graph.indptr), shape=graph.shape)


@dataclass(frozen=True)
class Pool:
    """The mean of ``count`` scaled graphs, and the variance of each entry of that mean.

    ``sizes`` is the mean too, or with negative weights the root mean square.
    """

    kind: Kind
    count: int
    mean: Matrix
    variance: Matrix
    sizes: Matrix


def pool_of(graphs: Iterable[Matrix], kind: Kind) -> Pool:
    """Hold one graph at a time."""
    total: Matrix = 0
    squares: Matrix = 0
    count, is_signed = 0, False
    for graph in map(kind.scaled, graphs):
        total, squares, count = total + graph, squares + graph.power(2), count + 1
        is_signed |= bool(graph.data.min(initial=0) < 0)
    if not squares.nnz:
        raise InputError(
            "The graphs have no edges among the nodes that are compared. Check the nodes' names."
        )
    mean = total / count
    variance = ((squares / count - mean.power(2)) / (count - 1)).maximum(0)
    # Signs can cancel in the mean.
    return Pool(kind, count, mean, variance, (squares / count).sqrt() if is_signed else mean)


def joined_pairs(graph: Matrix) -> tuple[Array, Array]:
    """The pairs i < j, in order, that have an entry in either direction."""
    either = abs(graph)
    upper = sparse.triu(either + either.T, 1, "csr")
    upper.sort_indices()
    sources, targets = upper.tocoo().coords
    return sources, targets


def entries(graph: Matrix, rows: Array, columns: Array) -> Array:
    return np.asarray(graph[rows, columns]) if len(rows) else np.zeros(0)


@dataclass(frozen=True)
class SharedAxes:
    """Each node's coordinates as the source and as the target of an edge, of shape (n, d).

    Let graph g have the logits x_i' R_g x_j, for shared axes x and its own matrix of scales R_g. All that its
    adjacency A says about R_g is in X'AX, and all that it says about a node's position is in that row of AX.

    Axis 0 is constant, and stands for the degrees. ``shares`` says how much of each axis is signal. An
    undirected graph has no ``targets``.
    """

    sources: Array
    targets: Array | None
    shares: Array

    @property
    def d(self) -> int:
        return len(self.shares)

    @property
    def directions(self) -> int:
        return 1 if self.targets is None else 2

    @property
    def are_exhausted(self) -> bool:
        """Whether the pool may have more structure than the axes hold."""
        return self.d > MOST_AXES

    def neighbours(self) -> Array:
        """What each column of `edges_by_node` adds to a profile."""
        if self.targets is None:
            return self.sources
        nothing = np.zeros_like(self.sources)
        return np.block([[self.targets, nothing], [nothing, self.sources]])

    def edges_by_node(self, graph: Matrix) -> Matrix:
        """A row per node: its outgoing edges and, if they are others, its incoming edges."""
        return graph if self.targets is None else sparse.hstack([graph, graph.T.tocsr()], "csr")

    def profiles(self, graph: Matrix) -> Array:
        """Where each node's edges lead, of shape (n, directions * d)."""
        return np.asarray(self.edges_by_node(graph) @ self.neighbours())


def shared_axes(pool: Pool, seed: int) -> SharedAxes:
    """Singular vectors of the pooled graph.

    Its fitted positions would not do: a difference can lie in structure that the clusters do not need, such
    as two sets of nodes that avoid their own kind.
    """
    degrees = pool.sizes.sum(axis=1), pool.sizes.sum(axis=0)
    left, right = (sparse.diags_array((g + g[g > 0].mean()) ** -0.5) for g in degrees)
    scaled = (left @ pool.mean @ right).astype(np.float32)
    with serial_blas:
        u, values, v = randomized_svd(
            scaled, MOST_AXES + 1, seed, oversampling=OVERSAMPLING, products=PRODUCTS
        )
        shares = _signal_shares(values, edge_from_variances(left.power(2) @ pool.variance @ right.power(2)))
        # Without signs, the first singular vector repeats the degrees.
        used = np.flatnonzero(shares)[int(pool.sizes is pool.mean) :]
        sources = _with_constant(left @ u[:, used], degrees[0])
        targets = _with_constant(right @ v[:, used], degrees[1]) if pool.kind.directed else None
    return SharedAxes(sources, targets, np.append(1, shares[used]).astype(np.float32))


def _signal_shares(values: Array, noise_edge: float) -> Array:
    """The squared cosine between a singular vector and the truth, as in a spiked random matrix."""
    excess = np.sqrt(np.maximum(values**2 - noise_edge**2, 0))
    shares = 2 * excess / (values + excess)
    shares[: FAINT_AXES + 1] = np.maximum(shares[: FAINT_AXES + 1], FAINT_SHARE)
    return np.asarray(shares)


def _with_constant(vectors: Array, degrees: Array) -> Array:
    """Give each axis the mean 0 and the variance 1 over the edges' ends."""
    weights = degrees / degrees.sum()
    centred = vectors - weights @ vectors
    spread = np.maximum(np.sqrt(weights @ centred**2), 1e-3 * np.sqrt(weights @ vectors**2))
    return np.column_stack([np.ones(len(vectors)), centred / spread]).astype(np.float32)


@dataclass(frozen=True)
class ClusterPairs:
    """The pairs of clusters that any graph joins, sorted. Pair p leads from ``first[p]`` to ``second[p]``.

    In ``labels``, the nodes without a cluster form a last one.
    """

    labels: Array
    first: Array
    second: Array
    directed: bool

    @classmethod
    def of(cls, pool: Pool, labels: Array) -> "ClusterPairs":
        sources, targets = pool.sizes.tocoo().coords
        labels = with_rest(labels, labels.max() + 1)
        keys = np.unique(_pair_keys(labels, sources, targets, pool.kind.directed))
        return cls(labels, *np.divmod(keys, _KEY_BASE), pool.kind.directed)

    def __len__(self) -> int:
        return len(self.first)

    def index(self, sources: Array, targets: Array) -> Array:
        """The pair that each edge belongs to."""
        keys = _pair_keys(self.labels, sources, targets, self.directed)
        return np.searchsorted(self.first * _KEY_BASE + self.second, keys)

    def sums(self, graph: Matrix) -> Array:
        """The edges in each pair."""
        edges = graph.tocoo()
        return np.bincount(self.index(*edges.coords), edges.data, len(self)) / (1 if self.directed else 2)

    def capacities(self, sides: Array | None) -> Array:
        """The edges that each pair could hold."""
        sizes = np.bincount(self.labels).astype(np.float64)
        within = self.first == self.second
        if sides is None:
            ordered = sizes[self.first] * (sizes[self.second] - within)
        else:
            ones = np.bincount(self.labels, sides)
            ordered = ones[self.first] * (sizes - ones)[self.second]
            ordered += (sizes - ones)[self.first] * ones[self.second]
        return np.asarray(ordered if self.directed else ordered / (1 + within))


def _pair_keys(labels: Array, sources: Array, targets: Array, directed: bool) -> Array:
    first, second = labels[sources].astype(np.int64), labels[targets].astype(np.int64)
    if not directed:
        first, second = np.minimum(first, second), np.maximum(first, second)
    return np.asarray(first * _KEY_BASE + second)
