"""Refine as many starts as the graph's size allows, and choose among the results and the values of k."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array

from lrdpg.core import steps
from lrdpg.core.features.evidence import CATEGORIES, NUMBER_POINTS, WORD_POINTS, WORDS, Evidence, Reading
from lrdpg.core.features.principal_axes import some_of, unit_rows
from lrdpg.core.features.profiles import FULL_MATRIX
from lrdpg.core.features.refinement import MOST_SWEEPS, Merit, Run, first_side_count, merit_of, refine
from lrdpg.core.features.starting import GRAPH, UNSMOOTHED, Starts, smoothing_name
from lrdpg.core.network import Network
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array, Request

BUDGET = 300_000_000
"""Entries that all sweeps together may visit: a few seconds' work."""
FIRST_ROUND = 0.7
"""The share of it for trying different starts. The rest repeats the best with other seeds."""
LEAST_SWEEPS = 4
REPEATS = 4
SCREENED_NODES, SCREENED_PER_CLUSTER = 3000, 30
LARGEST_PROFILE = 20_000_000
MOST_K_FOR_KMEANS = 256
PATIENCE, TRIAL_SWEEPS = 4, 3
RICH_AXES, ENTRIES_PER_PAIR, LEAST_SIZE = 32, 20, 8
LEAST_CLARITY, CLEARER = 0.2, 1.03
LEAST_GAIN = 0.02
"""In nats a node: features alone have clusters if a mixture predicts them this much better than none."""
NEAREST = 15

Plan = tuple[str, Reading, int]
"""The name of a start, the reading of the features, and a seed."""


