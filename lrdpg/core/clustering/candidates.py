"""From starts to a candidate for the answer, under one reading of the graph."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from lrdpg.core.clustering.agreement import has_grown_a_giant, rand_index
from lrdpg.core.clustering.block_model import Fit, degree_evidence, fit_of
from lrdpg.core.clustering.gibbs import MAJOR_CLUSTERS, Chain
from lrdpg.core.clustering.graph import WeightedGraph, by_size, compact, graph_of, without_degrees
from lrdpg.core.clustering.loyalty import by_loyalty
from lrdpg.core.clustering.problem import Problem
from lrdpg.core.memberships import Memberships
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array

SETTLED_SHARE = 0.01
"""A chain has settled when its evidence rises by less."""
MOST_ROUNDS = 6


@dataclass(frozen=True)
class Reading:
    """The options of the block model. ``is_free`` gives each pair of clusters its own rate.

    A plain reading has no degree correction. It starts behind, by what the degrees explain: its ``handicap``.
    """

    graph: WeightedGraph
    is_free: bool = False
    is_plain: bool = False
    handicap: float = 0.0

    @classmethod
    def of_blocks(cls, problem: Problem, *, directed: bool = False, plain: bool = False) -> "Reading":
        graph = graph_of(problem.network, directed=True) if directed else problem.graph
        if not plain:
            return cls(graph, is_free=True)
        # A role may well be a degree, such as that of a hub.
        return cls(without_degrees(graph), True, True, 0.0 if problem.wants_roles else degree_evidence(graph))

    @property
    def is_directed(self) -> bool:
        return bool(len(self.graph.outgoing))

    @property
    def name(self) -> str:
        correction = "plain" if self.is_plain else "degree-corrected"
        return f"{'directed ' * self.is_directed}{correction} {'blocks' if self.is_free else 'communities'}"

    def fit(self, labels: Array) -> Fit:
        free = self.is_free * MAJOR_CLUSTERS
        found = fit_of(self.graph, by_size(labels).take(labels), free)
        return replace(found, evidence=found.evidence - self.handicap)

    def chain(self, labels: Array, rng: np.random.Generator) -> Chain:
        return Chain(self.graph, labels, rng, self.is_free)


class Start(NamedTuple):
    source: str
    labels: Array


@dataclass(frozen=True)
class Candidate:
    """``refits`` are what other tries made of the same question."""

    reading: Reading
    start: Start
    labels: Array
    memberships: Memberships
    evidence: float
    contrast: float
    refits: list[Array] = field(default_factory=list)

    @property
    def k(self) -> int:
        return int(np.count_nonzero(np.bincount(self.labels)))

    @property
    def name(self) -> str:
        return f"{self.k} {self.reading.name} from {self.start.source}"

    @property
    def agreement(self) -> float:
        return float(np.mean([rand_index(self.labels, refit) for refit in self.refits] or [1]))

    def with_memberships(self, new: Memberships) -> "Candidate":
        return self if new is self.memberships else replace(self, labels=new.likeliest(), memberships=new)


def sampled(
    reading: Reading, start: Start, sweeps: int, rng: np.random.Generator, rounds: int = 1
) -> Candidate:
    """Sample until the evidence stops rising, for at most so many rounds of ``sweeps``."""
    start = Start(start.source, compact(start.labels))
    chain = reading.chain(start.labels, rng)
    previous = chain.average(sweeps // 2)[1] if sweeps > 1 else chain.fit.evidence
    for _ in range(rounds):
        memberships, evidence = chain.average(sweeps)
        if evidence - previous < SETTLED_SHARE * abs(evidence):
            break
        previous = evidence
    evidence -= reading.handicap
    return Candidate(reading, start, memberships.likeliest(), memberships, evidence, chain.fit.contrast)


def as_it_is(reading: Reading, start: Start, rng: np.random.Generator) -> Candidate:
    """With each node's probabilities, given the clusters of all others."""
    chain = reading.chain(start.labels, rng)
    memberships = chain.average(1, moving=False)[0].led_by(start.labels)
    evidence = chain.fit.evidence - reading.handicap
    return Candidate(reading, start, start.labels, memberships, evidence, chain.fit.contrast)


def likeliest(
    problem: Problem, reading: Reading, starts: list[Start], even: Array | None = None
) -> Candidate:
    """The best of the tries, with the better half of the others as its refits. A given k comes first.

    A try that grows a giant, beside the partition ``even``, gives way to that partition.
    """

    def tried(number: int) -> Candidate:
        start, rng = starts[number], problem.rng("try", number)
        found = sampled(reading, start, problem.sweeps, rng, MOST_ROUNDS)
        if even is not None and has_grown_a_giant(even, found.labels):
            is_even = not has_grown_a_giant(even, start.labels)
            return as_it_is(reading, start if is_even else Start(starts[0].source, even), rng)
        return found

    found = parallel_map(tried, range(len(starts)))
    found.sort(key=lambda each: (each.k if problem.request.k else 0, each.evidence), reverse=True)
    return replace(found[0], refits=[each.labels for each in found[1 : len(found) // 2 + 1]])


def averaged(problem: Problem, found: Candidate) -> Candidate:
    """Sample on. The more doubt there is, the longer an average takes to be calibrated."""
    doubt = 1 - found.memberships.of(found.labels).mean()
    sweeps = int(min(1500 * doubt, 300, max(25 * problem.effort, 100 * doubt)))
    reading, is_fading = found.reading, found.evidence < 0
    if sweeps > problem.sweeps:
        # Without evidence the rates fade, and a long chain forgets what its start knew.
        chain = reading.chain(found.start.labels if is_fading else found.labels, problem.rng("averaged"))
        longer = found.with_memberships(chain.average(1 + sweeps // 3 if is_fading else sweeps)[0])
        found = found if has_grown_a_giant(found.labels, longer.labels) else longer
    if found.memberships.k <= MAJOR_CLUSTERS and not reading.is_plain and not reading.is_directed:
        return found.with_memberships(by_loyalty(reading.graph, found.memberships, found.labels))
    return found
