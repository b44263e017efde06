"""The swap test: do two graphs have the same edge probabilities?"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lrdpg.core.comparison.p_values import (
    PERMUTATIONS,
    VALUES_PER_CHUNK,
    GlobalTest,
    LocalStatistics,
    LocalTests,
    SpilloverFilter,
    balanced_sum,
    global_test,
)
from lrdpg.core.comparison.pooling import (
    ClusterPairs,
    Kind,
    Matrix,
    pool_of,
    shared_axes,
)
from lrdpg.core.comparison.swaps import differences_of, on_one_scale, swaps_of
from lrdpg.core.linalg.compiled import compiled_with
from lrdpg.core.threads import serial_blas, slices
from lrdpg.core.types import Array

# Choices: the least p-value may rise to 0.005 to keep the swaps, a bit each, within 25 MB.
PERMUTATIONS_IF_LARGE = 199
SWAPS_IN_ALL = 200_000_000
_SIGNS_OF_BYTE = 1 - 2 * (np.arange(256)[:, None] >> np.arange(8) & 1).astype(np.float32)


@dataclass(frozen=True)
class _Terms:
    """Term t adds ``values[t]`` times a row of a table to its unit, with the sign of its pair's swap."""

    units: Array
    pairs: Array
    rows: Array
    values: Array

    def by_unit(self) -> "_Terms":
        order = np.flatnonzero(self.values)
        order = order[np.argsort(self.units[order], kind="stable")]
        units, pairs, rows = (
            column[order].astype(np.int32) for column in (self.units, self.pairs, self.rows)
        )
        return _Terms(units, pairs, rows, self.values[order])


