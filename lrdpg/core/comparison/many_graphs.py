"""The permutation test: do groups of graphs differ by more than the graphs within a group do?"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np
from scipy.sparse import csr_array

from lrdpg.core.comparison.p_values import (
    PERMUTATIONS,
    VALUES_PER_CHUNK,
    GlobalTest,
    LocalStatistics,
    LocalTests,
    SpilloverFilter,
    global_test,
)
from lrdpg.core.comparison.pooling import (
    ClusterPairs,
    Kind,
    Matrix,
    SharedAxes,
    pool_of,
    shared_axes,
)
from lrdpg.core.scores import contingency
from lrdpg.core.threads import serial_blas, slices
from lrdpg.core.types import Array

# A choice: beyond this, the graphs' values wait in a file.
BYTES_IN_MEMORY = 1 << 25
# A choice that keeps the statistic finite for a value that is the same within each group.
LEAST_UNEXPLAINED = 0.01
# A choice: 66 contrasts. Corrected for their number, a p-value can still fall to 1 / 40.
MOST_CONTRASTED, PERMUTATIONS_PER_CONTRAST = 12, 40
# Choices for the graphs' embedding. The least noise keeps its unit finite where graphs are exact copies.
EMBEDDING_DIMENSIONS, LEAST_NOISE = 10, 0.1


@dataclass(frozen=True)
class Design:
    """Each graph's group and block, numbered from 0. Without blocks, all graphs are in block 0."""

    groups: Array
    blocks: Array

    @cached_property
    def contrasts(self) -> Array:
        """An orthonormal basis, a row per graph, of the differences between groups within blocks."""
        indicators = np.eye(self.groups.max() + 1)[self.groups]
        basis, values, _ = np.linalg.svd(self.within_blocks(indicators), full_matrices=False)
        return np.asarray(basis[:, values > 1e-8])

    @cached_property
    def adjusted_means(self) -> Array:
        """A row per group: the weights on the graphs that give its least-squares mean over the blocks."""
        indicators = np.eye(self.groups.max() + 1)[self.groups]
        effects = np.linalg.pinv(self.within_blocks(indicators), 1e-8)
        weights = effects - indicators.mean(axis=0) @ effects + 1 / len(self.groups)
        return np.where(np.abs(weights) > 1e-12, weights, 0)

    def among(self, graphs: Array) -> "Design":
        return Design(
            *(np.unique(codes[graphs], return_inverse=True)[1] for codes in (self.groups, self.blocks))
        )

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.blocks) - int(self.blocks.max()) - 1

    def within_blocks(self, values: Array) -> Array:
        """Subtract from each graph's row the mean of its block."""
        return np.asarray(values - _means_by(self.blocks, values)[self.blocks])

    def permuted_contrasts(self, draws: int, rng: np.random.Generator) -> Array:
        """Shape (graphs, contrasts, draws). Draw 0 is as observed."""
        slots = np.argsort(self.blocks, kind="stable")
        orders = np.empty((draws, len(slots)), np.int64)
        orders[:, slots] = np.argsort(self.blocks + rng.random(orders.shape), axis=1)
        orders[0] = np.arange(len(slots))
        return np.ascontiguousarray(self.contrasts.astype(np.float32)[orders].transpose(1, 2, 0))

    def least_p_value(self) -> float:
        """The share of permutations that only rename the groups, and so tie with the data."""
        from scipy.special import gammaln

        counts = contingency(self.groups, self.blocks)
        alike = np.unique(counts, axis=0, return_counts=True)[1]
        ties = gammaln(counts + 1).sum() + gammaln(alike + 1).sum()
        return float(np.exp(ties - gammaln(counts.sum(axis=0) + 1).sum()))


def _means_by(codes: Array, values: Array) -> Array:
    """The mean row of each code, in double precision."""
    return np.asarray(csr_array((1 / np.bincount(codes)[codes], (codes, np.arange(len(codes))))) @ values)


@dataclass(frozen=True)
class Profile:
    """All that the test needs of one graph: a row for each node, and the edges in each pair of clusters."""

    nodes: Array
    cluster_pairs: Array


@dataclass(frozen=True)
class Reference:
    """What all the graphs share, and each is measured against."""

    kind: Kind
    axes: SharedAxes
    cluster_pairs: ClusterPairs

    @classmethod
    def of(cls, graphs: Iterable[Matrix], kind: Kind, labels: Array, seed: int) -> "Reference":
        pool = pool_of(graphs, kind)
        return cls(kind, shared_axes(pool, seed), ClusterPairs.of(pool, labels))

    def profile(self, graph: Matrix) -> Profile:
        scaled = self.kind.scaled(graph)
        nodes, cluster_pairs = self.axes.profiles(scaled), self.cluster_pairs.sums(scaled)
        return Profile(nodes.astype(np.float32), cluster_pairs.astype(np.float32))


