"""The partition that a person would most likely mean, where nobody says how many clusters there are."""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from lrdpg.core.auto.annealing import settled, weighed
from lrdpg.core.auto.block_search import BLOCK_COUNTS, BlockSearch
from lrdpg.core.auto.candidates import Candidate, merit
from lrdpg.core.auto.moves import search
from lrdpg.core.auto.priors import DECISIVE_NATS
from lrdpg.core.auto.problem import Problem
from lrdpg.core.auto.scan import Rung, Scan
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array

FAINT_AGREEMENT = 0.5
CLEAR_AGREEMENT = 0.9
CONTENDING_SHARE = 0.75
SAME_LEVEL = 1.25
MOST_ROUNDS = 8
OVERSHOOT = 1.5

by_evidence, by_merit = attrgetter("evidence"), attrgetter("merit")


def without_k(problem: Problem, scan: Scan) -> list[Candidate]:
    """The candidates that have evidence, with the best first."""
    found = _communities(problem, scan)
    if problem.may_have_flows:
        found += _flows(problem, max([0.0, *map(by_evidence, [*found, *scan.supported])]))
    return sorted(found, key=by_merit, reverse=True) if len(found) > 1 else found


def _communities(problem: Problem, scan: Scan) -> list[Candidate]:
    """The best rung or, where climbing is too uncertain to be trusted, what the samplers find."""
    if not scan.supported:
        return _faint(problem, scan)
    contenders, place = _contenders(scan.supported, [rung.agreement for rung in scan.supported])
    best, scanned = contenders[place], _polished(problem, scan, contenders, place)
    likeliest = scan.likeliest
    is_finest = best.k * SAME_LEVEL >= likeliest.k
    # The samplers end at the likeliest level. They can only improve on it, or on a scan that found little.
    is_worthwhile = is_finest and problem.is_small
    if best.agreement >= (CLEAR_AGREEMENT if is_worthwhile else FAINT_AGREEMENT):
        return [scanned] if scanned.k > 1 else _faint(problem, scan)
    found = _faint(problem, scan) + [scanned] * (scanned.k > 1)
    # Evidence compares partitions of one level, and merit those of different levels.
    is_one_level = is_finest and all(each.k <= SAME_LEVEL * likeliest.k for each in found)
    if best.agreement >= FAINT_AGREEMENT:
        found = [replace(each, refits=scanned.refits, rivals=scanned.rivals) for each in found]
    return sorted(found, key=by_evidence)[-1:] if is_one_level else found


def _contenders(rungs: list[Rung], agreements: list[float]) -> tuple[list[Rung], int]:
    """The rungs with nearly the best merit, and the place of their median by merit.

    Whichever of them is meant, the median is not far from it. The very best is often at an end.
    """
    merits = np.array([merit(rung.contrast, each) for rung, each in zip(rungs, agreements, strict=True)])
    places = np.flatnonzero(merits >= CONTENDING_SHARE * merits.max())
    passed = np.cumsum(merits[places])
    return [rungs[place] for place in places], int(np.searchsorted(passed, passed[-1] / 2))


def _polished(problem: Problem, scan: Scan, contenders: list[Rung], place: int) -> Candidate:
    """Each replicate's refit is at the rung that it would have chosen itself."""
    best, rng = contenders[place], problem.rng("polished")
    start = (
        best.typical
        if scan.is_outlined or problem.is_large
        else search(problem.links, best.resolution, rng, best.typical)
    )
    found = weighed(
        problem, settled(problem.links, start, problem.window, MOST_ROUNDS if scan.is_outlined else 1, rng)
    )

    def refit(number: int) -> Array:
        own, chosen = _contenders(scan.supported, [rung.agreements[number] for rung in scan.supported])
        return own[chosen].stops[number].labels

    return replace(
        found,
        name=f"communities at resolution {best.resolution:.2g}",
        refits=list(map(refit, range(problem.replicates))),
        rivals=[rung.typical for rung in contenders[max(place - 1, 0) : place + 2] if rung is not best],
    )


def _faint(problem: Problem, scan: Scan) -> list[Candidate]:
    """The likeliest of the planted partition, sampled from too many clusters, and of a few blocks."""

    def sampled(number: int) -> Candidate:
        links, rng = problem.copy(number) if number else problem.links, problem.rng("sampled", number)
        start = search(links, OVERSHOOT * scan.rungs[0].resolution, rng)
        return settled(links, start, 2 * problem.window, MOST_ROUNDS, rng)

    found = []
    if not (scan.is_outlined and problem.is_large):
        first, second = parallel_map(sampled, range(2))
        if first.k > 1 and first.evidence > 0:
            found.append(replace(weighed(problem, first), refits=[second.labels]))
    if not found or not scan.supported and found[0].k <= BLOCK_COUNTS[-1]:
        blocks = BlockSearch(problem).best_of_any_k(by_evidence, problem.shown_clusters)
        if blocks and blocks.candidate.evidence > DECISIVE_NATS and blocks.chain.is_more_than_degrees():
            found.append(blocks.averaged(problem))
    return sorted(found, key=by_evidence)[-1:]


def _flows(problem: Problem, undirected: float) -> list[Candidate]:
    """Blocks that differ in where their edges point, if direction says as much again as communities do.

    Any citation network has nodes that only cite and nodes that are only cited, and nobody means those.
    """
    blocks, shown = BlockSearch(problem, directed=True), problem.decomposition.details["directed_d"] + 1
    if blocks.glimpse(min(shown, BLOCK_COUNTS[-1])) < undirected:
        return []
    best = blocks.best_of_any_k(by_merit, shown)
    return (
        [best.averaged(problem)] if best and best.candidate.evidence > 2 * undirected + DECISIVE_NATS else []
    )
