"""Refinement of a partition by stochastic EM: Gibbs sweeps over the nodes, then a refit of the block model.

Unlike mean-field updates, a sample does not hear its own echo, so its averages are calibrated. Unlike belief
propagation, it stores nothing per edge.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import entr

from lrdpg.core.block_kernels import Links, count_between, gibbs_sweep
from lrdpg.core.block_model import BlockModel, Tallies
from lrdpg.core.types import Array
from lrdpg.progress import progress

SWEEPS_PER_FIT = 3
SETTLED_NATS_PER_NODE = 0.002
MAX_WINDOWS = 8


@dataclass(frozen=True)
class Posterior:
    """Membership probabilities of shape (n, k), and log p(graph) - log p(graph | constant density)."""

    memberships: Array
    evidence: float


def tally(links: Links, labels: Array, k: int, between: Array | None = None) -> Tallies:
    return Tallies(
        count_between(links, labels, k) if between is None else between,
        np.bincount(labels, minlength=k).astype(np.float64),
        np.bincount(labels, links.degrees**2, k),
    )


class Chain:
    """A partition that moves under whichever block model, plain or degree-corrected, fits it better.

    ``uncertainty`` is the entropy of a node's block given all others, in the mean of the latest sweeps.
    """

    def __init__(
        self, links: Links, model: BlockModel, labels: Array, k: int, rng: np.random.Generator
    ) -> None:
        self.links, self.model, self.k, self.rng = links, model, k, rng
        self.labels = labels.astype(np.int32)
        self.tallies = tally(links, self.labels, k)
        self.between = self.tallies.between.copy()
        self.fit = model.best_fit(self.tallies)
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
        batch = min(SWEEPS_PER_FIT, sweeps)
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
        self.tallies = Tallies(
            sum(t.between for t in seen) / sweeps,
            sum(t.sizes for t in seen) / sweeps,
            sum(t.squared_degrees for t in seen) / sweeps,
        )
        self.fit = self.model.best_fit(self.tallies)
        return entropy / sweeps
