"""Run EM from as many starts as the graph's size allows, choose k, and average the best runs."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, issparse

from lrdpg.core import steps
from lrdpg.core.clustering.labels import count, indicator, plurality
from lrdpg.core.features.axes import subsample
from lrdpg.core.features.kernels import likeliest
from lrdpg.core.features.likelihoods import FEW_CLUSTERS, Tempering
from lrdpg.core.features.mixture import (
    CATEGORIES,
    CELLS_PER_CHUNK,
    MOST_SWEEPS,
    NUMBER_POINTS,
    WORD_POINTS,
    WORDS,
    Criteria,
    Data,
    Scorer,
    Sources,
    as_matrix,
    criteria_of,
    fit_by_em,
)
from lrdpg.core.features.starts import GRAPH, UNSMOOTHED, Starts, smoothing_name
from lrdpg.core.network import Network
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array, Memberships, Request

# A choice: the entries that all sweeps together may visit, a few seconds' work. The best start gets at least
# so many sweeps whatever they cost.
BUDGET, LEAST_SWEEPS = 300_000_000, 4
# Choices: the budget's share for different starts. The rest repeats the best so often, with other seeds.
FIRST_ROUND, REPEATS = 0.7, 4
# Choices, for speed: a large graph's starts are screened on so many nodes, or so many for each cluster.
SCREENED_NODES, SCREENED_PER_CLUSTER = 3000, 30
# Choices, for memory and speed: the most cells of a table of counts, and the most clusters for k-means.
LARGEST_TABLE, MOST_K_FOR_KMEANS = 20_000_000, 256
# Choices: each k gets so many sweeps and needs so many entries for a pair of clusters, and so many further
# ones are tried beyond the best.
TRIAL_SWEEPS, ENTRIES_PER_PAIR, PATIENCE = 3, 20, 4
# Choices: the axes that features need to lower the graph's k, and the nodes of a cluster that is no stray.
RICH_AXES, LEAST_SIZE = 32, 8
# Choices: to replace the graph's clusters, others need this NMI, and this factor over theirs.
LEAST_NMI, CLEARER = 0.2, 1.03
# Choices: features alone take their k from a graph of so many nearest neighbours, and have clusters only if
# a mixture predicts them so many nats a node better than none.
NEAREST, LEAST_GAIN = 15, 0.02
# Choices: runs are averaged if they fall short of the best by less than this share of its information.
# Stability takes at least so many.
AS_GOOD, LEAST_REFITS = 0.1, 3

Plan = tuple[str, Sources, int]
"""The name of a start, the sources, and a seed."""


@dataclass(frozen=True)
class Run:
    start: str
    sources: Sources
    scorer: Scorer
    criteria: Criteria

    @property
    def memberships(self) -> Memberships:
        return self.scorer.memberships


class Solution(NamedTuple):
    """The clusters that a fit ends with: averaged over the best runs, or one source's alone."""

    labels: Array
    memberships: Memberships | None
    stability: Array | None
    start: str
    sources: Sources
    silenced: tuple[str, ...] = ()
    """The sources that were found to say nothing of the clusters."""


