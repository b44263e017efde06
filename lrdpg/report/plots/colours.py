"""Colours for groups and for amounts."""

import colorsys
from functools import cache

ACCENT = "#2f6fd0"
ALARM = "#c62842"
NO_GROUP = "#c3cad4"
DISTINCT_COLOURS = 256

_GROUPS = (
    *(ACCENT, "#e8663c", "#1fa187", "#e5ae1e", "#8e5bc8", "#e377b0"),
    *("#5cc0e8", "#8a5a3c", "#8fbf3a", "#b3243f", "#27356e", "#f5a86b"),
    *("#2c6e3f", "#b9a3ea", "#a0308f", "#7fd6b4", "#8c8a22", "#0e6f86", "#f29a9a", "#6b7785"),
)
_RAMP = ((238, 245, 252), (190, 217, 242), (110, 165, 224), (47, 105, 196), (20, 42, 104))
_GOLDEN_TURN = 0.381966


@cache
def group_colour(number: int) -> str:
    """Chosen colours for the first groups, then hues that keep apart as well as they can."""
    if number < 0:
        return NO_GROUP
    number %= DISTINCT_COLOURS
    if number < len(_GROUPS):
        return _GROUPS[number]
    shade = colorsys.hls_to_rgb(number * _GOLDEN_TURN % 1, (0.68, 0.36, 0.54)[number % 3], 0.45)
    return "#" + bytes(round(255 * channel) for channel in shade).hex()


def ramp_colour(share: float) -> str:
    """From nearly white at 0 to dark blue at 1."""
    place = min(max(share, 0), 1) * (len(_RAMP) - 1)
    stop = min(int(place), len(_RAMP) - 2)
    ends = zip(_RAMP[stop], _RAMP[stop + 1], strict=True)
    return "#" + bytes(round(a + (b - a) * (place - stop)) for a, b in ends).hex()


def ink_on_ramp(share: float) -> str:
    return "#fff" if share > 0.6 else "#1c2430"
