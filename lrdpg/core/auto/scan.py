"""The graph's partitions from the finest resolution down, and how well each repeats.

Each replicate searches its own copy of the graph, with perturbed edges. A cut through a region that is all
alike falls elsewhere in each copy and at each resolution. A border between real groups stays where it is.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from lrdpg.core.auto.agreement import plurality, rand_index
from lrdpg.core.auto.groups import Links, compact, contracted
from lrdpg.core.auto.moves import climbed, finest, search
from lrdpg.core.auto.planted import PlantedFit, fit_groups, grouping_evidence
from lrdpg.core.auto.problem import Problem
from lrdpg.core.auto.splitting import split
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array

STEP = 2**0.5
MOST_STEPS = 48
LEAST_CONTRAST = 0.02
NODES_MOVE_ABOVE = 0.25
MOST_LAGS = 2
NODES_TO_COMPARE = 4000
REFINED_UP_TO_ENTRIES = 1_000_000


@dataclass(frozen=True)
class Stop:
    """One replicate at one resolution. On a large graph all its stops share one ``base``."""

    base: Array
    merged: Array
    fit: PlantedFit
    base_groups: Links

    @property
    def labels(self) -> Array:
        return np.asarray(self.merged.take(self.base))


@dataclass(frozen=True)
class Rung:
    """All replicates at one resolution. ``agreements`` holds each one's with the others, here and nearby."""

    resolution: float
    stops: list[Stop]
    agreements: Array

    @property
    def k(self) -> float:
        return float(np.median([stop.merged.max() + 1 for stop in self.stops]))

    @property
    def evidence(self) -> float:
        return float(np.mean([stop.fit.evidence for stop in self.stops]))

    @property
    def agreement(self) -> float:
        return float(self.agreements.mean())

    @property
    def contrast(self) -> float:
        return float(np.mean([stop.fit.contrast for stop in self.stops]))

    @property
    def typical(self) -> Array:
        return self.stops[self.best_replicate].labels

    @property
    def best_replicate(self) -> int:
        """The one that explains most, and agrees best with the others."""
        return int(np.argmax((self.agreements + 1e-3) * [stop.fit.contrast for stop in self.stops]))


@dataclass(frozen=True)
class Scan:
    """All ``rungs`` from fine to coarse, and those that the evidence supports."""

    rungs: list[Rung] = field(default_factory=list)
    supported: list[Rung] = field(default_factory=list)
    is_outlined: bool = False

    @property
    def likeliest(self) -> Rung:
        return max(self.supported, key=lambda rung: rung.evidence)


def scanned(problem: Problem, outline: Array | None) -> Scan:
    """An ``outline`` is known to be as fine as the graph supports, and only its groupings are searched."""

    def top(replicate: int) -> tuple[Links | None, Array, Links]:
        links, rng = problem.copy(replicate), problem.rng("top", replicate)
        labels = finest(links, rng)
        if len(links.indices) > REFINED_UP_TO_ENTRIES:
            return None, labels, contracted(links, labels)
        labels = split(links, labels, rng)
        return links, labels, contracted(links, labels)

    def descend(replicate: int) -> list[Stop]:
        return list(
            _descent(
                *tops[replicate], resolutions, 1 if problem.is_small else 2, problem.rng("descent", replicate)
            )
        )

    if outline is None:
        tops = parallel_map(top, range(problem.replicates))
    else:
        tops = [(None, outline, contracted(problem.links, outline))] * problem.replicates
    highest = max(float(np.median([fit_groups(groups).resolution for *_, groups in tops])), 1)
    # In a dense graph a whole level can lie between two steps, so small graphs get one more in between.
    parts = 2 if problem.is_small else 1
    resolutions = STEP ** (np.ceil(np.log(highest) / np.log(STEP)) + 1 - np.arange(0, MOST_STEPS, 1 / parts))
    descents = parallel_map(descend, range(problem.replicates))
    stops = [[own[min(step, len(own) - 1)] for own in descents] for step in range(max(map(len, descents)))]
    nodes = _some_nodes(problem, stops[0][0].labels)
    rungs = list(map(Rung, resolutions.tolist(), stops, _agreements(stops, nodes, parts)))
    return Scan(rungs, _supported(problem, rungs), outline is not None)


