"""The graph as the mathematics sees it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array, Baseline, Pairs, spread
from lrdpg.errors import InputError

# Choices: a chunk stays in a core's own cache.
EDGES_PER_CHUNK = 1 << 18
ROWS_PER_CHUNK = 1 << 13
# Choices: each band of rows looks through all edges, and takes memory in proportion to its own.
BANDS, MOST_EDGES_PER_BAND = 8, 1 << 23

Derived = TypeVar("Derived")


@dataclass(frozen=True)
class Network:
    """A symmetric graph without loops, as the sorted index arrays of a CSR matrix.

    ``counts`` holds each entry's successes out of ``trials``; ``None`` stands for all ones.

    An entry stands for a pair that is joined in either direction. ``weights`` holds the weight of the edge
    from the entry's row to its column, and ``reverse`` that of the edge the other way, with 0 for no edge.
    An undirected graph has no ``reverse``, and without weights no ``weights`` either. ``sides`` holds 0 or 1
    for each node of a two-sided graph.

    ``dislikes`` holds the negative edges among the same nodes, by their size and without direction. A graph
    of nearest neighbours that stands for similarities has their ``baseline``, for all nodes that were read.
    """

    indptr: Array
    indices: Array
    counts: Array | None = None
    trials: int = 1
    weights: Array | None = None
    reverse: Array | None = None
    sides: Array | None = None
    dislikes: "Network | None" = None
    baseline: Baseline | None = None

    @classmethod
    def from_matrix(cls, matrix: Any, trials: int = 1) -> "Network":
        """Wrap a symmetric canonical CSR matrix with an empty diagonal. Its values count if trials > 1."""
        return cls(matrix.indptr, matrix.indices, matrix.data if trials > 1 else None, trials)

    @classmethod
    def from_edges(
        cls,
        n: int,
        sources: Array,
        targets: Array,
        counts: Array | None = None,
        trials: int = 1,
        *,
        weights: Array | None = None,
        reverse: Array | None = None,
        sides: Array | None = None,
    ) -> "Network":
        """Build from each pair given once. Sorted pairs with source < target are the fastest.

        ``weights`` are those from source to target, and ``reverse`` those from target to source.
        """
        sources, targets = np.asarray(sources), np.asarray(targets)
        counts = counts if trials > 1 else None
        weights, reverse = (None if w is None else np.asarray(w, np.float32) for w in (weights, reverse))
        if len(sources) and not _are_sorted(sources, targets):
            if weights is not None and reverse is not None:
                forward = sources < targets
                weights, reverse = np.where(forward, weights, reverse), np.where(forward, reverse, weights)
            sources, targets, (counts, weights, reverse) = _sorted_pairs(
                sources, targets, [counts, weights, reverse]
            )
        if len(sources) and (sources[0] < 0 or targets.max() >= n):
            raise InputError(f"An edge names a node outside 0 to {n - 1}. Number the nodes from 0.")
        back = weights if reverse is None else reverse
        values = {"counts": (counts, counts), "weights": (weights, back), "reverse": (reverse, weights)}
        given = {name: pair for name, pair in values.items() if pair[0] is not None}
        indptr, indices, entries = _mirrored(n, sources, targets, list(given.values()))
        arrays: dict[str, Any] = dict(zip(given, entries, strict=True))
        return cls(indptr, indices, trials=trials, sides=sides, **arrays)

    def with_dislikes(self, negative: Pairs | None) -> "Network":
        if negative is None:
            return self
        sources, targets, weights = negative
        return replace(
            self, dislikes=Network.from_edges(self.n, sources, targets, weights=-weights, sides=self.sides)
        )

    @property
    def n(self) -> int:
        return len(self.indptr) - 1

    @property
    def edge_count(self) -> int:
        return len(self.indices) // 2

    @property
    def pair_count(self) -> int:
        """The number of pairs that could be edges."""
        if self.sides is None:
            return self.n * (self.n - 1) // 2
        second = int(np.count_nonzero(self.sides))
        return second * (self.n - second)

    @property
    def directed(self) -> bool:
        return self.reverse is not None

    @cached_property
    def kind(self) -> dict[str, bool]:
        return kind_of(self.weights, self.reverse, self.sides)

    @cached_property
    def degrees(self) -> Array:
        """Row sums of `matrix`, as float64."""
        if self.counts is None:
            return np.diff(self.indptr).astype(np.float64)
        return self.row_sums(self.counts) / self.trials

    def row_sums(self, values: Array) -> Array:
        """Add up a number for each entry into a float64 for each node."""
        totals = np.zeros(self.n)
        has_edges = np.diff(self.indptr) > 0
        totals[has_edges] = np.add.reduceat(values, self.indptr[:-1][has_edges], dtype=np.float64)
        return totals

    @cached_property
    def matrix(self) -> Any:
        """The mean adjacency per trial, as a float64 ``csr_array``. It costs 16 more bytes an edge."""
        return self._matrix_of(np.float64)

    @cached_property
    def single_matrix(self) -> Any:
        """`matrix` in float32."""
        return self._matrix_of(np.float32)

    def cached(self, name: str, compute: Callable[[], Derived]) -> Derived:
        """A `cached_property` that another module defines."""
        if name not in vars(self):
            vars(self)[name] = compute()
        found: Derived = vars(self)[name]
        return found

    def without_isolated(self) -> tuple["Network", Array]:
        """Return the network on the nodes that have edges, and those nodes' indices."""
        has_edges = np.diff(self.indptr) > 0
        kept = np.flatnonzero(has_edges)
        if len(kept) == self.n:
            return self, kept
        renumbered = (np.cumsum(has_edges) - 1).astype(self.indices.dtype)
        indptr = np.append(self.indptr[kept], self.indptr[-1])
        sides = None if self.sides is None else self.sides[kept]
        dislikes = self.dislikes and self.dislikes.subgraph(has_edges)
        return replace(
            self, indptr=indptr, indices=renumbered[self.indices], sides=sides, dislikes=dislikes
        ), kept

    def subgraph(self, kept: Array) -> "Network":
        """The network among the nodes that the mask ``kept`` marks."""
        if kept.all():
            return self
        is_inside = np.repeat(kept, np.diff(self.indptr))

        def mark(entries: slice) -> None:
            places = entries.start + np.flatnonzero(is_inside[entries])
            is_inside[places] = kept.take(self.indices.take(places))

        parallel_map(mark, slices(len(is_inside), EDGES_PER_CHUNK))
        inside = self.with_entries(is_inside)
        renumbered = (np.cumsum(kept) - 1).astype(self.indices.dtype)
        indptr = inside.indptr[np.append(kept, True)]
        sides = None if self.sides is None else self.sides[kept]
        dislikes = self.dislikes and self.dislikes.subgraph(kept)
        return replace(
            inside, indptr=indptr, indices=renumbered[inside.indices], sides=sides, dislikes=dislikes
        )

    def spread(self, present: Array, sides: Array | None) -> "Network":
        """Put the nodes where ``present`` is true, among others without edges."""
        if self.n == len(present):
            return self
        indptr = np.append(0, np.cumsum(spread(np.diff(self.indptr), present, 0))).astype(self.indptr.dtype)
        indices = np.flatnonzero(present).astype(self.indices.dtype)[self.indices]
        dislikes = self.dislikes and self.dislikes.spread(present, sides)
        return replace(self, indptr=indptr, indices=indices, sides=sides, dislikes=dislikes)

    def with_entries(self, kept: Array) -> "Network":
        """Keep the entries that the mask ``kept`` marks, and all nodes."""
        arrays = {name: getattr(self, name) for name in ("indices", "counts", "weights", "reverse")}
        present = {name: values for name, values in arrays.items() if values is not None}
        indptr, entries = _kept_entries(self.indptr, kept, list(present.values()))
        changed: dict[str, Any] = dict(zip(present, entries, strict=True))
        return replace(self, indptr=indptr, **changed)

    def upper(self) -> tuple[Array, Array, Array]:
        """Each pair once, as sorted sources and targets, and the mask of those entries."""
        rows = np.repeat(np.arange(self.n, dtype=self.indices.dtype), np.diff(self.indptr))
        is_upper = rows < self.indices
        return rows[is_upper], self.indices[is_upper], is_upper

    def senders_and_receivers(self) -> "Network":
        """A directed graph as a two-sided one, in which the edge from i to j joins i and n + j."""
        assert self.weights is not None and self.reverse is not None
        weighted = self.kind["weighted"]
        (out_ends, sent), (in_ends, received) = (
            _kept_entries(self.indptr, weights > 0, [self.indices, weights] if weighted else [self.indices])
            for weights in (self.weights, self.reverse)
        )
        sent[0] += self.n
        indices, *weights = map(np.concatenate, zip(sent, received, strict=True))
        index_type: Any = self.indptr.dtype if len(indices) < 2**31 else np.int64
        indptr = np.append(out_ends, in_ends[1:].astype(index_type) + out_ends[-1])
        sides = np.repeat(np.arange(2, dtype=np.int8), self.n)
        return Network(indptr, indices, weights=weights[0] if weighted else None, sides=sides)

    def reordered(self, order: Array) -> "Network":
        """The same network, in which node i is the node ``order[i]``."""
        numbers = np.empty(self.n, self.indices.dtype)
        numbers[order] = np.arange(self.n)
        lengths = np.diff(self.indptr)[order]
        indptr = np.append(0, np.cumsum(lengths)).astype(self.indptr.dtype)
        arrays = {name: getattr(self, name) for name in ("counts", "weights", "reverse")}
        moved: dict[str, Any] = {
            name: np.empty_like(each) for name, each in arrays.items() if each is not None
        }
        indices = np.empty_like(self.indices)

        def move(rows: slice) -> None:
            span = slice(indptr[rows.start], indptr[rows.stop])
            places = np.repeat(self.indptr[order[rows]] - indptr[rows], lengths[rows])
            places = places + np.arange(span.start, span.stop)
            keys = np.repeat(np.arange(rows.stop - rows.start) << 32, lengths[rows])
            keys |= numbers.take(self.indices.take(places))
            places = places.take(np.argsort(keys)) if moved else places
            indices[span] = np.sort(keys) & 0xFFFFFFFF
            for name, values in moved.items():
                values[span] = arrays[name].take(places)

        parallel_map(move, slices(self.n, ROWS_PER_CHUNK))
        sides = None if self.sides is None else self.sides[order]
        dislikes = self.dislikes and self.dislikes.reordered(order)
        return replace(self, indptr=indptr, indices=indices, sides=sides, dislikes=dislikes, **moved)

    def signed_matrix(self) -> Any:
        """The weights from row to column, or else the counts, less the dislikes: a float64 ``csr_array``."""
        from scipy.sparse import csr_array

        given = self.counts if self.weights is None else self.weights
        values = np.ones(len(self.indices)) if given is None else given.astype(np.float64)
        matrix = csr_array((values, self.indices, self.indptr), shape=(self.n, self.n), copy=True)
        matrix.eliminate_zeros()
        return matrix if self.dislikes is None else matrix - self.dislikes.signed_matrix()

    def _matrix_of(self, dtype: type) -> Any:
        from scipy.sparse import csr_array

        values = np.ones(len(self.indices), dtype) if self.counts is None else self.counts / self.trials
        return csr_array((values, self.indices, self.indptr), shape=(self.n, self.n), dtype=dtype)


