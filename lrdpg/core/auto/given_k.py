"""The best partition into a given number of clusters."""


import numpy as np

from lrdpg.core.auto.blocks import BlockSearch, averaged, is_affordable
from lrdpg.core.auto.candidates import DIRECTION_MARGIN, Candidate, best_roles
from lrdpg.core.auto.links import contracted
from lrdpg.core.auto.planted import fit_groups
from lrdpg.core.auto.scan import Rung
from lrdpg.core.auto.starts import community_starts, position_starts
from lrdpg.core.auto.task import Task
from lrdpg.core.threads import parallel_map

MOST_TRIES = 6


def with_k(task: Task, rungs: list[Rung], k: int) -> list[Candidate]:
    """The candidates, with the best first."""
    if not is_affordable(task, k) and not task.wants_roles:
        return [_planted(task, rungs, k)]
    starts, tries = position_starts(task, k), min(task.replicates, MOST_TRIES)
    if not task.wants_roles and not (task.is_large and task.shown_clusters == k):
        starts |= community_starts(task, rungs, k)
    searches = BlockSearch.for_roles(task) if task.wants_roles else [BlockSearch(task)]
    if len(task.outgoing) and not task.wants_roles:
        searches.append(BlockSearch(task, directed=True))
    found = [search.best(starts, k, tries) for search in searches]
    if len(found) > 1:
        first, second = (candidate for candidate, _ in found)
        if (
            best_roles(first, second) is second
            if task.wants_roles
            else second.evidence > first.evidence + DIRECTION_MARGIN * abs(first.evidence)
        ):
            found.reverse()
    return [averaged(task, *found[0]), *(candidate for candidate, _ in found[1:])]


def _planted(task: Task, rungs: list[Rung], k: int) -> Candidate:
    tries = parallel_map(community_starts(task, rungs, k)["merged communities"], range(task.replicates))
    fits = [fit_groups(contracted(task.links, labels)) for labels in tries]
    best = int(np.argmax([fit.evidence for fit in fits]))
    return Candidate(
        "the planted partition",
        tries[best],
        fits[best].evidence,
        fits[best].modularity,
        tries[:best] + tries[best + 1 :],
    )
