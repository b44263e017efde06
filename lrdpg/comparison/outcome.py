"""What a comparison gives: the test of the whole, and tables of where the graphs differ."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lrdpg.comparison.matching import Roster
from lrdpg.core.comparison.p_values import GlobalTest, LocalTests
from lrdpg.core.comparison.pooling import ClusterPairs, SharedFit
from lrdpg.core.scores import FALSE_DISCOVERY_RATE, q_values


class Outcome(ABC):
    """The result of `compare` or `compare_groups`.

    Attributes
    ----------
    p_value : float
        At least 1 / (permutations + 1).
    statistic : float
        About how many standard deviations the clearest kind of difference lies above chance.
    effect_size : float
    parts : dict
        The p-value of each kind of difference on its own, not corrected for the others.
    permutations : int
    nodes, cluster_pairs : DataFrame
        The clearest difference first. ``differs`` marks a ``q_value`` of at most 0.05.
    graphs : DataFrame
        Each graph's name and size.
    positions : DataFrame
    clusters : Series
        Of the pooled graph, indexed by node.
    """

    graphs: pd.DataFrame

    def __init__(
        self, verdict: GlobalTest, nodes: LocalTests, roster: Roster, compared: Sequence[Hashable]
    ) -> None:
        self.p_value, self.statistic = verdict.p_value, verdict.statistic
        self.effect_size, self.parts = verdict.effect_size, verdict.parts
        self.permutations = verdict.permutations
        self.kind, self.compared = roster.kind, list(compared)
        self._index = pd.Index(roster.nodes, name="node", tupleize_cols=False)
        self.nodes = self._table({"node": self._index}, nodes, "degree")

    @abstractmethod
    def _fit(self) -> SharedFit: ...

    @abstractmethod
    def _between_clusters(self) -> tuple[ClusterPairs, LocalTests]: ...

    @cached_property
    def positions(self) -> pd.DataFrame:
        positions = self._fit().positions
        return pd.DataFrame(positions, self._index, [f"x{c + 1}" for c in range(positions.shape[1])])

    @cached_property
    def clusters(self) -> pd.Series:
        return pd.Series(self._fit().labels, self._index, name="cluster")

    @cached_property
    def cluster_pairs(self) -> pd.DataFrame:
        pairs, tests = self._between_clusters()
        return self._table({"source_cluster": pairs.first, "target_cluster": pairs.second}, tests, "density")

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}(p_value={self.p_value:.3g}, effect_size={self.effect_size:.3g}, "
            f"{self.nodes['differs'].sum():,} of {len(self.nodes):,} nodes differ)"
        )

    def _table(self, keys: Mapping[str, Any], tests: LocalTests, measure: str) -> pd.DataFrame:
        q = q_values(tests.p_values)
        columns = {
            **keys,
            "differs": q <= FALSE_DISCOVERY_RATE,
            "q_value": q,
            "p_value": tests.p_values,
            "statistic": tests.scores,
            "effect_size": tests.effect_sizes,
            **{f"{measure}_{name}": means for name, means in zip(self.compared, tests.means, strict=True)},
        }
        order = np.lexsort((-tests.scores, tests.p_values))
        return pd.DataFrame(columns).iloc[order].reset_index(drop=True)
