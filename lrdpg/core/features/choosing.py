"""Refine as many starts as the graph's size allows, and choose among the results and their numbers of clusters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lrdpg.core.features.axes import some_of
from lrdpg.core.features.evidence import CATEGORIES, NUMBER_POINTS, WORD_POINTS, WORDS, Evidence, Reading
from lrdpg.core.features.profiles import FULL_MATRIX
from lrdpg.core.features.refinement import MOST_SWEEPS, Run, first_side_count, merit_of, refine
from lrdpg.core.features.starting import GRAPH, UNSMOOTHED, Starts, smoothing_name
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array

BUDGET = 300_000_000
"""Entries that all sweeps together may visit: a few seconds' work."""
LEAST_SWEEPS = 4
REPEATS = 4
SCREENED_NODES, SCREENED_PER_CLUSTER = 3000, 30
LARGEST_PROFILE = 20_000_000
MOST_K_FOR_KMEANS = 256
PATIENCE = 4
NAMING_COST = 0.25
"""Added to the clusters' entropy, so that of equally clear partitions the finer one wins."""
LEAST_CLARITY = 0.1
LEAST_GAIN = 0.02


def affordable_sweeps(evidence: Evidence, k: int, reading: Reading = ()) -> int:
    words = evidence.forms[WORDS].nnz if WORDS in reading else 0
    return int(BUDGET // (evidence.links.nnz + words + evidence.n * (20 + 2 * min(k, FULL_MATRIX))))


def readings_of(evidence: Evidence, k: int) -> list[Reading]:
    """Counts need a (columns, k) table, so they are left to the coordinates where that would be huge."""

    def usable(name: str) -> bool:
        form = evidence.forms.get(name)
        return form is not None and (name not in (WORDS, CATEGORIES) or form.shape[1] * k <= LARGEST_PROFILE)

    common = tuple(filter(usable, (NUMBER_POINTS, CATEGORIES)))
    return [(words, *common) for words in filter(usable, (WORD_POINTS, WORDS))] or [common]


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
        k, clarity = self._clearest_k()
        own = self.starts.own
        if not self.uses_links:
            return self.with_k(k if clarity > LEAST_GAIN else 1)
        if own is None or own.max() == 0:
            return self.with_k(k)
        kept = self._best_of([GRAPH], int(own.max()) + 1, keep_k=False)
        # Features that barely follow the graph, such as sex, would otherwise reduce it to two halves.
        if clarity < LEAST_CLARITY and clarity < 2 * self._clarity(kept[0]):
            return kept
        return max(kept, self.with_k(k), key=lambda runs: self._clarity(runs[0]))

    def _best_of(self, names: list[str], k: int, keep_k: bool) -> list[Run]:
        plans = [(name, reading, self.seed) for reading in readings_of(self.evidence, k) for name in names]
        count = max(affordable_sweeps(self.evidence, k, plans[-1][1]) // MOST_SWEEPS, 1)
        if count < len(plans):
            sample = self._sample(max(SCREENED_NODES, SCREENED_PER_CLUSTER * k))
            screened = self._ranked(self._refined(plans, k, 0, keep_k, *sample), k)
            plans = [(run.start, run.reading, self.seed) for run in screened[:count]]
        sweeps = int(np.clip(affordable_sweeps(self.evidence, k, plans[0][1]), LEAST_SWEEPS, MOST_SWEEPS))
        runs = self._ranked(self._refined(plans, k, sweeps, keep_k, self.evidence), k)
        leaders = [run for run in runs[:2] if run.start != GRAPH and run.reading == runs[0].reading]
        repeats = [
            (run.start, run.reading, (self.seed + 1 + turn) % 2**32)
            for turn, run in enumerate((leaders * REPEATS)[: min(REPEATS, count - len(plans))])
        ]
        if repeats:
            runs = self._ranked(runs + self._refined(repeats, k, sweeps, keep_k, self.evidence), k)
        return runs

    def _refined(
        self,
        plans: list[tuple[str, Reading, int]],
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
            merits = [merit_of(run.scorer.trusting(trust)) if len(alike) > 1 else run.merit for run in alike]
            worth = [(is_whole(r), m.worth) for r, m in zip(alike, merits, strict=True)]
            groups.append([alike[i] for i in sorted(range(len(alike)), key=worth.__getitem__, reverse=True)])
        if self.uses_links:
            groups.sort(key=lambda group: (is_whole(group[0]), group[0].merit.agreement), reverse=True)
        return [run for group in groups for run in group]

    def _clarity(self, run: Run) -> float:
        """The share of a node's cluster that both sources tell; for features alone, their gain in fit."""
        told = run.merit.agreement if self.uses_links else run.merit.likelihood
        return told / (run.merit.entropy + NAMING_COST)

    def _clearest_k(self) -> tuple[int, float]:
        evidence, nodes = self._sample(SCREENED_NODES)
        names = [name for name in (UNSMOOTHED, smoothing_name(2)) if name in self.starts.spaces]
        sweeps, reading = (3 if nodes is None else 0), readings_of(evidence, 2)[0]
        most = min(len(self.starts.first_side), len(evidence.scored) // 5, MOST_K_FOR_KMEANS)

        def clarity(name: str) -> float:
            labels = self.starts.labels(name, k, self.seed, nodes, tries=2)
            return self._clarity(refine(evidence, reading, name, labels, sweeps, True))

        k, best, waited = 2, (min(2, len(self.starts.first_side)), -np.inf), 0
        while k <= most and waited < PATIENCE:
            found = max(parallel_map(clarity, names))
            best, waited = ((k, found), 0) if found > best[1] else (best, waited + 1)
            k += 1 + k // 10 * (1 + (k >= 20))
        return best

    def _sample(self, size: int) -> tuple[Evidence, Array | None]:
        """All of a small graph; of a large one, some nodes with their neighbours, and which those are."""
        if affordable_sweeps(self.evidence, 10) > 10 * MOST_SWEEPS or self.evidence.n < 3 * size:
            return self.evidence, None
        return self.evidence.around(some_of(self.evidence.scored, size, self.seed))
