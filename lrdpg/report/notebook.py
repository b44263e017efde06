"""A fitted model in Python: its tables as data frames, its picture, and a short summary."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import PredictedLinks
from lrdpg.errors import InputError
from lrdpg.readers.arrays import strings
from lrdpg.readers.matching import as_ids
from lrdpg.report.drawing import FONT_SIZE, Drawing
from lrdpg.report.links import link_columns
from lrdpg.report.picture import HEIGHT, WIDTH, picture_of
from lrdpg.report.result import Labels, Result, result_of_fit
from lrdpg.report.svg import INK, abbreviated, group_colour, legend_rest, showable, text_width
from lrdpg.report.tables import cluster_columns, node_columns
from lrdpg.report.wording import clusters_found, counted, level_rows, other_levels, steering, titled
from lrdpg.store.fit import position_columns
from lrdpg.store.fitted import Fitted

# Only a plot pays for importing matplotlib.
if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CLUSTERS_IN_SUMMARY, _MOST_IN_LEGEND = 8, 12
_LINKS_AT_ONCE = 1 << 18
_SMALLEST_POINTS = 6.5
_LEFT = 'style="text-align: left"'


def node_frame(fitted: Fitted) -> Any:
    """Nodes keep their own names, of whatever type. Without names they are row numbers."""
    model, nodes = fitted.model, pd.Series(list(_nodes(fitted)))
    positions = {name: model.spread(axis, 0) for name, axis in position_columns(model.embedding).items()}
    frame = pd.DataFrame({**node_columns(result_of_fit(fitted)), "node": nodes, **positions})
    return frame.set_axis(nodes.to_numpy()) if fitted.is_of_cells else frame


def cluster_frame(fitted: Fitted, level: int | None = None, labels: Any = None) -> Any:
    known = None if labels is None else _labels(labels, _nodes(fitted))
    return pd.DataFrame(cluster_columns(_clustered(fitted, known), level))


def level_frame(fitted: Fitted) -> Any:
    result = _clustered(fitted)
    levels = range(len(result.graph.levels))
    rows = level_rows(result.details, [result.terms(at).figures if result.terms else {} for at in levels])
    return pd.DataFrame(rows).drop(columns="supported", errors="ignore")


def enrichment_frame(fitted: Fitted, level: int | None) -> Any:
    from lrdpg.report.terms import enrichment_columns

    if fitted.annotations is None:
        raise InputError("This model has no annotations. Pass a file or a mapping of them.")
    result = _clustered(fitted)
    return pd.DataFrame(enrichment_columns(fitted.annotations, result.stats(level).clusters, result.names))


def link_frame(fitted: Fitted, batches: Iterable[PredictedLinks], kind: Mapping[str, bool]) -> Any:
    """The two ends keep their own names, of whatever type."""
    nodes = pd.Index(_nodes(fitted), tupleize_cols=False)
    ids, names = as_ids(_nodes(fitted)), fitted.display_names and strings(fitted.display_names)

    def frame(links: PredictedLinks) -> Any:
        table = pa.table(link_columns(links, ids, names, kind)).to_pandas()
        ends = {"source": nodes.take(links.sources), "target": nodes.take(links.targets)}
        return pd.DataFrame({**ends, **table}, copy=False)

    parts = [
        links[rows] for links in batches for rows in slices(len(links.ranks), _LINKS_AT_ONCE) or [slice(0)]
    ]
    return pd.concat(parallel_map(frame, parts), ignore_index=True)


def _nodes(fitted: Fitted) -> Sequence[Any]:
    return range(fitted.model.n) if fitted.nodes is None else fitted.nodes


def _clustered(fitted: Fitted, labels: Labels | None = None) -> Result:
    if fitted.model.partition is None:
        raise InputError("This model has no clusters. Fit it with a number, or 'auto', for n_clusters.")
    return result_of_fit(fitted, labels)


def plot(
    fitted: Fitted, ax: "Axes | None" = None, level: int | None = None, most: int | None = None
) -> "Axes":
    if most is not None and (isinstance(most, bool) or not isinstance(most, int | np.integer) or most < 0):
        raise InputError(f"names must be how many nodes to name, a whole number from 0, not {most!r}.")
    result = result_of_fit(fitted)
    drawing = Drawing(picture_of(result, level), result, level, most)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(9.2, 7)).add_axes((0, 0.085, 1, 0.915))
    draw_on(ax, drawing)
    return ax


def draw_on(ax: "Axes", drawing: Drawing) -> None:
    """Text and lines are sized for the axes as they are now, so that they fit in a small panel too."""
    ax.set(xlim=(0, WIDTH), ylim=(HEIGHT, 0), aspect="equal")
    ax.set_axis_off()
    ax.apply_aspect()
    points = 72 * ax.bbox.width / ax.figure.dpi / WIDTH
    drawing = replace(drawing, font_size=max(FONT_SIZE, _SMALLEST_POINTS / points))
    _draw_shapes(ax, drawing, points)
    _draw_texts(ax, drawing, drawing.font_size * points)


def _draw_shapes(ax: "Axes", drawing: Drawing, points: float) -> None:
    """``points`` is the size of one of the picture's pixels."""
    from matplotlib.collections import PatchCollection, PathCollection
    from matplotlib.patches import Circle, Rectangle
    from matplotlib.path import Path

    picture, strokes = drawing.picture, list(drawing.strokes())
    codes = [Path.MOVETO, Path.CURVE3, Path.CURVE3]
    edges = PathCollection(
        [Path(each.curves.view(float).reshape(-1, 2), codes * len(each.curves)) for each in strokes],
        facecolor="none",
        edgecolor=[each.colour for each in strokes],
        linewidth=[each.width * points for each in strokes],
        alpha=picture.edge_opacity,
    )
    ax.add_collection(edges, autolim=False)
    discs = [
        Rectangle((at.real - 0.85 * r, at.imag - 0.85 * r), 1.7 * r, 1.7 * r)
        if is_square
        else Circle((at.real, at.imag), r)
        for at, r, is_square in zip(picture.places, picture.radii, drawing.squares, strict=True)
    ]
    rim = picture.rim_width * points
    ax.add_collection(
        PatchCollection(discs, facecolor=drawing.colours, edgecolor=drawing.rims, linewidth=rim)
    )


