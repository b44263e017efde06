"""One measure across many graphs: a dot for each, in a strip for each method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median

from lrdpg.report.plots.axes import Axis, horizontal_grid, padded
from lrdpg.report.plots.colours import ACCENT, ALARM
from lrdpg.report.plots.svg import INK, MARGIN, WIDTH, dot, figure, fitted, path, text, text_width

_LEFT, _RIGHT, _TOP, _BOTTOM = 66, WIDTH - MARGIN, 58, 376
_MOST_STRIPS = 8
_ALL_NAMED = 8
_GOLDEN_SHARE = 0.618034


@dataclass(frozen=True)
class Point:
    name: str
    value: float
    is_outlier: bool


def strip_figure(measure: str, strips: Mapping[str, Sequence[Point]], is_count: bool) -> str:
    shown = dict(list(strips.items())[:_MOST_STRIPS])
    values = [point.value for points in shown.values() for point in points]
    low, high = min(values), max(values)
    y = replace(padded(low, high, _BOTTOM, _TOP, log=is_count and high > 10 * low), whole=is_count)
    parts, width = [horizontal_grid(Axis(0, 1, _LEFT, _RIGHT), y)], (_RIGHT - _LEFT) / len(shown)
    for place, (name, points) in enumerate(shown.items()):
        parts += _strip(points, _LEFT + place * width, width, y)
        parts.append(
            text(_LEFT + (place + 0.5) * width, _BOTTOM + 20, fitted(name, width), "middle", fill=INK)
        )
    flagged = sum(point.is_outlier for points in shown.values() for point in points)
    notes = [f"{flagged:,} unlike the others" if flagged else "None is flagged"]
    if len(shown) < len(strips):
        notes.append(f"{len(shown)} of {len(strips)} methods and settings")
    return figure(measure[0].upper() + measure[1:], " · ".join(notes), parts)


def _strip(points: Sequence[Point], left: float, width: float, y: Axis) -> list[str]:
    """Outliers stand in line at the left, with their names beside them as far as those fit."""
    radius, are_few = 4.5 if len(points) <= 100 else 2.6, len(points) <= _ALL_NAMED
    dots, names, named_heights = [], [], list[float]()
    for number, point in enumerate(points):
        is_named = point.is_outlier or are_few
        share = 0.3 if is_named else 0.15 + 0.7 * (number * _GOLDEN_SHARE % 1)
        x, height = left + share * width, y.pixel(point.value)
        hint = f"{point.name[:100]}: {point.value:{',' if isinstance(point.value, int) else '.3f'}}"
        dots.append(
            dot(x, height, 5, ALARM, hint) if point.is_outlier else dot(x, height, radius, ACCENT, hint)
        )
        name = fitted(point.name, 0.7 * width - 10)
        if is_named and text_width(name) < width and all(abs(height - other) > 12 for other in named_heights):
            names.append(text(x + 9, height + 4, name, fill=INK))
            named_heights.append(height)
    middle = y.pixel(median(point.value for point in points))
    line = path(
        f"M{left + 0.08 * width:.0f} {middle:.0f}h{(0.19 if are_few else 0.84) * width:.0f}", INK, width=1.5
    )
    return [*dots, line, *names]
