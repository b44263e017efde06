"""Clusters cut into their connected pieces, and neighbouring clusters merged by the planted partition."""

import math

import numpy as np

from lrdpg.core.auto.agreement import plurality
from lrdpg.core.auto.groups import Links, compact, contracted
from lrdpg.core.auto.planted import fit_groups
from lrdpg.core.corrected.components import component_roots
from lrdpg.core.numerics.compiled import compiled
from lrdpg.core.types import Array

MERGES_PER_ROUND = 1 / 3
MUCH_SMALLER = 10


def pieces(links: Links, labels: Array) -> Array:
    """A number for each connected piece of each cluster."""
    return compact(component_roots(links.indptr, links.indices, labels))


def connected(links: Links, labels: Array, parts: Array) -> Array:
    """Give each stray one of the clusters' ``parts`` to the cluster that it is tied to most."""
    groups = contracted(links, parts)
    owners = np.empty(groups.n, np.int32)
    owners[parts] = labels
    is_settled = np.zeros(groups.n, bool)
    is_settled[plurality(labels, parts)[np.unique(owners)]] = True
    by_weight = np.argsort(groups.weights, kind="stable")
    rows, columns = (
        np.repeat(np.arange(groups.n), np.diff(groups.indptr))[by_weight],
        groups.indices[by_weight],
    )
    while (joining := np.flatnonzero(~is_settled[rows] & is_settled[columns])).size:
        owners[rows[joining]] = owners[columns[joining]]
        is_settled[rows[joining]] = True
    return np.asarray(owners.take(parts))


def merged(links: Links, labels: Array, k: int | None = None) -> Array:
    """Merge for as long as the evidence rises or, at the least loss, until k clusters are left."""
    labels = compact(labels)
    groups, numbers = contracted(links, labels), np.arange(labels.max() + 1, dtype=np.int32)
    between = fit_groups(groups).between
    while groups.n > (k or 1):
        partners, gains = _best_partners(groups, between, k is not None)
        proposers = np.argsort(-gains, kind="stable")
        if k is None:
            proposers = proposers[: np.count_nonzero(gains > 0)]
        if not len(proposers):
            break
        most = math.ceil(MERGES_PER_ROUND * (groups.n - k)) if k else len(proposers)
        step = compact(_matched(proposers[:most], partners, groups.sizes))
        groups, numbers = contracted(groups, step), step[numbers]
    return np.asarray(numbers.take(labels))


def _matched(proposers: Array, partners: Array, sizes: Array) -> Array:
    """A merge outdates the gains of both groups, except for those that are too small to change the other."""
    targets, has_grown = np.arange(len(partners), dtype=np.int32), np.zeros(len(partners), bool)
    for pair in zip(proposers.tolist(), partners[proposers].tolist(), strict=True):
        small, large = sorted(pair, key=sizes.__getitem__)
        is_outdated = has_grown[small] or has_grown[large] and sizes[small] * MUCH_SMALLER > sizes[large]
        if targets[small] == small and targets[large] == large and not is_outdated:
            targets[small], has_grown[large] = large, True
    return targets


@compiled
def _worth(edges: float, by_chance: float, size: float) -> float:
    """What a cluster with its own rate adds to the log-probability of graph and partition."""
    fit = edges * math.log(edges / by_chance) - edges + by_chance if edges > by_chance > 0 else 0.0
    return fit + math.lgamma(size + 1) - math.log1p(edges) / 2


@compiled
def _best_partners(groups: Links, between: float, across_components: bool) -> tuple[Array, Array]:
    indptr, indices, weights, masses, sizes, inside, total, precision = groups
    n, price = len(sizes), precision * between / total
    alone, partners, gains = np.empty(n), np.zeros(n, np.int32), np.full(n, -np.inf)
    smallest, second = 0, -1
    for a in range(n):
        alone[a] = _worth(precision * inside[a], price * masses[a, 0] * masses[a, 1], sizes[a])
        if sizes[a] < sizes[smallest]:
            smallest, second = a, smallest
        elif a != smallest and (second < 0 or sizes[a] < sizes[second]):
            second = a
    for a in range(n):
        is_stranded = across_components and indptr[a] == indptr[a + 1]
        for entry in range(indptr[a], indptr[a + 1] + is_stranded):
            b = (second if a == smallest else smallest) if is_stranded else indices[entry]
            edges = precision * (inside[a] + inside[b] + (0.0 if is_stranded else weights[entry]))
            by_chance = price * (masses[a, 0] + masses[b, 0]) * (masses[a, 1] + masses[b, 1])
            gain = _worth(edges, by_chance, sizes[a] + sizes[b]) - alone[a] - alone[b]
            if gain > gains[a]:
                partners[a], gains[a] = b, gain
    return partners, gains