@dataclass(frozen=True)
class GroupTest:
    """``scales`` has the shape (graphs, d, d), and ``embedding`` holds their principal components.

    ``contrasts`` has the same tests for each two of three groups or more, on their graphs alone.
    """

    verdict: GlobalTest
    nodes: LocalTests
    between_clusters: LocalTests
    contrasts: dict[tuple[int, int], tuple[GlobalTest, LocalTests]]
    scales: Array
    embedding: Array


def permutation_test(
    reference: Reference,
    profiles: Iterable[tuple[int, Profile]],
    graphs: Callable[[], Iterable[Matrix]],
    design: Design,
    permutations: int | None,
    seed: int,
) -> GroupTest:
    """``profiles`` come numbered, in any order. ``graphs`` gives the graphs again, if some nodes differ."""
    axes, kind = reference.axes, reference.kind
    shares, scale_shares = np.tile(axes.shares, axes.directions), np.outer(axes.shares, axes.shares).ravel()
    with serial_blas, SpooledTemporaryFile(BYTES_IN_MEMORY) as file:
        by_node = _Stack(file, len(axes.sources), len(shares))
        by_pair = _Stack(file, len(reference.cluster_pairs), 1)
        scales = np.empty((len(design.groups), axes.d, axes.d))
        for number, profile in profiles:
            by_node.put(number, profile.nodes)
            by_pair.put(number, profile.cluster_pairs)
            scales[number] = axes.sources.T.astype(np.float64) @ profile.nodes[:, : axes.d]
        scales /= abs(scales[:, 0, 0].mean()) or 1
        flat = scales.reshape(len(scales), -1)

        def test(anova: _Anova) -> tuple[GlobalTest, LocalTests, LocalStatistics, Array]:
            nodes, node_effects, by_degree = anova.by_unit(by_node, shares, axes.d)
            pairs, pair_effects, _ = anova.by_unit(by_pair, np.ones(1, np.float32), 1)
            by_scale = anova.ratios(flat[anova.graphs])[0]
            parts = {"density": by_scale[0], "degrees": by_degree, "structure": scale_shares @ by_scale}
            parts |= {"many_nodes": nodes.many, "few_nodes": nodes.few}
            parts |= {"many_clusters": pairs.many, "few_clusters": pairs.few}
            verdict = global_test(parts, anova.share_of_all(flat[anova.graphs] * np.sqrt(scale_shares)))
            return verdict, LocalTests(pairs.scores, pairs.p_values(), pair_effects), nodes, node_effects

        anova = _Anova.of(design, np.arange(len(scales)), permutations or PERMUTATIONS, seed)
        verdict, between_clusters, nodes, node_effects = test(anova)
        if spillover := SpilloverFilter.of(nodes):
            own = _Stack(file, by_node.units, by_node.columns)
            for number, graph in enumerate(graphs()):
                edges = axes.edges_by_node(kind.scaled(graph)).tocoo()
                edges.data *= spillover.keeps(*edges.coords)
                own.put(number, edges @ axes.neighbours())
            for rows, values in own.chunks(anova):
                nodes.retest(rows, shares @ anova.ratios(values)[0])
        contrasts = {groups: test(each)[:2] for groups, each in _contrasts(design, permutations, seed)}
    of_nodes = LocalTests(nodes.scores, nodes.p_values(), node_effects)
    return GroupTest(
        verdict, of_nodes, between_clusters, contrasts, scales, _graph_embedding(flat, scale_shares)
    )


def _contrasts(
    design: Design, permutations: int | None, seed: int
) -> Iterator[tuple[tuple[int, int], "_Anova"]]:
    """Each two groups that the blocks can tell apart."""
    count = int(design.groups.max()) + 1
    pairs = list(combinations(range(count), 2)) if 2 < count <= MOST_CONTRASTED else []
    for pair in pairs:
        graphs = np.flatnonzero(np.isin(design.groups, pair))
        if design.among(graphs).contrasts.size:
            enough = max(PERMUTATIONS, PERMUTATIONS_PER_CONTRAST * len(pairs) - 1)
            yield pair, _Anova.of(design, graphs, permutations or enough, seed)


