"""Nested levels around the chosen partition, from two clusters down to the dense groups."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lrdpg.core.clustering.block_model import DECISIVE_NATS, evidence_of_parts, fit_of, merged_in_steps
from lrdpg.core.clustering.graph import WeightedGraph, aggregated, within
from lrdpg.core.clustering.labels import common_parts, count, parents_of, plurality
from lrdpg.core.clustering.leiden import dense_groups, leiden
from lrdpg.core.clustering.problem import Problem, Variant
from lrdpg.core.clustering.resolutions import Resolution, Scan
from lrdpg.core.clustering.selection import CLEAR_AGREEMENT
from lrdpg.core.scores import adjusted_rand_index
from lrdpg.core.threads import side_by_side
from lrdpg.core.types import Array

# A choice: a level has about twice the clusters of the one above, within these factors.
LEAST_STEP, MOST_STEP = 1.4, 2.2


@dataclass(frozen=True)
class Level:
    """``evidence`` is over no clusters. ``refits`` are what other tries made of this level."""

    labels: Array
    refits: list[Array]
    evidence: float = 0.0
    is_supported: bool = True

    @property
    def k(self) -> int:
        return count(self.labels)


def levels_around(problem: Problem, scan: Scan, variant: Variant, chosen: Level) -> tuple[list[Level], int]:
    """All levels, coarse to fine, and the place of the chosen one."""
    coarser, finer = side_by_side(
        lambda: _coarser(problem, scan, variant, chosen), lambda: _finer(problem, scan, chosen)
    )
    return [*coarser, chosen, *finer], len(coarser)


def _coarser(problem: Problem, scan: Scan, variant: Variant, chosen: Level) -> list[Level]:
    levels, groups = [], aggregated(problem.graph, chosen.labels)
    counts = _coarser_counts(problem, scan, chosen.k)
    for merger in _mergers(groups, np.arange(chosen.k), counts, problem.graph.bulk > 1):
        labels = merger.take(chosen.labels)
        evidence = (
            variant.fit(labels) if variant.is_free or variant.dislikes else fit_of(groups, merger)
        ).evidence
        levels.append(Level(labels, scan.nearest(count(merger)), evidence, evidence > DECISIVE_NATS))
    return levels


def _coarser_counts(problem: Problem, scan: Scan, k: int) -> list[int]:
    counts, fewest = [], max(count(problem.components), 2)
    while k > fewest:
        at = _best_between(scan, k / MOST_STEP, k / LEAST_STEP)
        k = round(at.k if at else k / 2)
        k = k if k >= LEAST_STEP * fewest else fewest
        counts.append(k)
    return counts


def _finer(problem: Problem, scan: Scan, chosen: Level) -> list[Level]:
    """In a hasty search the finest level comes first, and its groups stand in for the nodes."""
    graph, rng, groups, found = problem.graph, problem.rng("finer"), None, []
    if scan.similar and problem.is_hasty:
        start = common_parts(chosen.labels, scan.resolutions[0].labels)
        groups = dense_groups(within(scan.similar, chosen.labels), scan.similar, rng, start)
        chosen = replace(chosen, labels=parents_of(groups, chosen.labels))
        graph = within(aggregated(graph, groups), chosen.labels)
    above = chosen
    for level in _cuts(graph, groups, scan, chosen, rng):
        gain = evidence_of_parts(graph, above.labels, level.labels)
        evidence = above.evidence + gain
        level = replace(level, evidence=evidence, is_supported=min(gain, evidence) > DECISIVE_NATS)
        found.append(level if groups is None else replace(level, labels=level.labels.take(groups)))
        above = level if level.is_supported else above
    return found


def _cuts(
    graph: WeightedGraph, groups: Array | None, scan: Scan, chosen: Level, rng: np.random.Generator
) -> list[Level]:
    """Resolutions, each cut by the level above, and then the dense groups and the way to them."""
    levels, k, hurried = [chosen], float(chosen.k), groups is not None
    while at := _next_finer(scan, k):
        above = levels[-1]
        start = common_parts(above.labels, at.labels if groups is None else plurality(groups, at.labels))
        level = Level(leiden(within(graph, above.labels), at.value, rng, start), at.partitions)
        if level.k >= LEAST_STEP * above.k:
            levels += _way_to(graph, scan, above, level, hurried)
        k = max(at.k, levels[-1].k)
    if scan.similar:
        finest = np.arange(graph.n, dtype=np.int32)
        if groups is None:
            inside = within(scan.similar, levels[-1].labels)
            finest = dense_groups(inside, scan.similar, rng, dense_groups(inside, scan.similar, rng))
        if len(levels) > 1 and count(finest) < LEAST_STEP * levels[-1].k:
            levels.pop()
        if count(finest) >= LEAST_STEP * levels[-1].k:
            levels += _way_to(graph, scan, levels[-1], Level(finest, scan.resolutions[0].partitions), hurried)
    return levels[1:]


def _best_between(scan: Scan, fewest: float, most: float) -> Resolution | None:
    return max((each for each in scan.supported if fewest <= each.k <= most), key=scan.score, default=None)


def _next_finer(scan: Scan, k: float) -> Resolution | None:
    """Beyond the likeliest resolution, only one on which the replicates agree."""
    finer = (each for each in scan.resolutions[:0:-1] if each.k >= LEAST_STEP * k and each.evidence > 0)
    clear = (each for each in finer if adjusted_rand_index(*each.samples[:2]) > CLEAR_AGREEMENT)
    return _best_between(scan, LEAST_STEP * k, MOST_STEP * k) or next(clear, None)


def _way_to(graph: WeightedGraph, scan: Scan, above: Level, level: Level, hurried: bool) -> list[Level]:
    """``level``, after as many mergers of it as fill the gap."""
    steps = math.ceil(math.log(level.k / above.k, MOST_STEP))
    counts = np.geomspace(level.k, above.k, steps + 1)[1:-1].round().astype(int).tolist()
    found = _mergers(within(graph, above.labels), level.labels, counts, hurried) if counts else []
    return [*(Level(each, scan.nearest(count(each))) for each in found if count(each) > above.k), level]


def _mergers(graph: WeightedGraph, labels: Array, counts: list[int], hurried: bool) -> list[Array]:
    """Coarse to fine, and each once."""
    by_count = {count(merger): merger for merger in merged_in_steps(graph, labels, counts, hurried=hurried)}
    return [by_count[k] for k in sorted(by_count) if k < count(labels)]