def affordable_sweeps(evidence: Evidence, k: int, reading: Reading = ()) -> int:
    words = evidence.forms[WORDS].nnz * (1 + min(k, FULL_MATRIX) // 8) // 2 if WORDS in reading else 0
    return int(BUDGET // (evidence.links.nnz + words + evidence.n * (20 + 2 * min(k, FULL_MATRIX))))


def readings_of(evidence: Evidence, k: int) -> list[Reading]:
    """Counts need a (columns, k) table, so they are left to the coordinates where that would be huge."""

    def usable(name: str) -> bool:
        form = evidence.forms.get(name)
        return form is not None and (name not in (WORDS, CATEGORIES) or form.shape[1] * k <= LARGEST_PROFILE)

    common = tuple(filter(usable, (NUMBER_POINTS, CATEGORIES)))
    return [(words, *common) for words in filter(usable, (WORD_POINTS, WORDS))] or [common]


def _k_of_features(starts: Starts, seed: int) -> int:
    """The number of communities in a graph that joins some nodes to those nearest in their features."""
    from sklearn.neighbors import kneighbors_graph

    points = starts.spaces[UNSMOOTHED][some_of(starts.first_side, SCREENED_NODES, seed)]
    if len(points) < 4:
        return 1
    nearest = kneighbors_graph(
        unit_rows(points) if starts.spherical else points, min(NEAREST, len(points) // 4)
    )
    network = Network.from_matrix(csr_array(nearest + nearest.T).sorted_indices())
    partition = steps.fit(network, "auto", Request(seed=seed)).partition
    assert partition is not None
    return int(partition.labels.max()) + 1


@dataclass(frozen=True)
class Search:
    evidence: Evidence
    starts: Starts
    seed: int

    @cached_property
    def uses_links(self) -> bool:
        return bool(self.evidence.links.nnz)

    def with_k(self, k: int) -> list[Run]:
        """Refits with k clusters, the best first."""
        names = list(self.starts.spaces) if k <= MOST_K_FOR_KMEANS or not self.uses_links else []
        own = self.starts.own
        if own is not None and len(np.unique(own[(own >= 0) & (self.evidence.sides == 0)])) == k:
            names.append(GRAPH)
        return self._best_of(names or [UNSMOOTHED], k, keep_k=True)

    def without_k(self) -> list[Run]:
        """The graph's own clusters, refined, unless features and links agree more clearly on others."""
        if not self.uses_links:
            runs = self.with_k(_k_of_features(self.starts, self.seed))
            return (
                runs
                if max(run.merit.likelihood for run in runs if WORDS not in run.reading) > LEAST_GAIN
                else self.with_k(1)
            )
        own_k, sample = self.starts.own_k, self._sample(SCREENED_NODES)
        # A few columns, such as sex and age, cannot show all the graph's clusters, so they may not merge any.
        is_rich = self.starts.spaces[UNSMOOTHED].shape[1] >= RICH_AXES
        k, found = self._clearest_k(2 if is_rich else own_k + 1, *sample)
        if own_k == 1:
            return self.with_k(k if found else 1)
        search, kept = self, self._own_trial(sample)
        for labels in self.starts.finer:
            other = replace(self, starts=replace(self.starts, own=labels))
            if (merit := other._own_trial(sample)).clarity > max(CLEARER * kept.clarity, LEAST_CLARITY):
                search, kept, own_k = other, merit, other.starts.own_k
        # Stray pairs count towards the graph's k, which k-means would spend on splitting real clusters.
        is_k_usable = own_k <= FULL_MATRIX and search.starts.smallest_own >= LEAST_SIZE
        if found is not None and not (k == own_k and is_k_usable):
            finest_k = max([own_k, *(labels.max() + 1 for labels in self.starts.finer)])
            is_telling = found.clarity > LEAST_CLARITY or k < finest_k and found.agreement > kept.agreement
            if is_telling and found.clarity > CLEARER * kept.clarity:
                return search.with_k(k)
        names = list(self.starts.spaces) if is_k_usable else []
        return search._best_of([GRAPH, *names], own_k, keep_k=False)

    def _own_trial(self, sample: tuple[Evidence, Array | None]) -> Merit:
        size = self.starts.own_k * SCREENED_PER_CLUSTER
        return self._trial(
            GRAPH, self.starts.own_k, *(self._sample(size) if size > SCREENED_NODES else sample)
        )

    def _best_of(self, names: list[str], k: int, keep_k: bool) -> list[Run]:
        plans = [(name, reading, self.seed) for reading in readings_of(self.evidence, k) for name in names]

        def spent(plans: list[Plan]) -> Array:
            """The share of the budget that is gone after each."""
            return np.cumsum([MOST_SWEEPS / max(affordable_sweeps(self.evidence, k, p[1]), 1) for p in plans])

        if len(plans) > 1 and spent(plans)[-1] > FIRST_ROUND:
            sample = self._sample(max(SCREENED_NODES, SCREENED_PER_CLUSTER * k))
            screened = self._ranked(self._refined(plans, k, 0, keep_k, *sample), k)
            plans = [(run.start, run.reading, self.seed) for run in screened]
            plans = plans[: max(int(np.sum(spent(plans) <= FIRST_ROUND)), 1)]
        sweeps = int(np.clip(affordable_sweeps(self.evidence, k, plans[0][1]), LEAST_SWEEPS, MOST_SWEEPS))
        runs = self._ranked(self._refined(plans, k, sweeps, keep_k, self.evidence), k)
        leaders = [run for run in runs[:2] if run.start != GRAPH and run.reading == runs[0].reading]
        repeats = [
            (run.start, run.reading, (self.seed + 1 + turn) % 2**32)
            for turn, run in enumerate((leaders * REPEATS)[:REPEATS])
        ]
        if repeats := repeats[: np.count_nonzero(spent(plans + repeats)[len(plans) :] <= 1)]:
            runs = self._ranked(runs + self._refined(repeats, k, sweeps, keep_k, self.evidence), k)
        return runs

    def _refined(
        self,
        plans: list[Plan],
        k: int,
        sweeps: int,
        keep_k: bool,
        evidence: Evidence,
        nodes: Array | None = None,
    ) -> list[Run]:
        wanted = list(dict.fromkeys((name, seed) for name, _, seed in plans))
        found = parallel_map(lambda start: self.starts.labels(start[0], k, start[1], nodes), wanted)
        labels = dict(zip(wanted, found, strict=True))
        return parallel_map(
            lambda plan: refine(evidence, plan[1], plan[0], labels[plan[0], plan[2]], sweeps, keep_k), plans
        )

    def _ranked(self, runs: list[Run], k: int) -> list[Run]:
        """Likelihoods of different readings cannot be compared, but their agreements with the links can."""

        def is_whole(run: Run) -> bool:
            return run.start == GRAPH or first_side_count(run.beliefs, run.scorer.evidence) == k

        groups = []
        for reading in dict.fromkeys(run.reading for run in runs):
            alike = [run for run in runs if run.reading == reading]
            trust = max(alike, key=lambda run: run.merit.agreement).trust
            if len(alike) > 1:
                worths = parallel_map(merit_of, [run.scorer.trusting(trust) for run in alike])
                alike = [
                    replace(r, merit=r.merit._replace(worth=m.worth))
                    for r, m in zip(alike, worths, strict=True)
                ]
            groups.append(sorted(alike, key=lambda run: (is_whole(run), run.merit.worth), reverse=True))
        if self.uses_links:
            groups.sort(key=lambda group: (is_whole(group[0]), group[0].merit.agreement), reverse=True)
        return [run for group in groups for run in group]

    def _trial(self, start: str, k: int, evidence: Evidence, nodes: Array | None) -> Merit:
        labels = self.starts.labels(start, k, self.seed, nodes, roughly=True)
        sweeps = TRIAL_SWEEPS if nodes is None else 0
        return refine(evidence, readings_of(evidence, k)[0], start, labels, sweeps, True).merit

    def _clearest_k(self, k: int, evidence: Evidence, nodes: Array | None) -> tuple[int, Merit | None]:
        """Try ever more clusters from ``k`` on, until that has stopped helping."""
        # With few edges for each pair of clusters, the block model would agree with anything.
        most = min(len(self.starts.first_side), max(int((evidence.links.nnz / ENTRIES_PER_PAIR) ** 0.5), 2))
        most = min(most, MOST_K_FOR_KMEANS)
        best_k, best, waited = k, None, 0
        while k <= most and waited < PATIENCE:
            trial = partial(self._trial, k=k, evidence=evidence, nodes=nodes)
            found = max(parallel_map(trial, (UNSMOOTHED, smoothing_name(2))), key=lambda merit: merit.clarity)
            waited += 1
            if best is None or found.clarity > best.clarity:
                best_k, best, waited = k, found, 0
            k += 1 + k // 10 * (1 + (k >= 20))
        return best_k, best

    def _sample(self, size: int) -> tuple[Evidence, Array | None]:
        """All of a small graph; of a large one, some nodes with their neighbours, and which those are."""
        if affordable_sweeps(self.evidence, 10) > 10 * MOST_SWEEPS or self.evidence.n < 3 * size:
            return self.evidence, None
        return self.evidence.around(some_of(self.evidence.scored, size, self.seed))
