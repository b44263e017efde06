"""The permutation test: do groups of graphs differ by more than the graphs within a group do?"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np

from lrdpg.core.comparison.cluster_pairs import ClusterPairs
from lrdpg.core.comparison.graph_embedding import embedding_of
from lrdpg.core.comparison.p_values import (
    PERMUTATIONS,
    VALUES_PER_CHUNK,
    Blame,
    Findings,
    Tally,
    Verdict,
    verdict_of,
)
from lrdpg.core.comparison.pooling import Kind, Matrix, SharedFit, pool_of, shared_fit
from lrdpg.core.comparison.shared_axes import SharedAxes, shared_axes
from lrdpg.core.comparison.study_design import Design, means_by
from lrdpg.core.threads import serial_blas, slices
from lrdpg.core.types import Array

BYTES_IN_MEMORY = 1 << 25
# Keeps the statistic finite for a value that is the same within each group.
LEAST_UNEXPLAINED = 0.01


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
    fit: SharedFit
    cluster_pairs: ClusterPairs

    @classmethod
    def of(cls, graphs: Iterable[Matrix], kind: Kind, seed: int) -> "Reference":
        pool = pool_of(graphs, kind)
        fit = shared_fit(pool, seed)
        return cls(kind, shared_axes(pool, seed), fit, ClusterPairs.of(pool, fit.labels))

    def profile(self, graph: Matrix) -> Profile:
        scaled = self.kind.scaled(graph)
        nodes, cluster_pairs = self.axes.profiles(scaled), self.cluster_pairs.sums(scaled)
        return Profile(nodes.astype(np.float32), cluster_pairs.astype(np.float32))


@dataclass(frozen=True)
class GroupTest:
    """``scales`` has the shape (graphs, d, d), and ``embedding`` holds their principal components."""

    verdict: Verdict
    nodes: Findings
    between_clusters: Findings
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
    shares = np.tile(axes.shares, axes.directions)
    with serial_blas, SpooledTemporaryFile(BYTES_IN_MEMORY) as file:
        draws = 1 + (permutations or PERMUTATIONS)
        contrasts = _Contrasts(design, design.permuted_contrasts(draws, np.random.default_rng(seed)))
        by_node = _Stack(file, len(axes.sources), len(shares))
        by_pair = _Stack(file, len(reference.cluster_pairs), 1)
        scales = np.empty((len(design.groups), axes.d, axes.d))
        for number, profile in profiles:
            by_node.put(number, profile.nodes)
            by_pair.put(number, profile.cluster_pairs)
            scales[number] = axes.sources.T.astype(np.float64) @ profile.nodes[:, : axes.d]
        scales /= scales[:, 0, 0].mean()

        nodes, node_effects, degrees, by_degree = contrasts.tally(by_node, shares, axes.d)
        pairs, pair_effects, sums, _ = contrasts.tally(by_pair, np.ones(1, np.float32), 1)
        scale_shares = np.outer(axes.shares, axes.shares).ravel()
        flat = scales.reshape(len(scales), -1)
        by_scale = contrasts.ratios(flat)[0]
        parts = {"density": by_scale[0], "degrees": by_degree, "structure": scale_shares @ by_scale}
        parts |= {"many_nodes": nodes.many, "few_nodes": nodes.few}
        parts |= {"many_clusters": pairs.many, "few_clusters": pairs.few}
        if blame := Blame.of(nodes):
            own = _Stack(file, by_node.units, by_node.columns)
            for number, graph in enumerate(graphs()):
                edges = axes.edges_by_node(kind.scaled(graph)).tocoo()
                edges.data *= blame.counts(*edges.coords)
                own.put(number, edges @ axes.neighbours())
            for rows, values in own.chunks(contrasts.values_per_column):
                nodes.retest(rows, shares @ contrasts.ratios(values)[0])
        return GroupTest(
            verdict_of(parts, contrasts.share_of_all(flat * np.sqrt(scale_shares))),
            Findings(nodes.scores, nodes.p_values(), node_effects, degrees),
            Findings(
                pairs.scores,
                pairs.p_values(),
                pair_effects,
                sums / reference.cluster_pairs.capacities(kind.sides),
            ),
            scales,
            embedding_of(flat, scale_shares),
        )


class _Stack:
    """An array of shape (graphs, units, columns) in a file: written by graph, and read by units."""

    def __init__(self, file: IO[bytes], units: int, columns: int) -> None:
        self.units, self.columns, self._file = units, columns, file
        self._offsets: dict[int, int] = {}

    def put(self, graph: int, values: Array) -> None:
        self._offsets[graph] = self._file.seek(0, 2)
        self._file.write(values.astype(np.float32).tobytes())

    def chunks(self, values_per_column: int) -> Iterator[tuple[slice, Array]]:
        row_bytes = 4 * self.columns
        for rows in slices(self.units, VALUES_PER_CHUNK // (self.columns * values_per_column)):
            parts = []
            for _, offset in sorted(self._offsets.items()):
                self._file.seek(offset + rows.start * row_bytes)
                parts.append(self._file.read((rows.stop - rows.start) * row_bytes))
            yield rows, np.frombuffer(b"".join(parts), np.float32).reshape(len(parts), -1, self.columns)


@dataclass(frozen=True)
class _Contrasts:
    design: Design
    permuted: Array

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

    def tally(self, stack: _Stack, shares: Array, d: int) -> tuple[Tally, Array, Array, Array]:
        """Also return the effect sizes, the units' edges by group, and the statistic of those alone."""
        draws = self.permuted.shape[2]
        tally, effects, of_edges = Tally(stack.units, draws), np.zeros(stack.units), np.zeros(draws)
        edges = np.zeros((self.design.groups.max() + 1, stack.units))
        for rows, values in stack.chunks(self.values_per_column):
            statistics, explained = self.ratios(values)
            tally.add(rows, shares @ statistics)
            of_edges += statistics[:, ::d].sum(axis=(0, 1), dtype=np.float64)
            effects[rows] = self._beyond_chance(explained @ shares / shares.sum())
            edges[:, rows] = means_by(self.design.groups, values[..., ::d].sum(axis=2))
        return tally, effects, edges, of_edges

    def share_of_all(self, values: Array) -> float:
        centred = self.design.within_blocks(values)
        between = np.square(self.design.contrasts.T @ centred).sum()
        return float(self._beyond_chance(between / max(np.square(centred).sum(), 1e-20)))

    def _beyond_chance(self, explained: Array) -> Array:
        chance = self.permuted.shape[1] / self.design.degrees_of_freedom
        return np.asarray(np.clip((explained - chance) / max(1 - chance, 1e-9), 0, 1))
