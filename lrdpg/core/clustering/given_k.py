"""The best partition into a given number of clusters."""

import warnings

import numpy as np

from lrdpg.core.clustering.agreement import CLEAR_AGREEMENT
from lrdpg.core.clustering.block_model import DECISIVE_NATS
from lrdpg.core.clustering.blocks import flows, plain_blocks
from lrdpg.core.clustering.candidates import Candidate, Reading, Start, likeliest, sampled
from lrdpg.core.clustering.gibbs import MAJOR_CLUSTERS
from lrdpg.core.clustering.graph import by_size, compact, count
from lrdpg.core.clustering.ladder import Ladder
from lrdpg.core.clustering.leiden import leiden, moved
from lrdpg.core.clustering.merging import merged
from lrdpg.core.clustering.positions import position_starts
from lrdpg.core.clustering.problem import Problem
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array
from lrdpg.errors import LrdpgWarning


def with_k(problem: Problem, ladder: Ladder, k: int) -> list[Candidate]:
    """The candidates, with the best first."""
    reading = Reading(problem.graph)
    starts = parallel_map(lambda number: _cut(problem, ladder, k, number), range(problem.replicates))
    cut = starts[0].labels if ladder.supported else None
    if k <= MAJOR_CLUSTERS and (ladder.similar or ladder.rungs[0].k != k):
        starts += position_starts(problem, reading, k)
    found = [likeliest(problem, reading, starts, cut)]
    if k > MAJOR_CLUSTERS:
        return found
    if found[0].agreement < CLEAR_AGREEMENT:
        found += plain_blocks(problem, found)
    # Where nothing has evidence, its differences are noise, and the plain positions know most.
    found.sort(key=lambda each: max(each.evidence, -np.inf if ladder.supported else DECISIVE_NATS))
    found.reverse()
    return flows(problem, found[0].evidence) + found


def _cut(problem: Problem, ladder: Ladder, k: int, number: int) -> Start:
    """A replicate's coarsest partition with enough clusters, merged down to k and mended.

    Below a resolution of 1 a giant may grow, so half the replicates stop there. Half start from more clusters
    and sample them first, so that those of chance melt away.
    """
    graph, rng, is_sampled = problem.graph, problem.rng("cut", number), number % 2 == 1
    least, lowest = k * (1.5 if is_sampled else 1), 1.0
    if number % 4 >= 2 and ladder.supported:
        least, lowest = 2 * least, ladder.chosen().resolution
    rungs = (rung for rung in reversed(ladder.rungs) if rung.resolution >= lowest)
    rung = next((rung for rung in rungs if rung.counts[number] >= least), ladder.rungs[0])
    labels, resolution = rung.partitions[number], rung.resolution
    while count(labels) < k:
        resolution *= 1.5
        labels = moved(graph, resolution, rng, labels)
    if is_sampled and count(labels) > k and ladder.similar:
        melted = sampled(Reading(graph), Start("", labels), problem.sweeps, rng)
        labels = melted.labels if melted.k >= k else labels
    if count(labels) == k:
        return Start("the ladder", labels)
    labels = _pooled(merged(graph, labels, k), k)
    for _ in range(2):
        mended = leiden(graph, 1.0, rng, labels, is_closed=True)
        labels = mended if count(mended) == k else labels
    return Start("the ladder", labels)


def _pooled(labels: Array, k: int) -> Array:
    """With more components than k, the smallest share a cluster."""
    return compact(by_size(labels).clip(max=k - 1).take(labels))


def restored(found: Candidate) -> Array:
    """The sampler empties the clusters that the graph does not support, but the user has asked for them."""
    labels, start = found.labels, found.start.labels
    while (is_lost := np.bincount(labels, minlength=count(start)) == 0).any():
        labels = np.where(is_lost.take(start), start, labels)
    return labels


def filled(problem: Problem, labels: Array, k: int) -> Array:
    """Each missing cluster gets a node with few edges. On two sides, only the first side counts."""
    counted = np.ones(len(labels), bool) if problem.network.sides is None else problem.network.sides == 0
    sizes = np.bincount(labels[counted], minlength=k)
    empty, labels = np.flatnonzero(sizes == 0).tolist(), labels.copy()
    for node in np.argsort(problem.graph.degrees, kind="stable") if empty else ():
        if empty and counted[node] and sizes[labels[node]] > 1:
            sizes[labels[node]] -= 1
            labels[node] = empty.pop()
    return labels


def warn_of_unmet_k(problem: Problem, ladder: Ladder, found: Candidate, k: int) -> None:
    """``k`` is the user's, of which the islands may have taken one."""
    pool = k - (problem.request.k or k)
    supported, components = max(found.k, round(ladder.likeliest.k)) + pool, count(problem.components) + pool
    if components > k:
        message = (
            f"The graph has {components:,} components, so with k = {k} some share a cluster though no edge "
            "joins them. Leave k out to keep them apart."
        )
    elif supported < k:
        message = (
            f"The graph supports only {supported} of the k = {k} clusters, so some cut through the others. "
            "Use a smaller k, or leave k out to have it chosen."
        )
    else:
        return
    warnings.warn(message, LrdpgWarning, stacklevel=2)