def kind_of(weights: Array | None, reverse: Array | None, sides: Array | None) -> dict[str, bool]:
    """Whether a graph is weighted, directed and bipartite. Weights that are all alike are none."""
    given = [values for values in (weights, reverse) if values is not None and len(values)]
    heaviest = max((values.max() for values in given), default=0)
    weighted = any(((values > 0) & (values < heaviest)).any() for values in given)
    return {"weighted": weighted, "directed": reverse is not None, "bipartite": sides is not None}


def _kept_entries(indptr: Array, kept: Array, arrays: list[Array]) -> tuple[Array, list[Array]]:
    """The row pointers and the per-entry arrays of a CSR matrix, for the entries that are kept."""
    chunks = slices(len(indptr) - 1, ROWS_PER_CHUNK)
    spans = [slice(indptr[rows.start], indptr[rows.stop]) for rows in chunks]
    starts = np.cumsum([0, *(np.count_nonzero(kept[span]) for span in spans)])
    ends, results = np.full_like(indptr, starts[-1]), [np.empty(starts[-1], each.dtype) for each in arrays]

    def copy(number: int) -> None:
        rows, span = chunks[number], spans[number]
        places = np.flatnonzero(kept[span])
        ends[rows] = starts[number] + np.searchsorted(places, indptr[rows] - span.start)
        for values, result in zip(arrays, results, strict=True):
            result[starts[number] : starts[number + 1]] = values[span].take(places)

    parallel_map(copy, range(len(chunks)))
    return ends, results