def _draw_texts(ax: "Axes", drawing: Drawing, size: float) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patheffects import withStroke

    halo = withStroke(linewidth=size / 3, foreground="w")
    # A name with dollars in it is not mathematics.
    style: dict[str, Any] = {
        "size": size,
        "ha": "center",
        "va": "center",
        "parse_math": False,
        "usetex": False,
    }
    for label in drawing.labels:
        colour, effects = ("w", []) if label.inside else (INK, [halo])
        x, y = label.place.real, label.place.imag
        ax.text(x, y, showable(label.text), color=colour, path_effects=effects, **style)
    for title in drawing.titles:
        x, y, colour = title.place.real, title.place.imag, drawing.title_colour(title)
        ax.text(x, y, showable(title.text), color=colour, weight="bold", path_effects=[halo], **style)
    entries, islands = drawing.legend, drawing.result.islands(drawing.level)
    if islands or len(entries) > _MOST_IN_LEGEND:
        listed = entries[: _MOST_IN_LEGEND - 1]
        entries = [*listed, (legend_rest(len(entries) - len(listed), islands), "none")]
    if entries:
        widest = max(text_width(name, 1) for name, _ in entries)
        legend = ax.legend(
            handles=[
                Line2D([], [], marker="o", ls="", color=fill, label=showable(name)) for name, fill in entries
            ],
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=max(int(WIDTH / drawing.font_size / max(widest, 12)), 1),
            frameon=False,
            fontsize=0.92 * size,
            markerscale=size / 8,
            handletextpad=0.1,
            columnspacing=1,
        )
        for text in legend.get_texts():
            text.set(parse_math=False, usetex=False)


def summary_html(fitted: Fitted, title: str) -> str:
    result = result_of_fit(fitted)
    details, graph = result.details, result.graph
    lines = [
        f"{counted(graph.n, 'node')}, {counted(len(graph.edges), 'edge')}.",
        clusters_found(details, result.islands()),
        steering(details, int(np.count_nonzero(graph.degrees[result.stats().clusters < 0]))),
        other_levels(details, "level="),
    ]
    table, names = cluster_columns(result), result.cluster_names()
    listed = result.mainland().tolist()
    rows = [
        f'<tr><td {_LEFT}><span style="color: {group_colour(int(c))}">●</span> {c} '
        f"{_as_html(abbreviated(titled(c, names) or '', 300))}</td><td>{table['size'][c]:,}</td>"
        f"<td>{'–' if np.isnan(stable := np.asarray(table['stability'])[c]) else f'{stable:.2f}'}</td>"
        f"<td {_LEFT}>{_as_html(abbreviated(str(table['leading_members'][c]), 520))}</td></tr>"
        for c in listed[:_CLUSTERS_IN_SUMMARY]
    ]
    heading = f"<tr><th>cluster</th><th>size</th><th>stability</th><th {_LEFT}>leading members</th></tr>"
    more = len(listed) - len(rows)
    return (
        # The classes keep Jupyter from reading names as mathematics.
        f'<div class="tex2jax_ignore mathjax_ignore"><p><code>{_as_html(title)}</code></p>'
        f"<p>{_as_html(' '.join(filter(None, lines)))}</p>"
        + (f"<table>{heading}{''.join(rows)}</table>" if rows else "")
        + f"<p>{f'And {more:,} more. ' if more else ''}"
        "See <code>to_frame()</code>, <code>cluster_table()</code> and <code>plot()</code>.</p></div>"
    )


def _as_html(text: str) -> str:
    return escape(showable(text))


def _labels(labels: Any, names: Sequence[Any]) -> Labels:
    if isinstance(labels, Mapping | pd.Series):
        by_name = dict(labels.items())
        values = [by_name.get(name) for name in names]
    elif len(values := list(labels)) != len(names):
        raise InputError(
            f"There are {len(values):,} labels for {len(names):,} nodes. Give one each, or a dict by name."
        )
    found = Labels.of(None if pd.isna(value) is True else str(value) for value in values)
    if found is None:
        raise InputError(
            f"No node has a label. Labels are matched by the nodes' names, such as {names[0]!r}."
        )
    return found
