"""The charts that the diagnostics and a comparison draw: scatter plots, heatmaps and the spectrum."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lrdpg.core.types import Array
from lrdpg.report import svg
from lrdpg.report.svg import ACCENT, BOTTOM, GREY, INK, LEFT, RIGHT, TOP, Axis, text, text_width
from lrdpg.report.wording import counted, counted_of, truncated

# Whole numbers of half pixels are shorter to write than decimals.
_STEPS_PER_PIXEL = 2
_ABOVE_LEGEND = BOTTOM - 38
_SMALLEST_FONT = 7
_REST = "rest"
_MATRICES = {
    "centered": "Centred adjacency matrix",
    "corrected": "Degree-corrected matrix",
    "out": "Edges going out",
    "in": "Edges coming in",
    "adjacency": "Adjacency matrix",
    "modularity": "Modularity matrix",
    "laplacian": "Normalized Laplacian, lowest first",
    "bethe_hessian": "Bethe Hessian, lowest first",
    "sdp": "Solution of the semidefinite program",
    "relaxation": "Solution of the convex relaxation",
}


class Scatter:
    """Some of ``total`` points, by the two coordinates that spread most, or the only one and the degree."""

    def __init__(self, columns: Sequence[Array], degrees: Array, total: int, noun: str = "node") -> None:
        # The mean deviation, because a few far nodes give a localised eigenvector a large variance.
        spreads = np.array([np.abs(column - column.mean()).mean() for column in columns])
        widest = np.argsort(-spreads, kind="stable")[:2].tolist()
        shown = sorted(c for c in widest if spreads[c] > 1e-9 * spreads.max()) or [0]
        xs, x = columns[shown[0]], svg.padded(*_range(columns[shown[0]]), LEFT, RIGHT)
        if len(shown) == 2:
            ys, y_title = columns[shown[1]], f"x{shown[1] + 1}"
            y = svg.padded(*_range(ys), _ABOVE_LEGEND, TOP)
        else:
            ys, y_title = degrees, "degree"
            y = replace(svg.padded(ys.min(), ys.max(), _ABOVE_LEGEND, TOP, log=True), whole=True)
        notes = [counted_of(len(degrees), total, noun)]
        if len(columns) > len(shown):
            notes.append(f"{len(shown)} of {len(columns)} dimensions")
        if beyond := int(np.count_nonzero((xs < x.low) | (xs > x.high) | (ys < y.low) | (ys > y.high))):
            notes.append(f"{counted(beyond, 'outlier')} on the border")
        self.x, self.y, self.subtitle = _steps(x, xs), _steps(y, ys), " · ".join(notes)
        self.frame = svg.frame(x, y, f"x{shown[0] + 1}", y_title)

    def figure(
        self,
        title: str,
        names: Sequence[str],
        colours: Sequence[str],
        entries: Sequence[svg.LegendEntry],
        groups: int,
    ) -> str:
        """``entries`` are the largest of ``groups`` groups."""
        radius = round(_STEPS_PER_PIXEL * min(max(15 / len(names) ** 0.25, 1.8), 5.5), 1)
        points = "".join(
            f'<circle cx="{x}" cy="{y}" r="{radius}" fill="{colour}"><title>{name}</title></circle>'
            for x, y, name, colour in zip(
                self.x, self.y, map(svg.escaped, map(truncated, names)), colours, strict=True
            )
        )
        style = f'transform="scale({1 / _STEPS_PER_PIXEL})" fill-opacity=".8" stroke="#fff" stroke-width=".7"'
        layer = f'<g class="points" {style}>{points}</g>'
        legend = svg.legend(entries, groups, LEFT, svg.WIDTH - 4, BOTTOM + 15)
        return svg.figure(title, self.subtitle, [self.frame, layer, legend])


def _range(values: Array) -> tuple[float, float]:
    """The values' range, without outliers so far away that they would squeeze all others into a corner."""
    ordered = np.sort(values)
    tail = len(ordered) // 100
    low, high = ordered[tail], ordered[-1 - tail]
    if high - low > 1e-6 * (ordered[-1] - ordered[0]):
        ordered = ordered[(ordered >= low - (high - low)) & (ordered <= high + (high - low))]
    return float(ordered[0]), float(ordered[-1])


def _steps(axis: Axis, values: Array) -> list[int]:
    pixels = axis.pixel(np.clip(values, axis.low, axis.high))
    steps: list[int] = np.rint(pixels * _STEPS_PER_PIXEL).astype(int).tolist()
    return steps


