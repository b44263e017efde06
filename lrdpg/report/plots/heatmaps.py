"""The block densities and the confusion table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lrdpg.core.types import Array
from lrdpg.report.plots.axes import Axis
from lrdpg.report.plots.colours import ink_on_ramp, ramp_colour
from lrdpg.report.plots.svg import (
    FAINT,
    INK,
    MARGIN,
    WIDTH,
    counted,
    figure,
    fitted,
    path,
    rectangle,
    text,
    text_width,
    upright_text,
)

_TOP, _BOTTOM = 58, 364
_BAR_STEPS = 17
_SMALLEST_FONT = 7
REST = "rest"


@dataclass(frozen=True)
class _Grid:
    left: float
    right: float
    rows: int
    columns: int

    @property
    def width(self) -> float:
        return (self.right - self.left) / self.columns

    @property
    def height(self) -> float:
        return (_BOTTOM - _TOP) / self.rows

    def cell(self, row: int, column: int, share: float, number: str, hint: str, font: float) -> str:
        x, y = self.left + column * self.width, _TOP + row * self.height
        gap = min(self.width, self.height, 24) / 24
        shape = rectangle(
            x + gap, y + gap, self.width - 2 * gap, self.height - 2 * gap, ramp_colour(share), hint
        )
        if font < _SMALLEST_FONT or text_width(number, font) > self.width - 1:
            return shape
        middle = (x + self.width / 2, y + self.height / 2 + 0.36 * font)
        return shape + text(*middle, number, "middle", size=font, fill=ink_on_ramp(share))

    def font_for(self, numbers: Sequence[str]) -> float:
        longest = max(numbers, key=len, default="0")
        return min(13, int(0.8 * self.height), int((self.width - 2) / text_width(longest, 1.05)))

    def frame(self, row_names: Sequence[str], column_names: Sequence[str], row_title: str) -> list[str]:
        lines = [
            f"M{self.left:.0f} {_TOP + r * self.height:.4g}H{self.right:.0f}" for r in range(self.rows + 1)
        ]
        lines += [f"M{self.left + c * self.width:.4g} {_TOP}V{_BOTTOM}" for c in range(self.columns + 1)]
        return [
            path("".join(lines), FAINT, width=0.6),
            *(
                text(self.left - 6, _TOP + (r + 0.5) * self.height + 4, row_names[r], "end")
                for r in _named(row_names, self.height, 12)
            ),
            *(
                text(self.left + (c + 0.5) * self.width, _BOTTOM + 15, column_names[c], "middle")
                for c in _named(column_names, self.width, 20)
            ),
            text((self.left + self.right) / 2, _BOTTOM + 32, "cluster", "middle", size=12, fill=INK),
            upright_text(20, (_TOP + _BOTTOM) / 2, row_title),
        ]


def blocks_figure(densities: Array, clusters: int, trials: int) -> str:
    names = _cluster_names(len(densities), clusters)
    grid = _Grid(56, 56 + _BOTTOM - _TOP, *densities.shape)
    cells = [(r, c, float(densities[r, c])) for r, c in np.argwhere(densities > 0).tolist()]
    highest = max(density for _, _, density in cells)
    # At least a factor of ten, so that nearly equal densities look nearly equal.
    lowest = min(highest / 10, *(density for _, _, density in cells))
    numbers = [_short(density) for _, _, density in cells]
    font = grid.font_for(numbers)
    parts = grid.frame(names, names, "cluster")
    for (r, c, density), number in zip(cells, numbers, strict=True):
        share = math.log(density / lowest) / math.log(highest / lowest)
        where = f"Within cluster {names[r]}" if r == c else f"Between clusters {names[r]} and {names[c]}"
        parts.append(grid.cell(r, c, share, number, f"{where}: {density:.3g}", font))
    parts += _colour_bar(Axis(lowest, highest, _BOTTOM, _TOP, log=True), grid.right + 12)
    subtitle = "Successes per trial" if trials > 1 else "Share of pairs that are edges"
    if len(cells) < densities.size:
        subtitle += "; white is none"
    return figure("Block densities", subtitle + _pooled(cluster=clusters - len(names) + 1), parts)


def confusion_figure(table: Array, label_names: Sequence[str], labels: int, clusters: int) -> str:
    """``label_names`` names the rows, but for a last one that pools the rest of the ``labels``."""
    names = [*label_names, REST][: len(table)]
    # Each label beside its main cluster, so that agreement shows as a diagonal.
    order = sorted(range(len(label_names)), key=table.argmax(axis=1).tolist().__getitem__)
    order += range(len(label_names), len(table))
    shown = [fitted(names[row], 105) for row in order]
    grid = _Grid(round(max(56, 36 + max(map(text_width, shown)))), WIDTH - MARGIN - 4, *table.shape)
    columns = _cluster_names(table.shape[1], clusters)
    # A count too long for its cell is rounded. If it is still too long, it is left to the tooltip.
    written = "{:,}".format if grid.font_for([f"{table.max():,}"]) > _SMALLEST_FONT + 1 else _rounded
    font = max(grid.font_for([written(count) for count in table.ravel().tolist()]), _SMALLEST_FONT)
    parts = grid.frame(shown, columns, "label")
    for place, row in enumerate(order):
        counts = table[row].tolist()
        total = sum(counts)
        for column, count in enumerate(counts):
            if count:
                hint = f"{names[row]}: {count:,} of {total:,} in cluster {columns[column]}"
                parts.append(grid.cell(place, column, count / total, written(count), hint, font))
    pooled = _pooled(label=labels - len(table) + 1, cluster=clusters - len(columns) + 1)
    subtitle = counted(int(table.sum()), "node") + (pooled or ", shaded by their share of the label")
    return figure("Confusion table", subtitle, parts)


def _cluster_names(shown: int, clusters: int) -> list[str]:
    return [*map(str, range(shown - 1)), str(shown - 1) if shown == clusters else REST]


def _pooled(**in_last_place: int) -> str:
    pools = [counted(count, noun) for noun, count in in_last_place.items() if count > 1]
    return f"; “{REST}” pools {' or '.join(pools)}" if pools else ""


def _named(names: Sequence[str], pitch: float, room: float) -> list[int]:
    """The rows or columns whose names fit. The pooled one is always named."""
    stride = math.ceil(room / pitch)
    if stride == 1 or names[-1] != REST:
        return list(range(0, len(names), stride))
    return [*range(0, len(names) - stride, stride), len(names) - 1]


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


def _colour_bar(axis: Axis, left: float) -> list[str]:
    step = (_BOTTOM - _TOP) / _BAR_STEPS
    return [
        *(
            rectangle(
                left, _TOP + s * step, 9, step + (s < _BAR_STEPS - 1), ramp_colour(1 - s / (_BAR_STEPS - 1))
            )
            for s in range(_BAR_STEPS)
        ),
        *(text(left + 14, axis.pixel(value) + 4, label) for value, label in axis.ticks()),
    ]