def affordable_sweeps(data: Data, k: int, sources: Sources = ()) -> int:
    words = data.matrices[WORDS].nnz * (1 + min(k, FEW_CLUSTERS) // 8) // 2 if WORDS in sources else 0
    return int(BUDGET // (data.links.nnz + words + data.n * (20 + 2 * min(k, FEW_CLUSTERS))))


def usable_sources(data: Data, k: int) -> list[Sources]:
    """Counts need a (columns, k) table, so they are left to the coordinates where that would be huge."""

    def usable(name: str) -> bool:
        matrix = data.matrices.get(name)
        return matrix is not None and (not issparse(matrix) or matrix.shape[1] * k <= LARGEST_TABLE)

    common = tuple(filter(usable, (NUMBER_POINTS, CATEGORIES)))
    return [(words, *common) for words in filter(usable, (WORD_POINTS, WORDS))] or [common]


@dataclass(frozen=True)
class Restarts:
    data: Data
    starts: Starts
    seed: int

    @cached_property
    def uses_links(self) -> bool:
        return bool(self.data.links.nnz)

    def with_k(self, k: int) -> list[Run]:
        """Refits with k clusters, the best first."""
        names = list(self.starts.spaces) if k <= MOST_K_FOR_KMEANS or not self.uses_links else []
        own = self.starts.own
        if own is not None and len(np.unique(own[(own >= 0) & (self.data.sides == 0)])) == k:
            names.append(GRAPH)
        return self._best_of(names or [UNSMOOTHED], k, keep_k=True)

    def without_k(self) -> list[Run]:
        """The graph's own clusters, refined, unless features and links agree more clearly on others."""
        if not self.uses_links:
            runs = self.with_k(_k_of_features(self.starts, self.seed))
            gain = max(run.criteria.likelihood for run in runs if WORDS not in run.sources)
            return runs if gain > LEAST_GAIN else self.with_k(1)
        own_k, sample = self.starts.own_k, self._sample(SCREENED_NODES)
        # A few columns, such as sex and age, cannot show all the graph's clusters, so they may not merge any.
        is_rich = self.starts.spaces[UNSMOOTHED].shape[1] >= RICH_AXES
        k, found = self._best_k(2 if is_rich else own_k + 1, sample)
        if own_k == 1:
            return self.with_k(k if found else 1)
        restarts, kept = self, self._own_trial(sample)
        for labels in self.starts.finer:
            other = replace(self, starts=replace(self.starts, own=labels))
            if (criteria := other._own_trial(sample)).nmi > max(CLEARER * kept.nmi, LEAST_NMI):
                restarts, kept, own_k = other, criteria, other.starts.own_k
        # Stray pairs count towards the graph's k, which k-means would spend on splitting real clusters.
        is_k_usable = own_k <= FEW_CLUSTERS and restarts.starts.smallest_own >= LEAST_SIZE
        if found is not None and not (k == own_k and is_k_usable):
            finest_k = max([own_k, *(labels.max() + 1 for labels in self.starts.finer)])
            is_telling = found.nmi > LEAST_NMI or k < finest_k and found.information > kept.information
            if is_telling and found.nmi > CLEARER * kept.nmi:
                return restarts.with_k(k)
        names = list(self.starts.spaces) if is_k_usable else []
        return restarts._best_of([GRAPH, *names], own_k, keep_k=False)

    def _own_trial(self, sample: Data) -> Criteria:
        size = self.starts.own_k * SCREENED_PER_CLUSTER
        return self._trial(GRAPH, self.starts.own_k, self._sample(size) if size > SCREENED_NODES else sample)

    def _best_of(self, names: list[str], k: int, keep_k: bool) -> list[Run]:
        plans = [(name, sources, self.seed) for sources in usable_sources(self.data, k) for name in names]

        def spent(plans: list[Plan]) -> Array:
            """The share of the budget that is gone after each."""
            return np.cumsum([MOST_SWEEPS / max(affordable_sweeps(self.data, k, p[1]), 1) for p in plans])

        if len(plans) > 1 and spent(plans)[-1] > FIRST_ROUND:
            sample = self._sample(max(SCREENED_NODES, SCREENED_PER_CLUSTER * k))
            screened = self._ranked(self._runs(plans, k, 0, keep_k, sample), k)
            plans = [(run.start, run.sources, self.seed) for run in screened]
            plans = plans[: max(int(np.sum(spent(plans) <= FIRST_ROUND)), 1)]
        sweeps = int(np.clip(affordable_sweeps(self.data, k, plans[0][1]), LEAST_SWEEPS, MOST_SWEEPS))
        runs = self._ranked(self._runs(plans, k, sweeps, keep_k, self.data), k)
        leaders = [run for run in runs[:2] if run.start != GRAPH and run.sources == runs[0].sources]
        repeats = [
            (run.start, run.sources, (self.seed + 1 + turn) % 2**32)
            for turn, run in enumerate((leaders * REPEATS)[:REPEATS])
        ]
        if repeats := repeats[: np.count_nonzero(spent(plans + repeats)[len(plans) :] <= 1)]:
            runs = self._ranked(runs + self._runs(repeats, k, sweeps, keep_k, self.data), k)
        return runs

    def _runs(self, plans: list[Plan], k: int, sweeps: int, keep_k: bool, data: Data) -> list[Run]:
        wanted = list(dict.fromkeys((name, seed) for name, _, seed in plans))
        found = parallel_map(lambda start: self.starts.labels(start[0], k, start[1], data.origin), wanted)
        labels = dict(zip(wanted, found, strict=True))

        def run(plan: Plan) -> Run:
            name, sources, seed = plan
            scorer = fit_by_em(data, sources, labels[name, seed], sweeps, keep_k)
            return Run(name, sources, scorer, criteria_of(scorer))

        return parallel_map(run, plans)

    def _ranked(self, runs: list[Run], k: int) -> list[Run]:
        """Likelihoods of different sources cannot be compared, but the information that they share can."""

        def is_whole(run: Run) -> bool:
            return run.start == GRAPH or run.scorer.data.cluster_count(run.memberships) == k

        groups = []
        for sources in dict.fromkeys(run.sources for run in runs):
            alike = [run for run in runs if run.sources == sources]
            tempering = max(alike, key=lambda run: run.criteria.information).scorer.mixture.tempering
            if len(alike) > 1:
                alike = parallel_map(partial(_rescored, tempering), alike)
            groups.append(sorted(alike, key=lambda run: (is_whole(run), run.criteria.score), reverse=True))
        if self.uses_links:
            groups.sort(key=lambda group: (is_whole(group[0]), group[0].criteria.information), reverse=True)
        return [run for group in groups for run in group]

    def _trial(self, start: str, k: int, sample: Data) -> Criteria:
        labels = self.starts.labels(start, k, self.seed, sample.origin, roughly=True)
        sweeps = TRIAL_SWEEPS if sample.origin is None else 0
        return criteria_of(fit_by_em(sample, usable_sources(sample, k)[0], labels, sweeps, keep_k=True))

    def _best_k(self, k: int, sample: Data) -> tuple[int, Criteria | None]:
        """Try ever more clusters from ``k`` on, until that has stopped helping."""
        # With few edges for each pair of clusters, the block model would agree with anything.
        most = min(len(self.starts.first_side), max(int((sample.links.nnz / ENTRIES_PER_PAIR) ** 0.5), 2))
        most = min(most, MOST_K_FOR_KMEANS)
        best_k, best, waited = k, None, 0
        while k <= most and waited < PATIENCE:
            trial = partial(self._trial, k=k, sample=sample)
            found = max(parallel_map(trial, (UNSMOOTHED, smoothing_name(2))), key=lambda each: each.nmi)
            waited += 1
            if best is None or found.nmi > best.nmi:
                best_k, best, waited = k, found, 0
            k += 1 + k // 10 * (1 + (k >= 20))
        return best_k, best

    def _sample(self, size: int) -> Data:
        """All of a small graph; of a large one, some nodes with their neighbours."""
        if affordable_sweeps(self.data, 10) > 10 * MOST_SWEEPS or self.data.n < 3 * size:
            return self.data
        return self.data.around(subsample(self.data.scored, size, self.seed))


def _k_of_features(starts: Starts, seed: int) -> int:
    """The number of communities in a graph that joins some nodes to those nearest in their features."""
    from sklearn.neighbors import kneighbors_graph

    points = starts.spaces[UNSMOOTHED][subsample(starts.first_side, SCREENED_NODES, seed)]
    if len(points) < 4:
        return 1
    nearest = kneighbors_graph(starts.seen(points), min(NEAREST, len(points) // 4))
    network = Network.from_matrix(csr_array(nearest + nearest.T).sorted_indices())
    partition = steps.fit(network, "auto", Request(seed=seed)).partition
    assert partition is not None
    return count(partition.labels)


def _rescored(tempering: dict[str, Tempering], run: Run) -> Run:
    """Scores can be compared only under one tempering."""
    score = criteria_of(run.scorer.tempered(tempering)).score
    return replace(run, criteria=run.criteria._replace(score=score))


def pooled(runs: list[Run], own_stability: Array | None = None) -> Solution:
    """Average the runs that the data can hardly tell apart, whose errors partly cancel.

    A node's stability is its mean probability of its cluster's counterpart in those runs.
    """
    best, peers = runs[0], _as_good(runs)
    found, data = best.memberships, best.scorer.data
    if len(peers) > 1 and found.k <= MOST_K_FOR_KMEANS:
        average = _averaged(found, [run.memberships for run in peers])
        found = average if data.cluster_count(average) == data.cluster_count(found) else found
    refits = max(peers, [run for run in runs if run.sources == best.sources][:LEAST_REFITS], key=len)
    split, k = found.clusters[:, 0], found.k // data.side_count
    others = (run.memberships for run in refits)
    stability = np.mean([each.of(plurality(split, each.clusters[:, 0])[split]) for each in others], axis=0)
    if own_stability is not None and all(run.start == GRAPH for run in refits):
        # These runs share their start, so they cannot show how much that would vary.
        stability = np.fmin(stability, own_stability)
    used = np.bincount(split % k, minlength=k) > 0
    numbers = np.where(used, np.cumsum(used) - 1, -1).astype(np.int32)
    memberships = Memberships(found.clusters % k, found.probabilities, k).renumbered(numbers)
    return Solution(numbers[split % k], memberships, stability.astype(np.float32), best.start, best.sources)


def _as_good(runs: list[Run]) -> list[Run]:
    """Without links nothing tells the sources apart, and the best of each is pooled."""
    leaders = {run.sources: run for run in reversed(runs)}
    if not runs[0].scorer.data.links.nnz:
        return list(leaders.values())
    slack = AS_GOOD * max(runs[0].criteria.information, 0)
    return [
        run
        for run in runs
        if leaders[run.sources].criteria.information >= runs[0].criteria.information - slack
        and run.criteria.score >= leaders[run.sources].criteria.score - slack
    ]


def _averaged(best: Memberships, others: list[Memberships]) -> Memberships:
    """Each other run's cluster votes for the best run's clusters in the shares in which it overlaps them."""
    labels, votes = indicator(best.clusters[:, 0], best.k), []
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