class Heatmap:
    """A grid of named rows and columns. Without a ``right`` edge it is square."""

    def __init__(
        self, rows: Sequence[str], columns: Sequence[str], left: float = 56, right: float | None = None
    ) -> None:
        self.rows, self.columns, self.left, self.right = rows, columns, left, right or left + BOTTOM - TOP
        self.width, self.height = (self.right - left) / len(columns), (BOTTOM - TOP) / len(rows)

    def frame(self, x_title: str, y_title: str) -> list[str]:
        left, right, rows, columns = self.left, self.right, self.rows, self.columns
        lines = [f"M{left:.0f} {TOP + r * self.height:.4g}H{right:.0f}" for r in range(len(rows) + 1)]
        lines += [f"M{left + c * self.width:.4g} {TOP}V{BOTTOM}" for c in range(len(columns) + 1)]
        parts = [
            svg.path("".join(lines), svg.FAINT, width=0.6),
            svg.axis_titles(x_title, y_title, left, right),
        ]
        for r in _named(rows, self.height, 12):
            parts.append(text(left - 6, TOP + (r + 0.5) * self.height + 4, rows[r], "end"))
        for c in _named(columns, self.width, 20):
            parts.append(text(left + (c + 0.5) * self.width, BOTTOM + 15, columns[c], "middle"))
        return parts

    def cell(self, row: int, column: int, shade: float, number: str, hint: str, font: float) -> str:
        """``shade`` runs from 0 to 1. A ``number`` that does not fit is left to the ``hint``."""
        x, y = self.left + column * self.width, TOP + row * self.height
        gap, colour = min(self.width, self.height, 24) / 24, svg.ramp_colour(shade)
        shape = svg.rectangle(x + gap, y + gap, self.width - 2 * gap, self.height - 2 * gap, colour, hint)
        if not number or font < _SMALLEST_FONT or text_width(number, font) > self.width - 1:
            return shape
        middle = (x + self.width / 2, y + self.height / 2 + 0.36 * font)
        return shape + text(*middle, number, "middle", size=font, fill="#fff" if shade > 0.6 else INK)

    def font_for(self, numbers: Sequence[str]) -> float:
        longest = max(numbers, key=len, default="0")
        return min(13, int(0.8 * self.height), int((self.width - 2) / text_width(longest, 1.05)))


def _named(names: Sequence[str], pitch: float, room: float) -> list[int]:
    """The rows or columns whose names fit. The pooled one is always named."""
    stride = math.ceil(room / pitch)
    if stride == 1 or names[-1] != _REST:
        return list(range(0, len(names), stride))
    return [*range(0, len(names) - stride, stride), len(names) - 1]


def blocks_figure(densities: Array, clusters: int, trials: int) -> str:
    names = _cluster_names(len(densities), clusters)
    grid = Heatmap(names, names)
    cells = [(r, c, float(densities[r, c])) for r, c in np.argwhere(densities > 0).tolist()]
    highest = max(density for _, _, density in cells)
    # At least a factor of ten, so that nearly equal densities look nearly equal.
    lowest = min(highest / 10, *(density for _, _, density in cells))
    numbers = [_short(density) for _, _, density in cells]
    font = grid.font_for(numbers)
    parts = grid.frame("cluster", "cluster")
    for (r, c, density), number in zip(cells, numbers, strict=True):
        shade = math.log(density / lowest) / math.log(highest / lowest)
        where = f"Within cluster {names[r]}" if r == c else f"Between clusters {names[r]} and {names[c]}"
        parts.append(grid.cell(r, c, shade, number, f"{where}: {density:.3g}", font))
    colours = list(map(svg.ramp_colour, np.linspace(1, 0, 17)))
    parts += svg.colour_bar(Axis(lowest, highest, BOTTOM, TOP, log=True), grid.right + 12, colours)
    subtitle = "Successes per trial" if trials > 1 else "Share of pairs that are edges"
    if len(cells) < densities.size:
        subtitle += "; white is none"
    return svg.figure("Block densities", subtitle + _pooled(cluster=clusters - len(names) + 1), parts)


def confusion_figure(table: Array, label_names: Sequence[str], labels: int, clusters: int) -> str:
    """``label_names`` names the rows, but for a last one that pools the rest of the ``labels``."""
    names = [*label_names, _REST][: len(table)]
    # Each label beside its main cluster, so that agreement shows as a diagonal.
    order = sorted(range(len(label_names)), key=table.argmax(axis=1).tolist().__getitem__)
    order += range(len(label_names), len(table))
    shown = [svg.abbreviated(names[row], 105) for row in order]
    columns = _cluster_names(table.shape[1], clusters)
    grid = Heatmap(shown, columns, round(max(56, 36 + max(map(text_width, shown)))), RIGHT)
    # A count too long for its cell is rounded.
    written = "{:,}".format if grid.font_for([f"{table.max():,}"]) > _SMALLEST_FONT + 1 else _rounded
    font = max(grid.font_for([written(count) for count in table.ravel().tolist()]), _SMALLEST_FONT)
    parts = grid.frame("cluster", "label")
    for place, row in enumerate(order):
        counts = table[row].tolist()
        total = sum(counts)
        for column, count in enumerate(counts):
            if count:
                hint = f"{names[row]}: {count:,} of {total:,} in cluster {columns[column]}"
                parts.append(grid.cell(place, column, count / total, written(count), hint, font))
    pooled = _pooled(label=labels - len(table) + 1, cluster=clusters - len(columns) + 1)
    subtitle = counted(int(table.sum()), "node") + (pooled or ", shaded by their share of the label")
    return svg.figure("Confusion table", subtitle, parts)


