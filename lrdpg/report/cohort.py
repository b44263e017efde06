"""Many graphs side by side, and those that are unlike the rest."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lrdpg.core.types import Array
from lrdpg.report import svg
from lrdpg.report.page.document import Chapter, Figure
from lrdpg.report.svg import BOTTOM, INK, LEFT, RIGHT, TOP
from lrdpg.report.wording import Record, shown, truncated

# Choices, as is each measure's least spread. Of fewer graphs, a median distance says little.
_FEWEST_TO_PLOT, _FEWEST_TO_JUDGE = 3, 6
# Iglewicz and Hoaglin's bound on the distance from the median, in robust standard deviations.
_FAR = 3.5
# A normal distribution's standard deviation, over its median and its mean absolute deviation.
_PER_MEDIAN, _PER_MEAN = 1.4826, 1.2533
# Choices: about what a figure has room for.
_MOST_POINTS, _MOST_STRIPS, _ALL_NAMED = 2_000, 8, 8


class _Point(NamedTuple):
    name: str
    value: float
    is_outlier: bool


@dataclass(frozen=True)
class _Measure:
    """Counts are compared by their logarithms. Graphs that agree to ``least_spread`` count as equal."""

    title: str
    is_count: bool = False
    least_spread: float = 0.02


_MEASURES = {
    "nodes": _Measure("nodes", True, 0.05),
    "edges": _Measure("edges", True, 0.05),
    "k": _Measure("clusters", True, 0.05),
    "modularity": _Measure("modularity"),
    "ami": _Measure("AMI with the labels"),
    "auc": _Measure("AUC of held-out edges"),
}


@dataclass(frozen=True)
class Cohort:
    """The finished rows of a summary. A run is compared with those of the same method and swept settings."""

    variants: Mapping[str, Sequence[Record]]

    @classmethod
    def of(cls, rows: Sequence[Record]) -> "Cohort":
        variants = defaultdict(list)
        for row in rows:
            if row["status"] == "ok" and not row.get("pooled_graphs"):
                variants[row["folder"].partition("/")[2]].append(row)
        return cls(variants)

    def outliers(self) -> dict[str, str]:
        """What sets each outlying run apart, by its folder."""
        remarks = defaultdict(list)
        for variant in self.variants:
            for key, measure in _MEASURES.items():
                rows, values, is_far = self._judged(variant, key)
                for place in np.flatnonzero(is_far).tolist():
                    usual = np.sort(values)[len(values) // 2].item()
                    remark = f"{measure.title} {shown(rows[place][key], 2)} (median {shown(usual, 2)})"
                    remarks[rows[place]["folder"]].append(remark)
        return {folder: "; ".join(remarks[folder]) for folder in sorted(remarks)}

    def chapter(self) -> Chapter | None:
        largest = max(map(len, self.variants.values()), default=0)
        if largest < _FEWEST_TO_PLOT:
            return None
        figures = []
        for key, measure in _MEASURES.items():
            strips = {variant: points for variant in self.variants if (points := self._points(variant, key))}
            if key in ("nodes", "edges"):
                strips = {"": max(strips.values(), key=len)}
            if strips:
                figures.append(Figure(key, _strip_plot(measure, strips)))
        text = "Each dot is a graph, and a line marks the median. "
        if largest < _FEWEST_TO_JUDGE:
            text += f"With {_FEWEST_TO_JUDGE} graphs or more, those far from it are flagged."
        else:
            text += f"Red ones lie more than {_FAR} robust standard deviations from it: check their files."
        return Chapter("Across graphs", [text], figures=figures)

    def _judged(self, variant: str, key: str) -> tuple[list[Record], Array, Array]:
        rows = [row for row in self.variants[variant] if row.get(key) is not None]
        values, measure = np.array([row[key] for row in rows]), _MEASURES[key]
        if len(rows) < _FEWEST_TO_JUDGE:
            return rows, values, np.zeros(len(rows), bool)
        scaled = np.log(values) if measure.is_count else values
        distances = np.abs(scaled - np.median(scaled))
        # Where most graphs agree exactly, as in k, the median distance is 0 and the mean stands in.
        spread = _PER_MEDIAN * np.median(distances) or _PER_MEAN * distances.mean()
        return rows, values, distances > _FAR * max(spread, measure.least_spread)

    def _points(self, variant: str, key: str) -> list[_Point]:
        """Of very many graphs, every outlier and an even sample of the others."""
        rows, values, is_far = self._judged(variant, key)
        stride = len(rows) * len(self.variants) // _MOST_POINTS + 1
        order = np.argsort(values, kind="stable").tolist()
        return [
            _Point(rows[i]["dataset"], rows[i][key], bool(is_far[i]))
            for rank, i in enumerate(order)
            if is_far[i] or rank % stride == 0
        ]


def _strip_plot(measure: _Measure, strips: Mapping[str, Sequence[_Point]]) -> str:
    """A dot for each graph, in a strip for each method."""
    drawn = dict(list(strips.items())[:_MOST_STRIPS])
    everything = [point for points in drawn.values() for point in points]
    low, high = min(point.value for point in everything), max(point.value for point in everything)
    y = svg.padded(low, high, BOTTOM, TOP, log=measure.is_count and high > 10 * low)
    parts, width = [svg.horizontal_grid(replace(y, whole=measure.is_count))], (RIGHT - LEFT) / len(drawn)
    for place, (name, points) in enumerate(drawn.items()):
        left = LEFT + place * width
        parts += _strip(points, left, width, y)
        parts.append(
            svg.text(left + width / 2, BOTTOM + 20, svg.abbreviated(name, width), "middle", fill=INK)
        )
    flagged = sum(point.is_outlier for point in everything)
    notes = [f"{flagged:,} unlike the others" if flagged else "None is flagged"]
    if len(drawn) < len(strips):
        notes.append(f"{len(drawn)} of {len(strips)} methods and settings")
    return svg.figure(measure.title[0].upper() + measure.title[1:], " · ".join(notes), parts)


def _strip(points: Sequence[_Point], left: float, width: float, y: svg.Axis) -> list[str]:
    """Outliers stand in line at the left, with their names beside them as far as those fit."""
    radius, are_few = 4.5 if len(points) <= 100 else 2.6, len(points) <= _ALL_NAMED
    dots, named = [], []
    for number, (name, value, is_outlier) in enumerate(points):
        x, height = left + width * (0.15 + 0.7 * (number * svg.GOLDEN % 1)), y.pixel(value)
        if is_outlier or are_few:
            x = left + 0.3 * width
            named.append((x, height, svg.abbreviated(name, 0.7 * width - 10, is_id=True)))
        hint = f"{truncated(name)}: {value:{',' if isinstance(value, int) else '.3f'}}"
        size, colour = (5, svg.ALARM) if is_outlier else (radius, svg.ACCENT)
        dots.append(svg.dot(x, height, size, colour, hint))
    median = y.pixel(np.median([point.value for point in points]))
    line = f"M{left + 0.08 * width:.0f} {median:.0f}h{(0.19 if are_few else 0.84) * width:.0f}"
    return [*dots, svg.path(line, INK, width=1.5), *svg.names_beside(named)]
