"""Refinement of a partition by stochastic EM: Gibbs sweeps over the nodes, then a refit of the block model.

Unlike mean-field updates, a sample does not hear its own echo, so its averages are calibrated. Unlike belief
propagation, it stores nothing per edge.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import entr

from lrdpg.core.auto.block_kernels import Links, count_between, gibbs_sweep, narrow
from lrdpg.core.auto.block_model import BlockModel, Tallies
from lrdpg.core.types import Array
from lrdpg.progress import progress

SWEEPS_PER_FIT = 3
MOST_FITS = 30
SETTLED_NATS_PER_NODE = 0.002
MAX_WINDOWS = 12


@dataclass(frozen=True)
class Posterior:
    """Membership probabilities of shape (n, k), and log p(graph) - log p(graph | constant density)."""

    memberships: Array
    evidence: float


def tally(links: Links, labels: Array, k: int, between: Array | None = None) -> Tallies:
    return Tallies(
        count_between(links, narrow(labels, k), k) if between is None else between,
        np.bincount(labels, minlength=k).astype(np.float64),
        np.bincount(labels, links.degrees**2, k),
    )


class Chain:
    """A partition that moves under the block model, plain or degree-corrected, that fits it better.

    ``uncertainty`` is the entropy of a node's block given all others, in the mean of the latest sweeps.
    """

    def __init__(
        self,
        links: Links,
        model: BlockModel,
        labels: Array,
        k: int,
        rng: np.random.Generator,
        only_plain: bool = False,
    ) -> None:
        self.links, self.model, self.k, self.rng, self.only_plain = links, model, k, rng, only_plain
        self.labels = narrow(labels, k)
        self._refit(tally(links, self.labels, k))
        self.between = self.tallies.between.copy()
        self.uncertainty = 0.0

    def settle(self, window: int) -> float:
        """Run ``window`` sweeps at a time until the evidence stops rising, and return the last evidence."""
        previous = self.fit.evidence
        for _ in range(MAX_WINDOWS):
            evidence = self.average(window).evidence
            if evidence < previous + SETTLED_NATS_PER_NODE * len(self.labels):
                break
            previous = evidence
        return evidence

    def average(self, sweeps: int) -> Posterior:
        """Average the memberships and the evidence over about ``sweeps`` more sweeps."""
        n = len(self.labels)
        memberships = np.zeros((n, self.k), np.float32)
        batch = min(max(SWEEPS_PER_FIT, sweeps // MOST_FITS), sweeps)
        rounds = sweeps // batch
        joint = conditional = 0.0
        with progress("Refining the partition", rounds * batch, "sweeps") as advance:
            for _ in range(rounds):
                conditional += self._round(batch, memberships) / rounds
                joint += self.fit.evidence / rounds
                advance(batch)
        memberships /= rounds * batch
        # The marginal entropies ignore what neighbours say about each other, and the conditional ones
        # count it twice. Their mean is the Bethe entropy, to second order.
        marginal = float(entr(memberships).sum(dtype=np.float64))
        self.uncertainty = conditional / n
        return Posterior(memberships, joint + (marginal + conditional) / 2)

    def _round(self, sweeps: int, memberships: Array) -> float:
        n, weight = len(self.labels), self.model.weight
        masses = self.links.degrees if self.fit.corrected else np.ones(n)
        terms = weight * self.fit.rates, weight * np.log(self.fit.rates), np.log(self.tallies.sizes + 1)
        entropy = 0.0
        seen = []
        for _ in range(sweeps):
            uniforms = self.rng.random(n, np.float32)
            entropy += gibbs_sweep(
                self.links, masses, *terms, uniforms, self.labels, self.between, memberships
            )
            seen.append(tally(self.links, self.labels, self.k, self.between.copy()))
        self._refit(_mean(seen))
        return entropy / sweeps

    def _refit(self, tallies: Tallies) -> None:
        self.tallies = tallies
        self.fit = (
            self.model.fit(tallies, corrected=False) if self.only_plain else self.model.best_fit(tallies)
        )


def _mean(seen: list[Tallies]) -> Tallies:
    return Tallies(
        np.mean([tallies.between for tallies in seen], axis=0),
        np.mean([tallies.sizes for tallies in seen], axis=0),
        np.mean([tallies.squared_degrees for tallies in seen], axis=0),
    )
