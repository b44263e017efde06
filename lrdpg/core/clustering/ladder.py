"""The ladder: replicates of one search, on perturbed weights, from small dense groups to a few clusters."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from lrdpg.core.clustering.agreement import evenness, rand_index
from lrdpg.core.clustering.block_model import DECISIVE_NATS, Fit, fit_of
from lrdpg.core.clustering.dense_groups import by_similarity, dense_groups
from lrdpg.core.clustering.graph import WeightedGraph, aggregated, count, perturbed
from lrdpg.core.clustering.leiden import leiden
from lrdpg.core.clustering.outline import outline
from lrdpg.core.clustering.problem import Problem
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array

CONTENDING_SHARE, TIED_SHARE = 0.8, 0.97
"""Of the best merit."""
FADED_SHARE = 1 / 3
"""Of the highest modularity."""


@dataclass(frozen=True, eq=False)
class Rung:
    """Each replicate's partition at one resolution, and its fit."""

    resolution: float
    partitions: list[Array]
    fits: list[Fit]

    @property
    def counts(self) -> list[int]:
        return [len(each.inside) for each in self.fits]

    @cached_property
    def k(self) -> float:
        return float(np.median(self.counts))

    @property
    def evidence(self) -> float:
        return max(each.evidence for each in self.fits)

    @property
    def modularity(self) -> float:
        return float(np.mean([each.modularity for each in self.fits]))

    @property
    def labels(self) -> Array:
        """Of the replicate with the most evidence."""
        return self.partitions[int(np.argmax([each.evidence for each in self.fits]))]

    @cached_property
    def evenness(self) -> float:
        return float(np.mean([evenness(labels) for labels in self.partitions]))


@dataclass(frozen=True)
class Ladder:
    """``rungs`` run from fine to coarse. The first holds the dense groups of the graph ``similar``.

    Without that graph, it holds the outline, whose clusters have no parts.
    """

    rungs: list[Rung]
    similar: WeightedGraph | None

    @cached_property
    def likeliest(self) -> Rung:
        """The finest rung that no other beats decisively."""
        most = max(rung.evidence for rung in self.rungs)
        return next(rung for rung in self.rungs if rung.evidence > most - DECISIVE_NATS)

    @cached_property
    def supported(self) -> list[Rung]:
        """The rungs with evidence that are no finer than the likeliest."""
        coarser = (rung for rung in self.rungs if rung.resolution <= self.likeliest.resolution)
        return [rung for rung in coarser if rung.evidence > 0 and rung.k > 1 and rung.modularity > 0]

    @cached_property
    def agreements(self) -> dict[Rung, float]:
        """Between the replicates, at a supported rung and at half an octave to either side."""
        return dict(zip(self.supported, parallel_map(self._agreement, self.supported), strict=True))

    def _agreement(self, rung: Rung) -> float:
        octaves = np.log2([other.resolution / rung.resolution for other in self.rungs])
        near = [self.rungs[int(np.abs(octaves - offset).argmin())] for offset in (-0.5, 0, 0.5)]
        indices = [
            [
                rand_index(labels, other.partitions[number - shift])
                for number, labels in enumerate(rung.partitions)
                for shift in range(1, min(len(rung.partitions), 3))
            ]
            for other in near
        ]
        return float(np.average(np.mean(indices, axis=1), weights=(1, 4, 1)))

    def merit(self, rung: Rung) -> float:
        """Refits agree on a giant whatever it holds. So unevenness costs, beyond the likeliest rung's."""
        balance = min(rung.evenness / self.supported[0].evenness, 1)
        return rung.modularity * (max(self.agreements[rung], 0) * balance) ** 2

    def nearest(self, k: int) -> list[Array]:
        """Each replicate's partition with about k clusters."""
        distances = np.abs(np.log(np.array([rung.counts for rung in self.rungs]) / k))
        return [self.rungs[place].partitions[number] for number, place in enumerate(distances.argmin(axis=0))]

    def chosen(self) -> Rung:
        """The median of the rungs that contend, each weighed by its lead over that bar.

        Whichever of them is meant, the median is not far from it. But merit hardly notices when small
        clusters merge, so a tie goes to the likeliest rung.
        """
        merits = np.array([self.merit(rung) for rung in self.supported])
        if merits[0] >= TIED_SHARE * merits.max():
            return self.supported[0]
        passed = np.cumsum((merits - CONTENDING_SHARE * merits.max()).clip(0))
        return self.supported[int(np.searchsorted(passed, passed[-1] / 2))]


def ladder_of(problem: Problem) -> Ladder:
    """Lower the resolution until only components are left, or a giant has swallowed the modularity.

    The clusters of an outline have no parts, so they stand in for the nodes.
    """
    groups = outline(problem)
    graph = problem.graph if groups is None else aggregated(problem.graph, groups)
    similar = by_similarity(graph) if groups is None else None
    rngs = [problem.rng("replicate", number) for number in range(problem.replicates)]
    noisy = parallel_map(partial(perturbed, graph), rngs)

    def start(number: int) -> tuple[Array, Fit]:
        rng, singles = rngs[number], np.arange(graph.n, dtype=np.int32)
        labels = dense_groups(perturbed(similar, rng), similar, rng) if similar else singles
        return labels, fit_of(graph, labels)

    def step(number: int) -> tuple[Array, Fit]:
        labels = leiden(noisy[number], resolution, rngs[number], found[number][0])
        return labels, fit_of(graph, labels)

    def rung() -> Rung:
        partitions = [labels if groups is None else labels.take(groups) for labels, _ in found]
        return Rung(resolution, partitions, [fit for _, fit in found])

    found = parallel_map(start, range(len(rngs)))
    resolution = float(np.median([fit.resolution for _, fit in found])) * (2 if similar else 1)
    rungs, fewest = [rung()], count(problem.components)
    while rungs[-1].k > fewest:
        if rungs[-1].modularity <= FADED_SHARE * max(each.modularity for each in rungs):
            break
        # Only the rungs from the likeliest on can be chosen, so the way there takes longer steps.
        is_rising = len(rungs) == 1 or rungs[-1].evidence > rungs[-2].evidence
        resolution /= 2 ** (1 / 2 if is_rising or problem.effort < 1 else 1 / 4)
        found = parallel_map(step, range(len(rngs)))
        rungs.append(rung())
    return Ladder(rungs, similar)
