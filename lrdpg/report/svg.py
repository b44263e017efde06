"""The parts of a figure, as SVG text: colours, shapes, axes and legends."""

# Not matplotlib, which takes 250 ms for the plots of a small graph that take 7 ms here: 50 s more for a
# cohort of 200, with files four times as large and no tooltips (benchmarks/report.py --libraries).

import colorsys
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from lrdpg.report.wording import counted
from lrdpg.store.files import FORMAT_VERSION

# A figure's size, and the edges of its axes.
WIDTH, HEIGHT = 440, 410
LEFT, RIGHT, TOP, BOTTOM = 70, 422, 56, 364

INK, MUTED, GREY, FAINT = "#1c2430", "#5d6877", "#c3cad4", "#eceff3"
ACCENT, ALARM = "#2f6fd0", "#c62842"
DISTINCT_COLOURS = 256
_GROUPS = (
    *(ACCENT, "#e8663c", "#1fa187", "#e5ae1e", "#8e5bc8", "#e377b0"),
    *("#5cc0e8", "#8a5a3c", "#8fbf3a", "#b3243f", "#27356e", "#f5a86b"),
    *("#2c6e3f", "#b9a3ea", "#a0308f", "#7fd6b4", "#8c8a22", "#0e6f86", "#f29a9a", "#6b7785"),
)
_RAMP = ((238, 245, 252), (190, 217, 242), (110, 165, 224), (47, 105, 196), (20, 42, 104))
# The golden angle, in turns. Its multiples spread evenly, however many are taken.
GOLDEN = 0.381966

_FONTS = "Helvetica Neue,Helvetica,Arial,Liberation Sans,sans-serif"
# What XML forbids, and the marks that would reverse the text around a name.
_UNSHOWABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

LegendEntry = tuple[str, str]
"""A name and its colour."""


@cache
def group_colour(number: int) -> str:
    """Chosen colours for the first groups, then hues that keep apart as well as they can."""
    if number < 0:
        return GREY
    number %= DISTINCT_COLOURS
    if number < len(_GROUPS):
        return _GROUPS[number]
    shade = colorsys.hls_to_rgb(number * GOLDEN % 1, (0.68, 0.36, 0.54)[number % 3], 0.45)
    return "#" + bytes(round(255 * channel) for channel in shade).hex()


def darkened(colour: str) -> str:
    """For text in a group's colour, which must be legible even if that is yellow."""
    return "#" + bytes(channel * 3 // 5 for channel in bytes.fromhex(colour[1:])).hex()


def ramp_colour(share: float) -> str:
    """From nearly white at 0 to dark blue at 1."""
    place = min(max(share, 0), 1) * (len(_RAMP) - 1)
    stop = min(int(place), len(_RAMP) - 2)
    ends = zip(_RAMP[stop], _RAMP[stop + 1], strict=True)
    return "#" + bytes(round(a + (b - a) * (place - stop)) for a, b in ends).hex()


def showable(content: str) -> str:
    return content if content.isprintable() else _UNSHOWABLE.sub("\ufffd", content)


def escaped(content: str) -> str:
    """
    >>> escaped("<b>&")
    '&lt;b&gt;&amp;'
    """
    return showable(content).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def text_width(content: str, size: float = 11) -> float:
    """An estimate that holds for a wide font, since the font is the reader's."""
    return size * sum(map(_ems, content))


@cache
def _ems(character: str) -> float:
    if character in "MWm@…" or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    return 0.34 if character in " .,:;'!|()/fijlt" else 0.72 if character.isupper() else 0.64


def abbreviated(content: str, width: float, size: float = 11, *, is_id: bool = False) -> str:
    """Shorten text to a width, at its end. An id of one word loses its middle, as it is the ends that differ.

    >>> abbreviated("Amino acid transport", 90), abbreviated("9606.ENSP00000269305", 90, is_id=True)
    ('Amino acid t…', '9606.ENS…305')
    """

    def cut(kept: int) -> str:
        last = kept // 3 if is_id and " " not in content else 0
        return f"{content[: kept - last].rstrip()}…{content[len(content) - last :]}"

    kept = min(len(content), int(3 * width / size))
    shown = content if kept == len(content) else cut(kept)
    while kept > 2 and text_width(shown, size) > width:
        kept -= 1
        shown = cut(kept)
    return shown


def text(
    x: float, y: float, content: str, anchor: str = "start", *, size: float = 11, fill: str = MUTED
) -> str:
    style = "" if anchor == "start" else f' text-anchor="{anchor}"'
    style += "" if size == 11 else f' font-size="{size:.3g}"'
    style += "" if fill == MUTED else f' fill="{fill}"'
    return f'<text x="{x:.0f}" y="{y:.0f}"{style}>{escaped(content)}</text>'


def path(steps: str, stroke: str, *, width: float = 1, dashed: bool = False) -> str:
    style = ("" if width == 1 else f' stroke-width="{width}"') + (' stroke-dasharray="4 4"' if dashed else "")
    return f'<path d="{steps}" fill="none" stroke="{stroke}"{style}/>'


def rectangle(x: float, y: float, width: float, height: float, fill: str, hint: str = "") -> str:
    place = f'x="{x:.4g}" y="{y:.4g}" width="{width:.4g}" height="{height:.4g}"'
    return _shape("rect", f'{place} fill="{fill}"', hint)


def dot(x: float, y: float, radius: float, fill: str, hint: str = "", stroke: str = "#fff") -> str:
    return _shape("circle", f'cx="{x:.4g}" cy="{y:.4g}" r="{radius}" fill="{fill}" stroke="{stroke}"', hint)


def _shape(tag: str, attributes: str, hint: str) -> str:
    return f"<{tag} {attributes}><title>{escaped(hint)}</title></{tag}>" if hint else f"<{tag} {attributes}/>"


def image(title: str, width: int, height: int, parts: Iterable[str]) -> str:
    name = escaped(title).replace('"', "&quot;")
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" data-format-version="{FORMAT_VERSION}" width="{width}" '
        f'height="{height}" viewBox="0 0 {width} {height}" role="img" aria-label="{name}" '
        f'font-family="{_FONTS}" font-size="11" fill="{MUTED}">'
        f"{rectangle(0, 0, width, height, '#fff')}{''.join(parts)}</svg>\n"
    )


