"""The clusters that a fit ends with: pooled from the best runs, or one source's alone."""

from typing import NamedTuple

import numpy as np

from lrdpg.core.features.choosing import MOST_K_FOR_KMEANS, readings_of
from lrdpg.core.features.evidence import Evidence, Reading
from lrdpg.core.features.mixture import CELLS_PER_CHUNK, certain
from lrdpg.core.features.nesting import commonest
from lrdpg.core.features.profiles import as_matrix
from lrdpg.core.features.refinement import Run, first_side_count
from lrdpg.core.features.scoring_loops import likeliest
from lrdpg.core.features.starting import GRAPH
from lrdpg.core.memberships import Memberships
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array, Partition, spread

AS_GOOD = 0.1
"""Runs are pooled if they fall short of the best by less than this share of its agreement."""
LEAST_REFITS = 3


class Outcome(NamedTuple):
    labels: Array
    memberships: Memberships | None
    stability: Array | None
    start: str
    reading: Reading
    silenced: tuple[str, ...] = ()
    """The sources that were found to say nothing of the clusters."""


def pooled(runs: list[Run], own_stability: Array | None = None) -> Outcome:
    """Average the runs that the data can hardly tell apart, whose errors partly cancel.

    A node's stability is its mean probability of its cluster's counterpart in those runs.
    """
    best, peers = runs[0], _as_good(runs)
    found, evidence = best.beliefs, best.scorer.evidence
    if len(peers) > 1 and found.k <= MOST_K_FOR_KMEANS:
        average = _averaged(found, [run.beliefs for run in peers])
        found = average if first_side_count(average, evidence) == first_side_count(found, evidence) else found
    refits = max(peers, [run for run in runs if run.reading == best.reading][:LEAST_REFITS], key=len)
    split, k = found.clusters[:, 0], found.k // evidence.side_count
    stability = np.mean(
        [r.beliefs.of(commonest(split, r.beliefs.clusters[:, 0])[split]) for r in refits], axis=0
    )
    if own_stability is not None and all(run.start == GRAPH for run in refits):
        # These runs share their start, so they cannot show how much that would vary.
        stability = np.fmin(stability, own_stability)
    used = np.bincount(split % k, minlength=k) > 0
    numbers = np.where(used, np.cumsum(used) - 1, -1).astype(np.int32)
    memberships = Memberships(found.clusters % k, found.probabilities, k).renumbered(numbers)
    return Outcome(numbers[split % k], memberships, stability.astype(np.float32), best.start, best.reading)


def graph_alone(evidence: Evidence, own: Partition, has_edges: Array) -> Outcome:
    """Nothing speaks for a node without edges, so it joins its side's largest cluster."""
    reading, labels = readings_of(evidence, int(own.labels.max()) + 1)[0], spread(own.labels, has_edges, -1)
    if has_edges.all():
        return Outcome(labels, own.memberships, own.stability, GRAPH, reading, reading)
    labels[~has_edges] = commonest(evidence.sides, labels)[evidence.sides[~has_edges]]
    stability = None if own.stability is None else spread(own.stability, has_edges, 0)
    return Outcome(labels, None, stability, GRAPH, reading, reading)


def _as_good(runs: list[Run]) -> list[Run]:
    """Without links nothing tells the readings apart, and the best of each is pooled."""
    leaders = {run.reading: run for run in reversed(runs)}
    if not runs[0].scorer.evidence.links.nnz:
        return list(leaders.values())
    slack = AS_GOOD * max(runs[0].merit.agreement, 0)
    return [
        run
        for run in runs
        if leaders[run.reading].merit.agreement >= runs[0].merit.agreement - slack
        and run.merit.worth >= leaders[run.reading].merit.worth - slack
    ]


def _averaged(best: Memberships, others: list[Memberships]) -> Memberships:
    """Each other run's cluster votes for the best run's clusters in the shares in which it overlaps them."""
    labels, votes = as_matrix(certain(best.clusters[:, 0], best.k), dense=False), []
    for other in others:
        members = as_matrix(other, dense=False)
        overlaps = (members.T @ labels).toarray()
        votes.append((members, overlaps / overlaps.sum(axis=1, keepdims=True).clip(1e-9)))

    def average(rows: slice) -> tuple[Array, Array]:
        total = np.asarray(sum(members[rows] @ shares for members, shares in votes), np.float32)
        candidates = np.tile(np.arange(best.k, dtype=np.int32), (len(total), 1))
        return likeliest(candidates, np.log(total.clip(1e-20)), total, 0.0, best.clusters.shape[1])

    parts = parallel_map(average, slices(len(best.clusters), CELLS_PER_CHUNK // best.k))
    clusters, probabilities = map(np.concatenate, zip(*parts, strict=True))
    return Memberships(clusters, probabilities, best.k)
