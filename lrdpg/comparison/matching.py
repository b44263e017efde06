"""Graphs put on one set of nodes, by name."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from lrdpg.core.comparison.pooling import Kind, Matrix
from lrdpg.core.network import Network
from lrdpg.core.types import Array
from lrdpg.errors import InputError, LrdpgWarning, some_of
from lrdpg.readers import read_graph
from lrdpg.readers.graph import Graph
from lrdpg.readers.matching import as_ids, keys_of

OPTIONS_OF_OBJECTS = ("weights", "directed", "bipartite", "threshold")


@dataclass(frozen=True)
class Member:
    """One of the graphs. ``nodes`` is ``None`` for a matrix, whose rows have only numbers.

    Similarities also have the graph of ``neighbours`` that stands for them in a fit.
    """

    name: Hashable
    network: Network
    nodes: Sequence[Hashable] | None
    neighbours: Network | None = None
    attributes: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, name: Hashable, graph: Any, options: Mapping[str, Any]) -> "Member":
        """Take a path, or anything that `fit` takes."""
        from lrdpg.readers.objects import as_network

        if isinstance(graph, str | os.PathLike):
            graph, options = read_graph(graph, **options), {}
        if unusable := sorted(set(options) - set(OPTIONS_OF_OBJECTS)):
            raise InputError(
                f"{unusable[0]!r} is no option for a graph in memory, such as graph {name}. Those are: "
                f"{', '.join(OPTIONS_OF_OBJECTS)}."
            )
        attributes = graph.attributes if isinstance(graph, Graph) else {}
        try:
            network, nodes = as_network(graph, **options, neighbours=True)
            if network.baseline is None:
                return cls(name, network, nodes, None, attributes)
            return cls(name, as_network(graph, **options)[0], nodes, network, attributes)
        except InputError as error:
            raise InputError(f"Graph {name}: {error}") from None

    @property
    def names(self) -> Sequence[Hashable]:
        return range(self.network.n) if self.nodes is None else self.nodes

    @cached_property
    def texts(self) -> list[str]:
        return _keys(self.names)


@dataclass(frozen=True)
class Roster:
    """The nodes that are compared, and the kind of graph that all are compared as."""

    nodes: Sequence[Hashable]
    kind: Kind

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {key: row for row, key in enumerate(_keys(self.nodes))}

    def rows(self, member: Member) -> Array:
        """The row of each of the graph's nodes, or -1."""
        return np.array([self._rows.get(text, -1) for text in member.texts], np.int32)

    def rows_among(self, nodes: Sequence[Hashable]) -> Array:
        """Where ours are among some nodes that include them."""
        rows = {key: row for row, key in enumerate(_keys(nodes))}
        return np.array([rows[key] for key in self._rows])

    def matrix(self, member: Member) -> Matrix:
        own, rows, n = member.network.signed_matrix().tocoo(), self.rows(member), len(self.nodes)
        sources, targets = (rows[ends] for ends in own.coords)
        kept = (sources >= 0) & (targets >= 0)
        return sparse.csr_array((own.data[kept], (sources[kept], targets[kept])), shape=(n, n))


