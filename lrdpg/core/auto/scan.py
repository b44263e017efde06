"""The graph's partitions from the finest resolution down, and how well each repeats.

Each replicate searches its own copy of the graph, with perturbed edges. A cut through a region that is all
alike falls elsewhere in each copy and at each resolution. A border between real groups stays where it is.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lrdpg.core.auto.agreement import plurality, rand_index
from lrdpg.core.auto.links import Links, compact, contracted
from lrdpg.core.auto.moves import climbed, finest, search
from lrdpg.core.auto.planted import PlantedFit, fit_groups, grouping_evidence
from lrdpg.core.auto.task import Task
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array

STEP = 2**0.5
MOST_STEPS = 48
LEAST_MODULARITY = 0.02
NODES_TO_COMPARE = 4000
REFINED_UP_TO_ENTRIES = 1_000_000


@dataclass(frozen=True)
class Stop:
    """One replicate at one resolution. On a large graph all its stops share one ``base``."""

    base: Array
    merged: Array
    fit: PlantedFit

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
    def modularity(self) -> float:
        return float(np.mean([stop.fit.modularity for stop in self.stops]))

    @property
    def typical(self) -> Array:
        return self.stops[self.best_replicate].labels

    @property
    def best_replicate(self) -> int:
        """The one that explains most, and agrees best with the others."""
        return int(np.argmax((self.agreements + 1e-3) * [stop.fit.modularity for stop in self.stops]))


def scan(task: Task, start: Array | None) -> list[Rung]:
    """The rungs from fine to coarse. A ``start`` is known to be as fine as the graph supports."""

    def top(replicate: int) -> tuple[Links, Array, Links]:
        rng = task.rng("top", replicate)
        links = task.copy(replicate)
        labels = finest(links, rng) if start is None else start
        return links, labels, contracted(links, labels)

    def descend(replicate: int) -> list[Stop]:
        return list(_descent(*tops[replicate], resolutions, task.rng("descent", replicate)))

    tops = parallel_map(top, range(task.replicates))
    highest = max(float(np.median([fit_groups(groups).resolution for *_, groups in tops])), 1)
    resolutions = STEP ** (np.ceil(np.log(highest) / np.log(STEP)) - np.arange(MOST_STEPS))
    descents = parallel_map(descend, range(task.replicates))
    stops = [[own[min(step, len(own) - 1)] for own in descents] for step in range(max(map(len, descents)))]
    return list(
        map(Rung, resolutions.tolist(), stops, _agreements(stops, _some_nodes(task, stops[0][0].labels)))
    )


def supported(task: Task, rungs: list[Rung]) -> list[Rung]:
    """The rung that has most evidence, and the coarser ones that are more than chance groupings of it."""
    likeliest = int(np.argmax([rung.evidence for rung in rungs])) if rungs else 0
    kept = [rung for rung in rungs[likeliest:] if rung.evidence > 0 and rung.k > 1]
    if len(kept) < 2:
        return kept
    finest_labels = kept[0].typical
    groups, nodes = contracted(task.links, finest_labels), _some_nodes(task, finest_labels)

    def is_a_level(rung: Rung) -> bool:
        stop = rung.stops[kept[0].best_replicate]
        parents = compact(plurality(finest_labels[nodes], stop.merged[stop.base[nodes]]))
        return parents.max() + 1 == groups.n or grouping_evidence(groups, parents) > 0

    return kept[:1] + list(filter(is_a_level, kept[1:]))


def _some_nodes(task: Task, labels: Array) -> Array:
    """A sample that holds a node of every cluster."""
    one_of_each = np.zeros(labels.max() + 1, np.intp)
    one_of_each[labels] = np.arange(len(labels))
    size = NODES_TO_COMPARE + 4 * len(one_of_each)
    return (
        np.arange(len(labels))
        if len(labels) <= size
        else np.union1d(one_of_each, task.rng("nodes").integers(len(labels), size=size))
    )


def _descent(
    links: Links, base: Array, groups: Links, resolutions: Array, rng: np.random.Generator
) -> Iterator[Stop]:
    merged = np.arange(groups.n, dtype=np.int32)
    for resolution in resolutions:
        step = search(groups, resolution, rng)
        if len(links.indices) <= REFINED_UP_TO_ENTRIES and (step.max() + 1 < groups.n or resolution > 1 / 4):
            base = compact(climbed(links, resolution, rng, step[base]))
            groups = contracted(links, base)
            merged = np.arange(groups.n, dtype=np.int32)
        elif step.max() + 1 < groups.n:
            groups, merged = contracted(groups, step), step[merged]
        stop = Stop(base, merged, fit_groups(groups))
        yield stop
        if not len(groups.indices) or stop.fit.modularity < LEAST_MODULARITY and resolution < 1:
            return


def _agreements(stops: list[list[Stop]], nodes: Array) -> Array:
    """Of shape (rungs, replicates). Half is agreement at one resolution, and half with the two next to it."""
    count = len(stops[0])
    seen = [[stop.merged[stop.base[nodes]] for stop in rung] for rung in stops]

    def compared(distance: int) -> Array:
        pairs = zip(seen, seen[distance:] + seen[-1:] * distance, strict=True)
        ring = np.array(
            [[rand_index(fine[r], coarse[r - 1]) for r in range(count)] for fine, coarse in pairs]
        )
        return np.asarray((ring + np.roll(ring, -1, axis=1)) / 2)

    same, below = compared(0), compared(1)
    return np.asarray(np.maximum(same / 2 + (below + np.vstack([same[:1], below[:-1]])) / 4, 0))
