"""The block model, the evidence for a partition under it, and agglomeration by that evidence.

The weight from i to j is a Poisson count whose mean is what chance gives, times a rate for their clusters.
Each cluster has its own rate inside, each pair among the first ``free`` clusters has its own, and all other
pairs share one. Without any free cluster, this is the planted partition.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from lrdpg.core.clustering.graph import (
    WeightedGraph,
    aggregated,
    by_rows,
    entries_of,
    fixed_chunks,
    volumes_of,
)
from lrdpg.core.clustering.labels import compact, count, parents_of
from lrdpg.core.linalg.compiled import compiled, compiled_with, prefetch
from lrdpg.core.linalg.operators import ENTRIES_PER_CHUNK
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array

# The log of odds of twenty to one.
DECISIVE_NATS = 3.0
# A choice: the shapes of the gamma priors that are tried for some rates, from widely spread to all alike.
SHAPES = 2.0 ** np.array([-9, -5, -3, -1, 1, 3, 5, 7, 9, 13, 20])
# A choice: on the way to a given k, at most this share of the clusters merge before the gains are renewed.
MERGES_PER_ROUND = 1 / 8
# A choice: in a hurry, more merge for as long as the graph of clusters has more entries than this.
HURRIED_FROM = 40_000
# A choice: a cluster hardly changes by taking in one that is so many times smaller.
MUCH_SMALLER = 10
# A choice: so many clusters are enough to choose the shape.
SHAPED_BY = 500

_LOG_FACTORIALS = gammaln(np.arange(1, 1025))

SizeLimits = tuple[float, float]
NO_LIMITS = math.inf, math.inf


class Statistics(NamedTuple):
    """A partition's sufficient statistics. ``between[a, b]`` is the weight from a to b."""

    sizes: Array
    volumes: Array
    inside: Array
    between: Array


@dataclass(frozen=True)
class Fit:
    """The posterior mean rates: ``inside`` each cluster, ``between`` the free ones, and the ``shared`` one.

    ``evidence`` is the log Bayes factor, log p(graph, partition) - log p(graph | degrees alone).
    ``contrast`` is the share of the weight that lies elsewhere than chance would put it (the total variation
    distance), and ``modularity`` the share that lies inside clusters beyond chance. They are equal for
    communities. Modularity at ``resolution`` is the likelihood of the typical rates.
    """

    inside: Array
    between: Array
    shared: float
    evidence: float
    contrast: float
    modularity: float
    resolution: float


def statistics_of(graph: WeightedGraph, labels: Array, free: int = 0, k: int = 0) -> Statistics:
    k = k or count(labels)
    inner, between = weights_inside(graph, labels, min(free, k))
    sizes, inside = (np.bincount(labels, values, k) for values in (graph.sizes, graph.loops + inner / 2))
    return Statistics(sizes, volumes_of(graph, labels, k), inside, between)


def weights_inside(graph: WeightedGraph, labels: Array, free: int = 0) -> tuple[Array, Array]:
    """Each node's weight to its own cluster, and the weight from each of the first clusters to each."""
    labels, inner = labels.astype(np.int32, copy=False), np.empty(graph.n)
    parts = parallel_map(
        lambda rows: _count(graph, rows.start, rows.stop, labels, inner, free),
        fixed_chunks(graph, ENTRIES_PER_CHUNK),
    )
    return inner, np.sum(parts, axis=0)


