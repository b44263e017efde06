"""What a comparison gives: the test of the whole, and tables of where the graphs differ."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from lrdpg.comparison.effects import Columns, Effects
from lrdpg.comparison.matching import Roster
from lrdpg.comparison.pooled import Pooled
from lrdpg.core.comparison.p_values import GlobalTest, LocalTests, holm
from lrdpg.core.comparison.pooling import ClusterPairs
from lrdpg.core.scores import FALSE_DISCOVERY_RATE, q_values
from lrdpg.estimator import LogisticRDPG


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
    modules, cluster_pairs, nodes : DataFrame
        Those that differ come first, the largest effect on top. ``differs`` marks a ``q_value`` of at most
        0.05, and ``highest_in`` and ``lowest_in`` give the direction. A module is the inside of a cluster.
    contrasts, cluster_contrasts : DataFrame
        For three groups or more, each two of them: as a whole, and in each pair of clusters.
    graphs : DataFrame
        Each graph's name and size.
    pooled : LogisticRDPG
        The fit of the mean graph, with its levels, tables and picture.
    positions : DataFrame
    clusters : Series
        Those of ``pooled``, indexed by node.
    """

    graphs: pd.DataFrame

    def __init__(
        self,
        verdict: GlobalTest,
        nodes: LocalTests,
        roster: Roster,
        compared: Sequence[Hashable],
        contrasts: Mapping[tuple[int, int], tuple[GlobalTest, LocalTests]],
    ) -> None:
        self.p_value, self.statistic = verdict.p_value, verdict.statistic
        self.effect_size, self.parts = verdict.effect_size, verdict.parts
        self.permutations = verdict.permutations
        self.kind, self.compared = roster.kind, list(compared)
        self._index = pd.Index(roster.nodes, name="node", tupleize_cols=False)
        self._node_tests, self._contrasts = nodes, contrasts
        self._node_differs = q_values(nodes.p_values) <= FALSE_DISCOVERY_RATE

    @property
    @abstractmethod
    def _pooled(self) -> Pooled: ...

    @property
    @abstractmethod
    def _effects(self) -> Effects: ...

    @abstractmethod
    def _between_clusters(self) -> tuple[ClusterPairs, LocalTests]: ...

    @property
    def pooled(self) -> LogisticRDPG:
        return self._pooled.model

    @cached_property
    def positions(self) -> pd.DataFrame:
        positions = self._pooled.positions
        return pd.DataFrame(positions, self._index, [f"x{c + 1}" for c in range(positions.shape[1])])

    @cached_property
    def clusters(self) -> pd.Series:
        return pd.Series(self._pooled.labels, self._index, name="cluster")

    @cached_property
    def nodes(self) -> pd.DataFrame:
        names, columns = self._pooled.display_names, self._effects.of_nodes()
        columns |= {"support": self._effects.support} | ({} if names is None else {"display_name": names})
        return _ranked(_corrected(_tested({"node": self._index}, self._node_tests, columns)))

    @cached_property
    def cluster_pairs(self) -> pd.DataFrame:
        return _ranked(self._by_pair(self._between_clusters()[1], self._effects.of_pairs()))

    @cached_property
    def modules(self) -> pd.DataFrame:
        pairs, clusters = self.cluster_pairs, self.clusters.to_numpy()
        inside = pairs[pairs["source_cluster"] == pairs["target_cluster"]].reset_index(drop=True)
        table = inside.drop(columns="target_cluster").rename(columns={"source_cluster": "cluster"})
        bins = table["cluster"] + 1  # The first bin has the nodes in no cluster.
        table.insert(1, "size", np.bincount(clusters + 1)[bins])
        table.insert(2, "differing_nodes", np.bincount(clusters + 1, self._node_differs).astype(int)[bins])
        if (names := self.pooled.cluster_names_) is not None:
            table.insert(1, "name", [names[cluster] for cluster in table["cluster"]])
        return table

    @cached_property
    def contrasts(self) -> pd.DataFrame:
        """Holm's correction, and no contrast is clearer than the test of all groups."""
        verdicts = [verdict for verdict, _ in self._contrasts.values()]
        p_values = np.array([each.p_value for each in verdicts])
        adjusted = np.maximum(holm(p_values), self.p_value)
        first, second = ([self.compared[pair[end]] for pair in self._contrasts] for end in range(2))
        columns = {"first": first, "second": second, "differs": adjusted <= FALSE_DISCOVERY_RATE}
        columns |= {"adjusted_p_value": adjusted, "p_value": p_values}
        columns |= {
            name: np.array([getattr(each, name) for each in verdicts])
            for name in ("statistic", "effect_size")
        }
        return _ranked(pd.DataFrame(columns))

    @cached_property
    def cluster_contrasts(self) -> pd.DataFrame:
        """The q-values are over all rows."""
        tables = [
            self._by_pair(tests, self._effects.of_contrast(*pair)).assign(
                first=self.compared[pair[0]], second=self.compared[pair[1]]
            )
            for pair, (_, tests) in self._contrasts.items()
        ]
        if not tables:
            return self.contrasts[["first", "second", "differs"]]
        table = _corrected(pd.concat(tables, ignore_index=True))
        return _ranked(table[["first", "second", *table.columns[:-2]]])

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}(p_value={self.p_value:.3g}, effect_size={self.effect_size:.3g}, "
            f"{self._node_differs.sum():,} of {len(self._index):,} nodes differ)"
        )

    def _by_pair(self, tests: LocalTests, columns: Columns) -> pd.DataFrame:
        """Without the nodes that are in no cluster."""
        pairs = self._between_clusters()[0]
        table = _tested({"source_cluster": pairs.first, "target_cluster": pairs.second}, tests, columns)
        return _corrected(table[np.maximum(pairs.first, pairs.second) <= self.clusters.max()])


def _tested(keys: Columns, tests: LocalTests, columns: Columns) -> pd.DataFrame:
    """With room for what `_corrected` adds, once the rows are settled."""
    results = {"differs": False, "q_value": 1.0, "p_value": tests.p_values}
    results |= {"statistic": tests.scores, "effect_size": tests.effect_sizes}
    return pd.DataFrame(keys | results | columns)


def _corrected(table: pd.DataFrame) -> pd.DataFrame:
    q = q_values(table["p_value"].to_numpy())
    return table.assign(differs=q <= FALSE_DISCOVERY_RATE, q_value=q)


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    """Where nearly everything differs, all p-values are the least, and only the effects tell rows apart."""
    order = np.lexsort(
        (-table["statistic"], table["p_value"], -table["effect_size"] * table["differs"], ~table["differs"])
    )
    return table.iloc[order].reset_index(drop=True)
