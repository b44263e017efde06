"""From a start to a candidate under the planted partition.

Where the signal is faint, chance holds partitions of higher modularity than the true one, and moves that only
climb end in those. A sampler melts them.
"""

from dataclasses import replace

import numpy as np

from lrdpg.core.auto.agreement import carried
from lrdpg.core.auto.candidates import Candidate
from lrdpg.core.auto.groups import Links
from lrdpg.core.auto.loyalty import weigh_by_loyalty
from lrdpg.core.auto.merging import merged, pieces
from lrdpg.core.auto.planted import PlantedChain
from lrdpg.core.auto.problem import Problem
from lrdpg.core.memberships import Memberships
from lrdpg.core.types import Array

SETTLED_SHARE = 0.01
WEIGHED_UP_TO_K = 16


def settled(links: Links, start: Array, sweeps: int, rounds: int, rng: np.random.Generator) -> Candidate:
    """Sample, and merge what the evidence does not keep apart, until it stops rising."""
    labels, previous = start, None
    for _ in range(rounds):
        chain = PlantedChain(links, labels, rng)
        previous = chain.fit.evidence if previous is None else previous
        chain.average(sweeps // 2)
        memberships, evidence = chain.average(sweeps - sweeps // 2)
        likeliest = memberships.likeliest()
        labels = merged(links, pieces(links, likeliest))
        is_whole = labels.max() + 1 == chain.k
        if labels.max() == 0 or is_whole and abs(evidence - previous) < SETTLED_SHARE * abs(evidence):
            break
        previous = evidence
    found = Candidate("the planted partition", labels, evidence, chain.fit.contrast)
    return replace(found, memberships=carried(memberships, likeliest, labels))


def weighed(problem: Problem, found: Candidate) -> Candidate:
    """Where that is cheap, average for longer and let each node's own edges have their say."""
    if problem.is_large or not 1 < found.k <= WEIGHED_UP_TO_K:
        return found
    chances = (
        PlantedChain(problem.links, found.labels, problem.rng("weighed"))
        .average(2 * problem.window)[0]
        .dense()
    )
    memberships = Memberships.from_dense(weigh_by_loyalty(problem.links, chances, problem.network.sides))
    return replace(found, labels=memberships.likeliest(), memberships=memberships)
