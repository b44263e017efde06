"""Sums over the paths of two steps from a node, at a cost that hubs do not make quadratic."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from lrdpg.core.linalg.compiled import compiled, compiled_with, prefetch
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array

# Choices of time against detail. A product may take twice as many paths as it would if all rows were equally
# long, within these limits for each first step. It may always take `LEAST_PATHS`.
PATHS_PER_STEP, LEAST_PATHS = (32, 512), 2 * 10**8
# Choices that set only the time. What a chunk reads to count its paths stays in the cache, and a loop over
# whole `LANES` is all vector instructions.
NODES_PER_CHUNK, SLOTS_PER_PATH, BISECTIONS, LANES = 1 << 8, 8, 12, 64
# A choice of time against noise: so many first steps stand for all in a product's budget.
SAMPLED_STEPS = 1 << 20
# Numba compiles for each length of a tuple, so the terms are padded to this many.
MOST_TERMS = 6

Matrix = tuple[Array, Array, Array]
Term = tuple[Matrix, Matrix, int]
"""Two matrices, and how much of each row of the second counts. No values there stand for ones."""


class Paths:
    """Rows of the products ``first @ second`` of some pairs of n by n CSR matrices, which are the terms.

    Where that would take too long, only the start of each long row of a ``second`` counts. So the nodes
    should be numbered by falling degree: a hub then leads to the best connected of its neighbours.
    """

    def __init__(self, terms: Sequence[tuple[Any, Any]], excluded: Any = None) -> None:
        self._n = n = terms[0][0].shape[0]
        index_type = np.int32 if max(each.nnz for term in terms for each in term) < 2**31 else np.int64

        def arrays(matrix: Any) -> Matrix:
            """Unsigned indices are quicker to follow."""
            indices = np.asarray(matrix.indices, np.int32).view(np.uint32)
            return np.asarray(matrix.indptr, index_type), indices, np.asarray(matrix.data, np.float32)

        def prepared(term: tuple[Any, Any]) -> Term:
            bounds, others, values = arrays(term[1])
            return (
                arrays(term[0]),
                (bounds, others, values[:0] if (values == 1).all() else values),
                _reach(*term),
            )

        self._terms = parallel_map(prepared, terms)
        self._excluded = arrays(csr_array((n, n)) if excluded is None else excluded)

    def strongest(self, nodes: Array, count: int) -> tuple[Array, Array]:
        """Each node's best ``count`` ends, padded with -1, and their sums, of shape (terms, q, count).

        The ends are ranked by the total of their sums, each as a share of the node's highest of that term.
        They are never the node itself, nor in its row of the matrix ``excluded``.
        """
        nodes, terms = nodes.astype(np.uint32), tuple(self._terms * MOST_TERMS)[:MOST_TERMS]
        ends = np.full((len(nodes), count), -1, np.int32)
        sums = np.zeros((len(self._terms), *ends.shape), np.float32)
        parallel_map(
            lambda rows: _strongest(nodes[rows], rows.start, terms, self._excluded, self._n, ends, sums),
            slices(len(nodes), NODES_PER_CHUNK),
        )
        return ends, sums


def _reach(first: Any, second: Any) -> int:
    """The greatest length of the rows of ``second`` that keeps the product within its budget."""
    lengths = np.diff(second.indptr)
    budget = max(first.nnz * np.clip(2 * lengths.mean(), *PATHS_PER_STEP), LEAST_PATHS)
    stride = first.nnz // SAMPLED_STEPS + 1
    visits = stride * np.bincount(lengths.take(first.indices[::stride]), minlength=lengths.max() + 1)
    visits_of_longer = np.cumsum(visits[:0:-1])[::-1]
    return int(np.searchsorted(np.cumsum(visits_of_longer), budget, "right"))


@compiled_with(error_model="numpy")
def _strongest(
    nodes: Array, offset: int, terms: tuple[Term, ...], excluded: Matrix, n: int, ends: Array, sums: Array
) -> None:
    """Gustavson's product, a row at a time. A hash table that stays in the cache gives each end a place."""
    sizes = np.ones(len(nodes), np.int64)
    for term in range(len(sums)):
        _count_paths(nodes, terms[term], sizes)
    room = min(sizes.max(), n) + LANES
    table, reached = np.zeros(_mask(room, n) + np.uint64(1), np.uint32), np.empty(room, np.uint32)
    totals, scores = np.zeros((len(sums), room), np.float32), np.zeros(room, np.float32)
    best, places = np.empty(ends.shape[1], np.float32), np.empty(ends.shape[1], np.uint32)
    for row, node in enumerate(nodes):
        mask, size = _mask(sizes[row], n), np.uint32(1)
        for term in range(len(sums)):
            _prefetch_paths(nodes[min(row + 1, len(nodes) - 1)], terms[term])
            size = _follow(node, terms[term], mask, table, reached, size, totals[term])
        for entry in range(excluded[0][node], excluded[0][node + 1] + 1):
            other = excluded[1][entry] if entry < excluded[0][node + 1] else node
            place = _find(other, mask, table, reached)[1]
            for term in range(len(sums)):
                totals[term, place] = 0
        width = (size + LANES - 1) // LANES * LANES
        for term in range(len(sums)):
            _add_shares(totals[term, :width], scores)
        for rank in range(_highest(scores[:width], best, places)):
            ends[offset + row, rank] = reached[places[rank]]
            for term in range(len(sums)):
                sums[term, offset + row, rank] = totals[term, places[rank]]
        for term in range(len(sums)):
            totals[term, :width].fill(0)
        scores[:width].fill(0)
        table[: mask + np.uint64(1)].fill(0)