def fit(
    graph: WeightedGraph, labels: Array, statistics: Statistics, taken: tuple[Array | float, float] = (0, 0)
) -> Fit:
    """``taken`` is the product of the masses of pairs that cannot be edges: by cluster, and in all."""
    sizes, volumes, inside, between = statistics
    own_pairs = np.bincount(labels, graph.own_pairs, len(sizes))
    free, edges = len(between), graph.precision * graph.total
    scale = edges / max(volumes[:, 0].sum() * volumes[:, 1].sum() - own_pairs.sum() - taken[1], 1e-300)
    found, expected = (
        graph.precision * inside.clip(0),
        scale * (volumes.prod(axis=1) - own_pairs - taken[0]).clip(0),
    )
    across = graph.precision * between.clip(0), scale * np.outer(volumes[:free, 0], volumes[:free, 1])
    is_undirected = not len(graph.outgoing) and not graph.is_two_sided
    across = (across[0] + across[0].T, across[1] + across[1].T) if is_undirected else across
    is_pair = _pairs_among(free, is_undirected)
    counts, exposures = (
        np.concatenate([cells, [max(edges - own.sum() - cells.sum(), 0)]])
        for cells, own in ((across[0][is_pair], found), (across[1][is_pair], expected))
    )
    own, other = _GammaPrior.fitted(found, expected), _GammaPrior.fitted(counts, exposures)
    evidence = own.evidence + other.evidence - _one_rate(edges, edges)
    is_dense = own.mean > 1.001 * other.mean
    return Fit(
        own.rates(found, expected) * scale / graph.precision,
        other.rates(*across) * scale / graph.precision,
        float(other.rates(counts[-1], exposures[-1]) * scale / graph.precision),
        evidence + log_prior(sizes[sizes > 0]),
        float(np.abs(found - expected).sum() + np.abs(counts - exposures).sum()) / edges / 2,
        float(found.sum() - expected.sum()) / edges,
        (own.mean - other.mean) / math.log(own.mean / other.mean) if is_dense else 1.0,
    )


@cache
def _pairs_among(k: int, is_undirected: bool) -> Array:
    return np.triu(~np.eye(k, dtype=bool)) if is_undirected else ~np.eye(k, dtype=bool)


def fit_of(graph: WeightedGraph, labels: Array, free: int = 0) -> Fit:
    return fit(graph, labels, statistics_of(graph, labels, free))


def evidence_of_parts(graph: WeightedGraph, parents: Array, parts: Array) -> float:
    """The same evidence, where chance is the rate inside each of the clusters that ``parts`` cut further."""
    whole, cut = (statistics_of(graph, labels) for labels in (parents, parts))
    whole_pairs, cut_pairs = (
        (each.volumes.prod(axis=1) - np.bincount(labels, graph.own_pairs)).clip(0)
        for each, labels in ((whole, parents), (cut, parts))
    )
    owners = parents_of(parts, parents)
    is_cut = np.bincount(owners)[owners] > 1
    rates = graph.precision * whole.inside / whole_pairs.clip(1e-300)
    found, expected = graph.precision * cut.inside[is_cut], (rates[owners] * cut_pairs)[is_cut]
    edges = graph.precision * whole.inside[np.bincount(owners) > 1].sum()
    between = _one_rate(max(edges - found.sum(), 0), max(edges - expected.sum(), 0))
    own = _GammaPrior.fitted(found, expected).evidence
    return own + between - _one_rate(edges, edges) + log_prior(cut.sizes, owners)


def log_prior(sizes: Array, parents: Array | None = None) -> float:
    """Of a partition of each parent, if the shares are uniform on the simplex and names do not matter."""
    k, n = (
        (len(sizes), sizes.sum()) if parents is None else (np.bincount(parents), np.bincount(parents, sizes))
    )
    return float(gammaln(sizes + 1).sum() + (gammaln(k) - gammaln(n + k) + gammaln(k + 1)).sum())


def degree_evidence(graph: WeightedGraph) -> float:
    """What a mass for each node explains, over one for all nodes of a side.

    The masses' distribution is the mixture of Kiefer and Wolfowitz, which takes any shape. Under a smoother
    one, blocks that only sort the nodes by degree would have evidence.
    """
    total = 0.0
    for degrees in graph.masses.T if graph.is_two_sided else [graph.degrees]:
        counts = graph.precision * degrees[degrees > 0]
        roots = np.sqrt(counts)
        classes = (roots / max(roots.max() / 200, 0.05)).astype(np.intp)
        sizes = np.bincount(classes)
        means, sizes = np.bincount(classes, counts)[sizes > 0] / sizes[sizes > 0], sizes[sizes > 0]
        log_ratios = xlogy(means[:, None], means / means[:, None]) - means + means[:, None]
        ratios, shares = np.exp(log_ratios), sizes / sizes.sum()
        for _ in range(100):
            shares = shares * ((sizes / (ratios @ shares)) @ ratios) / sizes.sum()
        total += max(sizes @ (np.log(ratios @ shares) + xlogy(means, means / counts.mean())), 0)
    return total


