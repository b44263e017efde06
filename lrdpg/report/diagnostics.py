"""A run's diagnostic plots, and the numbers behind them.

Clusters and labels are numbered by falling size, and -1 stands for none.
"""

from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np

from lrdpg.core.scores import contingency
from lrdpg.core.threads import slices
from lrdpg.core.types import Array
from lrdpg.report.calibration import PairModel, calibration, calibration_figure
from lrdpg.report.charts import Scatter, blocks_figure, confusion_figure, spectrum_figure
from lrdpg.report.matrix import matrix_figure
from lrdpg.report.result import Result
from lrdpg.report.svg import ACCENT, GREY, figure, group_colour
from lrdpg.report.wording import truncated
from lrdpg.store.files import read_json, read_table
from lrdpg.store.folders import Files
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.layout import PLOTS

# Choices: about what a figure has room for.
MOST_POINTS, _MOST_BLOCKS, _MOST_CONFUSION_ROWS, _MOST_IN_LEGEND = 5_000, 50, 25, 40
# A choice, which keeps a chunk's cells within half a megabyte.
_EDGES_AT_ONCE = 1 << 16


class Diagnosis:
    """Drawing a plot adds what it shows to ``numbers``."""

    def __init__(self, files: Files, result: Result) -> None:
        self.files, self.result = files, result
        self.numbers: dict[str, Any] = {}
        self._model = read_json(files.file("model.json"))
        self._k, self._clusters = int(self._model["k"] or 0), result.stats().clusters
        # Only the clustered nodes' labels count.
        self._labels, self._label_names = np.full(result.graph.n, -1), list[str]()
        if result.labels is not None:
            self._labels, order = _ranked_by_size(np.where(self._clusters >= 0, result.labels.codes, -1))
            self._label_names = [truncated(result.labels.names[code]) for code in order.tolist()]
        # The scatter plots' nodes are shuffled, so that no group covers another.
        nodes = np.flatnonzero(result.graph.degrees)
        drawn = np.random.default_rng(0).choice(nodes, min(len(nodes), MOST_POINTS), replace=False)
        self._drawn, self._names = drawn, [result.names[node] for node in drawn.tolist()]
        columns = list(result.positions[drawn].T.astype(np.float64))
        self._scatter = Scatter(columns, result.graph.degrees[drawn], len(nodes))

    def images(self) -> dict[str, str]:
        """The workflow wants every file, so one that does not apply says why."""
        drawers = {
            "positions": self._positions,
            "positions_by_label": self._positions_by_label,
            "confusion": self._confusion,
            "spectrum": self._spectrum,
            "blocks": self._blocks,
            "calibration": self._calibration,
        }
        reasons = self.numbers["not_drawn"] = self._not_drawn()
        return {
            plot: figure(PLOTS[plot], reasons[plot], []) if plot in reasons else draw()
            for plot, draw in drawers.items()
        }

    def _not_drawn(self) -> dict[str, str]:
        reasons: dict[str, str] = {}
        if not self._label_names:
            reasons["positions_by_label"] = reasons["confusion"] = "No clustered node has a known label."
        if not self._k:
            reasons["blocks"] = reasons["confusion"] = "There are no clusters, since k is none."
        if self._model["mu"] is None:
            reasons["calibration"] = f"The method {self._model['method']} gives no edge probabilities."
        elif self._model.get("response", "edges") != "edges":
            reasons["calibration"] = "Nearly all pairs are edges, so the model is of their weights."
        return reasons

    def _positions(self) -> str:
        k, clusters = self._k, self._clusters[self._drawn].tolist()
        colours = [group_colour(cluster) if k else ACCENT for cluster in clusters]
        listed = range(min(k, _MOST_IN_LEGEND))
        legend = [(f"cluster {c}" if k <= 8 else str(c), group_colour(c)) for c in listed]
        title = "Positions by cluster" if k else "Positions"
        return self._scatter.figure(title, self._names, colours, legend, k)

    def _positions_by_label(self) -> str:
        """A label takes the colour of its cluster, so that the two plots differ only where the nodes do."""
        names, unpooled = self._label_names, slice(_MOST_CONFUSION_ROWS - 1)
        labels, listed = self._labels[self._drawn].tolist(), range(min(len(names), _MOST_IN_LEGEND))
        paired = _matching(self._confusion_table[unpooled, unpooled]) if self._k else {}
        needed = sorted({*listed, *labels} - {-1})
        spare = iter(sorted(set(range(len(needed) + len(paired))) - set(paired.values())))
        colours = {label: group_colour(paired[label] if label in paired else next(spare)) for label in needed}
        # A bare number would read as a cluster.
        prefix = "label " if len(names) <= 8 and all(name.isdecimal() for name in names) else ""
        legend = [("no label", GREY)] * (-1 in labels)
        groups = len(names) + len(legend)
        legend += [(prefix + names[label], colours[label]) for label in listed]
        fills = [colours.get(label, GREY) for label in labels]
        return self._scatter.figure("Positions by label", self._names, fills, legend, groups)

    def _confusion(self) -> str:
        table, names = self._confusion_table, self._label_names
        rows = names[: len(table) - (len(names) > len(table))]
        self.numbers["confusion"] = {"labels": rows, "counts": table}
        return confusion_figure(table, rows, len(names), self._k)

    def _spectrum(self) -> str:
        spectra = read_json(self.files.file("spectrum.json"))["spectra"]
        values = {name: spectrum["eigenvalues"] for name, spectrum in spectra.items()}
        return spectrum_figure(values, self._model["eigenvalues"], self._model["d"])

    def _blocks(self) -> str:
        trials, sides = self._model["trials"], self.result.graph.sides
        densities = block_densities(self._clusters, _MOST_BLOCKS, *self._pairs, trials, sides)
        self.numbers["block_densities"] = np.where(np.isnan(densities), np.array(None), densities)
        graph = StoredGraph(self.files)
        is_full = graph.record["is_of_neighbours"]
        if is_full or self._model["clustering"].get("used_dislikes") is not None:
            return matrix_figure(self.result.stats(), graph.signed_pairs(), is_full=is_full)
        return blocks_figure(densities, self._k, trials)

    def _calibration(self) -> str:
        model, graph, offsets = self._model, self.result.graph, None
        if model["has_offsets"]:
            offsets = read_table(self.files.file("offsets.parquet"), ["offset"])["offset"].to_numpy()
        pairs = PairModel(list(self.result.positions.T), model["mu"], offsets, model.get("signs"))
        bins = calibration(pairs, graph.degrees, *self._pairs, model["trials"], sides=graph.sides)
        self.numbers["calibration"] = asdict(bins)
        return calibration_figure(bins, model["trials"])

    @cached_property
    def _pairs(self) -> tuple[Array, Array, Array | None]:
        """Sources, targets, and counts where the model is binomial."""
        edges = self.result.graph.edges
        is_binomial = self._model["trials"] > 1
        return StoredGraph(self.files).edges() if is_binomial else (edges.sources, edges.targets, None)

    @cached_property
    def _confusion_table(self) -> Array:
        is_given = None if self.result.known is None else self.result.known.groups >= 0
        return confusion(self._labels, self._clusters, _MOST_CONFUSION_ROWS, is_given)