@dataclass
class Census:
    """What the graphs have in common, gathered from one graph at a time. The lists have a row per graph."""

    names: list[Hashable] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    edges: list[int] = field(default_factory=list)
    occurrences: Counter[str] = field(default_factory=Counter)
    _originals: dict[str, Hashable] = field(default_factory=dict)
    _sides: set[tuple[str, int]] = field(default_factory=set)
    _matrix_shapes: dict[str, int] = field(default_factory=dict)
    _typical_weights: list[float] = field(default_factory=list)
    _having: dict[str, list[Hashable]] = field(default_factory=dict)

    def add(self, member: Member) -> None:
        network, texts = member.network, member.texts
        if len(set(texts)) < len(texts):
            twice = Counter(texts).most_common(1)[0][0]
            raise InputError(
                f"Graph {member.name} has two nodes whose name as text is {twice!r}. Rename one."
            )
        weights = network.signed_matrix().data
        self.names.append(member.name)
        self.sizes.append(network.n)
        self.edges.append(int(np.sum(weights > 0)) if network.directed else network.edge_count)
        self.occurrences.update(texts)
        self._originals.update(zip(texts, member.names, strict=True))
        if member.nodes is None:
            sides = [network.n] * 2 if network.sides is None else np.bincount(network.sides)
            self._matrix_shapes[" by ".join(map(str, sides))] = network.n
        if not len(weights):
            return
        self._typical_weights.append(float(np.median(np.abs(weights))))
        if network.sides is not None:
            self._sides.update(zip(texts, network.sides.tolist(), strict=True))
        traits = {
            "weights": (weights != 1).any(),
            "direction": network.directed,
            "sides": network.sides is not None,
        }
        for trait, has in traits.items():
            self._having.setdefault(trait if has else f"no {trait}", []).append(member.name)

    def roster(self, *, only_shared: bool) -> Roster:
        """The nodes are sorted, so that no graph's own order has a say in the result."""
        least = len(self.names) if only_shared else 1
        roster = self._roster(
            sorted((text for text, count in self.occurrences.items() if count >= least), key=_natural)
        )
        self._warn_of_mixture("direction", "Their edges count in both directions. Set `directed` for all.")
        self._warn_of_mixture(
            "weights", "Their edges have the weight 1. To ignore all, set `weights: binary`."
        )
        return roster

    def union(self) -> Roster:
        """All nodes. If every graph has them all, they keep the first one's order for files without ids."""
        texts = list(self.occurrences)
        return self._roster(texts if min(self.sizes) == len(texts) else sorted(texts, key=_natural))

    def _roster(self, texts: list[str]) -> Roster:
        self._check_matches()
        sides, side_of = None, dict(self._sides)
        if "no sides" not in self._having and len(side_of) == len(self._sides) > 0:
            sides = np.array([side_of.get(text, 0) for text in texts], np.int8)
        unit = float(np.median(self._typical_weights)) if "weights" in self._having else None
        return Roster(
            [self._originals[text] for text in texts], Kind("direction" in self._having, unit, sides)
        )

    def _check_matches(self) -> None:
        if len(self._matrix_shapes) > 1:
            raise InputError(
                f"Matrices are matched by row, but their shapes are {some_of(self._matrix_shapes)}. "
                "Give them the same nodes in one order, or pass graphs with named nodes."
            )
        if any(n != len(self.occurrences) for n in self._matrix_shapes.values()):
            raise InputError(
                "A matrix's nodes are its row numbers from 0, and another graph has nodes of other names. "
                "Pass only matrices, or only graphs with named nodes."
            )
        if max(self.occurrences.values(), default=0) < 2:
            texts = list(map(repr, self.occurrences))
            first, last = texts[: self.sizes[0]], texts[len(texts) - self.sizes[-1] :]
            raise InputError(
                f"The graphs have no node in common: the first has {some_of(first)} and the last "
                f"{some_of(last)}. Name the nodes alike."
            )

    def _warn_of_mixture(self, trait: str, consequence: str) -> None:
        if trait in self._having and (without := self._having.get(f"no {trait}")):
            warn(f"These graphs have no {trait}, as the others do: {some_of(without)}. {consequence}")


def roster_of_cohort(census: Census) -> Roster:
    """An edge list cannot name a node without edges, so a node that a graph lacks is taken to be one."""
    roster = census.roster(only_shared=False)
    n = len(roster.nodes)
    if partial := [text for text, count in census.occurrences.items() if count < len(census.names)]:
        poor = [name for name, size in zip(census.names, census.sizes, strict=True) if size <= n / 2]
        advice = f" These graphs lack half or more, so check their nodes' names: {some_of(poor)}."
        warn(
            f"{len(partial):,} of {n:,} nodes are missing from some graphs ({some_of(map(repr, partial))}), "
            f"and count as having no edges there.{advice if poor else ''}"
        )
    return roster


def warn(message: str) -> None:
    warnings.warn(message, LrdpgWarning, stacklevel=4)


def _keys(names: Sequence[Hashable]) -> list[str]:
    return list(keys_of(as_ids(names)).to_pylist())


def _natural(text: str) -> tuple[str, str]:
    padded = (
        text.zfill(20) if text.isdecimal() else re.sub("[0-9]+", lambda digits: digits[0].zfill(20), text)
    )
    return padded, text