def merged(
    graph: WeightedGraph, labels: Array, k: int | None = None, limits: SizeLimits = NO_LIMITS
) -> Array:
    """Merge neighbouring clusters while the evidence rises or, at the least loss, until k are left.

    Components stay apart, so more than k may be left. Under ``limits``, a merge needs a cluster that is
    smaller than the first, and gives none that is larger than the second.
    """
    return merged_in_steps(graph, labels, [k], limits)[0]


def merged_in_steps(
    graph: WeightedGraph,
    labels: Array,
    counts: Sequence[int | None],
    limits: SizeLimits = NO_LIMITS,
    *,
    hurried: bool = False,
) -> list[Array]:
    """Nested partitions, one for each of the falling ``counts``."""
    found: list[Array] = []
    labels = compact(labels)
    for k in counts:
        graph = aggregated(graph, found[-1] if found else labels)
        found.append(_merged(graph, k, limits, hurried))
    return list(accumulate(found, lambda finer, step: step.take(finer), initial=labels))[1:]


def _merged(groups: WeightedGraph, k: int | None, limits: SizeLimits, hurried: bool) -> Array:
    numbers = np.arange(groups.n, dtype=np.int32)
    shared = fit_of(groups, numbers).shared
    while groups.n > (k or 1):
        partners, gains = np.zeros(groups.n, np.int32), np.full(groups.n, -np.inf)
        by_rows(groups, _best_partners, _gains_alone(groups, shared), shared, limits, partners, gains)
        proposers = np.argsort(-gains, kind="stable")
        proposers = proposers[: np.count_nonzero(gains > (-np.inf if k else 0))]
        if not len(proposers):
            break
        wanted, haste = groups.n - (k or 1), max(hurried * len(groups.indices) / HURRIED_FROM, 1)
        most = min(min(haste * MERGES_PER_ROUND, 1 / 2) * groups.n, haste * wanted) if k else len(proposers)
        step = compact(_matched(proposers[: math.ceil(most)], partners, groups.sizes, limits[1], wanted))
        groups, numbers = aggregated(groups, step), step[numbers]
    return numbers


def _one_rate(found: float, expected: float) -> float:
    return _GammaPrior.fitted(np.full(1, found, float), np.full(1, expected, float)).evidence


class _GammaPrior(NamedTuple):
    """For the rates of several Poisson counts, fitted to them (empirical Bayes)."""

    evidence: float
    shape: float
    mean: float

    @classmethod
    def fitted(cls, counts: Array, exposures: Array) -> "_GammaPrior":
        shapes, step = SHAPES, len(counts) // SHAPED_BY
        if step > 3:
            shapes = np.array([cls.fitted(counts[::step].copy(), exposures[::step].copy()).shape])
        return cls(*_best_prior(counts, exposures, shapes))

    def rates(self, counts: Array, exposures: Array) -> Array:
        """Each rate, drawn towards the mean as far as the rates are alike."""
        return np.asarray((counts + self.shape) / (exposures + self.shape / self.mean))


@compiled_with(error_model="numpy")
def _best_prior(counts: Array, exposures: Array, shapes: Array) -> tuple[float, float, float]:
    total = counts.sum()
    mean, most, best = (total + 0.5) / (exposures.sum() + 0.5), -math.inf, shapes[0]
    for shape in shapes:
        evidence, log_gamma = 0.0, math.lgamma(shape)
        for cell, found in enumerate(counts):
            evidence += math.lgamma(shape + found) - log_gamma
            evidence -= (shape + found) * math.log1p(exposures[cell] * mean / shape)
        evidence += total * math.log(mean / shape)
        # The price of fitting the mean: half the log of the information about it.
        evidence -= math.log1p(min(total, shape * len(counts))) / 2
        if evidence > most:
            most, best = evidence, shape
    return most, best, mean


