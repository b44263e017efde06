"""The positions, coloured by cluster or by label."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lrdpg.core.types import Array
from lrdpg.report.plots.axes import Axis, frame, padded
from lrdpg.report.plots.colours import NO_GROUP
from lrdpg.report.plots.svg import INK, MARGIN, WIDTH, counted, dot, escaped, figure, fitted, text, text_width

_LEFT, _RIGHT, _TOP, _BOTTOM = 62, WIDTH - MARGIN - 4, 54, 326
_LEGEND_LINES = (379, 396)
_STEPS_PER_PIXEL = 2
_TAIL = 0.01


@dataclass(frozen=True)
class Layout:
    """Where the drawn nodes lie, in whole steps of a fraction of a pixel, and the frame around them."""

    x: list[int]
    y: list[int]
    frame: str
    subtitle: str


@dataclass(frozen=True)
class LegendEntry:
    name: str
    colour: str


def lay_out(columns: Sequence[Array], degrees: Array, fitted_nodes: int) -> Layout:
    """Plot the two coordinates that spread most, or the only one against the degree."""
    # The mean deviation, because a few far nodes give a localised eigenvector a large variance.
    spreads = np.array([np.abs(column - column.mean()).mean() for column in columns])
    widest = np.argsort(-spreads, kind="stable")[:2].tolist()
    shown = sorted(c for c in widest if spreads[c] > 1e-9 * spreads.max()) or [0]
    x_values, x = columns[shown[0]], padded(*_range(columns[shown[0]]), _LEFT, _RIGHT)
    if len(shown) == 2:
        y_values, y_title = columns[shown[1]], f"x{shown[1] + 1}"
        y = padded(*_range(y_values), _BOTTOM, _TOP)
    else:
        y_values, y_title = degrees, "degree"
        y = replace(padded(float(degrees.min()), float(degrees.max()), _BOTTOM, _TOP, log=True), whole=True)
    drawn = len(degrees)
    notes = [counted(drawn, "node") if drawn == fitted_nodes else f"{drawn:,} of {fitted_nodes:,} nodes"]
    if len(columns) > len(shown):
        notes.append(f"{len(shown)} of {len(columns)} dimensions")
    if beyond := int(np.count_nonzero(_is_beyond(x, x_values) | _is_beyond(y, y_values))):
        notes.append(f"{counted(beyond, 'outlier')} on the border")
    axes = frame(x, y, f"x{shown[0] + 1}", y_title)
    return Layout(_steps(x, x_values), _steps(y, y_values), axes, " · ".join(notes))


def scatter_figure(
    title: str,
    layout: Layout,
    names: Sequence[str],
    colours: Sequence[str],
    legend: Sequence[LegendEntry],
    groups: int,
) -> str:
    """``legend`` lists the largest of ``groups`` groups. Those that do not fit are counted."""
    radius = round(_STEPS_PER_PIXEL * min(max(15 / len(names) ** 0.25, 1.8), 5.5), 1)
    points = "".join(
        f'<circle cx="{x}" cy="{y}" r="{radius}" fill="{colour}"><title>{escaped(name)}</title></circle>'
        for x, y, name, colour in zip(layout.x, layout.y, names, colours, strict=True)
    )
    style = f'transform="scale({1 / _STEPS_PER_PIXEL})" fill-opacity=".8" stroke="#fff" stroke-width=".7"'
    layer = f'<g class="points" {style}>{points}</g>'
    return figure(title, layout.subtitle, [layout.frame, layer, _legend(legend, groups)])


def _range(values: Array) -> tuple[float, float]:
    """The values' range, without outliers so far away that they would squeeze all others into a corner."""
    ordered = np.sort(values)
    tail = int(_TAIL * len(ordered))
    low, high = ordered[tail], ordered[-1 - tail]
    if high - low > 1e-6 * (ordered[-1] - ordered[0]):
        ordered = ordered[(ordered >= low - (high - low)) & (ordered <= high + (high - low))]
    return float(ordered[0]), float(ordered[-1])


def _is_beyond(axis: Axis, values: Array) -> Array:
    return np.asarray((values < axis.low) | (values > axis.high))


def _steps(axis: Axis, values: Array) -> list[int]:
    pixels = axis.pixel(np.clip(values, axis.low, axis.high))
    steps: list[int] = np.rint(pixels * _STEPS_PER_PIXEL).astype(int).tolist()
    return steps


def _legend(entries: Sequence[LegendEntry], groups: int) -> str:
    parts: list[str] = []
    x, line = float(_LEFT), 0
    room_for_rest = text_width(f"and {groups:,} more")
    for listed, entry in enumerate(entries):
        name = fitted(entry.name, 150 if groups <= 4 else 95)
        width = 12 + text_width(name)
        if line == 0 and x + width > _RIGHT:
            x, line = _LEFT, 1
        if line == 1 and x + width + (listed < groups - 1) * (room_for_rest + 12) > WIDTH - 4:
            return "".join([*parts, text(x, _LEGEND_LINES[1], f"and {groups - listed:,} more")])
        y = _LEGEND_LINES[line]
        parts.append(dot(x + 4, y - 4, 5, entry.colour, "" if name == entry.name else entry.name))
        parts.append(text(x + 12, y, name) if entry.colour == NO_GROUP else text(x + 12, y, name, fill=INK))
        x += width + 12
    return "".join(parts)
