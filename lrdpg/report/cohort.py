"""Many graphs side by side, and those that are unlike the rest."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lrdpg.core.types import Array
from lrdpg.report.chapter import Chapter, Figure
from lrdpg.report.plots.strips import Point, strip_figure
from lrdpg.report.wording import Record, shown

FEWEST_TO_PLOT, FEWEST_TO_JUDGE = 3, 6
# Iglewicz and Hoaglin's bound on the distance from the median, in robust standard deviations.
_FAR = 3.5
_MOST_POINTS = 2_000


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
            if row["status"] == "ok":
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
        if largest < FEWEST_TO_PLOT:
            return None
        figures = []
        for key, measure in _MEASURES.items():
            strips = {variant: points for variant in self.variants if (points := self._points(variant, key))}
            if key in ("nodes", "edges"):
                strips = {"": max(strips.values(), key=len)}
            if strips:
                figures.append(Figure(key, strip_figure(measure.title, strips, measure.is_count)))
        text = "Each dot is a graph, and a line marks the median. "
        if largest < FEWEST_TO_JUDGE:
            text += f"With {FEWEST_TO_JUDGE} graphs or more, those far from it are flagged."
        else:
            text += f"Red ones lie more than {_FAR} robust standard deviations from it: check their files."
        return Chapter("Across graphs", [text], figures=figures)

    def _judged(self, variant: str, key: str) -> tuple[list[Record], Array, Array]:
        rows = [row for row in self.variants[variant] if row.get(key) is not None]
        values, measure = np.array([row[key] for row in rows]), _MEASURES[key]
        if len(rows) < FEWEST_TO_JUDGE:
            return rows, values, np.zeros(len(rows), bool)
        scaled = np.log(values) if measure.is_count else values
        distances = np.abs(scaled - np.median(scaled))
        # Where most graphs agree exactly, as in k, the median distance is 0 and the mean stands in.
        spread = 1.4826 * np.median(distances) or 1.2533 * distances.mean()
        return rows, values, distances > _FAR * max(spread, measure.least_spread)

    def _points(self, variant: str, key: str) -> list[Point]:
        """Of very many graphs, every outlier and an even sample of the others."""
        rows, values, is_far = self._judged(variant, key)
        stride = len(rows) * len(self.variants) // _MOST_POINTS + 1
        order = np.argsort(values, kind="stable").tolist()
        return [
            Point(rows[i]["dataset"], rows[i][key], bool(is_far[i]))
            for rank, i in enumerate(order)
            if is_far[i] or rank % stride == 0
        ]
