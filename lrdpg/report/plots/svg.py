"""The parts of a figure, as SVG text."""

# Not matplotlib, which takes 70 ms for a plot that takes under 1 ms here (benchmarks/report.py). At six plots
# a graph, that is seven minutes more for a cohort of 1,000, and with its import 0.8 s for a single graph.

import re
import unicodedata
from collections.abc import Iterable
from functools import cache

from lrdpg.store.files import FORMAT_VERSION

WIDTH, HEIGHT, MARGIN = 440, 410, 14
INK, MUTED, RULE, FAINT = "#1c2430", "#5d6877", "#c3cad4", "#eceff3"

_FONTS = "Helvetica Neue,Helvetica,Arial,Liberation Sans,sans-serif"
# What XML forbids, and the marks that would reverse the text around a name.
_UNSHOWABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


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


def fitted(content: str, width: float, size: float = 11) -> str:
    """Shorten text to a width. The middle goes, since long names often differ only at their ends."""
    kept = min(len(content), int(3 * width / size))
    shown = content if kept == len(content) else _without_middle(content, kept)
    while kept > 2 and text_width(shown, size) > width:
        kept -= 1
        shown = _without_middle(content, kept)
    return shown


def text(
    x: float, y: float, content: str, anchor: str = "start", *, size: float = 11, fill: str = MUTED
) -> str:
    style = "" if anchor == "start" else f' text-anchor="{anchor}"'
    style += "" if size == 11 else f' font-size="{size:.3g}"'
    style += "" if fill == MUTED else f' fill="{fill}"'
    return f'<text x="{x:.0f}" y="{y:.0f}"{style}>{escaped(content)}</text>'


def upright_text(x: float, y: float, content: str) -> str:
    return f'<g transform="rotate(-90)">{text(-y, x, content, "middle", size=12, fill=INK)}</g>'


def path(steps: str, stroke: str, *, width: float = 1, dashed: bool = False) -> str:
    style = ("" if width == 1 else f' stroke-width="{width}"') + (' stroke-dasharray="4 4"' if dashed else "")
    return f'<path d="{steps}" fill="none" stroke="{stroke}"{style}/>'


def rectangle(x: float, y: float, width: float, height: float, fill: str, hint: str = "") -> str:
    place = f'x="{x:.4g}" y="{y:.4g}" width="{width:.4g}" height="{height:.4g}"'
    return _shape("rect", f'{place} fill="{fill}"', hint)


def dot(x: float, y: float, radius: float, fill: str, hint: str = "", stroke: str = "#fff") -> str:
    return _shape("circle", f'cx="{x:.4g}" cy="{y:.4g}" r="{radius}" fill="{fill}" stroke="{stroke}"', hint)


def image(title: str, width: int, height: int, parts: Iterable[str]) -> str:
    name = escaped(title).replace('"', "&quot;")
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" data-format-version="{FORMAT_VERSION}" width="{width}" '
        f'height="{height}" viewBox="0 0 {width} {height}" role="img" aria-label="{name}" '
        f'font-family="{_FONTS}" font-size="11" fill="{MUTED}">'
        f"{rectangle(0, 0, width, height, '#fff')}{''.join(parts)}</svg>\n"
    )


def figure(title: str, subtitle: str, parts: Iterable[str]) -> str:
    heading = f'<g font-weight="bold">{text(MARGIN, 25, title, size=15, fill=INK)}</g>'
    return image(title, WIDTH, HEIGHT, [heading, text(MARGIN, 42, subtitle), *parts])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _shape(tag: str, attributes: str, hint: str) -> str:
    return f"<{tag} {attributes}><title>{escaped(hint)}</title></{tag}>" if hint else f"<{tag} {attributes}/>"


@cache
def _ems(character: str) -> float:
    if character in "MWm@…" or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    return 0.34 if character in " .,:;'!|()/fijlt" else 0.72 if character.isupper() else 0.64


def _without_middle(content: str, kept: int) -> str:
    return f"{content[: kept - kept // 3]}…{content[len(content) - kept // 3 :]}"
