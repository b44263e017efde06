"""The partition that a person would most likely mean, where nobody says how many clusters there are."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lrdpg.core.auto.blocks import BlockSearch, averaged
from lrdpg.core.auto.candidates import DECISIVE_NATS, Candidate, best_roles, merit, settled
from lrdpg.core.auto.loyalty import weigh_by_loyalty
from lrdpg.core.auto.moves import search
from lrdpg.core.auto.planted import PlantedChain
from lrdpg.core.auto.scan import Rung
from lrdpg.core.auto.starts import position_starts
from lrdpg.core.auto.task import Task
from lrdpg.core.threads import parallel_map

FAINT_AGREEMENT = 0.5
CLEAR_AGREEMENT = 0.9
SAME_LEVEL = 1.25
MOST_ROUNDS = 8
OVERSHOOT = 1.5
BLOCK_COUNTS = (2, 3, 4, 5, 6, 8, 10, 13, 16)
PATIENCE = 2
TRIES = 4


def without_k(task: Task, rungs: list[Rung], sound: list[Rung]) -> list[Candidate]:
    """The candidates that have evidence, with the best first. ``sound`` are the rungs that have."""
    if task.wants_roles:
        return _roles(task)
    found = [_weighed(task, each) for each in _communities(task, rungs, sound)]
    if len(task.outgoing):
        undirected = max((each.evidence for each in [*found, *sound]), default=0)
        directed = _blocks(BlockSearch(task, directed=True), lambda each: each.merit)
        found += [each for each in directed if each.evidence > 2 * undirected]
    return sorted(found, key=lambda each: -each.merit)


def _roles(task: Task) -> list[Candidate]:
    found = [
        each for search in BlockSearch.for_roles(task) for each in _blocks(search, lambda each: each.merit)
    ]
    return found[::-1] if len(found) == 2 and best_roles(*found) is found[1] else found


def _communities(task: Task, rungs: list[Rung], sound: list[Rung]) -> list[Candidate]:
    """The best rung or, where climbing is too uncertain to be trusted, what the samplers find."""
    best = max(sound, key=lambda rung: merit(rung.modularity, rung.agreement), default=None)
    scanned = [] if best is None else [_polished(task, best, sound)]
    is_finest = best is None or best.k * SAME_LEVEL >= sound[0].k
    if best is not None and best.agreement >= (CLEAR_AGREEMENT if is_finest else FAINT_AGREEMENT):
        return scanned
    sampled = [_sampled(task, rungs[0].resolution)]
    if best is None and sampled[0].labels.max() < BLOCK_COUNTS[-1] or not _has_evidence(task, sampled[0]):
        sampled += _blocks(BlockSearch(task), lambda each: each.evidence)
    sampled = sorted(
        (each for each in sampled if _has_evidence(task, each)), key=lambda each: -each.evidence
    )[:1]
    # Evidence compares partitions of one level, and merit those of different levels.
    if best is not None and sampled and is_finest and sampled[0].labels.max() + 1 <= SAME_LEVEL * sound[0].k:
        return [max(sampled + scanned, key=lambda each: each.evidence)]
    return sampled + scanned


def _weighed(task: Task, found: Candidate) -> Candidate:
    if found.chances is not None or task.is_large or not 1 < found.labels.max() + 1 <= BLOCK_COUNTS[-1]:
        return found
    chances = PlantedChain(task.links, found.labels, task.rng("weighed")).average(2 * task.window)[0].dense()
    chances = weigh_by_loyalty(task.links, chances, task.network.sides)
    return replace(found, labels=chances.argmax(axis=1).astype(np.int32), chances=chances)


def _has_evidence(task: Task, candidate: Candidate) -> bool:
    return candidate.labels.max() > 0 and candidate.evidence > 0


def _polished(task: Task, best: Rung, rungs: list[Rung]) -> Candidate:
    """Each replicate's refit is at the rung that it would have chosen itself."""
    found = settled(task.links, best.typical, task.window, 1, task.rng("settled"))
    refits = [
        max(rungs, key=lambda rung: merit(rung.modularity, rung.agreements[number])).stops[number].labels
        for number in range(task.replicates)
    ]
    return replace(found, name=f"resolution {best.resolution:.2g}", refits=refits)


def _sampled(task: Task, resolution: float) -> Candidate:
    def run(number: int) -> Candidate:
        links, rng = task.copy(number) if number else task.links, task.rng("sampled", number)
        return settled(links, search(links, OVERSHOOT * resolution, rng), 2 * task.window, MOST_ROUNDS, rng)

    first, second = parallel_map(run, range(2))
    return replace(first, refits=[second.labels])


def _blocks(search: BlockSearch, worth: Callable[[Candidate], float]) -> list[Candidate]:
    """Raise the number of blocks for as long as that adds ``worth``. None is finer than the likeliest."""
    task, seen = search.task, []
    for k in (k for k in BLOCK_COUNTS if k < task.links.n):
        seen.append(search.best(position_starts(task, k), k, min(task.replicates, TRIES)))
        likeliest = int(np.argmax([each.evidence for each, _ in seen]))
        best = int(np.argmax([worth(each) for each, _ in seen[: likeliest + 1]]))
        if len(seen) > best + PATIENCE:
            break
    if not seen or seen[best][0].evidence <= DECISIVE_NATS and search.corrected is not False:
        return []
    candidate, chain = seen[best]
    return [averaged(task, candidate, chain)] if task.wants_roles or chain.is_more_than_degrees() else []
