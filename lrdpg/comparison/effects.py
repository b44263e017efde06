"""What the differences are: each group's means in the graphs' own units, and which group has more."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from lrdpg.comparison.matching import Member, Roster
from lrdpg.core.clustering.labels import members_of
from lrdpg.core.comparison.many_graphs import Design
from lrdpg.core.comparison.pooling import ClusterPairs, Matrix
from lrdpg.core.support import is_supported
from lrdpg.core.types import Array

Columns = dict[str, Any]


@dataclass(frozen=True)
class Effects:
    """Each array has a row for each group, and ``support`` a number for each node.

    ``pair_levels`` and ``ties``, each node's weight to each cluster, are adjusted for the blocks.
    """

    groups: Sequence[Hashable]
    is_weighted: bool
    degrees: Array
    strengths: Array
    densities: Array
    weights: Array
    pair_levels: Array
    ties: list[Any]
    support: Array

    @classmethod
    def of(
        cls,
        members: Iterable[Member],
        roster: Roster,
        labels: Array,
        pairs: ClusterPairs,
        design: Design,
        groups: Sequence[Hashable],
    ) -> "Effects":
        n, count, shares = len(roster.nodes), len(groups), 1 / np.bincount(design.groups)
        degrees, strengths = np.zeros((2, count, n))
        joined, weights, levels = np.zeros((3, count, len(pairs)))
        support = np.zeros(n, np.int32)
        clusters = members_of(labels, max(labels.max(), 0) + 1)
        ties = [csr_array(clusters.shape) for _ in groups]

        def either_way(matrix: Matrix) -> Matrix:
            return matrix + matrix.T if roster.kind.directed else matrix

        for member, group, parts in zip(members, design.groups, design.adjusted_means.T, strict=True):
            matrix, rows = roster.matrix(member), roster.rows(member)
            edges, sums, both_ways = matrix.sign().maximum(0), pairs.sums(matrix), either_way(matrix)
            degrees[group] += shares[group] * either_way(edges).sum(axis=1)
            strengths[group] += shares[group] * both_ways.sum(axis=1)
            joined[group] += shares[group] * pairs.sums(edges)
            weights[group] += shares[group] * sums
            levels, own = levels + np.outer(parts, sums), both_ways @ clusters
            ties = [each + part * own if part else each for each, part in zip(ties, parts, strict=True)]
            backed = is_supported(member.neighbours or member.network, np.where(rows >= 0, labels[rows], -1))
            support[rows[backed]] += 1
        room = pairs.capacities(roster.kind.sides).clip(1)
        densities, weights, levels = joined / room, weights / room, levels / room
        is_weighted = roster.kind.unit is not None
        return cls(groups, is_weighted, degrees, strengths, densities, weights, levels, ties, support)

    def of_nodes(self) -> Columns:
        """A node may differ at the same strength, so its direction is that of the tie that differs most."""
        highest = reduce(lambda a, b: a.maximum(b), self.ties)
        lowest = reduce(lambda a, b: a.minimum(b), self.ties)
        clusters = np.asarray((highest - lowest).argmax(axis=1)).ravel()
        levels = np.array([each[np.arange(len(clusters)), clusters] for each in self.ties])
        return {
            "tie_to_cluster": np.where(np.ptp(levels, axis=0) > 0, clusters, -1),
            **self._direction(levels),
            **self._means("degree", self.degrees),
            **self._means("strength", self.strengths, self.is_weighted),
        }

    def of_pairs(self) -> Columns:
        means = self._means("density", self.densities) | self._means("weight", self.weights, self.is_weighted)
        return self._direction(self.pair_levels) | means

    def of_contrast(self, first: int, second: int) -> Columns:
        chosen = np.array([first, second])
        return self._direction(self.pair_levels[chosen], chosen)

    def _means(self, measure: str, means: Array, applies: bool = True) -> Columns:
        return {f"{measure}_{name}": row for name, row in zip(self.groups, means, strict=True) if applies}

    def _direction(self, levels: Array, groups: Array | None = None) -> Columns:
        """The groups at the two ends, and their levels. Where all are equal there is none."""
        names = np.fromiter([*self.groups, None], object)
        groups, differs = np.arange(len(levels)) if groups is None else groups, np.ptp(levels, axis=0) > 0
        return {
            "highest_in": names[np.where(differs, groups[levels.argmax(axis=0)], -1)],
            "highest": levels.max(axis=0),
            "lowest_in": names[np.where(differs, groups[levels.argmin(axis=0)], -1)],
            "lowest": levels.min(axis=0),
        }