def figure(title: str, subtitle: str, parts: Iterable[str]) -> str:
    heading = f'<g font-weight="bold">{text(14, 25, title, size=15, fill=INK)}</g>'
    return image(title, WIDTH, HEIGHT, [heading, text(14, 42, subtitle), *parts])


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


def _power_label(value: float) -> str:
    if 1e-3 <= value < 1e5:
        return f"{value:,g}"
    lead, power = f"{value:.0e}".split("e")
    return ("" if lead == "1" else f"{lead}·") + "10" + str(int(power)).translate(_SUPERSCRIPTS)


def padded(low: float, high: float, start: float, end: float, *, log: bool = False) -> Axis:
    """An axis with some room around the values, even if they are all equal."""
    if log:
        room = max((high / low) ** 0.05, 1.1)
        return Axis(low / room, high * room, start, end, log)
    room = 0.05 * (high - low) if high - low > 1e-4 * abs(high) else abs(high) / 2 or 1
    return Axis(low - room, high + room, start, end)


def horizontal_grid(y: Axis, most: int = 8) -> str:
    ticks = [(round(y.pixel(value)), label) for value, label in y.ticks(most)]
    lines = path("".join(f"M{LEFT} {at}H{RIGHT}" for at, _ in ticks), FAINT)
    return lines + "".join(text(LEFT - 6, at + 4, label, "end") for at, label in ticks)


def frame(x: Axis, y: Axis, x_title: str, y_title: str) -> str:
    ticks = [(round(x.pixel(value)), label) for value, label in x.ticks()]
    parts = [
        horizontal_grid(y),
        path("".join(f"M{at} {y.start}V{TOP}" for at, _ in ticks), FAINT),
        path(f"M{LEFT} {TOP}V{y.start}H{RIGHT}", GREY),
        *(text(at, y.start + 15, label, "middle") for at, label in ticks),
        axis_titles(x_title, y_title, bottom=y.start),
    ]
    return "".join(parts)


def axis_titles(x: str, y: str, left: float = LEFT, right: float = RIGHT, bottom: float = BOTTOM) -> str:
    across = text((left + right) / 2, bottom + 32, x, "middle", size=12, fill=INK)
    upright = text(-(TOP + bottom) / 2, 20, y, "middle", size=12, fill=INK)
    return f'{across}<g transform="rotate(-90)">{upright}</g>'


def names_beside(points: Iterable[tuple[float, float, str]]) -> list[str]:
    """A name at each point, unless it would cover an earlier one."""
    parts, taken = [], list[tuple[float, float, float]]()
    for x, y, name in points:
        width = text_width(name)
        left = x + 8 if x + 8 + width < RIGHT else x - 8 - width
        if all(abs(y - at) > 12 or left > end or left + width < start for start, end, at in taken):
            taken.append((left, left + width, y))
            parts.append(text(left, y + 4, name, fill=INK))
    return parts


def legend(
    entries: Sequence[LegendEntry], groups: int, left: float, right: float, y: float, islands: int = 0
) -> str:
    """Two lines of the first ``entries``, and a count of the other ``groups`` and of the islands."""
    parts, x, last_line = list[str](), left, y + 17
    for name, colour in entries:
        short = abbreviated(name, (right - left) * (0.41 if groups <= 4 else 0.26))
        width, rest = 24 + text_width(short), text_width(legend_rest(groups - len(parts) - 1, islands))
        if y < last_line and x + width > right:
            x, y = left, last_line
        if y == last_line and x + width + rest > right:
            break
        mark = dot(x + 4, y - 4, 5, colour, "" if short == name else name)
        parts.append(mark + text(x + 12, y, short, fill=INK))
        x += width
    if ending := legend_rest(groups - len(parts), islands):
        x, y = (left, last_line) if y < last_line and x + text_width(ending) > right else (x, y)
        parts.append(text(x, y, ending))
    return "".join(parts)


def legend_rest(more: int, islands: int) -> str:
    """
    >>> legend_rest(3, 1), legend_rest(0, 0)
    ('and 3 more and 1 island', '')
    """
    counts = [f"{more:,} more"] * (more > 0) + [counted(islands, "island")] * (islands > 0)
    return " ".join(f"and {count}" for count in counts)


def colour_bar(axis: Axis, left: float, colours: Sequence[str]) -> list[str]:
    """``colours`` run from the top. Each step reaches to the bottom, so that no seam shows between two."""
    tops = np.linspace(TOP, BOTTOM, len(colours), endpoint=False)
    steps = [rectangle(left, top, 9, BOTTOM - top, fill) for top, fill in zip(tops, colours, strict=True)]
    return steps + [text(left + 14, axis.pixel(value) + 4, label) for value, label in axis.ticks()]
