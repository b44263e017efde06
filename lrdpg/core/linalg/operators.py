"""Sparse products: with the adjacency matrix, its centred and scaled forms, and any CSR matrix.

A large matrix is multiplied by `product_kernel`, and a small one by SciPy, which is slower but spares a job
the loading of Numba. benchmarks/by_hand.py times both.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from lrdpg.core.linalg.blocks import aligned_block, row_chunks
from lrdpg.core.network import Network
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array
from lrdpg.errors import InputError

# A choice: below this many entries and rows, loading Numba outlasts all of a fit's products in SciPy.
COMPILED_FROM = 500_000
# A choice: enough work to hide the cost of a call, and little enough to spread over threads.
ENTRIES_PER_CHUNK = 1 << 18
# The float32 numbers in a cache line.
MOST_LANES = 16


@dataclass(frozen=True)
class GraphOperator:
    """The symmetric matrix weight * S (A - uu') S + diag(diagonal), for S = diag(scaling), u = rank_one.

    With counts, A is the mean per trial. A float32 block gives a float32 product, and any other a float64.

    >>> path = Network.from_edges(3, np.array([0, 1]), np.array([1, 2]))
    >>> GraphOperator(path, diagonal=path.degrees, weight=-1.0)(np.array([1.0, 0.0, 0.0])).tolist()
    [1.0, -1.0, 0.0]
    """

    network: Network
    scaling: Array | None = None
    rank_one: Array | None = None
    diagonal: Array | None = None
    weight: float = 1.0

    def __post_init__(self) -> None:
        for name in ("scaling", "rank_one", "diagonal"):
            if (term := getattr(self, name)) is not None and np.shape(term) != (self.n,):
                raise InputError(f"`{name}` has shape {np.shape(term)}. Give one value per node: {self.n}.")

    @property
    def n(self) -> int:
        return self.network.n

    def __call__(self, block: Array) -> Array:
        if block.ndim not in (1, 2) or len(block) != self.n:
            raise InputError(f"The block has shape {block.shape}. Give one row per node: {self.n}.")
        multiplier = self.multiplier(np.float32 if block.dtype == np.float32 else np.float64)
        return multiplier.times(block if block.ndim == 2 else block[:, None]).reshape(block.shape)

    def multiplier(self, dtype: DTypeLike) -> "Multiplier":
        """Prepare for many products in one precision."""
        is_large = len(self.network.indices) + self.n >= COMPILED_FROM
        return (CompiledMultiplier if is_large else Multiplier)(self, dtype)


def centered_operator(network: Network, density: float) -> GraphOperator:
    """A - p11', for the density p."""
    return GraphOperator(network, rank_one=np.full(network.n, np.sqrt(density)))


def sparse_product(matrix: Any, block: Array) -> Array:
    """A ``csr_array`` of any shape times a dense block, in the matrix's precision."""
    if matrix.nnz + matrix.shape[0] < COMPILED_FROM:
        return np.asarray(matrix @ block.astype(matrix.dtype, copy=False))
    from lrdpg.core.linalg.product_kernel import row_kernel

    def multiply(source: Array, out: Array) -> None:
        width, absent = source.shape[1], np.empty(0, matrix.dtype)
        product = width, matrix.indptr, matrix.indices, matrix.data, source.reshape(-1), out.reshape(-1)
        terms = 1.0, *[absent] * 5, 0.0, 0.0, 0.0
        kernel = row_kernel(min(width, MOST_LANES))
        parallel_map(lambda rows: kernel(rows.start, rows.stop, *product, *terms), _row_ranges(matrix.indptr))

    return _with_padding(multiply, block, matrix.shape[0], matrix.dtype)


def padded_width(width: int) -> int:
    """The next width whose rows do not straddle cache lines: a power of two, or a multiple of 16."""
    return 1 << (width - 1).bit_length() if width < MOST_LANES else -(-width // MOST_LANES) * MOST_LANES


class Multiplier:
    """Multiplies blocks of shape (n, b) by an operator, with SciPy."""

    def __init__(self, operator: GraphOperator, dtype: DTypeLike) -> None:
        self.network, self.weight = operator.network, float(operator.weight)
        self.dtype: np.dtype[Any] = np.dtype(dtype)
        self.scaling, self.rank_one, self.diagonal = (
            np.ascontiguousarray(() if term is None else term, dtype)
            for term in (operator.scaling, operator.rank_one, operator.diagonal)
        )

    def search_width(self, count: int) -> int:
        """A block width that `step` is good at, with columns to spare beyond ``count``."""
        return count + max(count // 4, 4)

    def times(self, block: Array) -> Array:
        out = np.empty(block.shape, self.dtype)
        self.step(block.astype(self.dtype, copy=False), out)
        return out

    def step(self, block: Array, out: Array, gain: float = 1, shift: float = 0, keep: float = 0) -> None:
        """Set out = gain M block + shift block + keep out: one step of a three-term recurrence."""
        matrix = self.network.single_matrix if self.dtype == np.float32 else self.network.matrix
        source = block * self.scaling[:, None] if len(self.scaling) else np.ascontiguousarray(block)
        result, factor = matrix @ source, float(gain * self.weight)
        if len(self.rank_one):
            result -= np.dot(self.rank_one[:, None], (self.rank_one @ source)[None])
        result *= factor * self.scaling[:, None] if len(self.scaling) else factor
        if len(self.diagonal):
            result += (float(gain) * self.diagonal[:, None] + float(shift)) * block
        elif shift:
            result += float(shift) * block
        if keep:
            result += float(keep) * out
        out[:] = result


class CompiledMultiplier(Multiplier):
    """The same in one threaded pass of a compiled kernel.

    `step` can take a part of the operator: some ``rows``, which have entries only in some ``columns``.
    With ``bfloat16``, the neighbours' rows have 8 significant bits, so that twice as many fit the cache.
    """

    def __init__(
        self,
        operator: GraphOperator,
        dtype: DTypeLike,
        rows: slice = slice(None),
        columns: slice = slice(None),
        *,
        bfloat16: bool = False,
    ) -> None:
        super().__init__(operator, dtype)
        self.rows, self.columns = rows, columns
        first, stop, _ = rows.indices(operator.n)
        self.indptr = self.network.indptr[first : stop + 1]
        self.chunks = _row_ranges(self.indptr - self.indptr[0])
        self.bfloat16 = bfloat16 and len(self.scaling) > 0 and len(self.rank_one) > 0
        self.scaled = np.empty((0, 0), np.uint16 if self.bfloat16 else dtype)

    def search_width(self, count: int) -> int:
        return padded_width(count + max(count // 8, 2))

    def times(self, block: Array) -> Array:
        return _with_padding(self.step, block, len(block), self.dtype)

    def step(
        self,
        block: Array,
        out: Array,
        gain: float = 1,
        shift: float = 0,
        keep: float = 0,
        own: Array | None = None,
    ) -> None:
        """``own`` is what the shift multiplies, if that is not ``block``."""
        from lrdpg.core.linalg.product_kernel import row_kernel

        network, width = self.network, block.shape[1]
        own = block if own is None else own
        assert width == padded_width(width) and out.shape == (len(self.indptr) - 1, width)
        assert len(block) == len(range(network.n)[self.columns]) and (not shift or own.shape == out.shape)
        assert block.flags.c_contiguous and out.flags.c_contiguous and block.dtype == out.dtype == self.dtype
        source, projection = self._source(block)
        counts, trials = (
            (np.empty(0, np.float32), 1) if network.counts is None else (network.counts, network.trials)
        )
        arguments = (
            *(width, self.indptr, network.indices, counts, source.reshape(-1), out.reshape(-1)),
            *(
                float(gain * self.weight / trials),
                self.scaling[self.rows],
                self.rank_one[self.rows],
                projection * trials,
            ),
            *(own.reshape(-1), self.diagonal, float(gain), float(shift), float(keep)),
        )
        kernel = row_kernel(min(width, MOST_LANES))
        parallel_map(lambda rows: kernel(rows.start, rows.stop, *arguments), self.chunks)

    def _source(self, block: Array) -> tuple[Array, Array]:
        """S block, in its rows of a block for all nodes, and u'S block."""
        from lrdpg.core.linalg.product_kernel import scale_to_bfloat16

        scaling, rank_one = self.scaling[self.columns], self.rank_one[self.columns]
        shape = self.network.n, block.shape[1]
        if len(scaling) and self.scaled.shape != shape:
            self.scaled = aligned_block(*shape, self.scaled.dtype)
        whole = self.scaled if len(scaling) else block
        assert whole.shape == shape
        source = whole[self.columns]

        def prepare(rows: slice) -> Array:
            if self.bfloat16:
                return scale_to_bfloat16(block[rows], scaling[rows], rank_one[rows], source[rows])
            if len(scaling):
                np.einsum("ij,i->ij", block[rows], scaling[rows], out=source[rows])
            return rank_one[rows] @ source[rows] if len(rank_one) else np.zeros(block.shape[1])

        parts = parallel_map(prepare, row_chunks(block))
        return whole, np.asarray(np.sum(parts, axis=0, dtype=np.float64), self.dtype)


def _with_padding(multiply: Callable[[Array, Array], None], block: Array, n: int, dtype: DTypeLike) -> Array:
    """The n rows that ``multiply(block, out)`` gives, which needs aligned blocks of a `padded_width`."""
    columns = block.shape[1]
    if columns == 0:
        return np.empty((n, 0), dtype)
    padded, out = (aligned_block(rows, padded_width(columns), dtype) for rows in (len(block), n))

    def pad(rows: slice) -> None:
        padded[rows] = 0
        padded[rows, :columns] = block[rows]

    parallel_map(pad, row_chunks(padded))
    multiply(padded, out)
    if out.shape[1] == columns:
        return out
    # The padded copy has served, and its pages are already mapped.
    memory = padded if n == len(block) else np.empty(n * columns, dtype)
    result = memory.reshape(-1)[: n * columns].reshape(n, columns)
    parallel_map(lambda rows: np.copyto(result[rows], out[rows, :columns]), row_chunks(out))
    return result


def _row_ranges(indptr: Array) -> list[slice]:
    """Cut the rows into even ranges of at most about `ENTRIES_PER_CHUNK` entries."""
    count = -(-int(indptr[-1]) // ENTRIES_PER_CHUNK)
    marks = np.linspace(0, indptr[-1], count, endpoint=False).astype(indptr.dtype)
    bounds = np.unique([0, *np.searchsorted(indptr, marks), len(indptr) - 1]).tolist()
    return [slice(start, stop) for start, stop in pairwise(bounds)]
