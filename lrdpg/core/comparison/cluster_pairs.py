"""The pairs of shared clusters that any graph joins."""

from dataclasses import dataclass

import numpy as np

from lrdpg.core.comparison.pooling import Matrix, Pool
from lrdpg.core.types import Array


@dataclass(frozen=True)
class ClusterPairs:
    """Pair p leads from cluster ``first[p]`` to ``second[p]``. They are sorted."""

    labels: Array
    first: Array
    second: Array
    directed: bool

    @classmethod
    def of(cls, pool: Pool, labels: Array) -> "ClusterPairs":
        sources, targets = pool.mean.tocoo().coords
        keys = np.unique(_keys(labels, sources, targets, pool.kind.directed))
        return cls(labels, *np.divmod(keys, len(labels)), pool.kind.directed)

    def __len__(self) -> int:
        return len(self.first)

    def index(self, sources: Array, targets: Array) -> Array:
        """The pair that each edge belongs to."""
        keys = _keys(self.labels, sources, targets, self.directed)
        return np.searchsorted(self.first * len(self.labels) + self.second, keys)

    def sums(self, graph: Matrix) -> Array:
        """The edges in each pair."""
        edges = graph.tocoo()
        return np.bincount(self.index(*edges.coords), edges.data, len(self)) / (1 if self.directed else 2)

    def capacities(self, sides: Array | None) -> Array:
        """The edges that each pair could hold."""
        fitted = self.labels >= 0
        sizes = np.bincount(self.labels[fitted]).astype(np.float64)
        within = self.first == self.second
        if sides is None:
            ordered = sizes[self.first] * (sizes[self.second] - within)
        else:
            ones = np.bincount(self.labels[fitted], sides[fitted])
            ordered = ones[self.first] * (sizes - ones)[self.second]
            ordered += (sizes - ones)[self.first] * ones[self.second]
        return np.asarray(ordered if self.directed else ordered / (1 + within))


def _keys(labels: Array, sources: Array, targets: Array, directed: bool) -> Array:
    first, second = labels[sources].astype(np.int64), labels[targets].astype(np.int64)
    if not directed:
        first, second = np.minimum(first, second), np.maximum(first, second)
    return np.asarray(first * len(labels) + second)
