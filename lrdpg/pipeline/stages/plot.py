"""Draw a run's plots, and record the numbers behind them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lrdpg.core.diagnostics.calibration import PairModel, calibration
from lrdpg.core.diagnostics.group_tables import block_densities, confusion, partners, ranked_by_size
from lrdpg.core.types import Array
from lrdpg.pipeline.stages.table import PLOTS
from lrdpg.pipeline.stages.task import Task
from lrdpg.report.plots.colours import ACCENT, NO_GROUP, group_colour
from lrdpg.report.plots.eigenvalues import spectrum_figure
from lrdpg.report.plots.heatmaps import blocks_figure, confusion_figure
from lrdpg.report.plots.images import image_file, write_image
from lrdpg.report.plots.reliability import calibration_figure
from lrdpg.report.plots.scatter import Layout, LegendEntry, lay_out, point_radius, scatter_figure
from lrdpg.report.plots.svg import figure
from lrdpg.store.files import read_json, read_table

MOST_POINTS = 5_000
MOST_BLOCKS = 50
MOST_CONFUSION_ROWS = 25
LONGEST_NAME = 100
_MOST_IN_LEGEND = 40
# Importing Arrow's compute functions takes as long as ten small graphs' plots.
_ROWS_WORTH_ARROW = 50_000

Drawn = tuple[str, dict[str, Any]]
"""An image, and its part of the record."""


def run(task: Task) -> dict[str, Any]:
    results = _Results(task)
    record: dict[str, Any] = {"not_drawn": _not_drawn(results)}
    for plot, title in PLOTS.items():
        if plot in record["not_drawn"]:
            # Snakemake wants every output, so the image says why it is empty.
            image = figure(title, record["not_drawn"][plot], [])
        else:
            image, numbers = _DRAW[plot](results)
            record |= numbers
        write_image(task.file(image_file(plot)), image)
    return record


@dataclass(frozen=True)
class _Results:
    """A run's stored results, with a row for every node, and what several plots derive from them."""

    task: Task

    @cached_property
    def model(self) -> dict[str, Any]:
        return read_json(self.task.file("model.json"))

    @cached_property
    def nodes(self) -> Any:
        return read_table(self.task.file("nodes.parquet"), ["node", "degree", "label"])

    @cached_property
    def degrees(self) -> Array:
        return np.asarray(self.nodes["degree"].to_numpy())

    @cached_property
    def edges(self) -> list[Array]:
        """Sources, targets, and counts where the model is binomial."""
        return self.columns("edges.parquet", ["source", "target", *["count"] * (self.model["trials"] > 1)])

    @cached_property
    def positions(self) -> list[Array]:
        return self.columns("positions.parquet", [f"x{c + 1}" for c in range(self.model["d"])])

    @cached_property
    def clusters(self) -> Array:
        if self.model["k"] is None:
            return np.full(len(self.degrees), -1)
        return np.where(self.degrees > 0, self.columns("clusters.parquet", ["cluster"])[0], -1).astype(
            np.int32
        )

    @cached_property
    def labels(self) -> tuple[Array, Array]:
        """The fitted nodes' labels, numbered by falling size, and for each label a node that has it."""
        codes = np.where(self.degrees > 0, _codes(self.nodes["label"]), -1)
        ranks, order = ranked_by_size(codes)
        bearers = np.zeros(len(order) + 1, np.intp)
        bearers[ranks] = np.arange(len(ranks))
        return ranks, bearers[:-1]

    def label_names(self, labels: Sequence[int]) -> list[str]:
        return _texts(self.nodes["label"], self.labels[1][list(labels)])

    @cached_property
    def confusion(self) -> Array:
        return confusion(self.labels[0], self.clusters, MOST_CONFUSION_ROWS)

    @cached_property
    def drawn(self) -> Array:
        """The nodes to draw, shuffled: no group covers another, and any first few are a fair sample."""
        nodes = np.flatnonzero(self.degrees)
        return np.random.default_rng(0).choice(nodes, min(len(nodes), MOST_POINTS), replace=False)

    @cached_property
    def names(self) -> list[str]:
        return _texts(self.nodes["node"], self.drawn)

    @cached_property
    def layout(self) -> Layout:
        columns = [column[self.drawn].astype(np.float64) for column in self.positions]
        return lay_out(columns, self.degrees[self.drawn], int(np.count_nonzero(self.degrees)))

    def columns(self, file: str, names: list[str]) -> list[Array]:
        return [column.to_numpy() for column in read_table(self.task.file(file), names).columns]


def _not_drawn(results: _Results) -> dict[str, str]:
    reasons: dict[str, str] = {}
    if not len(results.labels[1]):
        reasons |= dict.fromkeys(("positions_by_label", "confusion"), "No node with edges has a known label.")
    if results.model["k"] is None:
        reasons |= dict.fromkeys(("blocks", "confusion"), "There are no clusters, since k is none.")
    if results.model["mu"] is None:
        reasons["calibration"] = f"The method {results.model['method']} gives no edge probabilities."
    return reasons