def _supported(problem: Problem, rungs: list[Rung]) -> list[Rung]:
    """The rung that has most evidence, and those that add to it when one is nested in the other."""
    rungs = [rung for rung in rungs if rung.evidence > 0 and rung.k > 1]
    if not rungs:
        return []
    likeliest = max(rungs, key=lambda rung: rung.evidence)
    replicate = likeliest.best_replicate
    nodes = _some_nodes(problem, rungs[0].stops[replicate].labels)

    def nesting(fine: Rung, coarse: Rung) -> float:
        children, above = fine.stops[replicate], coarse.stops[replicate]
        groups = contracted(children.base_groups, children.merged)
        parents = np.zeros(groups.n, np.int32)
        found = plurality(children.merged[children.base[nodes]], above.merged[above.base[nodes]])
        parents[: len(found)] = found
        return np.inf if len(np.unique(parents)) == groups.n else grouping_evidence(groups, compact(parents))

    def adds(rung: Rung) -> bool:
        if rung.resolution > likeliest.resolution:
            return rung.evidence + nesting(rung, likeliest) > likeliest.evidence
        return rung is likeliest or nesting(likeliest, rung) > 0

    return list(filter(adds, rungs))


def _some_nodes(problem: Problem, labels: Array) -> Array:
    """A sample that holds a node of every cluster."""
    one_of_each = np.zeros(labels.max() + 1, np.intp)
    one_of_each[labels] = np.arange(len(labels))
    size = NODES_TO_COMPARE + 4 * len(one_of_each)
    return (
        np.arange(len(labels))
        if len(labels) <= size
        else np.union1d(one_of_each, problem.rng("nodes").integers(len(labels), size=size))
    )


def _descent(
    links: Links | None, base: Array, groups: Links, resolutions: Array, every: int, rng: np.random.Generator
) -> Iterator[Stop]:
    """The first stop is ``base`` itself. With ``links``, single nodes move too, once in ``every`` steps."""
    stop = Stop(base, np.arange(groups.n, dtype=np.int32), fit_groups(groups), groups)
    yield stop
    for number, resolution in enumerate(resolutions[1:]):
        if not len(groups.indices) or stop.fit.contrast < LEAST_CONTRAST and resolution < 1:
            return
        step = search(groups, resolution, rng)
        has_merged = step.max() + 1 < groups.n
        if links is not None and number % every == 0 and (has_merged or resolution > NODES_MOVE_ABOVE):
            base = compact(climbed(links, resolution, rng, step[stop.merged][stop.base]))
            groups = contracted(links, base)
            stop = Stop(base, np.arange(groups.n, dtype=np.int32), fit_groups(groups), groups)
        elif has_merged:
            groups = contracted(groups, step)
            stop = replace(stop, merged=step[stop.merged], fit=fit_groups(groups))
        yield stop


def _agreements(stops: list[list[Stop]], nodes: Array, step: int) -> Array:
    """Of shape (rungs, replicates). Half is agreement at one resolution, and half with those a step away."""
    count = len(stops[0])
    lags = range(1, min(count // 2, MOST_LAGS // step) + 1)
    seen = [[stop.merged[stop.base[nodes]] for stop in rung] for rung in stops]

    def compared(distance: int) -> Array:
        pairs = list(zip(seen, seen[distance:] + seen[-1:] * distance, strict=False))
        total = np.zeros((len(seen), count))
        for lag in lags:
            ring = np.array(
                [[rand_index(fine[r], coarse[r - lag]) for r in range(count)] for fine, coarse in pairs]
            )
            total += ring + np.roll(ring, -lag, axis=1)
        return total / (2 * len(lags))

    same, below = compared(0), compared(step)
    return np.asarray(np.maximum(same / 2 + (below + np.vstack([same[:step], below[:-step]])) / 4, 0))
