"""From statistics to p-values.

The last axis of every array runs over the draws: the data as observed, then the data swapped or permuted.
Every step treats all draws alike, so under the null hypothesis the observed one's rank is uniform.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lrdpg.core.scores import FALSE_DISCOVERY_RATE, q_values
from lrdpg.core.types import Array

# With the data as one more draw, these allow p-values of 0.001 and of 0.05.
PERMUTATIONS, LEAST_PERMUTATIONS = 999, 19

# The rest are choices. They treat all draws alike, so the test of the whole stays exact.
VALUES_PER_CHUNK = 1 << 20
# In the soft maximum (log-sum-exp), a score that is one standard deviation higher counts e^3 times as much.
INVERSE_TEMPERATURE = 3.0
# Scores this near are equal but for rounding.
TIE = 1e-3
# A statistic that hardly ever varies would get a huge score when it does.
LEAST_RELATIVE_SPREAD = 0.03
BINS_PER_DEVIATION, HIGHEST_SCORE = 256, 32
# In standard deviations. More would find bystanders, and less would hide members of a block that changed.
CLEARLY_HIGHER = 1.0


@dataclass(frozen=True)
class GlobalTest:
    """The test of the whole. ``parts`` holds the p-value of each kind of difference on its own."""

    p_value: float
    statistic: float
    effect_size: float
    parts: dict[str, float]
    permutations: int


@dataclass(frozen=True)
class LocalTests:
    """A value for each node, or each pair of clusters."""

    scores: Array
    p_values: Array
    effect_sizes: Array


class LocalStatistics:
    """The statistics of many units, nodes or pairs of clusters, added a chunk at a time.

    ``many`` responds to small changes in many units, and ``few`` to large changes in a few.
    """

    def __init__(self, units: int, draws: int) -> None:
        self.scores, self.observed, self.expected = np.zeros((3, units))
        self.many, self._exponentials = np.zeros((2, draws))
        self._counts = np.zeros(2 * HIGHEST_SCORE * BINS_PER_DEVIATION + 1, np.int64)
        self._varies = np.zeros(units, bool)

    def add(self, units: slice, statistics: Array) -> None:
        scores = _z_scores(statistics, LEAST_RELATIVE_SPREAD)
        varies = np.abs(scores).max(axis=1) > TIE
        self.scores[units], self._varies[units] = scores[:, 0], varies
        self.observed[units], self.expected[units] = statistics[:, 0], statistics.mean(axis=1)
        self.many += balanced_sum(statistics)
        self._exponentials += np.exp(INVERSE_TEMPERATURE * scores, dtype=np.float64).sum(axis=0)
        self._counts += np.bincount(_bins(scores[varies]).ravel(), minlength=len(self._counts))

    def retest(self, units: slice, statistics: Array) -> None:
        """Keep the lower of two scores, so that a unit is found only if both tests find it."""
        scores = _z_scores(statistics, LEAST_RELATIVE_SPREAD)
        self.scores[units] = np.minimum(self.scores[units], scores[:, 0])

    @property
    def few(self) -> Array:
        return np.asarray(np.log(self._exponentials))

    def p_values(self) -> Array:
        """Rank each score among those of all units in all draws.

        A unit's own draws alone could give no p-value small enough to survive a correction for many units.
        """
        tail = np.cumsum(self._counts[::-1])[::-1]
        return np.where(self._varies, tail[_bins(self.scores - TIE)] / max(tail[0], 1), 1.0)


def balanced_sum(statistics: Array) -> Array:
    """Sum over the units. Those with more edges count more, but not so much that a hub drowns the rest."""
    sizes = np.sqrt(np.maximum(statistics.mean(axis=1, keepdims=True), 1e-12))
    return np.asarray((statistics / sizes).sum(axis=0, dtype=np.float64))


def holm(p_values: Array) -> Array:
    """Holm's adjustment, which bounds the chance of any false discovery.

    >>> holm(np.array([0.01, 0.04, 0.03])).round(2).tolist()
    [0.03, 0.06, 0.06]
    """
    order = np.argsort(p_values, kind="stable")
    adjusted = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return np.asarray(adjusted[np.argsort(order)])


def global_test(parts: Mapping[str, Array], effect_size: float) -> GlobalTest:
    """Combine statistics by the soft maximum of their scores, and rank that among the draws."""
    from scipy.special import logsumexp, ndtri

    scores = _z_scores(np.array(list(parts.values()), np.float64), 1e-4)
    ranks, draws = np.array(list(map(_ranks, scores))), scores.shape[1]
    # Scores made from ranks all have the same tail. A first rank cannot say how far ahead it is.
    normal = -ndtri((ranks - 0.5) / draws)
    normal = np.where(ranks == 1, np.maximum(normal, scores), normal)
    combined = (logsumexp(INVERSE_TEMPERATURE * normal, axis=0) - np.log(len(parts))) / INVERSE_TEMPERATURE
    p_values = dict(zip(parts, (ranks[:, 0] / draws).tolist(), strict=True))
    return GlobalTest(
        float(_ranks(combined)[0] / draws), float(combined[0]), effect_size, p_values, draws - 1
    )


@dataclass(frozen=True)
class SpilloverFilter:
    """Which edges say nothing about a node, because the node at their other end has clearly changed more.

    Every edge has two ends. Without a second test that leaves these edges out, a few nodes that moved would
    make all their neighbours seem to have moved.
    """

    scores: Array
    moved: Array

    @classmethod
    def of(cls, nodes: LocalStatistics) -> "SpilloverFilter | None":
        moved = q_values(nodes.p_values()) <= FALSE_DISCOVERY_RATE
        return cls(nodes.scores.copy(), moved) if moved.any() else None

    def keeps(self, nodes: Array, columns: Array) -> Array:
        """Whether each entry of a matrix of edges by node still counts."""
        others = columns % len(self.moved)
        return np.asarray(~self.moved[others] | (self.scores[others] < self.scores[nodes] + CLEARLY_HIGHER))


def _z_scores(statistics: Array, least_relative_spread: float) -> Array:
    """Of the cube roots, which make a chi-squared statistic about normal (Wilson and Hilferty)."""
    roots = np.cbrt(statistics)
    mean = roots.mean(axis=-1, keepdims=True)
    spread = np.maximum(roots.std(axis=-1, keepdims=True), least_relative_spread * np.abs(mean))
    return np.asarray((roots - mean) / np.maximum(spread, 1e-12))


def _ranks(scores: Array) -> Array:
    """How many draws score at least as high as each."""
    return np.asarray(len(scores) - np.searchsorted(np.sort(scores), scores - TIE))


def _bins(scores: Array) -> Array:
    shifted = np.clip(scores, -HIGHEST_SCORE, HIGHEST_SCORE) + HIGHEST_SCORE
    return np.asarray(shifted * BINS_PER_DEVIATION, int)
