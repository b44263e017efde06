"""Refinement of a few blocks by stochastic EM: Gibbs sweeps over the nodes, then a refit of the rates.

Unlike mean-field updates, a sample does not hear its own echo, so its averages are calibrated. Unlike belief
propagation, it stores nothing per edge.
"""

import math

import numpy as np
from scipy.special import entr

from lrdpg.core.auto.block_model import BlockModel
from lrdpg.core.auto.groups import Links
from lrdpg.core.auto.priors import log_prior
from lrdpg.core.numerics.compiled import compiled, compiled_with
from lrdpg.core.types import Array
from lrdpg.progress import progress

SWEEPS_PER_FIT = 3
MOST_FITS = 30
SETTLED_NATS_PER_NODE = 0.002
MOST_WINDOWS = 12
LOWEST_LOG_ODDS = -30.0


class BlockChain:
    """A partition that moves under the plain or the ``corrected`` model, or the one that fits it better.

    ``uncertainty`` is the entropy of a node's block given all others, in the mean of the latest sweeps.
    """

    def __init__(
        self,
        model: BlockModel,
        labels: Array,
        k: int,
        rng: np.random.Generator,
        corrected: bool | None = None,
    ) -> None:
        self.model, self.k, self.rng, self.corrected = model, k, rng, corrected
        self.labels = labels.astype(np.int32)
        self.between = count_between(model, self.labels, k)
        self._refit(model.tallies(self.labels, self.between))
        self.uncertainty = 0.0

    def settle(self, window: int) -> tuple[Array, float]:
        """`average` over ``window`` sweeps at a time, until the evidence stops rising."""
        previous = self.fit.evidence
        for _ in range(MOST_WINDOWS):
            chances, evidence = self.average(window)
            if evidence < previous + SETTLED_NATS_PER_NODE * len(self.labels):
                break
            previous = evidence
        return chances, evidence

    def average(self, sweeps: int) -> tuple[Array, float]:
        """Each node's chance of each block, and the evidence, over about ``sweeps`` more sweeps."""
        n = len(self.labels)
        chances = np.zeros((n, self.k), np.float32)
        batch = min(max(SWEEPS_PER_FIT, sweeps // MOST_FITS), sweeps)
        rounds = sweeps // batch
        joint = conditional = 0.0
        with progress("Refining the clusters", rounds * batch, "sweeps") as advance:
            for _ in range(rounds):
                conditional += self._round(batch, chances) / rounds
                joint += self.fit.evidence / rounds
                advance(batch)
        chances /= rounds * batch
        # The marginal entropies ignore what neighbours say about each other, and the conditional ones
        # count it twice. Their mean is the Bethe entropy, to second order.
        marginal = float(entr(chances).sum(dtype=np.float64))
        self.uncertainty = conditional / n
        if self.model.sides is not None:
            self._pair_sides(self.model.sides == 1, chances)
        return chances, joint + (marginal + conditional) / 2

    def is_more_than_degrees(self) -> bool:
        """Plain blocks can also just sort the nodes by degree, which a corrected model would not notice."""
        corrected = self.model.fit(self.model.tallies(self.labels, self.between), True)
        gain = corrected.evidence - log_prior(self.sizes) - min(self.model.degree_evidence, 0)
        return self.fit.corrected or gain > 0 and (corrected.is_assortative or len(self.model.outgoing) > 0)

    def _round(self, sweeps: int, chances: Array) -> float:
        model, rates = self.model, np.array([self.fit.rates, self.fit.rates.T])
        graph = model.links, model.outgoing, model.is_symmetric, model.masses[self.fit.corrected]
        terms = rates, model.links.precision * np.log(rates), np.log(self.sizes + 1)
        entropy, seen = 0.0, []
        for _ in range(sweeps):
            uniforms = self.rng.random(len(self.labels), np.float32)
            entropy += gibbs_sweep(*graph, *terms, uniforms, self.labels, self.between, chances)
            seen.append(model.tallies(self.labels, self.between))
        self._refit(np.mean(seen, axis=0))
        return entropy / sweeps

    def _pair_sides(self, is_second: Array, chances: Array) -> None:
        """The second side's blocks may be numbered anyhow. Give each the number of the block it favours."""
        from scipy.optimize import linear_sum_assignment

        by_chance = np.outer(self.between.sum(axis=1), self.between.sum(axis=0)) / self.between.sum()
        order = linear_sum_assignment(self.between - by_chance, maximize=True)[1]
        if (order != np.arange(self.k)).any():
            self.labels[is_second] = np.argsort(order)[self.labels[is_second]]
            chances[is_second] = chances[is_second][:, order]
            self.between = np.ascontiguousarray(self.between[:, order])
            self._refit(self.model.tallies(self.labels, self.between))

    def _refit(self, tallies: Array) -> None:
        self.sizes, self.fit = self.model.sizes(tallies), self.model.fit(tallies, self.corrected)


def count_between(model: BlockModel, labels: Array, k: int) -> Array:
    """The weight from each block to each. Without direction or sides, an edge counts both ways."""
    return _count(model.links, model.outgoing, model.masses[False], labels.astype(np.int32, copy=False), k)


@compiled
def _count(links: Links, outgoing: Array, ends: Array, labels: Array, k: int) -> Array:
    indptr, indices, weights = links[:3]
    between = np.zeros((k, k))
    for node in range(len(labels)):
        if ends[node, 0]:
            row = between[labels[node]]
            for entry in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
                weight = np.float64(weights[entry]) if len(weights) else 1.0
                row[np.uint32(labels[np.uint32(indices[entry])])] += (
                    weight * outgoing[entry] if len(outgoing) else weight
                )
    return between


@compiled_with(inline="always", fastmath=True)
def _exp(x: float) -> float:
    """exp(x) = exp(x / 256)^256 for x from -30 to 0, to five digits where it matters. It vectorises."""
    x /= 256
    power = 1 + x * (1 + x * (1 / 2 + x / 6))
    for _ in range(8):
        power *= power
    return power


@compiled_with(fastmath=True, error_model="numpy")
def gibbs_sweep(
    links: Links,
    outgoing: Array,
    is_symmetric: bool,
    masses: Array,
    rates: Array,
    log_rates: Array,
    log_shares: Array,
    uniforms: Array,
    labels: Array,
    between: Array,
    chances: Array,
) -> float:
    """Draw each node's block given all others, and keep ``labels`` and ``between`` up to date.

    A node has two views: 0 as a sender, and 1 as a receiver. ``rates[view, a, b]`` is from a to b in that
    view. Adds each node's conditional probabilities to ``chances``, and returns the sum of their entropies.
    """
    indptr, indices, weights = links[:3]
    k, views = len(log_shares), 1 if is_symmetric else 2
    ties, expected, odds = np.zeros((2, k)), np.zeros((2, k)), np.zeros(k)
    volumes, touched = np.zeros((2, k)), np.zeros(k + 1, np.uint32)
    for view in range(views):
        for node in range(len(labels)):
            volumes[view, labels[node]] += masses[node, 1 - view]
        for other in range(k):
            for block in range(k):
                expected[view, block] += rates[1 - view, other, block] * volumes[view, other]

    # Branches here would be coin tosses, so the loops over blocks have none.
    entropy = 0.0
    for node in range(len(labels)):
        own, usual = labels[node], 0 if masses[node, 0] else 1
        for block in range(k):
            ties[0, block], ties[1, block], odds[block] = 0, 0, log_shares[block]
        for entry in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            theirs = np.uint32(labels[np.uint32(indices[entry])])
            weight = np.float64(weights[entry]) if len(weights) else 1.0
            if len(outgoing):
                ties[1, theirs] += weight - weight * outgoing[entry]
                weight *= outgoing[entry]
            ties[usual, theirs] += weight
        for view in range(views):
            mass, itself = masses[node, view], masses[node, 1 - view]
            found = np.uint32(0)
            for block in range(k):
                odds[block] -= mass * (expected[view, block] - itself * rates[1 - view, own, block])
                touched[found] = block
                found += np.uint32(ties[view, block] > 0)
            for tied in touched[:found]:
                count = ties[view, tied]
                for block in range(k):
                    odds[block] += count * log_rates[1 - view, tied, block]

        highest = odds[0]
        for block in range(k):
            highest = max(highest, odds[block])
        total, surprise = 0.0, 0.0
        for block in range(k):
            log_odds = max(odds[block] - highest, LOWEST_LOG_ODDS)
            odds[block] = chance = _exp(log_odds)
            total += chance
            surprise -= chance * log_odds
        entropy += math.log(total) + surprise / total

        passed, left = 0, uniforms[node] * total
        for block in range(k):
            chances[node, block] += odds[block] / total
            left -= odds[block]
            passed += left >= 0
        drawn = min(passed, k - 1)
        if drawn != own:
            labels[node] = drawn
            for block in range(k):
                for view in range(views):
                    change = rates[1 - view, drawn, block] - rates[1 - view, own, block]
                    expected[view, block] += masses[node, 1 - view] * change
                between[own, block] -= ties[0, block]
                between[drawn, block] += ties[0, block]
                between[block, own] -= ties[views - 1, block]
                between[block, drawn] += ties[views - 1, block]
    return entropy
