"""One fit's result, from a model in memory or from a run's files. The tables and pictures are made of it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lrdpg.core.prediction.model import confidence
from lrdpg.core.types import Array, Known, Partition
from lrdpg.errors import InputError
from lrdpg.report.cluster_stats import ClusteredGraph, ClusterStats, Edges
from lrdpg.store.cluster_files import load_also_in, load_clusters, load_support
from lrdpg.store.files import read_json, read_table
from lrdpg.store.folders import Files
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.member_files import load_known, load_names
from lrdpg.store.texts import Texts

if TYPE_CHECKING:
    from lrdpg.report.terms import Terms
    from lrdpg.store.fitted import Fitted


@dataclass(frozen=True)
class Labels:
    """Known labels: for each node a place in ``names``, or -1."""

    codes: Array
    names: Sequence[str]

    @classmethod
    def of(cls, texts: Iterable[str | None]) -> "Labels | None":
        numbers: dict[str | None, int] = {None: -1}
        codes = np.array([numbers.setdefault(text, len(numbers) - 1) for text in texts])
        return cls(codes, [text for text in numbers if text is not None]) if len(numbers) > 1 else None

    def texts(self, codes: Array) -> list[str | None]:
        return list(np.array([*self.names, None], object)[codes])


@dataclass(frozen=True)
class Extra:
    """Nodes that only the file of features names. They have a cluster, but did not shape it."""

    names: Sequence[str]
    clusters: Array
    confidence: Array


@dataclass(frozen=True)
class Result:
    """Every array has a row for every node.

    A directed graph's edges run the heavier way. The positions are fetched when a picture first needs them.
    ``names`` are what is shown: the ``display_names`` where there are any, and else the ``ids``.
    """

    ids: Sequence[str]
    graph: ClusteredGraph
    fetch_positions: Callable[[], Array]
    partition: Partition | None
    confidence: Array
    weighted: bool = False
    directed: bool = False
    labels: Labels | None = None
    extra: Extra | None = None
    display_names: Sequence[str | None] | None = None
    known: Known | None = None
    fetch_also_in: Callable[[], Sequence[str | None]] | None = None
    terms: Callable[[int], "Terms"] | None = None
    support: Array | None = None
    _stats: dict[int, ClusterStats] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def names(self) -> Sequence[str]:
        return shown_names(self.ids, self.display_names)

    def cluster_names(self, level: int | None = None) -> list[str | None] | None:
        """The group of a cluster's known nodes, if they have one; else its best term.

        A group that is called by a number, as an earlier run's clusters are, takes a term too.
        """
        if self.details is None or self.known is None and self.terms is None:
            return None
        stats = self.stats(level)
        names: list[str | None] = [None] * stats.k
        if self.known is not None:
            groups, shares = stats.dominant(self.known.groups)
            names = Labels(groups, self.known.names).texts(np.where(shares == 1, groups, -1))
        for cluster, row in self.best_terms(level).items():
            if names[cluster] in (None, str(cluster)):
                names[cluster] = row["title"]
        return names

    def best_terms(self, level: int | None = None) -> dict[int, dict[str, Any]]:
        return {} if self.terms is None else self.terms(self.level if level is None else level).best

    @cached_property
    def positions(self) -> Array:
        found = self.fetch_positions()
        return np.nan_to_num(found) if np.isnan(found[:, 0]).any() else found

    @property
    def details(self) -> Mapping[str, Any] | None:
        return None if self.partition is None else self.partition.details

    @property
    def stability(self) -> Array:
        known = None if self.partition is None else self.partition.stability
        return np.full(self.graph.n, np.nan) if known is None else known

    @property
    def level(self) -> int:
        """The level that the fit chose."""
        return int((self.details or {}).get("level", 0))

    def mainland(self, level: int | None = None) -> Array:
        """The clusters by falling size, without the islands. Without clustering there are none."""
        if self.details is None:
            return np.empty(0, np.intp)
        stats, largest_island = self.stats(level), self.details.get("largest_island", 0)
        counts = (stats.sizes > largest_island) | (stats.cuts > 0)
        return np.asarray(stats.largest[counts[stats.largest]])

    def islands(self, level: int | None = None) -> int:
        return 0 if self.details is None else self.stats(level).k - len(self.mainland(level))

    def stats(self, level: int | None = None) -> ClusterStats:
        """Without clustering, the nodes that have edges are one group."""
        level, count = self.level if level is None else level, len(self.graph.levels)
        if isinstance(level, bool) or not isinstance(level, int | np.integer) or not 0 <= level < count:
            raise InputError(f"level must be a whole number from 0 to {count - 1}, not {level!r}.")
        if level not in self._stats:
            self._stats[level] = ClusterStats.of(self.graph, self.graph.levels[level])
        return self._stats[level]


def shown_names(ids: Sequence[str], display_names: Sequence[str | None] | None) -> Sequence[str]:
    return ids if display_names is None else [name or id for id, name in zip(ids, display_names, strict=True)]


def result_of_fit(fitted: "Fitted", labels: Labels | None = None) -> Result:
    model, annotations = fitted.model, fitted.annotations
    network, partition = model.network, model.clusters
    sources, targets, upper = network.upper()
    rows = np.flatnonzero(model.has_edges).astype(np.int32)
    weights = network.counts if network.weights is None else network.weights
    both_ways = (None if each is None else each[upper] for each in (weights, network.reverse))
    edges = _edges(rows[sources], rows[targets], *both_ways)
    degrees = model.spread(np.diff(network.indptr).astype(np.int64), 0)
    graph = ClusteredGraph(
        edges, degrees, _levels(partition, degrees), model.sides, model.embedding.signs is not None
    )
    sure = (
        np.full(model.n, np.nan)
        if partition is None
        else np.where(partition.labels >= 0, confidence(partition), np.nan)
    )
    weighted = network.kind["weighted"] or network.trials > 1
    ids = list(map(str, range(model.n) if fitted.nodes is None else fitted.nodes))

    def further_clusters() -> list[str | None]:
        from lrdpg.core.all_clusters import also_in

        return also_in(model, fitted.parameters["method"])

    @cache
    def terms(level: int) -> "Terms":
        from lrdpg.report.terms import Terms

        assert annotations is not None
        return Terms.of(annotations, graph.levels[level])

    return Result(
        ids,
        graph,
        lambda: model.positions,
        partition,
        sure,
        weighted,
        network.directed,
        labels,
        display_names=fitted.display_names,
        known=model.known,
        fetch_also_in=further_clusters,
        terms=terms if annotations and partition else None,
        support=fitted.support,
    )


def stored_result(files: Files) -> Result:
    record, stored, partition = read_json(files.file("model.json")), StoredGraph(files), load_clusters(files)
    (sources, targets, counts), (weights, reverse) = stored.edges(), stored.edge_weights()
    edges = _edges(sources, targets, counts if weights is None else weights, reverse)
    nodes = read_table(files.file("nodes.parquet"), ["node", "label"])
    degrees, labels = stored.degrees, nodes["label"]

    def positions() -> Array:
        columns = np.empty((record["d"], len(degrees)), np.float32)
        for number, column in enumerate(columns, 1):
            column[:] = read_table(files.file("positions.parquet"), [f"x{number}"])[0].to_numpy()
        return columns.T

    return Result(
        Texts(nodes["node"]),
        ClusteredGraph(edges, degrees, _levels(partition, degrees), stored.sides, bool(record.get("signs"))),
        positions,
        partition,
        read_table(files.file("clusters.parquet"), ["confidence"])["confidence"].to_numpy(),
        stored.kind["weighted"] or counts is not None,
        reverse is not None,
        None if labels.null_count == len(labels) else Labels.of(labels.to_pylist()),
        _extra(files) if "features" in (record["clustering"] or {}) else None,
        None if (names := load_names(files)) is None else names.to_pylist(),
        load_known(files),
        lambda: load_also_in(files),
        _stored_terms(files) if partition and files.has("enrich") else None,
        load_support(files),
    )


def _stored_terms(files: Files) -> Callable[[int], "Terms"]:
    from lrdpg.report.terms import Terms

    table = read_table(files.file("enrichment.parquet"))
    return cache(lambda level: Terms(table.filter(table["level"].to_numpy() == level)))


def _extra(files: Files) -> Extra | None:
    from lrdpg.store.feature_files import spare_clusters

    extra = Extra(*spare_clusters(files))
    return extra if extra.names else None


def _levels(partition: Partition | None, degrees: Array) -> list[Array]:
    levels = np.where(degrees > 0, 0, -1)[:, None] if partition is None else partition.all_levels
    return list(levels.T.astype(np.int32, order="C"))


def _edges(sources: Array, targets: Array, weights: Array | None, reverse: Array | None) -> Edges:
    if weights is None or reverse is None:
        return Edges(sources, targets, weights)
    back = reverse > weights
    return Edges(np.where(back, targets, sources), np.where(back, sources, targets), weights + reverse)
