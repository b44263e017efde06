"""A graph with its clusters, and what its edges say of each. The cost is linear in the edges, at any k."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lrdpg.core.scores import contingency, contingency_cells, ranks_in_groups
from lrdpg.core.threads import slices
from lrdpg.core.types import Array

# Choices, which keep a pass's temporary arrays at 8 MB each, or where a chunk costs nothing, in the cache.
_EDGES_AT_ONCE, _EDGES_IN_CACHE = 1 << 20, 1 << 16
# Up to here, a k by k table is no larger than a chunk of edges, and spares a small job SciPy's import.
_MOST_FOR_A_TABLE = 1_024


@dataclass(frozen=True)
class Edges:
    """Each joined pair once. ``weights`` sums both directions, and ``None`` stands for all ones."""

    sources: Array
    targets: Array
    weights: Array | None = None

    def __len__(self) -> int:
        return len(self.sources)

    def __getitem__(self, which: Array | slice) -> "Edges":
        weights = None if self.weights is None else self.weights[which]
        return Edges(self.sources[which], self.targets[which], weights)

    def chunks(self) -> Iterator["Edges"]:
        return (self[start : start + _EDGES_AT_ONCE] for start in range(0, len(self), _EDGES_AT_ONCE))

    def strengths(self, n: int) -> Array:
        """The total weight at each of n nodes."""
        totals = np.zeros(n)
        for part in self.chunks():
            part.add_to(totals)
        return totals

    def add_to(self, strengths: Array) -> None:
        weights = strengths.dtype.type(1) if self.weights is None else self.weights.astype(np.float64)
        np.add.at(strengths, self.sources, weights)
        np.add.at(strengths, self.targets, weights)

    def where(self, holds: Callable[["Edges"], Array]) -> "Edges":
        """Test a chunk at a time, since a huge graph has no room for a copy of its edges."""
        parts = slices(len(self), _EDGES_IN_CACHE)
        found = (part.start + np.flatnonzero(holds(self[part])) for part in parts)
        return self[np.concatenate([np.empty(0, np.intp), *found])]

    def among(self, nodes: Array, n: int) -> "Edges":
        """The edges between some of the n nodes, which are numbered by their places in ``nodes``."""
        places = np.full(n, -1, np.int32)
        places[nodes] = np.arange(len(nodes))
        chosen = places >= 0
        kept = self.where(lambda part: chosen.take(part.sources) & chosen.take(part.targets))
        return Edges(places[kept.sources], places[kept.targets], kept.weights)


@dataclass(frozen=True)
class ClusteredGraph:
    """Every array has a row for every node, with or without edges.

    ``levels`` holds nested partitions, coarse to fine, with -1 for a node in no cluster. Under ``roles``, a
    cluster's nodes need not be joined to each other.
    """

    edges: Edges
    degrees: Array
    levels: Sequence[Array]
    sides: Array | None = None
    roles: bool = False

    @property
    def n(self) -> int:
        return len(self.degrees)

    @cached_property
    def by_degree(self) -> Array:
        """The nodes, the best connected first."""
        return falling_order(self.degrees)


@dataclass(frozen=True)
class ClusterStats:
    """The statistics of one partition. NaN stands where a ratio has no denominator.

    Inside its cluster, a node is the source of ``inner_edges`` edges and has ``inner_strengths`` of weight.
    ``links`` is the graph of clusters: the total weight between each two that are joined. ``cuts`` is
    the weight that leaves each, also for nodes in no cluster, and ``rest`` the weight at those nodes.
    """

    graph: ClusteredGraph
    clusters: Array
    inner_edges: Array
    inner_strengths: Array
    links: Edges
    cuts: Array
    rest: float

    @classmethod
    def of(cls, graph: ClusteredGraph, clusters: Array) -> "ClusterStats":
        k, links = int(clusters.max()) + 1, 0
        # The narrowest type keeps the lookups in cache.
        groups = np.where(clusters >= 0, clusters, k).astype(np.min_scalar_type(k))
        inner_edges = np.zeros(graph.n, np.int32)
        inner_strengths = np.zeros(graph.n, np.int32 if graph.edges.weights is None else np.float64)
        for part in graph.edges.chunks():
            ends = Edges(groups.take(part.sources), groups.take(part.targets), part.weights)
            inner = part[np.flatnonzero(ends.sources == ends.targets)]
            inner.add_to(inner_strengths)
            np.add.at(inner_edges, inner.sources, np.int32(1))
            links += _adjacency(ends[np.flatnonzero(ends.sources != ends.targets)], k + 1)
        between = _edges_of(links)
        cuts, loose = between.strengths(k + 1), inner_strengths[clusters < 0].sum()
        return cls(
            graph,
            clusters,
            inner_edges,
            inner_strengths,
            between[between.targets < k],
            cuts[:k],
            cuts[k] + loose,
        )

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.clusters + 1)[1:]

    @property
    def k(self) -> int:
        return len(self.sizes)

    @property
    def largest(self) -> Array:
        """The clusters by falling size."""
        return np.argsort(-self.sizes, kind="stable")

    def totals(self, values: Array) -> Array:
        """Sum a value of the nodes over each cluster."""
        return np.bincount(np.add(self.clusters, 1, dtype=np.intp), values, self.k + 1)[1:]

    def means(self, values: Array) -> Array:
        if (known := ~np.isnan(values)).all():
            return _ratio(self.totals(values), self.sizes)
        return _ratio(self.totals(np.where(known, values, 0)), self.totals(known))

    @property
    def density(self) -> Array:
        """The share of a cluster's pairs that are joined. With two sides, of its pairs across them."""
        pairs = self.sizes * (self.sizes - 1.0) / 2
        if self.graph.sides is not None:
            second = self.totals(self.graph.sides)
            pairs = second * (self.sizes - second)
        return _ratio(self.totals(self.inner_edges), pairs)

    @property
    def conductance(self) -> Array:
        """The weight that leaves a cluster, over the weight at its nodes or at all others if that is less."""
        volumes = self.cuts + self.totals(self.inner_strengths)
        return _ratio(self.cuts, np.minimum(volumes, volumes.sum() + self.rest - volumes))

    def nearest(self, most: int) -> list[list[int]]:
        """For each cluster, those that it shares the most weight with."""
        links = self.links
        assert links.weights is not None
        own, other = np.append(links.sources, links.targets), np.append(links.targets, links.sources)
        order = np.lexsort((other, -np.tile(links.weights, 2), own))
        return _first_of_each(other[order], np.bincount(own, minlength=self.k), most)

    @cached_property
    def members(self) -> Array:
        """The clustered nodes, cluster by cluster, those with most weight inside it first.

        Roles have little weight inside, so all of it counts there. Two sides take turns.
        """
        nodes = self.graph.by_degree[self.clusters[self.graph.by_degree] >= 0]
        weights = self.graph.edges.strengths(self.graph.n) if self.graph.roles else self.inner_strengths
        nodes = nodes[falling_order(weights[nodes])]
        if self.graph.sides is not None:
            sides = self.graph.sides[nodes]
            nodes = nodes[np.lexsort((sides, ranks_in_groups(2 * self.clusters[nodes] + sides)))]
        # NumPy sorts narrow whole numbers in linear time.
        return nodes[np.argsort(self.clusters[nodes].astype(np.min_scalar_type(self.k)), kind="stable")]

    def leading(self, most: int) -> list[list[int]]:
        return _first_of_each(self.members, self.sizes, most)

    def dominant(self, labels: Array) -> tuple[Array, Array]:
        """Each cluster's commonest label, or -1, and its share of the cluster's labelled nodes."""
        known = (labels >= 0) & (self.clusters >= 0)
        commonest, bearers = np.full(self.k, -1), np.zeros(self.k)
        if known.any():
            rows, columns, counts = contingency_cells(self.clusters[known], labels[known])
            order = np.argsort(-counts, kind="stable")
            best = order[ranks_in_groups(rows[order]) == 0]
            commonest[rows[best]], bearers[rows[best]] = columns[best], counts[best]
        return commonest, _ratio(bearers, self.totals(known))


