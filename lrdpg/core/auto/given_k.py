"""The best partition into a given number of clusters."""

from dataclasses import replace

import numpy as np

from lrdpg.core.auto.block_search import BlockSearch, is_affordable
from lrdpg.core.auto.candidates import Candidate
from lrdpg.core.auto.groups import contracted
from lrdpg.core.auto.latent import latent_candidate
from lrdpg.core.auto.planted import PlantedChain, fit_groups
from lrdpg.core.auto.problem import Problem
from lrdpg.core.auto.scan import Scan
from lrdpg.core.auto.starts import community_starts, position_starts
from lrdpg.core.threads import parallel_map

DIRECTION_MARGIN = 0.1
"""Direction must add this share to the evidence, since it always adds a little."""


def with_k(problem: Problem, scan: Scan, k: int) -> list[Candidate]:
    """The candidates, with the best first."""
    if not is_affordable(problem, k):
        return [_planted(problem, scan, k)]
    starts = position_starts(problem, k)
    if scan.is_outlined and scan.rungs[0].k == k:
        starts["positions"] = lambda _: scan.rungs[0].typical
    elif scan.rungs[0].k > 1 or not problem.is_large:
        starts |= community_starts(problem, scan, k)
    found = [BlockSearch(problem).best(starts, k)]
    if problem.may_have_flows:
        bar = found[0].candidate.evidence + DIRECTION_MARGIN * abs(found[0].candidate.evidence)
        flows = BlockSearch(problem, directed=True)
        if not problem.is_large or flows.glimpse(k) > found[0].candidate.evidence:
            directed = flows.best(starts, k)
            found.insert(0 if directed.candidate.evidence > bar else 1, directed)
    others = [each.candidate for each in found[1:]]
    if latent := latent_candidate(problem, k, found[0].candidate):
        return [latent, found[0].candidate, *others]
    return [found[0].averaged(problem), *others]


def _planted(problem: Problem, scan: Scan, k: int) -> Candidate:
    """The likeliest of the tries. The others are its refits."""
    starts = list(community_starts(problem, scan, k).values())
    tries = parallel_map(lambda number: starts[number % len(starts)](number), range(problem.replicates))
    fits = [fit_groups(contracted(problem.links, labels)) for labels in tries]
    best = int(np.argmax([fit.evidence for fit in fits]))
    labels = tries.pop(best)
    found = Candidate("the planted partition", labels, fits[best].evidence, fits[best].contrast, refits=tries)
    chain = PlantedChain(problem.links, labels, problem.rng("planted"))
    chain.average(problem.window // 2)
    memberships = chain.average(problem.window)[0]
    sampled = replace(found, labels=memberships.likeliest(), memberships=memberships)
    # The sampler empties the clusters that the graph does not support, but the user has asked for them.
    return sampled if sampled.k == k else found