def _ranked_by_size(groups: Array) -> tuple[Array, Array]:
    """Renumber groups by falling size. Also return each new number's old one.

    >>> [each.tolist() for each in _ranked_by_size(np.array([0, 2, 2, -1]))]
    [[1, 0, 0, -1], [2, 0]]
    """
    sizes = np.bincount(groups + 1)[1:]
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    ranks = np.full(len(sizes) + 1, -1, np.int32)
    ranks[order] = np.arange(len(order))
    return ranks[groups], order


def block_densities(
    clusters: Array,
    most: int,
    sources: Array,
    targets: Array,
    counts: Array | None = None,
    trials: int = 1,
    sides: Array | None = None,
) -> Array:
    """Successes per pair and trial between each two clusters, NaN where there is no pair.

    Beyond ``most`` clusters, the last row and column pool the smallest. With ``sides``, only the pairs
    across them count.
    """
    size = min(int(clusters.max()) + 1, most)
    # Block 0 is of the nodes in no cluster. The narrowest type keeps the lookups in cache.
    blocks = np.minimum(clusters + 1, size).astype(np.min_scalar_type(size))
    one_way = np.zeros((size + 1, size + 1))
    for part in slices(len(sources), _EDGES_AT_ONCE):
        ends = blocks.take(sources[part]), blocks.take(targets[part])
        one_way += contingency(*ends, None if counts is None else counts[part], one_way.shape)
    one_way = one_way[1:, 1:]
    sizes = np.bincount(blocks, minlength=size + 1)[1:].astype(np.float64)
    ordered_pairs = np.outer(sizes, sizes) - np.diag(sizes)
    if sides is not None:
        second = np.bincount(blocks, sides, size + 1)[1:]
        ordered_pairs = np.outer(sizes - second, second) + np.outer(second, sizes - second)
    return np.asarray((one_way + one_way.T) / np.where(ordered_pairs > 0, ordered_pairs * trials, np.nan))


def confusion(labels: Array, clusters: Array, most: int, is_given: Array | None = None) -> Array:
    """Count the nodes of each label (rows) in each cluster, pooling the smallest beyond ``most``.

    Nodes whose cluster ``is_given`` do not count.
    """
    rows, columns = (np.minimum(groups, most - 1) for groups in (labels, clusters))
    known = (labels >= 0) & (clusters >= 0) & (True if is_given is None else ~is_given)
    return contingency(rows[known], columns[known], shape=(int(rows.max()) + 1, int(columns.max()) + 1))


def _matching(table: Array) -> dict[int, int]:
    """Match rows with columns greedily, largest overlap first.

    >>> _matching(np.array([[1, 9], [4, 5], [3, 0]]))
    {0: 1, 1: 0}
    """
    paired: dict[int, int] = {}
    for cell in np.argsort(-table, axis=None, kind="stable")[: np.count_nonzero(table)].tolist():
        row, column = divmod(cell, table.shape[1])
        if row not in paired and column not in paired.values():
            paired[row] = column
    return paired