@compiled
def _count(graph: WeightedGraph, first: int, stop: int, labels: Array, inner: Array, free: int) -> Array:
    indices, weights, outgoing, masses = graph.indices, graph.weights, graph.outgoing, graph.masses
    between, last = np.zeros((free, free)), np.uint64(len(indices) - 1)
    for node in range(first, stop):
        own, share, tie = labels[node], masses[node, 0] / max(masses[node, 0] + masses[node, 1], 1e-300), 0.0
        for entry in entries_of(graph, node):
            prefetch(labels, indices[min(entry + np.uint64(48), last)])
            other = labels[np.uint32(indices[entry])]
            weight = weights[entry] if len(weights) else np.float32(1)
            # A comparison would compile to a jump that no processor can guess: three times as slow.
            tie += float(weight) * max(1 - abs(float(other - own)), 0.0)
            if free and max(own, other) < free:
                between[own, other] += weight * (outgoing[entry] if len(outgoing) else share)
        inner[node] = tie
    return between


@compiled
def _matched(proposers: Array, partners: Array, sizes: Array, largest: float, most: int) -> Array:
    """A merge outdates the gains of both groups, except for those that are too small to change the other."""
    targets, grown = np.arange(len(partners), dtype=np.int32), sizes.copy()
    for proposer in proposers:
        small, large = proposer, np.int64(partners[proposer])
        if sizes[small] > sizes[large]:
            small, large = large, small
        is_outdated = grown[small] > sizes[small] or grown[large] + sizes[small] > largest
        is_outdated |= grown[large] > sizes[large] and sizes[small] * MUCH_SMALLER > sizes[large]
        if targets[small] == small and targets[large] == large and not is_outdated:
            targets[small], grown[large] = large, grown[large] + sizes[small]
            most -= 1
            if not most:
                break
    return targets


@compiled_with(error_model="numpy")
def _log_gain(edges: float, by_chance: float, size: float) -> float:
    """What a cluster with its own rate adds to the log-probability of graph and partition."""
    fit = edges * math.log(edges / by_chance) - edges + by_chance if edges > by_chance > 0 else 0.0
    names = _LOG_FACTORIALS[int(size)] if size < len(_LOG_FACTORIALS) else math.lgamma(size + 1)
    return float(fit + names - math.log(1 + edges) / 2)


@compiled
def _gains_alone(groups: WeightedGraph, shared: float) -> Array:
    masses, gains = groups.masses, np.empty(len(groups.sizes))
    for a in range(len(gains)):
        by_chance = groups.precision * shared * masses[a, 0] * masses[a, 1]
        gains[a] = _log_gain(groups.precision * groups.loops[a], by_chance, groups.sizes[a])
    return gains


@compiled
def _best_partners(
    groups: WeightedGraph,
    first: int,
    stop: int,
    alone: Array,
    shared: float,
    limits: SizeLimits,
    partners: Array,
    gains: Array,
) -> None:
    indptr, indices, weights, _, masses, sizes, loops, _, _, precision = groups
    price = precision * shared
    for a in range(first, stop):
        for entry in range(indptr[a], indptr[a + 1]):
            b = indices[entry]
            edges = precision * (loops[a] + loops[b] + weights[entry])
            by_chance = price * (masses[a, 0] + masses[b, 0]) * (masses[a, 1] + masses[b, 1])
            gain = _log_gain(edges, by_chance, sizes[a] + sizes[b]) - alone[a] - alone[b]
            if gain > gains[a] and min(sizes[a], sizes[b]) < limits[0] and sizes[a] + sizes[b] <= limits[1]:
                partners[a], gains[a] = b, gain
