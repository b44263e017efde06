"""The partition that a person would most likely mean, where nobody says how many clusters there are."""

from dataclasses import replace
from functools import reduce

from lrdpg.core.clustering.agreement import FAINT_AGREEMENT, LEAST_AGREEMENT, common_parts, has_grown_a_giant
from lrdpg.core.clustering.block_model import DECISIVE_NATS
from lrdpg.core.clustering.blocks import blocks, by_evidence, flows, plain_blocks
from lrdpg.core.clustering.candidates import MOST_ROUNDS, Candidate, Reading, Start, as_it_is, sampled
from lrdpg.core.clustering.graph import aggregated, count, pieces
from lrdpg.core.clustering.ladder import Ladder, Rung
from lrdpg.core.clustering.leiden import leiden
from lrdpg.core.clustering.merging import merged
from lrdpg.core.clustering.problem import Problem
from lrdpg.core.threads import parallel_map

LEAST_CONTRAST = 0.05
"""Beside one dense cluster all contrasts are near 0, and their ratios mean nothing."""
SAME_LEVEL = 1.5
"""Partitions whose numbers of clusters differ by less than this factor."""


def without_k(problem: Problem, ladder: Ladder) -> list[Candidate]:
    """The candidates that have evidence, with the best first.

    The sampler ends at the likeliest level. So it is a rival where the ladder chooses that very level, or is
    unsure of everything.
    """
    found, rivals, agreement, is_likeliest = [], [], 0.0, True
    if ladder.supported:
        rung = ladder.chosen()
        agreement = ladder.agreements[rung]
        is_likeliest = SAME_LEVEL * rung.k >= count(ladder.likeliest.labels)
        found.append(_consensus(problem, rung, ladder))
    if ladder.similar and (is_likeliest or agreement < FAINT_AGREEMENT):
        rivals.append(_melted(problem, ladder))
    if agreement < FAINT_AGREEMENT:
        rivals += blocks(problem, Reading(problem.graph), by_evidence)
        rivals += plain_blocks(problem, found + rivals)
    # The sampler's evidence is an estimate. What another try does not find again is its error.
    rivals = [
        each for each in rivals if each.evidence > 0 and each.k > 1 and each.agreement > LEAST_AGREEMENT
    ]
    most = max([ladder.likeliest.evidence, *map(by_evidence, found + rivals)])
    found += [each for each in rivals if not found or _contends(each, found[0])]
    found.sort(key=lambda each: each.evidence * (each.contrast + LEAST_CONTRAST), reverse=True)
    return flows(problem, most) + (found if most > DECISIVE_NATS else [])


def _contends(rival: Candidate, consensus: Candidate) -> bool:
    """The sampler also finds evidence for arbitrary cuts through a smooth cloud, but no two tries agree."""
    return (
        rival.evidence > consensus.evidence + DECISIVE_NATS
        and (rival.contrast >= consensus.contrast or rival.agreement >= consensus.agreement)
        and not has_grown_a_giant(consensus.labels, rival.labels)
    )


def _consensus(problem: Problem, rung: Rung, ladder: Ladder) -> Candidate:
    """What all replicates keep together moves as a whole at first, and then each node on the true weights."""
    graph, rng, labels = problem.graph, problem.rng("consensus"), rung.labels
    if ladder.similar:
        parts = reduce(common_parts, rung.partitions)
        labels = leiden(aggregated(graph, parts), rung.resolution, rng).take(parts)
        for _ in range(2):
            labels = leiden(graph, rung.resolution, rng, labels)
    source = f"the ladder at resolution {rung.resolution:.2g}"
    found = sampled(Reading(graph), Start(source, labels), problem.sweeps, rng)
    if found.evidence <= 0 or found.k == 1:
        found = as_it_is(Reading(graph), Start(source, rung.labels), rng)
    return replace(found, refits=rung.partitions)


def _melted(problem: Problem, ladder: Ladder) -> Candidate:
    """From too many clusters, sample and merge in turn until none is lost."""
    graph, resolution = problem.graph, max(1.5 * ladder.likeliest.resolution, 2)
    rung = min(ladder.rungs, key=lambda rung: max(rung.resolution / resolution, resolution / rung.resolution))

    def tried(number: int) -> Candidate:
        labels, rng = rung.partitions[number], problem.rng("melted", number)
        for _ in range(MOST_ROUNDS):
            found = sampled(Reading(graph), Start("the ladder", labels), 2 * problem.sweeps, rng)
            labels = merged(graph, pieces(graph, found.labels))
            if count(labels) in (1, found.memberships.k):
                break
        return found

    tries = min(problem.replicates, 2 * max(int(problem.effort / 4), 1))
    *others, best = sorted(parallel_map(tried, range(tries)), key=by_evidence)
    return replace(best, refits=[each.labels for each in others])
