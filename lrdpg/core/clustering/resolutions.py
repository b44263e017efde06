"""The resolution scan: Leiden at ever lower resolutions, from small dense groups to a few clusters.

Replicates of it run on perturbed weights, and show at which resolutions the clusters are robust.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from lrdpg.core.clustering.block_model import DECISIVE_NATS, Fit, fit_of
from lrdpg.core.clustering.graph import WeightedGraph, aggregated, perturbed
from lrdpg.core.clustering.labels import count, evenness
from lrdpg.core.clustering.leiden import dense_groups, leiden
from lrdpg.core.clustering.moves import local_moving
from lrdpg.core.clustering.problem import Problem
from lrdpg.core.clustering.short_cut import spectral_clusters
from lrdpg.core.clustering.triangles import by_similarity
from lrdpg.core.scores import adjusted_rand_index
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array
from lrdpg.progress import progress

# Choices: the shares of the best score from which a resolution contends, and from which it ties.
CONTENDING_SHARE, TIED_SHARE = 0.8, 0.97
# A choice: the scan ends where modularity has fallen to this share of its highest.
FADED_SHARE = 1 / 3
# A choice: replicates are compared on about so many nodes.
COMPARED_NODES = 10_000
# Choices: before single nodes move again, k falls by this factor over the effort, or at most by that.
FALL_PER_EFFORT, MOST_FALL = 2, 8
# A choice: in a hasty search they then move in so many passes, without the rest of Leiden's iteration.
HASTY_PASSES = 3


class Grouping(NamedTuple):
    """A partition as the ``labels`` of groups of nodes. Many partitions share their ``groups``."""

    groups: Array
    labels: Array

    def of_nodes(self, step: int = 1) -> Array:
        return np.asarray(self.labels.take(self.groups[::step]))


@dataclass(frozen=True, eq=False)
class Resolution:
    """Each replicate's partition at one resolution, and its fit."""

    value: float
    groupings: list[Grouping]
    fits: list[Fit]

    @property
    def partitions(self) -> list[Array]:
        return [each.of_nodes() for each in self.groupings]

    @cached_property
    def samples(self) -> list[Array]:
        """The partitions of some nodes. Their order is a hash, so any will do."""
        return [each.of_nodes(len(each.groups) // COMPARED_NODES or 1) for each in self.groupings]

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
        return self.groupings[int(np.argmax([each.evidence for each in self.fits]))].of_nodes()

    @cached_property
    def evenness(self) -> float:
        return float(np.mean([evenness(labels) for labels in self.samples]))


@dataclass(frozen=True)
class Scan:
    """``resolutions`` run from fine to coarse. The first holds the dense groups of the graph ``similar``.

    Without that graph, it holds the spectral clusters, which have no parts.
    """

    resolutions: list[Resolution]
    similar: WeightedGraph | None

    @cached_property
    def likeliest(self) -> Resolution:
        """The finest resolution that no other beats decisively."""
        most = max(each.evidence for each in self.resolutions)
        return next(each for each in self.resolutions if each.evidence > most - DECISIVE_NATS)

    @cached_property
    def supported(self) -> list[Resolution]:
        """The resolutions with evidence that are no finer than the likeliest."""
        coarser = (each for each in self.resolutions if each.value <= self.likeliest.value)
        return [each for each in coarser if each.evidence > 0 and each.k > 1 and each.modularity > 0]

    @cached_property
    def agreements(self) -> dict[Resolution, float]:
        """Between the replicates, at a supported resolution and at half an octave to either side."""
        return dict(zip(self.supported, parallel_map(self._agreement, self.supported), strict=True))

    def _agreement(self, at: Resolution) -> float:
        octaves = np.log2([other.value / at.value for other in self.resolutions])
        near = [self.resolutions[int(np.abs(octaves - offset).argmin())] for offset in (-0.5, 0, 0.5)]
        indices = [
            [
                adjusted_rand_index(labels, other.samples[number - shift])
                for number, labels in enumerate(at.samples)
                for shift in range(1, min(len(at.samples), 3))
            ]
            for other in near
        ]
        return float(np.average(np.mean(indices, axis=1), weights=(1, 4, 1)))

    def score(self, at: Resolution) -> float:
        """Refits agree on a giant whatever it holds. So unevenness costs, beyond that of the likeliest."""
        balance = min(at.evenness / self.supported[0].evenness, 1)
        return at.modularity * (max(self.agreements[at], 0) * balance) ** 2

    def nearest(self, k: int) -> list[Array]:
        """Each replicate's partition with about k clusters."""
        distances = np.abs(np.log(np.array([each.counts for each in self.resolutions]) / k))
        places = distances.argmin(axis=0)
        return [self.resolutions[place].groupings[number].of_nodes() for number, place in enumerate(places)]

    def chosen(self) -> Resolution:
        """The median of the resolutions that contend, each weighed by its lead over that bar.

        Whichever of them is meant, the median is not far from it. But the score hardly notices when small
        clusters merge, so a tie goes to the likeliest resolution.
        """
        scores = np.array([self.score(each) for each in self.supported])
        if scores[0] >= TIED_SHARE * scores.max():
            return self.supported[0]
        passed = np.cumsum((scores - CONTENDING_SHARE * scores.max()).clip(0))
        return self.supported[int(np.searchsorted(passed, passed[-1] / 2))]


class _Replicate:
    """One descent through the resolutions. Single nodes move, or else the clusters of the last such step."""

    _groups: WeightedGraph
    _noisy_groups: WeightedGraph | None
    _last: Grouping

    def __init__(
        self, graph: WeightedGraph, similar: WeightedGraph | None, is_thorough: bool, rng: np.random.Generator
    ) -> None:
        """Without ``similar``, the graph is one of spectral clusters."""
        self._graph, self._similar, self._is_thorough = graph, similar, is_thorough
        self._rng, self._noisy = rng, perturbed(graph, rng)

    def start(self) -> tuple[Grouping, Fit]:
        labels = None
        if self._similar:
            noisy = perturbed(self._similar, self._rng)
            for _ in range(1 + self._is_thorough):
                labels = dense_groups(noisy, self._similar, self._rng, labels)
        return self._rest_on(np.arange(self._graph.n, dtype=np.int32) if labels is None else labels)

    def move_nodes(self, resolution: float) -> tuple[Grouping, Fit]:
        if self._is_thorough:
            return self._rest_on(leiden(self._noisy, resolution, self._rng, self._last.of_nodes()))
        start = self.move_groups(resolution)[0].of_nodes()
        return self._rest_on(local_moving(self._noisy, resolution, self._rng, start, passes=HASTY_PASSES))

    def move_groups(self, resolution: float) -> tuple[Grouping, Fit]:
        unit = 2 * self._graph.total / len(self._graph.indices)
        self._noisy_groups = self._noisy_groups or perturbed(self._groups, self._rng, unit)
        labels = leiden(self._noisy_groups, resolution, self._rng, self._last.labels)
        self._last = self._last._replace(labels=labels)
        return self._last, fit_of(self._groups, labels)

    def _rest_on(self, labels: Array) -> tuple[Grouping, Fit]:
        self._groups, self._noisy_groups = aggregated(self._graph, labels), None
        self._last = Grouping(labels, np.arange(self._groups.n, dtype=np.int32))
        return self._last, fit_of(self._groups, self._last.labels)


def scan_resolutions(problem: Problem) -> Scan:
    """Lower the resolution until only components are left, or a giant has swallowed the modularity.

    The larger the graph, the further k falls before single nodes move again. Spectral clusters have no parts,
    so they stand in for the nodes.
    """
    spectral = spectral_clusters(problem)
    graph = problem.graph if spectral is None else aggregated(problem.graph, spectral)
    similar = by_similarity(graph) if spectral is None else None
    rngs = [problem.rng("replicate", number) for number in range(problem.replicates)]
    replicates = parallel_map(partial(_Replicate, graph, similar, not problem.is_hasty), rngs)
    fall = min(FALL_PER_EFFORT / problem.effort, MOST_FALL) if similar else 1

    def each_does(step: Callable[[_Replicate], tuple[Grouping, Fit]]) -> tuple[list[Grouping], list[Fit]]:
        groupings, fits = map(list, zip(*parallel_map(step, replicates), strict=True))
        if spectral is not None:
            groupings = [Grouping(spectral, each.of_nodes()) for each in groupings]
        return groupings, fits

    groupings, fits = each_does(_Replicate.start)
    resolution = float(np.median([fit.resolution for fit in fits])) * (2 if similar else 1)
    resolutions, fewest = [Resolution(resolution, groupings, fits)], count(problem.components)
    moved = resolutions[0]
    with progress("Scanning", unit="resolutions") as advance:
        while (last := resolutions[-1]).k > fewest:
            if last.modularity <= FADED_SHARE * max(each.modularity for each in resolutions):
                break
            # Only the resolutions from the likeliest on can be chosen, so the way there takes longer steps.
            evidence = [each.evidence for each in resolutions]
            is_rising = len(evidence) == 1 or evidence[-1] > evidence[-2]
            resolution /= 2 ** (1 / 2 if is_rising or problem.effort < 1 else 1 / 4)
            # The evidence may have peaked only because the nodes stood still.
            has_peaked = last is not moved and evidence[-2] == max(evidence)
            are_due = fall <= 1 or fall * last.k <= moved.k or has_peaked
            step = _Replicate.move_nodes if are_due else _Replicate.move_groups
            resolutions.append(Resolution(resolution, *each_does(partial(step, resolution=resolution))))
            moved = resolutions[-1] if are_due else moved
            advance()
    return Scan(resolutions, similar)
