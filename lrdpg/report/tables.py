"""The table of nodes and the table of clusters."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from lrdpg.core.types import Array
from lrdpg.report.result import Extra, Result
from lrdpg.store.texts import picked

# Choices, which keep a cell short enough to read.
LEADING_MEMBERS, NEAREST_CLUSTERS = 5, 3

Column = Array | Sequence[str | None]


def node_columns(result: Result) -> dict[str, Column]:
    """-1 and NaN stand for no value. Columns keep their places, so that a script reads any run's table."""
    graph = result.graph
    levels = [np.full(graph.n, -1)] if result.details is None else graph.levels
    columns: dict[str, Column] = {
        "node": result.ids,
        "cluster": levels[result.level],
        **{f"level{number}": level for number, level in enumerate(levels)},
        "confidence": result.confidence,
        "stability": result.stability,
        "degree": graph.degrees,
    }
    if graph.sides is not None:
        columns["side"] = graph.sides
    if result.labels is not None:
        columns["label"] = result.labels.texts(result.labels.codes)
    columns |= text_columns(result)
    if result.support is not None:
        columns["support"] = np.where(levels[result.level] >= 0, result.support, -1)
    return columns if result.extra is None else _with_extra(columns, result.extra, result)


def text_columns(result: Result) -> dict[str, Sequence[str | None]]:
    """Each node's further clusters, and the names that it and its cluster have."""
    columns = {"also_in": result.fetch_also_in() if result.fetch_also_in else [None] * result.graph.n}
    if result.display_names is not None:
        columns["display_name"] = result.display_names
    if (names := result.cluster_names()) is not None:
        columns["cluster_name"] = np.array([*names, None])[result.stats().clusters].tolist()
    return columns


def _with_extra(columns: dict[str, Column], extra: Extra, result: Result) -> dict[str, Column]:
    count, level, names = len(extra.names), result.level, result.cluster_names()
    texts = {
        "node": extra.names,
        "cluster_name": [names[c] for c in extra.clusters.tolist()] if names else [],
    }
    known = {"cluster": extra.clusters, f"level{level}": extra.clusters, "confidence": extra.confidence}
    known |= {"degree": np.zeros(count, int), "stability": np.full(count, np.nan)}
    return {
        name: np.append(column, known.get(name, np.full(count, -1)))
        if isinstance(column, np.ndarray)
        else [*column, *texts.get(name, [None] * count)]
        for name, column in columns.items()
    }


def cluster_columns(result: Result, level: int | None = None) -> dict[str, Column]:
    """A node's stability is about its cluster at the chosen level, so other levels have none."""
    stats, sides = result.stats(level), result.graph.sides
    is_chosen = level in (None, result.level)
    columns: dict[str, Column] = {"cluster": np.arange(stats.k), "size": stats.sizes}
    if sides is not None:
        columns |= {f"size_side{side}": stats.totals(sides == side).astype(np.int64) for side in (0, 1)}
    columns |= {
        "density": stats.density,
        "conductance": stats.conductance,
        "stability": stats.means(result.stability) if is_chosen else np.full(stats.k, np.nan),
        "leading_members": _listed([result.names[n] for n in row] for row in stats.leading(LEADING_MEMBERS)),
        "nearest_clusters": _listed(stats.nearest(NEAREST_CLUSTERS)),
    }
    if result.labels is not None:
        commonest, shares = stats.dominant(result.labels.codes)
        columns |= {"dominant_label": result.labels.texts(commonest), "label_share": shares}
    if features := (result.details or {}).get("features"):
        markers = features["markers"] if is_chosen else features["markers_by_level"][level]
        columns["marker_features"] = _listed(markers)
        if is_chosen:
            columns["feature_share"] = np.array(features["cluster_balance"], float)
    if (names := result.cluster_names(level)) is not None:
        columns["name"] = names
    if result.support is not None and is_chosen:
        columns["support"] = stats.means(result.support.astype(np.float64))
    if result.terms is not None:
        best = [result.best_terms(level).get(cluster, {}) for cluster in range(stats.k)]
        columns["term"] = [row.get("term") for row in best]
        columns["overlap"] = np.array([row.get("overlap", np.nan) for row in best])
        columns["q_value"] = np.array([row.get("q_value", np.nan) for row in best])
    return {name: column[: 0 if result.details is None else None] for name, column in columns.items()}


def rounded(columns: dict[str, Column]) -> dict[str, Column]:
    """For reading: three decimals, but four digits for a density or a q-value, which may be a millionth."""
    shown = dict(columns)
    for name, column in columns.items():
        if name in ("density", "q_value"):
            shown[name] = np.array([float(f"{value:.4g}") for value in column])
        elif isinstance(column, np.ndarray) and column.dtype.kind == "f":
            shown[name] = column.astype(np.float64).round(3)
    return shown


def rows_of(columns: dict[str, Column], rows: Array) -> dict[str, list[Any]]:
    """Some rows as JSON's values, by column."""
    return {
        name: _cells(column[rows]) if isinstance(column, np.ndarray) else picked(column, rows)
        for name, column in columns.items()
    }


def _cells(values: Array) -> list[Any]:
    known = values >= 0
    return list((values if known.all() else np.where(known, values, np.array(None))).tolist())


def _listed(rows: Iterable[Iterable[object]]) -> list[str | None]:
    return [", ".join(map(str, row)) or None for row in rows]