def _positions(results: _Results) -> Drawn:
    k, clusters = results.model["k"] or 0, results.clusters[results.drawn].tolist()
    colours = [group_colour(cluster) if k else ACCENT for cluster in clusters]
    legend = [
        LegendEntry(f"cluster {c}" if k <= 8 else str(c), group_colour(c))
        for c in range(min(k, _MOST_IN_LEGEND))
    ]
    title = "Positions by cluster" if k else "Positions"
    points = {
        "node": results.names,
        "x": results.layout.x,
        "y": results.layout.y,
        "degree": results.degrees[results.drawn].tolist(),
        "cluster": clusters,
    }
    key = {
        "points": points,
        "point_radius": point_radius(len(clusters)),
        "cluster_colours": dict(sorted(zip(clusters, colours, strict=True))),
    }
    return scatter_figure(title, results.layout, results.names, colours, legend, k), key


def _positions_by_label(results: _Results) -> Drawn:
    ranks, count = results.labels[0], len(results.labels[1])
    labels = ranks[results.drawn].tolist()
    listed = range(min(count, _MOST_IN_LEGEND))
    named = sorted({*listed, *labels} - {-1})
    texts = dict(zip(named, results.label_names(named), strict=True))
    colours = _label_colours(results, named)
    # A bare number would read as a cluster.
    prefix = "label " if count <= 8 and all(text.isdecimal() for text in texts.values()) else ""
    legend = [LegendEntry(prefix + texts[label], colours[label]) for label in listed]
    if -1 in labels:
        legend.insert(0, LegendEntry("no label", NO_GROUP))
    fills, groups = [colours[label] for label in labels], count + (-1 in labels)
    image = scatter_figure("Positions by label", results.layout, results.names, fills, legend, groups)
    return image, {"point_labels": labels, "label_names": texts, "label_colours": colours}


def _label_colours(results: _Results, labels: list[int]) -> dict[int, str]:
    """A label takes the colour of its cluster, so that the two plots differ only where the nodes do."""
    unpooled = slice(MOST_CONFUSION_ROWS - 1)
    paired = partners(results.confusion[unpooled, unpooled]) if results.model["k"] else {}
    spare = iter(sorted(set(range(len(labels) + len(paired))) - set(paired.values())))
    numbers = {label: paired[label] if label in paired else next(spare) for label in labels}
    return {-1: NO_GROUP} | {label: group_colour(number) for label, number in numbers.items()}


def _spectrum(results: _Results) -> Drawn:
    spectra = read_json(results.task.file("spectrum.json"))["spectra"]
    values = {name: spectrum["eigenvalues"] for name, spectrum in spectra.items()}
    return spectrum_figure(values, results.model["eigenvalues"], results.model["d"]), {}


def _blocks(results: _Results) -> Drawn:
    trials = results.model["trials"]
    sources, targets, *counts = results.edges
    densities = block_densities(
        results.clusters, MOST_BLOCKS, sources, targets, next(iter(counts), None), trials
    )
    numbers = np.where(np.isnan(densities), np.array(None), densities)
    return blocks_figure(densities, results.model["k"], trials), {"block_densities": numbers}


def _calibration(results: _Results) -> Drawn:
    offsets = results.columns("offsets.parquet", ["offset"])[0] if results.model["has_offsets"] else None
    model, trials = PairModel(results.positions, results.model["mu"], offsets), results.model["trials"]
    sources, targets, *counts = results.edges
    bins = calibration(model, results.degrees, sources, targets, next(iter(counts), None), trials)
    return calibration_figure(bins, trials), {"calibration": asdict(bins)}


def _confusion(results: _Results) -> Drawn:
    table, count = results.confusion, len(results.labels[1])
    rows = results.label_names(range(len(table) - (count > len(table))))
    image = confusion_figure(table, rows, count, results.model["k"])
    return image, {"confusion": {"labels": rows, "counts": table}}


def _codes(column: Any) -> Array:
    """Number a column's texts in their order of appearance, with -1 for null."""
    if column.null_count == len(column):
        return np.full(len(column), -1)
    if len(column) > _ROWS_WORTH_ARROW:
        return np.asarray(column.combine_chunks().dictionary_encode().indices.fill_null(-1).to_numpy())
    codes: dict[str | None, int] = {None: -1}
    return np.array([codes.setdefault(text, len(codes) - 1) for text in column.to_pylist()])


def _texts(column: Any, rows: Array) -> list[str]:
    if 2 * len(rows) > len(column):
        everything = column.to_pylist()
        texts = [everything[row] for row in rows.tolist()]
    else:
        texts = [column[row].as_py() for row in rows.tolist()]
    return [text if len(text) <= LONGEST_NAME else text[: LONGEST_NAME - 1] + "…" for text in texts]


_DRAW = {
    "positions": _positions,
    "positions_by_label": _positions_by_label,
    "confusion": _confusion,
    "spectrum": _spectrum,
    "blocks": _blocks,
    "calibration": _calibration,
}
