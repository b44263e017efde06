"""The degree-corrected planted partition: a rate inside each cluster, and one between all.

Rates are multiples of what the degrees alone would give. Nothing here grows with the square of k.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import entr, gammaln

from lrdpg.core.auto.groups import Links, contracted, node_chunks, volumes_of
from lrdpg.core.auto.priors import constant_rate, log_prior, pooled
from lrdpg.core.memberships import Memberships
from lrdpg.core.numerics.compiled import compiled, compiled_with
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array

KEPT_CLUSTERS = 6
WAVES = 8
NEGLIGIBLE_LOG_ODDS = -12.0


@dataclass(frozen=True)
class PlantedFit:
    """``evidence`` is in nats over no clusters. Modularity at ``resolution`` is this model's likelihood.

    ``contrast`` is the modularity, but no more than the share of the pairs of nodes that are told apart: a
    few dense groups beside one cluster of nearly everything say little.
    """

    rates: Array
    between: float
    resolution: float
    contrast: float
    evidence: float


def fit_planted(links: Links, inside: Array, volumes: Array, sizes: Array) -> PlantedFit:
    """Fit the clusters that have these weights inside, masses and sizes."""
    edges = links.precision * links.total
    found, by_chance = links.precision * inside, links.precision * volumes.prod(axis=1) / links.total
    outside, outside_by_chance = max(edges - found.sum(), 0), max(edges - by_chance.sum(), 0)
    pool, between = pooled(found, by_chance), (outside + 0.5) / (outside_by_chance + 0.5)
    evidence = pool.evidence + constant_rate(outside, outside_by_chance) - constant_rate(edges, edges)
    evidence += log_prior(sizes[sizes > 0]) + gammaln(np.count_nonzero(sizes) + 1)
    resolution = (pool.mean - between) / math.log(pool.mean / between) if pool.mean > 1.001 * between else 1.0
    rates = np.maximum(pool.rates(found, by_chance), between)
    modularity, told_apart = (found.sum() - by_chance.sum()) / edges, 1 - np.sum((sizes / sizes.sum()) ** 2)
    return PlantedFit(rates, between, resolution, float(min(modularity, told_apart)), evidence)


def fit_groups(groups: Links) -> PlantedFit:
    """Fit a contracted graph, each of whose nodes is a cluster."""
    return fit_planted(groups, groups.inside, groups.masses, groups.sizes)


def grouping_evidence(groups: Links, parents: Array) -> float:
    """The evidence that clusters with one parent are tied more than others, over one rate between all."""
    above = contracted(groups, parents)
    edges = np.array([above.inside.sum(), groups.total]) - groups.inside.sum()
    by_chance = (
        np.array([above.masses.prod(axis=1).sum(), groups.total**2]) - groups.masses.prod(axis=1).sum()
    )
    (near, all_edges), (near_pairs, all_pairs) = groups.precision * edges, by_chance / groups.total
    if not len(above.indices):
        return np.inf  # They are the components.
    fit = constant_rate(near, near_pairs) + constant_rate(all_edges - near, all_pairs - near_pairs)
    return (
        fit
        - constant_rate(all_edges, all_pairs)
        + log_prior(np.bincount(parents))
        + float(gammaln(above.n + 1))
    )


class PlantedChain:
    """Gibbs sweeps over the nodes, each followed by a refit of the rates. Neither costs more for more k."""

    def __init__(self, links: Links, labels: Array, rng: np.random.Generator) -> None:
        self.links, self.labels, self.rng, self.k = links, labels.astype(np.int32), rng, int(labels.max()) + 1
        self.chunks = node_chunks(links)
        self._refit()

    def average(self, sweeps: int) -> tuple[Memberships, float]:
        """The mean memberships and evidence of more sweeps."""
        clusters, sums = self._empty_rows()
        evidence = 0.0
        for _ in range(sweeps):
            entropy = self._sweep(clusters, sums, self.rng.random(self.links.n, np.float32))
            self._refit()
            evidence += (self.fit.evidence + entropy / 2) / sweeps
        sums /= max(sweeps, 1)
        # The mean of the conditional and the marginal entropy is the Bethe entropy, to second order.
        return Memberships(clusters, sums, self.k), evidence + float(entr(sums).sum(dtype=np.float64)) / 2

    def conditional(self) -> Memberships:
        """One sweep in which nothing moves."""
        clusters, sums = self._empty_rows()
        self._sweep(clusters, sums, np.empty(0, np.float32))
        return Memberships(clusters, sums, self.k)

    def _empty_rows(self) -> tuple[Array, Array]:
        shape = self.links.n, min(self.k, KEPT_CLUSTERS)
        return np.zeros(shape, np.int32), np.zeros(shape, np.float32)

    def _sweep(self, clusters: Array, sums: Array, uniforms: Array) -> float:
        """The chunks of a wave do not see each other's moves, so threads cannot change the result."""
        links, fit = self.links, self.fit
        rewards = links.precision * np.log(fit.rates / fit.between)
        prices = links.precision * (fit.rates - fit.between) / links.total
        terms = np.column_stack([rewards, prices, np.log(self.sizes + 1e-3)])
        outsiders = self.labels.take(self.rng.integers(links.n, size=links.n, dtype=np.int32))
        drawn = self.labels if len(self.chunks) < 2 * WAVES else self.labels.copy()

        def visit(rows: slice) -> tuple[float, Array]:
            volumes = self.volumes.copy()
            state = self.labels, drawn, volumes, terms, outsiders, uniforms, clusters, sums
            return _visit(links, rows.start, rows.stop, *state), volumes - self.volumes

        entropy = 0.0
        for wave in slices(len(self.chunks), len(self.chunks) // WAVES):
            chunks = self.chunks[wave]
            for part, change in parallel_map(visit, chunks):
                entropy += part
                self.volumes += change
            self.labels[chunks[0].start : chunks[-1].stop] = drawn[chunks[0].start : chunks[-1].stop]
        return entropy

    def _refit(self) -> None:
        self.sizes, self.volumes = (
            np.bincount(self.labels, minlength=self.k),
            volumes_of(self.links, self.labels, self.k),
        )
        inside = np.bincount(self.labels, weight_inside(self.links, self.labels), self.k) / 2
        self.fit = fit_planted(self.links, inside, self.volumes, self.sizes)


def weight_inside(links: Links, labels: Array) -> Array:
    """The weight of each node's edges into its own cluster."""
    inside = np.empty(links.n)
    parallel_map(lambda rows: _sum_inside(links, rows.start, rows.stop, labels, inside), node_chunks(links))
    return inside


@compiled
def _sum_inside(links: Links, first: int, stop: int, labels: Array, inside: Array) -> None:
    indptr, indices, weights = links[:3]
    for node in range(first, stop):
        own, total = labels[node], 0.0
        for entry in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            total += (labels[np.uint32(indices[entry])] == own) * (weights[entry] if len(weights) else 1.0)
        inside[node] = total


@compiled_with(error_model="numpy")
def _visit(
    links: Links,
    first: int,
    stop: int,
    labels: Array,
    drawn: Array,
    volumes: Array,
    terms: Array,
    outsiders: Array,
    uniforms: Array,
    clusters: Array,
    sums: Array,
) -> float:
    """Draw each node's cluster given all others, and add its chances to ``sums``. Return their entropy."""
    indptr, indices, weights, masses = links[:4]
    k, entropy = len(volumes), 0.0
    ties, odds, options = np.zeros(k, np.float32), np.empty(k + 1), np.empty(k + 1, np.uint32)
    for node in range(first, stop):
        count = np.uint32(0)
        for entry in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            group = np.uint32(labels[np.uint32(indices[entry])])
            options[count] = group
            count += np.uint32(ties[group] == 0)
            ties[group] += weights[entry] if len(weights) else np.float32(1)
        # The cluster of one random node stands for all those that hold no neighbour.
        options[count] = outsiders[node]
        count += np.uint32(ties[outsiders[node]] == 0)
        for side in range(2):
            volumes[labels[node], side] -= masses[node, side]
        highest, choice = -np.inf, np.uint32(labels[node])
        for place in range(count):
            group = options[place]
            by_chance = masses[node, 0] * volumes[group, 1] + masses[node, 1] * volumes[group, 0]
            prior = terms[group, 2] if ties[group] else math.log(len(labels))
            odds[place] = prior + ties[group] * terms[group, 0] - by_chance * terms[group, 1]
            highest, ties[group] = max(highest, odds[place]), 0
        total = surprise = 0.0
        for place in range(count):
            log_odds = odds[place] - highest
            odds[place] = math.exp(log_odds) if log_odds > NEGLIGIBLE_LOG_ODDS else 0.0
            total += odds[place]
            surprise -= odds[place] * log_odds
        entropy += math.log(total) + surprise / total
        left = uniforms[node] * total if len(uniforms) else -1.0
        for place in range(count):
            if odds[place]:
                choice = options[place] if left >= 0 else choice
                left -= odds[place]
                # A full row gives the place of its least likely cluster to the newcomer.
                slot = 0
                for other in range(clusters.shape[1]):
                    if clusters[node, other] == options[place] and sums[node, other]:
                        slot = other
                        break
                    slot = other if sums[node, other] < sums[node, slot] else slot
                if clusters[node, slot] == options[place] or odds[place] / total > sums[node, slot]:
                    clusters[node, slot] = options[place]
                sums[node, slot] += odds[place] / total
        drawn[node] = choice
        for side in range(2):
            volumes[choice, side] += masses[node, side]
    return entropy
