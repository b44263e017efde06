"""Compare groups of graphs."""

import os
import pickle
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np
import pandas as pd

from lrdpg.comparison.effects import Effects
from lrdpg.comparison.matching import Census, Member, roster_of_cohort, warn
from lrdpg.comparison.outcome import Outcome
from lrdpg.comparison.pooled import Pooled, fit_of_mean, split_settings
from lrdpg.core.arguments import count_of, seed_of
from lrdpg.core.comparison.many_graphs import (
    BYTES_IN_MEMORY,
    MOST_CONTRASTED,
    Design,
    Profile,
    Reference,
    permutation_test,
)
from lrdpg.core.comparison.p_values import LEAST_PERMUTATIONS, LocalTests
from lrdpg.core.comparison.pooling import ClusterPairs
from lrdpg.core.types import Array
from lrdpg.errors import InputError, some_of


def compare_groups(
    graphs: Iterable[Any],
    groups: Iterable[Hashable],
    *,
    blocks: Iterable[Hashable] | None = None,
    permutations: int | None = None,
    random_state: Any = 0,
    **options: Any,
) -> "GroupComparison":
    """Test whether groups of graphs differ by more than the graphs within a group do, and find where.

    The test permutes the groups, and so assumes only that graphs are exchangeable within blocks.

    Parameters
    ----------
    graphs : a list, generator or dict of paths, or of anything that `LogisticRDPG.fit` takes
        They are read once, and held one at a time. Nodes are matched by name, and a matrix's by row. A node
        that a graph lacks has no edges in it. Weights and direction count.
    groups : a label for each graph
        In the graphs' order. If ``graphs`` is a dict, a dict or Series is matched by its keys.
    blocks : like ``groups``, or None
        Subjects in a paired design, or sites. Groups are compared only within a block.
    permutations : int or None
        None is 999.
    random_state : int, NumPy generator or None
    **options
        For the clusters of the mean graph, as for `LogisticRDPG` and its `fit`: ``n_clusters`` or ``k``,
        ``level``, ``min_size``, ``max_size``, ``known``, ``annotations``, ``display_names`` and others.
        For reading: ``weights``, ``threshold``, ``directed`` and ``bipartite``; for paths, any option
        of `read_graph`.

    Examples
    --------
    >>> import networkx as nx
    >>> graphs = [nx.planted_partition_graph(2, 20, p, 0.1, seed) for p in (0.3, 0.6) for seed in range(8)]
    >>> compare_groups(graphs, ["loose"] * 8 + ["tight"] * 8).p_value < 0.01
    True
    """
    count = count_of("permutations", permutations, None, least=LEAST_PERMUTATIONS)
    seed = seed_of(random_state)
    is_single = isinstance(graphs, str | os.PathLike) or getattr(graphs, "ndim", None) == 2
    if is_single or hasattr(graphs, "adjacency") or not isinstance(graphs, Iterable):
        raise InputError("`graphs` must be a list of graphs or of paths, not a single one.")
    keys = list(graphs) if isinstance(graphs, Mapping) else None
    labels = _labels("groups", groups, keys), None if blocks is None else _labels("blocks", blocks, keys)
    census, (settings, options) = Census(), split_settings(options)
    with SpooledTemporaryFile(BYTES_IN_MEMORY) as file:
        for name, graph in graphs.items() if isinstance(graphs, Mapping) else enumerate(graphs):
            is_path = keys is None and isinstance(graph, str | os.PathLike)
            member = Member.of(os.fspath(graph) if is_path else name, graph, options)
            census.add(member)
            pickle.dump(member, file)
        study = Study(census.names, *labels)
        roster = roster_of_cohort(census)

        def members() -> Iterator[Member]:
            file.seek(0)
            return (pickle.load(file) for _ in census.names)

        pooled = Pooled(fit_of_mean(census, members(), settings, seed), roster)
        reference = Reference.of(map(roster.matrix, members()), roster.kind, pooled.labels, seed)
        sizes = {"nodes": census.sizes, "edges": census.edges}
        profiles = enumerate(reference.profile(roster.matrix(member)) for member in members())
        return GroupComparison(study, sizes, pooled, reference, profiles, members, count, seed)


