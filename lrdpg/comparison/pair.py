"""Compare two graphs."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from lrdpg.comparison.effects import Effects
from lrdpg.comparison.matching import Census, Member, warn
from lrdpg.comparison.outcome import Outcome
from lrdpg.comparison.pooled import Pooled, fit_of_mean, split_settings
from lrdpg.core.arguments import choice_of, count_of, seed_of
from lrdpg.core.comparison.many_graphs import Design
from lrdpg.core.comparison.p_values import LEAST_PERMUTATIONS, LocalTests
from lrdpg.core.comparison.pooling import ClusterPairs
from lrdpg.core.comparison.swaps import ALLOWANCES
from lrdpg.core.comparison.two_graphs import SwapTest
from lrdpg.core.types import Array
from lrdpg.errors import some_of
from lrdpg.estimator import LogisticRDPG


def compare(
    a: Any,
    b: Any,
    *,
    allow: str | None = "none",
    unmatched: str = "drop",
    permutations: int | None = None,
    random_state: Any = 0,
    **options: Any,
) -> "Comparison":
    """Test whether two graphs on the same nodes have the same edge probabilities, and find where they differ.

    The test swaps pairs of nodes between the graphs at random, and so assumes that pairs are independent.
    Two graphs cannot show how much subjects vary: for that, use `compare_groups`.

    Parameters
    ----------
    a, b : paths, or anything that `LogisticRDPG.fit` takes
        Nodes are matched by name, and a matrix's by row. Weights and direction count.
    allow : "none", "density" or "degrees"
        What is no difference: one factor on all odds of an edge and one on all weights, or such factors for
        each node.
    unmatched : "drop" or "keep"
        Leave out a node that only one graph has, or take it to have no edges in the other.
    permutations : int or None
        None is 999, and down to 199 for large graphs.
    random_state : int, NumPy generator or None
    **options
        For the clusters of the mean graph, as for `LogisticRDPG` and its `fit`: ``n_clusters`` or ``k``,
        ``level``, ``min_size``, ``max_size``, ``known``, ``annotations``, ``display_names`` and others.
        For reading: ``weights``, ``threshold``, ``directed`` and ``bipartite``; for paths, any option
        of `read_graph`.

    Examples
    --------
    >>> import networkx as nx
    >>> sparse, dense = nx.gnp_random_graph(60, 0.1, seed=1), nx.gnp_random_graph(60, 0.3, seed=2)
    >>> compare(sparse, dense).p_value
    0.001
    """
    settings, options = split_settings(options)
    members, seed = (Member.of("a", a, options), Member.of("b", b, options)), seed_of(random_state)
    return Comparison(
        *members,
        choice_of("allow", "none" if allow is None else allow, ALLOWANCES),
        choice_of("unmatched", unmatched, ("drop", "keep")),
        count_of("permutations", permutations, None, least=LEAST_PERMUTATIONS),
        seed,
        partial(
            fit_of_mean,
            members=members,
            settings=settings,
            seed=seed,
            on_one_scale=allow not in (None, "none"),
        ),
    )


class Comparison(Outcome):
    """The `Outcome` of `compare`. Its clusters and tables are computed when first used.

    Attributes
    ----------
    effect_size : float
        The difference in where the nodes' edges lead, less chance, relative to the graphs' mean. A graph
        with a tenth more edges everywhere has about 0.1.
    unmatched : DataFrame
        The nodes that only one graph has: ``node`` and ``only_in``.
    """

    def __init__(
        self,
        a: Member,
        b: Member,
        allow: str,
        unmatched: str,
        permutations: int | None,
        seed: int,
        fit: Callable[[Census], LogisticRDPG],
    ) -> None:
        census = Census()
        census.add(a)
        census.add(b)
        roster = census.roster(only_shared=unmatched == "drop")
        lone = [
            (node, m.name)
            for m in (a, b)
            for node, text in zip(m.names, m.texts, strict=True)
            if census.occurrences[text] == 1
        ]
        if lone:
            fate = "are left out. If they only lack edges there, set `unmatched` to keep"
            warn(
                f"{len(lone):,} of {len(census.occurrences):,} nodes are missing from one graph "
                f"({some_of(repr(node) for node, _ in lone)}), and "
                f"{fate if unmatched == 'drop' else 'count as having no edges there'}."
            )
        self.unmatched = pd.DataFrame(lone, columns=["node", "only_in"])
        self.graphs = pd.DataFrame({"graph": census.names, "nodes": census.sizes, "edges": census.edges})
        self._members, self._roster, self._fit_of_mean = (a, b), roster, partial(fit, census)
        self._test = SwapTest(
            roster.matrix(a), roster.matrix(b), roster.kind, self._labels, allow, permutations, seed
        )
        super().__init__(self._test.verdict, self._test.nodes, roster, census.names, {})

    @cached_property
    def _pooled(self) -> Pooled:
        return Pooled(self._fit_of_mean(), self._roster)

    @cached_property
    def _effects(self) -> Effects:
        design, pairs = Design(np.arange(2), np.zeros(2, int)), self._test.cluster_pairs
        return Effects.of(self._members, self._roster, self._labels(), pairs, design, self.compared)

    def _labels(self) -> Array:
        return self._pooled.labels

    def _between_clusters(self) -> tuple[ClusterPairs, LocalTests]:
        return self._test.cluster_pairs, self._test.between_clusters()