def falling_order(values: Array) -> Array:
    """A stable sort of numbers from 0. It takes linear time if they are whole and narrow, as degrees are."""
    highest = values.max(initial=0)
    narrow = (highest - values).astype(np.uint16) if highest < 1 << 16 else None
    keys = narrow if narrow is not None and (narrow == highest - values).all() else -values
    return np.argsort(keys, kind="stable").astype(np.int32)


def _adjacency(edges: Edges, k: int) -> Any:
    """The total weight between each two of k clusters, above the diagonal."""
    weights = np.ones(len(edges)) if edges.weights is None else edges.weights.astype(np.float64)
    low, high = np.minimum(edges.sources, edges.targets), np.maximum(edges.sources, edges.targets)
    if k <= _MOST_FOR_A_TABLE:
        return contingency(low, high, weights, (k, k)).astype(np.float64)
    from scipy.sparse import csr_array

    return csr_array((weights, (low, high)), (k, k))


def _edges_of(adjacency: Any) -> Edges:
    if isinstance(adjacency, np.ndarray):
        low, high = np.nonzero(adjacency)
        return Edges(low, high, adjacency[low, high])
    pairs = adjacency.tocoo()
    return Edges(pairs.row, pairs.col, pairs.data)


def _first_of_each(grouped: Array, sizes: Array, most: int) -> list[list[int]]:
    spans = zip((np.cumsum(sizes) - sizes).tolist(), np.minimum(sizes, most).tolist(), strict=True)
    return [grouped[start : start + count].tolist() for start, count in spans]


def _ratio(above: Array, below: Array) -> Array:
    return np.asarray(above / np.where(below > 0, below, np.nan))
