"""Nested levels around the chosen partition, from two clusters down to the dense groups."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lrdpg.core.clustering.agreement import CLEAR_AGREEMENT, common_parts, rand_index
from lrdpg.core.clustering.block_model import DECISIVE_NATS, evidence_of_parts, fit_of
from lrdpg.core.clustering.candidates import Reading
from lrdpg.core.clustering.dense_groups import dense_groups
from lrdpg.core.clustering.graph import WeightedGraph, aggregated, count, within
from lrdpg.core.clustering.ladder import Ladder, Rung
from lrdpg.core.clustering.leiden import leiden
from lrdpg.core.clustering.merging import merged_in_steps
from lrdpg.core.clustering.problem import Problem
from lrdpg.core.types import Array

LEAST_STEP, MOST_STEP = 1.4, 2.2
"""A level has so many times the clusters of the one above."""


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


def levels_around(
    problem: Problem, ladder: Ladder, reading: Reading, chosen: Level
) -> tuple[list[Level], int]:
    """All levels, coarse to fine, and the place of the chosen one."""
    coarser, groups = [], aggregated(problem.graph, chosen.labels)
    for merger in _mergers(groups, np.arange(chosen.k), _coarser_counts(problem, ladder, chosen.k)):
        labels = merger.take(chosen.labels)
        evidence = (reading.fit(labels) if reading.is_free else fit_of(groups, merger)).evidence
        coarser.append(Level(labels, ladder.nearest(count(merger)), evidence, evidence > DECISIVE_NATS))
    levels, above = [*coarser, chosen], chosen
    for level in _finer(problem, ladder, chosen):
        gain = evidence_of_parts(problem.graph, above.labels, level.labels)
        evidence = above.evidence + gain
        levels.append(replace(level, evidence=evidence, is_supported=min(gain, evidence) > DECISIVE_NATS))
        above = levels[-1] if levels[-1].is_supported else above
    return levels, len(coarser)


def _coarser_counts(problem: Problem, ladder: Ladder, k: int) -> list[int]:
    counts, fewest = [], max(count(problem.components), 2)
    while k > fewest:
        rung = _best_between(ladder, k / MOST_STEP, k / LEAST_STEP)
        k = round(rung.k if rung else k / 2)
        k = k if k >= LEAST_STEP * fewest else fewest
        counts.append(k)
    return counts


def _finer(problem: Problem, ladder: Ladder, chosen: Level) -> list[Level]:
    """Rungs, each cut by the level above, and then the dense groups and the way to them."""
    graph, rng, levels = problem.graph, problem.rng("finer"), [chosen]
    k = float(chosen.k)
    while rung := _next_finer(ladder, k):
        above = levels[-1]
        start = common_parts(above.labels, rung.labels)
        level = Level(leiden(within(graph, above.labels), rung.resolution, rng, start), rung.partitions)
        if level.k >= LEAST_STEP * above.k:
            levels += _way_to(graph, ladder, above, level)
        k = max(rung.k, levels[-1].k)
    if ladder.similar:
        groups = dense_groups(within(ladder.similar, levels[-1].labels), ladder.similar, rng)
        if len(levels) > 1 and count(groups) < LEAST_STEP * levels[-1].k:
            levels.pop()
        if count(groups) >= LEAST_STEP * levels[-1].k:
            levels += _way_to(graph, ladder, levels[-1], Level(groups, ladder.rungs[0].partitions))
    return levels[1:]


def _best_between(ladder: Ladder, fewest: float, most: float) -> Rung | None:
    return max(
        (rung for rung in ladder.supported if fewest <= rung.k <= most), key=ladder.merit, default=None
    )


def _next_finer(ladder: Ladder, k: float) -> Rung | None:
    """Beyond the likeliest rung, only one on which the replicates agree."""
    finer = (rung for rung in reversed(ladder.rungs[1:]) if rung.k >= LEAST_STEP * k and rung.evidence > 0)
    clear = (rung for rung in finer if rand_index(*rung.partitions[:2]) > CLEAR_AGREEMENT)
    return _best_between(ladder, LEAST_STEP * k, MOST_STEP * k) or next(clear, None)


def _way_to(graph: WeightedGraph, ladder: Ladder, above: Level, level: Level) -> list[Level]:
    """``level``, after as many mergers of it as fill the gap."""
    steps = math.ceil(math.log(level.k / above.k, MOST_STEP))
    counts = np.geomspace(level.k, above.k, steps + 1)[1:-1].round().astype(int).tolist()
    found = _mergers(within(graph, above.labels), level.labels, counts) if counts else []
    return [*(Level(each, ladder.nearest(count(each))) for each in found if count(each) > above.k), level]


def _mergers(graph: WeightedGraph, labels: Array, counts: list[int]) -> list[Array]:
    """Coarse to fine, and each once."""
    by_count = {count(merger): merger for merger in merged_in_steps(graph, labels, counts)}
    return [by_count[k] for k in sorted(by_count) if k < count(labels)]
