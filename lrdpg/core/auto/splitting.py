"""Clusters within clusters. One rate between all clusters hides them: each must be searched on its own."""

import numpy as np
from scipy.special import gammaln, xlogy

from lrdpg.core.auto.groups import Links, compact, contracted, inside_only
from lrdpg.core.auto.moves import search
from lrdpg.core.auto.priors import DECISIVE_NATS
from lrdpg.core.types import Array


def split(links: Links, labels: Array, rng: np.random.Generator, searched: Array | None = None) -> Array:
    """Split each cluster, or each that the mask ``searched`` marks, where its edges give the evidence."""
    nodes = np.arange(links.n) if searched is None else np.flatnonzero(searched[labels])
    inner, nodes = inside_only(links, labels, nodes)
    if not len(nodes):
        return labels
    k, parts = int(labels.max()) + 1, search(inner, 1.0, rng)
    groups = contracted(inner, parts)
    parents = np.empty(groups.n, np.int32)
    parents[parts] = labels[nodes]
    evidence = _evidence(groups, parents, k)
    finer = labels.copy()
    finer[nodes] = np.where(evidence[labels[nodes]] > DECISIVE_NATS, k + parts, labels[nodes])
    return compact(finer)


def _evidence(groups: Links, parents: Array, k: int) -> Array:
    """For each parent, of two rates for the edges inside and between its groups, over one for all."""

    def summed(values: Array) -> Array:
        return np.bincount(parents, values, k)

    found = groups.precision * summed(groups.inside)
    outside = (
        groups.precision * np.bincount(np.repeat(parents, np.diff(groups.indptr)), groups.weights, k) / 2
    )
    by_chance = groups.precision * summed(groups.masses.prod(axis=1)) / groups.total
    outside_by_chance = np.maximum(found + outside - by_chance, 1e-9)
    gain = xlogy(found, found / np.maximum(by_chance, 1e-9)) + xlogy(outside, outside / outside_by_chance)
    counts = np.maximum(np.bincount(parents, minlength=k), 1)
    prior = summed(gammaln(groups.sizes + 1)) + gammaln(counts) - gammaln(summed(groups.sizes) + counts)
    return np.asarray(gain + prior + gammaln(counts + 1) - np.log1p(found + outside) / 2)