class Study:
    """The graphs' groups and blocks, checked."""

    def __init__(
        self, names: Sequence[Hashable], groups: Sequence[Hashable], blocks: Sequence[Hashable] | None
    ) -> None:
        self.columns = {"graph": names, "group": groups} | ({} if blocks is None else {"block": blocks})
        group_codes, self.groups = _codes("group", groups, names)
        block_codes = np.zeros_like(group_codes) if blocks is None else _codes("block", blocks, names)[0]
        if len(self.groups) < 2:
            found = f"all are in {self.groups[0]!r}" if names else "there are no graphs"
            raise InputError(f"A comparison needs two groups or more, but {found}. Check the groups.")
        if len(self.groups) == len(names):
            raise InputError(
                "Each graph is a group of its own, so nothing shows how graphs vary within a group. Give "
                "groups with several graphs each, or compare just two graphs with `compare`."
            )
        if len(self.groups) > len(names) / 2:
            warn(
                f"There are {len(self.groups):,} groups for {len(names):,} graphs. Each distinct value is a "
                "group, numbers too: put a measure such as age into a few classes."
            )
        self.design = Design(group_codes, block_codes)
        if not self.design.contrasts.size:
            raise InputError(
                "No block holds two groups, so groups cannot be told from blocks. Leave out the blocks, and "
                "give one graph for each subject."
            )


class GroupComparison(Outcome):
    """The `Outcome` of `compare_groups`.

    Attributes
    ----------
    effect_size : float
        The share of the variation between graphs, within blocks, that the groups explain beyond chance.
    scales : array of shape (graphs, d, d)
        Each graph's edges between the shared axes, relative to the mean graph's edges. Axis 0 is constant.
    embedding : array of shape (graphs, at most 10)
        The principal components of the standardised scales. The groups have no part in them.
    graphs : DataFrame
        Each graph's name, group, block and size, and its embedding.
    """

    def __init__(
        self,
        study: Study,
        sizes: Mapping[str, Sequence[int]],
        pooled: Pooled,
        reference: Reference,
        profiles: Iterable[tuple[int, Profile]],
        members: Callable[[], Iterable[Member]],
        permutations: int | None,
        seed: int,
    ) -> None:
        if (least := study.design.least_p_value()) > 0.0501:
            warn(f"With so few graphs the p-value cannot fall below about {least:.2g}. Add more graphs.")
        if len(study.groups) > MOST_CONTRASTED:
            warn(f"With more than {MOST_CONTRASTED} groups, no two are contrasted. Compare fewer at a time.")
        roster, pairs = pooled.roster, reference.cluster_pairs
        test = permutation_test(
            reference, profiles, lambda: map(roster.matrix, members()), study.design, permutations, seed
        )
        self._measured = Effects.of(members(), roster, pooled.labels, pairs, study.design, study.groups)
        self._fit, self._cluster_tests = pooled, (pairs, test.between_clusters)
        self.scales, self.embedding = test.scales, test.embedding
        coordinates = {f"x{c + 1}": column for c, column in enumerate(test.embedding.T)}
        self.graphs = pd.DataFrame({**study.columns, **sizes, **coordinates})
        super().__init__(test.verdict, test.nodes, roster, study.groups, test.contrasts)

    @property
    def _pooled(self) -> Pooled:
        return self._fit

    @property
    def _effects(self) -> Effects:
        return self._measured

    def _between_clusters(self) -> tuple[ClusterPairs, LocalTests]:
        return self._cluster_tests


def _labels(name: str, labels: Any, keys: Sequence[Hashable] | None) -> list[Hashable]:
    if keys is not None and isinstance(labels, Mapping | pd.Series):
        return [labels.get(key) for key in keys]
    if (
        isinstance(labels, str | Mapping)
        or not isinstance(labels, Iterable)
        or getattr(labels, "ndim", 1) > 1
    ):
        raise InputError(f"`{name}` must be a list with a label for each graph, in the graphs' order.")
    return labels.tolist() if isinstance(labels, np.ndarray) else list(labels)


def _codes(what: str, labels: Sequence[Hashable], names: Sequence[Hashable]) -> tuple[Array, list[Hashable]]:
    """Number the labels in the order in which they first appear."""
    if len(labels) != len(names):
        raise InputError(
            f"There are {len(names)} graphs, but {len(labels)} {what} labels. Give one for each."
        )
    codes, distinct = pd.factorize(pd.Series(labels, dtype=object))
    if lacking := [name for name, code in zip(names, codes, strict=True) if code < 0]:
        raise InputError(
            f"These graphs have no {what}: {some_of(lacking)}. Give them one, or leave them out."
        )
    return codes, list(distinct)
