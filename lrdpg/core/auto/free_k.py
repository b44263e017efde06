"""The partition that a person would most likely mean, where nobody says how many clusters there are."""

from dataclasses import replace

import numpy as np

from lrdpg.core.auto.blocks import BlockSearch, averaged, is_affordable
from lrdpg.core.auto.candidates import DECISIVE_NATS, Candidate, merit, settled
from lrdpg.core.auto.given_k import readings
from lrdpg.core.auto.moves import search
from lrdpg.core.auto.scan import Rung, supported
from lrdpg.core.auto.starts import position_starts
from lrdpg.core.auto.task import Task
from lrdpg.core.threads import parallel_map

FAINT_AGREEMENT = 0.6
MOST_ROUNDS = 8
OVERSHOOT = 1.5
BLOCK_COUNTS = (2, 3, 4, 5, 6, 8, 10, 13, 16)
PATIENCE = 2
TRIES = 4


def without_k(task: Task, rungs: list[Rung]) -> list[Candidate]:
    """The candidates that have evidence, with the best first."""
    found = []
    if not task.wants_roles:
        found += _scanned(task, supported(rungs))
    is_faint = not found or found[0].agreement < FAINT_AGREEMENT
    if is_faint and not task.wants_roles:
        found.append(_sampled(task, rungs[0].resolution))
    if is_faint or len(task.outgoing):
        found += _blocks(task)
    return sorted((each for each in found if each.evidence > DECISIVE_NATS and each.labels.max() > 0), key=lambda each: -each.merit)


def _scanned(task: Task, rungs: list[Rung]) -> list[Candidate]:
    if not rungs:
        return []
    best = max(rungs, key=lambda rung: merit(rung.modularity, rung.agreement))
    found = settled(task.links, best.typical, task.window, 1, task.rng("settled"))
    refits = [max(rungs, key=lambda rung: merit(rung.modularity, rung.agreements[r])).stops[r].labels for r in range(task.replicates)]
    return [replace(found, name=f"resolution {best.resolution:.2g}", refits=refits, evidence=max(found.evidence, best.evidence))]


def _sampled(task: Task, resolution: float) -> Candidate:
    def run(number: int) -> Candidate:
        links, rng = task.copy(number) if number else task.links, task.rng("sampled", number)
        return settled(links, search(links, OVERSHOOT * resolution, rng), 2 * task.window, MOST_ROUNDS, rng)

    first, second = parallel_map(run, range(2))
    return replace(first, refits=[second.labels])


def _blocks(task: Task) -> list[Candidate]:
    found = []
    for index in range(len(readings(task, {}))):
        seen = []
        for k in BLOCK_COUNTS:
            if k >= task.links.n: break
            search, starts = readings(task, position_starts(task, k))[index]
            seen.append(search.best(starts, k, min(task.replicates, TRIES)))
            likeliest = int(np.argmax([each.evidence for each, _ in seen]))
            best = int(np.argmax([each.merit for each, _ in seen[: likeliest + 1]]))
            if len(seen) > best + PATIENCE: break
        if seen: found.append(averaged(task, *seen[best]))
    return found
