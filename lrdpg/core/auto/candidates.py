"""A partition that may become the answer, and the two samplers that make one out of a start."""

from dataclasses import dataclass, field

import numpy as np

from lrdpg.core.auto.agreement import rand_index
from lrdpg.core.auto.block_chain import BlockChain
from lrdpg.core.auto.links import Links
from lrdpg.core.auto.merging import merged, pieces
from lrdpg.core.auto.planted import PlantedChain
from lrdpg.core.types import Array

DECISIVE_NATS = 3.0
"""Odds of twenty to one."""
DIRECTION_MARGIN = 0.1
SETTLED_SHARE = 0.01


@dataclass(frozen=True)
class Candidate:
    """``evidence`` is in nats over no clusters, and ``contrast`` is as in `BlockFit`.

    ``refits`` are what the same search finds in perturbed copies of the graph. A full block model brings its
    ``chances`` of shape (n, k). Without them, the model is the planted partition.
    """

    name: str
    labels: Array
    evidence: float
    contrast: float
    refits: list[Array] = field(default_factory=list)
    chances: Array | None = None
    is_assortative: bool = True
    uses_direction: bool = False

    @property
    def agreement(self) -> float:
        return max(float(np.mean([rand_index(self.labels, refit) for refit in self.refits])), 0)

    @property
    def merit(self) -> float:
        return merit(self.contrast, self.agreement)


def merit(contrast: float, agreement: float) -> float:
    """What a partition explains, times the chance that two refits both keep a pair of its nodes together."""
    return contrast * agreement**2


def best_roles(corrected: Candidate, plain: Candidate) -> Candidate:
    """The plain model's contrast is that of the degrees plus that of the blocks. The larger part decides."""
    return (
        plain
        if plain.contrast > 2 * corrected.contrast or corrected.evidence <= 0 < plain.evidence
        else corrected
    )


def of_chain(name: str, chain: BlockChain, chances: Array, evidence: float) -> Candidate:
    fit, is_directed = chain.fit, bool(len(chain.model.outgoing))
    kind = ("directed " if is_directed else "") + ("degree-corrected" if fit.corrected else "plain")
    labels = chances.argmax(axis=1).astype(np.int32)
    name = f"{chain.k} {kind} blocks from {name}"
    return Candidate(name, labels, evidence, fit.contrast, [], chances, fit.is_assortative, is_directed)


def settled(links: Links, start: Array, sweeps: int, rounds: int, rng: np.random.Generator) -> Candidate:
    """Sample the planted partition, and merge what the evidence does not keep apart, until it stops rising.

    Where the signal is faint, chance holds partitions of higher modularity than the true one, and moves that
    only climb end in those. A sampler melts them.
    """
    best = Candidate("the planted partition", start, -np.inf, 0)
    for _ in range(rounds):
        chain = PlantedChain(links, best.labels, rng)
        chain.average(sweeps // 2)
        memberships, evidence = chain.average(sweeps - sweeps // 2)
        previous = best.evidence
        labels = merged(links, pieces(links, memberships.likeliest()))
        best = Candidate(best.name, labels, evidence, chain.fit.modularity)
        if (
            labels.max() == 0
            or labels.max() + 1 == chain.k
            and evidence < previous + SETTLED_SHARE * abs(evidence)
        ):
            break
    return best
