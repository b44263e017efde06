"""The eigenvalues that a method computed, and the d of them that it kept."""

import math
from collections.abc import Mapping, Sequence

from lrdpg.report.plots.axes import Axis, horizontal_grid
from lrdpg.report.plots.colours import ACCENT, NO_GROUP
from lrdpg.report.plots.svg import (
    INK,
    MARGIN,
    MUTED,
    RULE,
    WIDTH,
    counted,
    figure,
    path,
    rectangle,
    text,
    upright_text,
)

_LEFT, _RIGHT, _TOP, _BOTTOM = 62, WIDTH - MARGIN - 4, 54, 364
_GAP = 14
_FEWEST_SLOTS = 4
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


def spectrum_figure(spectra: Mapping[str, Sequence[float]], kept: Sequence[float], d: int) -> str:
    """A panel for each spectrum. The one that the positions' eigenvalues, ``kept``, come from is first."""
    used = min(spectra, key=lambda name: sum(abs(a - b) for a, b in zip(spectra[name], kept, strict=False)))
    longest = max(map(len, spectra.values()))
    x = Axis(0.5, max(longest, _FEWEST_SLOTS) + 0.5, _LEFT, _RIGHT)
    height = (_BOTTOM - _TOP + _GAP) // len(spectra)
    parts = []
    for place, name in enumerate(sorted(spectra, key=lambda name: name != used)):
        top = _TOP + place * height
        matrix = _MATRICES.get(name, name.replace("_", " ").capitalize())
        parts.append(text(_LEFT, top + 16, matrix, size=12, fill=INK))
        if len(spectra) > 1:
            parts.append(
                text(_RIGHT, top + 16, "gives the positions" if name == used else "also computed", "end")
            )
        parts += _panel(spectra[name], d if name == used else 0, x, top + 26, top + height - _GAP)
    stride = next(s for s in (1, 2, 5, 10, 20, 50, 100, longest) if longest / s <= 16)
    parts += [text(x.pixel(r), _BOTTOM + 15, str(r), "middle") for r in range(stride, longest + 1, stride)]
    parts.append(text((_LEFT + _RIGHT) / 2, _BOTTOM + 32, "rank", "middle", size=12, fill=INK))
    parts.append(upright_text(20, (_TOP + _BOTTOM) / 2, "eigenvalue"))
    extent = "all" if longest <= d else f"the first {d} of"
    return figure(
        "Spectrum", f"The positions use {extent} the {counted(longest, 'computed eigenvalue')}", parts
    )


def _panel(values: Sequence[float], d: int, x: Axis, top: int, bottom: int) -> list[str]:
    # Rounding error around zero would otherwise fill the panel.
    values = [round(value, 9) + 0.0 for value in values]
    low, high = min(0, *values), max(0, *values)
    y = Axis(1.1 * low, high + 0.14 * (high - low) if high > low else 1, bottom, top)
    zero, slot = y.pixel(0), x.pixel(1) - x.pixel(0)
    width = min(0.72 * slot, 44)
    parts = [horizontal_grid(x, y, max(math.ceil((bottom - top) / 36), 4))]
    for rank, value in enumerate(values, 1):
        end = y.pixel(value)
        bar = (x.pixel(rank) - width / 2, min(end, zero), width, max(abs(end - zero), 1))
        parts.append(rectangle(*bar, ACCENT if rank <= d else NO_GROUP, f"Eigenvalue {rank}: {value:.5g}"))
        if slot > 40:
            parts.append(text(x.pixel(rank), bar[1] - 4, f"{value:.3g}".replace("-", "−"), "middle"))
    parts.append(path(f"M{x.start} {zero:.0f}H{x.end}", RULE))
    if d:
        cut = x.pixel(d + 0.5)
        parts.append(path(f"M{cut:.0f} {top}V{bottom}", MUTED, dashed=True))
        side, anchor = (5, "start") if cut < x.end - 50 else (-5, "end")
        parts.append(text(cut + side, top + 7, f"d = {d}", anchor, fill=ACCENT))
    return parts