def _cluster_names(shown: int, clusters: int) -> list[str]:
    return [*map(str, range(shown - 1)), str(shown - 1) if shown == clusters else _REST]


def _pooled(**in_last_place: int) -> str:
    pools = [counted(count, noun) for noun, count in in_last_place.items() if count > 1]
    return f"; “{_REST}” pools {' or '.join(pools)}" if pools else ""


def _short(density: float) -> str:
    """
    >>> _short(0.2), _short(0.00123), _short(0.0000123)
    ('0.2', '0.0012', '1.2e-5')
    """
    return f"{density:.2g}" if density >= 1e-3 else f"{density:.1e}".replace("e-0", "e-")


def _rounded(count: int) -> str:
    """
    >>> _rounded(999), _rounded(1_499), _rounded(87_650), _rounded(999_999)
    ('999', '1k', '88k', '1M')
    """
    return str(count) if count < 1e3 else f"{count / 1e3:.0f}k" if count < 999_500 else f"{count / 1e6:.0f}M"


def spectrum_figure(spectra: Mapping[str, Sequence[float]], kept: Sequence[float], d: int) -> str:
    """A panel for each spectrum. The one that the positions' eigenvalues, ``kept``, come from is first."""
    used = min(spectra, key=lambda name: sum(abs(a - b) for a, b in zip(spectra[name], kept, strict=False)))
    longest, gap = max(map(len, spectra.values())), 14
    x = Axis(0.5, max(longest, 4) + 0.5, LEFT, RIGHT, whole=True)
    height = (BOTTOM - TOP + gap) // len(spectra)
    parts = [svg.axis_titles("rank", "eigenvalue")]
    parts += [text(x.pixel(r), BOTTOM + 15, label, "middle") for r, label in x.ticks(16) if r <= longest]
    for place, name in enumerate(sorted(spectra, key=lambda name: name != used)):
        top, matrix = TOP + place * height, _MATRICES.get(name, name.replace("_", " ").capitalize())
        parts.append(text(LEFT, top + 16, matrix, size=12, fill=INK))
        if len(spectra) > 1:
            parts.append(text(RIGHT, top + 16, "also computed" if place else "gives the positions", "end"))
        parts += _bars(spectra[name], 0 if place else d, x, top + 26, top + height - gap)
    extent = "all" if longest <= d else f"the first {d} of"
    subtitle = f"The positions use {extent} the {counted(longest, 'computed eigenvalue')}"
    return svg.figure("Spectrum", subtitle, parts)


def _bars(values: Sequence[float], d: int, x: Axis, top: int, bottom: int) -> list[str]:
    # Rounding error around zero would otherwise fill the panel.
    values = [round(value, 9) + 0.0 for value in values]
    low, high = min(0, *values), max(0, *values)
    y = Axis(1.1 * low, high + 0.14 * (high - low) if high > low else 1, bottom, top)
    zero, slot = y.pixel(0), x.pixel(1) - x.pixel(0)
    width = min(0.72 * slot, 44)
    parts = [svg.horizontal_grid(y, max(math.ceil((bottom - top) / 36), 4))]
    for rank, value in enumerate(values, 1):
        end = y.pixel(value)
        bar = (x.pixel(rank) - width / 2, min(end, zero), width, max(abs(end - zero), 1))
        parts.append(svg.rectangle(*bar, ACCENT if rank <= d else GREY, f"Eigenvalue {rank}: {value:.5g}"))
        if slot > 40:
            parts.append(text(x.pixel(rank), bar[1] - 4, f"{value:.3g}".replace("-", "−"), "middle"))
    parts.append(svg.path(f"M{LEFT} {zero:.0f}H{RIGHT}", GREY))
    if d:
        cut = x.pixel(d + 0.5)
        parts.append(svg.path(f"M{cut:.0f} {top}V{bottom}", svg.MUTED, dashed=True))
        side, anchor = (5, "start") if cut < RIGHT - 50 else (-5, "end")
        parts.append(text(cut + side, top + 7, f"d = {d}", anchor, fill=ACCENT))
    return parts
