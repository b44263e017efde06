"""Axes: from values to pixels, with round ticks."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lrdpg.report.plots.svg import FAINT, INK, RULE, path, text, upright_text

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Axis:
    """Maps the values from ``low`` to ``high`` onto the pixels from ``start`` to ``end``."""

    low: float
    high: float
    start: float
    end: float
    log: bool = False
    whole: bool = False

    def pixel(self, values: Any) -> Any:
        low, high = self.low, self.high
        if self.log:
            values, low, high = np.log(values), math.log(low), math.log(high)
        return self.start + (values - low) * ((self.end - self.start) / (high - low))

    def ticks(self, most: int = 8) -> list[tuple[float, str]]:
        """
        >>> [label for _, label in Axis(-0.3, 1.1, 0, 100).ticks(4)]
        ['0', '0.5', '1']
        >>> [label for _, label in Axis(5e-5, 1, 0, 100, log=True).ticks()]
        ['10⁻⁴', '0.001', '0.01', '0.1', '1']
        """
        if self.log and self.high > 4 * self.low:
            return [(value, _power_label(value)) for value in self._log_ticks(most)]
        unit = 10.0 ** math.floor(math.log10((self.high - self.low) / most))
        step = next(unit * m for m in (1, 2, 5, 10, 20) if (self.high - self.low) / (unit * m) <= most)
        step = max(step, 1) if self.whole else step
        multiples = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(m * step, f"{m * step:g}".replace("-", "−")) for m in multiples]

    def _log_ticks(self, most: int) -> list[float]:
        powers = range(math.ceil(math.log10(self.high)), math.floor(math.log10(self.low)) - 1, -1)
        for leads in ((5, 2, 1), (3, 1), (1,)):
            values = [float(f"{lead}e{power}") for power in powers for lead in leads]
            values = [value for value in values if self.low <= value <= self.high]
            if len(values) <= most:
                break
        return values[:: max(math.ceil(len(values) / most), 1)][::-1]


def padded(low: float, high: float, start: float, end: float, *, log: bool = False) -> Axis:
    """An axis with some room around the values, even if they are all equal."""
    if log:
        room = max((high / low) ** 0.05, 1.1)
        return Axis(low / room, high * room, start, end, log)
    room = 0.05 * (high - low) if high - low > 1e-4 * abs(high) else abs(high) / 2 or 1
    return Axis(low - room, high + room, start, end)


def horizontal_grid(x: Axis, y: Axis, most: int = 8) -> str:
    ticks = [(round(y.pixel(value)), label) for value, label in y.ticks(most)]
    lines = path("".join(f"M{x.start} {at}H{x.end}" for at, _ in ticks), FAINT)
    return lines + "".join(text(x.start - 6, at + 4, label, "end") for at, label in ticks)


def frame(x: Axis, y: Axis, x_title: str, y_title: str) -> str:
    ticks = [(round(x.pixel(value)), label) for value, label in x.ticks()]
    parts = [
        horizontal_grid(x, y),
        path("".join(f"M{at} {y.start}V{y.end}" for at, _ in ticks), FAINT),
        path(f"M{x.start} {y.end}V{y.start}H{x.end}", RULE),
        *(text(at, y.start + 15, label, "middle") for at, label in ticks),
        text((x.start + x.end) / 2, y.start + 32, x_title, "middle", size=12, fill=INK),
        upright_text(20, (y.start + y.end) / 2, y_title),
    ]
    return "".join(parts)


def _power_label(value: float) -> str:
    if 1e-3 <= value < 1e5:
        return f"{value:,g}"
    lead, power = f"{value:.0e}".split("e")
    return ("" if lead == "1" else f"{lead}·") + "10" + str(int(power)).translate(_SUPERSCRIPTS)
