"""Nodes that connect alike, whether or not to each other.

A role may well be a degree, such as that of a hub. The corrected model cannot see that, and the plain model
sees little else where degrees vary. So both are searched.
"""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from lrdpg.core.auto.block_search import BlockSearch, Refined
from lrdpg.core.auto.candidates import Candidate
from lrdpg.core.auto.priors import DECISIVE_NATS
from lrdpg.core.auto.problem import Problem
from lrdpg.core.auto.starts import position_starts


def roles(problem: Problem) -> list[Candidate]:
    """The best partition, or none if k is free and nothing has evidence."""
    best = _best(problem, corrected=True)
    if best is None:
        return []
    degrees, found = problem.links.degrees, best.candidate
    evidence = found.evidence
    # Degrees cannot displace more of the weight than this.
    if not problem.is_large or np.abs(degrees / degrees.mean() - 1).mean() > found.contrast:
        plain = _best(problem, corrected=False)
        if plain and _degrees_are_the_roles(found, plain.candidate):
            best, evidence = plain, plain.candidate.evidence + max(plain.chain.model.degree_evidence, 0)
    return (
        [replace(best.averaged(problem), evidence=evidence)]
        if problem.request.k or evidence > DECISIVE_NATS
        else []
    )


def _best(problem: Problem, *, corrected: bool) -> Refined | None:
    search = BlockSearch(problem, directed=True, corrected=corrected)
    if k := problem.request.k:
        return search.best(position_starts(problem, k), k)
    details = problem.decomposition.details
    return search.best_of_any_k(attrgetter("merit"), max(details["signal"], details.get("directed_d", 0)) + 1)


def _degrees_are_the_roles(corrected: Candidate, plain: Candidate) -> bool:
    """The plain model's contrast is that of the degrees plus that of the blocks. The larger part decides."""
    return plain.contrast > 2 * corrected.contrast or corrected.evidence <= 0 < plain.evidence