class _Stack:
    """An array of shape (graphs, units, columns) in a file: written by graph, and read by units."""

    def __init__(self, file: IO[bytes], units: int, columns: int) -> None:
        self.units, self.columns, self._file = units, columns, file
        self._offsets: dict[int, int] = {}

    def put(self, graph: int, values: Array) -> None:
        self._offsets[graph] = self._file.seek(0, 2)
        self._file.write(values.astype(np.float32).tobytes())

    def chunks(self, anova: "_Anova") -> Iterator[tuple[slice, Array]]:
        row_bytes = 4 * self.columns
        for rows in slices(self.units, VALUES_PER_CHUNK // (self.columns * anova.values_per_column)):
            parts = []
            for graph in anova.graphs.tolist():
                self._file.seek(self._offsets[graph] + rows.start * row_bytes)
                parts.append(self._file.read((rows.stop - rows.start) * row_bytes))
            yield rows, np.frombuffer(b"".join(parts), np.float32).reshape(len(parts), -1, self.columns)


@dataclass(frozen=True)
class _Anova:
    """The analysis of variance of some ``graphs``, for all of the ``permuted`` contrasts at once."""

    graphs: Array
    design: Design
    permuted: Array

    @classmethod
    def of(cls, design: Design, graphs: Array, permutations: int, seed: int) -> "_Anova":
        design = design.among(graphs)
        return cls(graphs, design, design.permuted_contrasts(1 + permutations, np.random.default_rng(seed)))

    @property
    def values_per_column(self) -> int:
        return int(max(len(self.permuted), self.permuted[0].size))

    def ratios(self, values: Array) -> tuple[Array, Array]:
        """Test each value that the graphs have, by the likelihood ratio of an analysis of variance.

        Returns the statistics, with the draws as a last axis, and the shares that the true groups explain.
        """
        flat = values.reshape(len(values), -1)
        centred = self.design.within_blocks(flat)
        lengths = np.linalg.norm(centred, axis=0)
        varies = lengths > 1e-6 * np.linalg.norm(flat, axis=0) + 1e-9
        unit = (centred / np.where(varies, lengths, np.inf)).astype(np.float32)
        explained = np.square(np.tensordot(unit.T, self.permuted, 1)).sum(axis=1)
        statistics = -np.log1p(-(1 - LEAST_UNEXPLAINED) * explained)
        return statistics.reshape(*values.shape[1:], -1), explained[:, 0].reshape(values.shape[1:])

    def by_unit(self, stack: _Stack, shares: Array, d: int) -> tuple[LocalStatistics, Array, Array]:
        """Also return the effect sizes, and the statistic of the units' edges alone."""
        draws = self.permuted.shape[2]
        local, effects, of_edges = LocalStatistics(stack.units, draws), np.zeros(stack.units), np.zeros(draws)
        for rows, values in stack.chunks(self):
            statistics, explained = self.ratios(values)
            local.add(rows, shares @ statistics)
            of_edges += statistics[:, ::d].sum(axis=(0, 1), dtype=np.float64)
            effects[rows] = self._beyond_chance(explained @ shares / shares.sum())
        return local, effects, of_edges

    def share_of_all(self, values: Array) -> float:
        centred = self.design.within_blocks(values)
        between = np.square(self.design.contrasts.T @ centred).sum()
        return float(self._beyond_chance(between / max(np.square(centred).sum(), 1e-20)))

    def _beyond_chance(self, explained: Array) -> Array:
        chance = self.permuted.shape[1] / self.design.degrees_of_freedom
        return np.asarray(np.clip((explained - chance) / max(1 - chance, 1e-9), 0, 1))


def _graph_embedding(scales: Array, shares: Array) -> Array:
    """The principal components of a row of scales per graph, each in units of its own noise.

    Raw scales would mostly measure the overall density, which varies with the quality of a sample. The noise
    is what separates a graph from its nearest neighbour, so a scale that sets kinds of graph apart keeps its
    weight, as it would not in units of its whole spread.
    """
    from sklearn.neighbors import NearestNeighbors
    from sklearn.utils.extmath import svd_flip

    standard = (scales - scales.mean(axis=0)) / np.maximum(scales.std(axis=0), 1e-6)
    nearest = NearestNeighbors(n_neighbors=1).fit(standard * np.sqrt(shares)).kneighbors()[1][:, 0]
    noise = np.maximum(np.sqrt(np.square(standard - standard[nearest]).mean(axis=0)), LEAST_NOISE)
    u, lengths, vt = np.linalg.svd(standard / noise * np.sqrt(shares / shares.sum()), full_matrices=False)
    return np.asarray(svd_flip(u, vt)[0] * lengths)[:, : min(EMBEDDING_DIMENSIONS, len(scales) - 1)]