def _sorted_pairs(sources: Array, targets: Array, values: list[Any]) -> tuple[Array, Array, list[Any]]:
    """The pairs in order, each with its lower node first. Repeats add up, and loops are dropped."""
    low, high = np.minimum(sources, targets), np.maximum(sources, targets)
    keys = low.astype(np.int64) * (int(high.max()) + 1) + high
    order = np.argsort(keys, kind="stable")
    order = order[(low != high)[order]]
    starts = np.flatnonzero(np.diff(keys[order], prepend=keys.min() - 1))
    sums = [None if each is None else np.add.reduceat(each[order], starts) for each in values]
    return low[order[starts]], high[order[starts]], sums


def _are_sorted(sources: Array, targets: Array) -> bool:
    def check(chunk: slice) -> bool:
        i, j = (ends[chunk.start : chunk.stop + 1] for ends in (sources, targets))
        return bool((i < j).all() and ((i[:-1] < i[1:]) | (i[:-1] == i[1:]) & (j[:-1] < j[1:])).all())

    return all(parallel_map(check, slices(len(sources), EDGES_PER_CHUNK)))


def _mirrored(
    n: int, sources: Array, targets: Array, values: list[tuple[Any, Any]]
) -> tuple[Array, Array, list[Array]]:
    """The CSR arrays of a sorted upper triangle and its transpose, and ``values`` given as (above, below).

    They are filled a band of rows at a time, so that little memory is needed beside them.
    """
    from scipy.sparse import csr_array

    sources, targets = (ends.astype(np.int32, copy=False) for ends in (sources, targets))
    m, chunks = len(sources), slices(len(sources), EDGES_PER_CHUNK)
    above = np.searchsorted(sources, np.arange(n + 1, dtype=np.int32))
    indptr = np.zeros(n + 1, np.int32 if 2 * m < 2**31 else np.int64)
    indices, entries = np.empty(2 * m, np.int32), [np.empty(2 * m, each.dtype) for each, _ in values]

    def fill(rows: slice) -> None:
        found, start = [np.empty(0, np.intp)], int(above[rows.start])
        # Only an earlier row can name one of these.
        for chunk in chunks[: above[rows.stop] // EDGES_PER_CHUNK + 1]:
            is_earlier = targets[chunk] < rows.start
            start += int(np.count_nonzero(is_earlier))
            found.append(chunk.start + np.flatnonzero((targets[chunk] < rows.stop) ^ is_earlier))
        lower, upper = np.concatenate(found), slice(above[rows.start], above[rows.stop])
        own, other = (
            np.concatenate([first.take(lower), second[upper]])
            for first, second in ((targets, sources), (sources, targets))
        )
        own -= rows.start
        places = np.arange(len(own)) if values else np.ones(len(own), np.int8)
        band = csr_array((places, (own, other)), shape=(rows.stop - rows.start, n))
        indptr[rows.start + 1 : rows.stop + 1] = band.indptr[1:] + np.int64(start)
        indices[start : start + len(own)] = band.indices
        for result, (there, back) in zip(entries, values, strict=True):
            result[start : start + len(own)] = np.append(back.take(lower), there[upper]).take(band.data)

    bands = max(min(len(chunks), BANDS), m // MOST_EDGES_PER_BAND, 1)
    parallel_map(fill, slices(n, -(-n // bands)))
    return indptr, indices, entries