@compiled
def _count_paths(nodes: Array, term: Term, sizes: Array) -> None:
    (starts, middles, _), (bounds, _, _), reach = term
    for row, node in enumerate(nodes):
        prefetch(middles, starts[nodes[min(row + 4, len(nodes) - 1)]])
        for step in range(starts[node], starts[node + 1]):
            sizes[row] += min(bounds[middles[step] + 1] - bounds[middles[step]], reach)


@compiled_with(inline="always")
def _prefetch_paths(node: int, term: Term) -> None:
    (starts, middles, factors), (bounds, others, values), _ = term
    prefetch(factors, starts[node])
    for step in range(starts[node], starts[node + 1]):
        middle = middles[step]
        for entry in (np.int64(bounds[middle]), bounds[middle] + 16, bounds[middle + 1] - 1):
            prefetch(others, entry)
            prefetch(values, min(entry, len(values)))


@compiled_with(inline="always")
def _follow(node: int, term: Term, mask: Any, table: Array, reached: Array, size: Any, totals: Array) -> Any:
    """Add the node's paths to ``totals``, and return the number of places then. Place 0 is nobody's."""
    (starts, middles, factors), (bounds, others, values), reach = term
    for step in range(starts[node], starts[node + 1]):
        start, stop, factor = bounds[middles[step]], bounds[middles[step] + 1], factors[step]
        for entry in range(np.uint64(start), np.uint64(min(stop, start + reach))):
            other, value = others[entry], factor * values[entry] if len(values) else factor
            slot, place = _find(other, mask, table, reached)
            if place:
                totals[place] += value
            else:
                table[slot], reached[size], totals[size] = size, other, value
                size = np.uint32(size + 1)
    return size


@compiled
def _mask(paths: int, n: int) -> Any:
    """A table with a slot for every node has no collisions."""
    mask = 1
    while mask < min(SLOTS_PER_PATH * paths, n):
        mask = 2 * mask + 1
    return np.uint64(mask)


@compiled
def _find(node: Any, mask: Any, table: Array, reached: Array) -> tuple[Any, Any]:
    """The node's slot in the table, and its place or else 0. Open addressing with double hashing."""
    slot = node & mask
    place = table[slot]
    while place and reached[place] != node:
        slot = (slot + (node * np.uint64(0x9E3779B1) >> np.uint64(16) | np.uint64(1))) & mask
        place = table[slot]
    return slot, place


@compiled_with(error_model="numpy")
def _add_shares(totals: Array, scores: Array) -> None:
    """The bits of positive floats are in order, and quicker to compare. The start is the least normal one."""
    bits, highest = totals.view(np.int32), np.int32(1 << 23)
    for place in range(len(bits)):
        highest = max(highest, bits[place])
    share = np.float32(1) / np.int32(highest).view(np.float32)
    for place in range(len(totals)):
        scores[place] += totals[place] * share


@compiled
def _highest(scores: Array, best: Array, places: Array) -> int:
    """Put the highest positive scores in ``best``, falling, with their ``places``, and count them."""
    found, least = 0, _floor(scores, len(best))
    for place in range(len(scores)):
        score = scores[place]
        if score > least:
            rank = min(found, len(best) - 1)
            found = rank + 1
            while rank and best[rank - 1] < score:
                best[rank], places[rank] = best[rank - 1], places[rank - 1]
                rank -= 1
            best[rank], places[rank] = score, place
            least = best[-1] if found == len(best) else least
    return found


@compiled
def _floor(scores: Array, count: int) -> Any:
    """0, or a value that ``count`` scores or a few more exceed. Bisection, as counting takes no branches."""
    bits, low, high = scores.view(np.int32), np.int32(0), np.float32(MOST_TERMS).view(np.int32)
    for _ in range(BISECTIONS):
        middle, above = np.int32(low + (high - low) // 2), np.int32(0)
        for place in range(len(bits)):
            above = np.int32(above + (bits[place] > middle))
        low, high = (middle, high) if above >= count else (low, middle)
    return np.int32(low).view(np.float32)
