"""Starts from the positions, for what is no community or too faint for the ladder: flows, roles, overlaps."""

from collections.abc import Callable, Sequence

import numpy as np

from lrdpg.core.clustering.block_model import DECISIVE_NATS
from lrdpg.core.clustering.candidates import Candidate, Reading, Start, likeliest
from lrdpg.core.clustering.gibbs import MAJOR_CLUSTERS
from lrdpg.core.clustering.graph import count
from lrdpg.core.clustering.positions import position_starts
from lrdpg.core.clustering.problem import Problem
from lrdpg.core.embedding.auto_spectra import may_suit_algorithm_1

COUNTS = (2, 3, 4, 5, 6, 8, 10, 13, 16)
PATIENCE = 2
"""So many further counts are tried beyond the best."""


def by_evidence(found: Candidate) -> float:
    return found.evidence


def by_merit(found: Candidate) -> float:
    return found.contrast * max(found.agreement, 0) ** 2


def blocks(
    problem: Problem, reading: Reading, worth: Callable[[Candidate], float], known: Sequence[Start] = ()
) -> list[Candidate]:
    """The given number of blocks or else, if any has evidence, the number of the greatest ``worth``."""

    def best(k: int) -> Candidate:
        fitting = [start for start in known if count(start.labels) == k]
        return likeliest(problem, reading, position_starts(problem, reading, k) + fitting)

    if problem.request.k:
        return [best(problem.request.k)]
    shown = shown_blocks(problem, reading)
    seen: list[Candidate] = []
    place = 0
    for k in sorted({shown, *(COUNTS if problem.effort > 1 else ())}):
        if 1 < k < problem.graph.n and (len(seen) <= place + PATIENCE or k == shown):
            seen.append(best(k))
            finest = int(np.argmax([each.evidence for each in seen]))
            place = int(np.argmax([worth(each) for each in seen[: finest + 1]]))
    return [each for each in seen[place : place + 1] if each.evidence > DECISIVE_NATS and each.k > 1]


def shown_blocks(problem: Problem, reading: Reading) -> int:
    directed = problem.decomposition.details["directed_d"] + 1 if reading.is_directed else 0
    return min(max(problem.shown_clusters, directed), MAJOR_CLUSTERS)


def plain_blocks(problem: Problem, communities: list[Candidate]) -> list[Candidate]:
    """The paper's own model, in which a dense group may show by its degrees. It cannot explain hubs.

    It has free rates, so it must beat what the ``communities`` would have with those.
    """
    network = problem.network
    if network.sides is not None or network.weights is not None or not may_suit_algorithm_1(network):
        return []
    if 2 * network.edge_count > network.pair_count:
        # Where most pairs are joined, Poisson counts overrate a hole.
        return []
    communities = [each for each in communities if each.evidence > DECISIVE_NATS]
    bars = [Reading.of_blocks(problem).fit(each.labels).evidence for each in communities]
    known = [Start(each.start.source, each.labels) for each in communities]
    found = blocks(problem, Reading.of_blocks(problem, plain=True), by_evidence, known)
    return [each for each in found if all(each.evidence > bar for bar in bars)]


def flows(problem: Problem, undirected: float) -> list[Candidate]:
    """Blocks that differ in where their edges point, if they have twice the ``undirected`` evidence.

    Any citation network has nodes that only cite and nodes that are only cited, and nobody means those.
    """
    if not problem.has_direction:
        return []
    reading, bar = Reading.of_blocks(problem, directed=True), max(undirected, 0)
    glimpse = position_starts(problem, reading, problem.request.k or shown_blocks(problem, reading))[-1]
    if reading.fit(glimpse.labels).evidence < bar:
        return []
    return [each for each in blocks(problem, reading, by_merit) if each.evidence > 2 * bar + DECISIVE_NATS]


def roles(problem: Problem) -> list[Candidate]:
    """The plain model's contrast is that of the degrees plus that of the blocks. The larger part decides."""
    corrected, plain = (
        blocks(problem, Reading.of_blocks(problem, directed=problem.has_direction, plain=is_plain), by_merit)
        for is_plain in (False, True)
    )
    if corrected and plain and corrected[0].evidence > 0 and plain[0].contrast <= 2 * corrected[0].contrast:
        return corrected + plain
    return plain + corrected