class SwapTest:
    """The clusters cost more than the test, so ``labels`` is called only if it, or the caller, needs them."""

    def __init__(
        self,
        a: Matrix,
        b: Matrix,
        kind: Kind,
        labels: Callable[[], Array],
        allow: str,
        permutations: int | None,
        seed: int,
    ) -> None:
        self._labels, self._allow = labels, allow
        if kind.unit is not None:
            a, b = (a, b) if allow == "none" else on_one_scale(a, b)
            # The weights of both graphs together are the same in every draw, as each one's own are not.
            kind = replace(kind, unit=float(np.median(np.abs(np.append(a.data, b.data)))))
        self.pool = pool_of((a, b), kind)
        self._axes = shared_axes(self.pool, seed)
        self._differences = differences_of(a, b, kind, allow)
        affordable = SWAPS_IN_ALL // max(len(self._differences), 1)
        self._draws = 1 + (permutations or min(max(affordable, PERMUTATIONS_IF_LARGE), PERMUTATIONS))
        self._swaps = swaps_of(self._differences, allow, self._draws, np.random.default_rng(seed))
        with serial_blas:
            self.verdict, self.nodes = self._test()

    @cached_property
    def cluster_pairs(self) -> ClusterPairs:
        return ClusterPairs.of(self.pool, self._labels())

    def between_clusters(self) -> LocalTests:
        local, sizes = self._cluster_statistics, self.cluster_pairs.sums(self.pool.sizes)
        return LocalTests(
            local.scores, local.p_values(), _relative_change(local.observed - local.expected, sizes**2)
        )

    def _test(self) -> tuple[GlobalTest, LocalTests]:
        axes, terms, n = self._axes, self._node_terms(), self.pool.mean.shape[0]
        shares = np.tile(axes.shares, axes.directions)
        nodes, degrees = LocalStatistics(n, self._draws), np.zeros(self._draws)
        scales = np.zeros((axes.d, axes.d, self._draws))
        for rows, profiles in self._sums(terms, n, axes.neighbours()):
            scales += np.tensordot(axes.sources[rows].T, profiles[:, : axes.d], 1)
            squares = np.square(profiles, out=profiles)
            nodes.add(rows, shares @ squares)
            degrees += balanced_sum(squares[:, :: axes.d].sum(axis=1))
        parts = {"density": scales[0, 0] ** 2} if self._allow == "none" else {}
        if self._allow != "degrees":
            parts["degrees"] = degrees
        parts["structure"] = np.einsum("a,b,abt->t", axes.shares, axes.shares, scales**2)
        parts |= {"many_nodes": nodes.many, "few_nodes": nodes.few}
        if axes.are_exhausted:
            pairs = self._cluster_statistics
            parts |= {"many_clusters": pairs.many, "few_clusters": pairs.few}

        excess, sizes = nodes.observed - nodes.expected, axes.profiles(self.pool.mean) ** 2 @ shares
        weights = 1 / np.maximum(axes.edges_by_node(self.pool.sizes).sum(axis=1), 1)
        verdict = global_test(parts, float(_relative_change(weights @ excess, weights @ sizes)))
        if spillover := SpilloverFilter.of(nodes):
            own = replace(terms, values=terms.values * spillover.keeps(terms.units, terms.rows))
            for rows, profiles in self._sums(own, n, axes.neighbours()):
                nodes.retest(rows, shares @ np.square(profiles, out=profiles))
        return verdict, LocalTests(nodes.scores, nodes.p_values(), _relative_change(excess, sizes))

    def _node_terms(self) -> _Terms:
        ends, values = self._differences.ends, self._differences.values
        units, rows = ends, ends[::-1]
        if self.pool.kind.directed:
            units, rows = np.vstack([ends, ends]), np.vstack([rows, rows + self.pool.mean.shape[0]])
            values = np.vstack([values, values[::-1]])
        pairs = np.tile(np.arange(ends.shape[1]), len(units))
        return _Terms(units.ravel(), pairs, rows.ravel(), values.ravel()).by_unit()

    @cached_property
    def _cluster_statistics(self) -> LocalStatistics:
        ways, ends = self._axes.directions, self._differences.ends
        units = self.cluster_pairs.index(ends[:ways].ravel(), ends[::-1][:ways].ravel())
        pairs = np.tile(np.arange(ends.shape[1]), ways)
        terms = _Terms(units, pairs, np.zeros_like(units), self._differences.values[:ways].ravel()).by_unit()
        local = LocalStatistics(len(self.cluster_pairs), self._draws)
        for rows, sums in self._sums(terms, len(self.cluster_pairs), np.ones((1, 1), np.float32)):
            local.add(rows, sums[:, 0] ** 2)
        return local

    def _sums(self, terms: _Terms, units: int, table: Array) -> Iterator[tuple[slice, Array]]:
        """Each chunk of units, and its sums less what is allowed for, of shape (units, columns, draws)."""
        starts, table = np.searchsorted(terms.units, np.arange(units + 1)), np.ascontiguousarray(table)
        padded = 8 * self._swaps.shape[1]
        for chunk in slices(units, VALUES_PER_CHUNK // (table.shape[1] * padded)):
            sums = np.zeros((chunk.stop - chunk.start, table.shape[1], padded), np.float32)
            bounds = starts[chunk.start : chunk.stop + 1]
            _add_terms(bounds, terms.pairs, terms.rows, terms.values, table, self._swaps, sums)
            sums = sums[..., : self._draws]
            if self._allow != "none":
                sums -= sums.mean(axis=2, keepdims=True)
            yield chunk, sums


def _relative_change(excess: Array, sizes: Array) -> Array:
    return np.asarray(np.sqrt(np.maximum(excess, 0) / np.maximum(sizes, 1e-30)))


@compiled_with(fastmath={"contract"})
def _add_terms(
    starts: Array, pairs: Array, rows: Array, values: Array, table: Array, swaps: Array, sums: Array
) -> None:
    signs = np.empty(sums.shape[2], np.float32)
    for unit in range(len(sums)):
        for term in range(starts[unit], starts[unit + 1]):
            bits = swaps[pairs[term]]
            for byte in range(len(bits)):
                eight = bits[byte]
                for bit in range(8):
                    signs[8 * byte + bit] = _SIGNS_OF_BYTE[eight, bit]
            for column in range(table.shape[1]):
                size, total = values[term] * table[rows[term], column], sums[unit, column]
                for draw in range(len(signs)):
                    total[draw] += size * signs[draw]
