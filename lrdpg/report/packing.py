"""Fit any number of runs into a page of bounded size.

Runs are compressed in batches, which share their repeated text, and the page unpacks a batch only when one
of its runs is opened. As runs grow in number they first lose points, and then the last ones show their
plots from the image files instead.
"""

import base64
import json
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from lrdpg.report.sections import Section

RUNS_PER_BATCH = 32
FEWEST_POINTS = 150
# About what a point takes once packed. It is only the first guess at how many fit.
_BYTES_PER_POINT = 10


@dataclass(frozen=True)
class Batch:
    accounts: str
    plots: str | None


def packed(value: Any) -> str:
    """Base64 of deflated JSON. No character of it means anything to an HTML parser."""
    return base64.b64encode(zlib.compress(json.dumps(value, separators=(",", ":")).encode(), 5)).decode()


def pack_batches(batches: Iterable[Sequence[Section]], runs: int, budget: int) -> list[Batch]:
    """Pack ``runs`` sections, holding one batch at a time. Only accounts may overrun ``budget`` bytes."""
    done: list[Batch] = []
    for sections in batches:
        plots = None
        if budget > 0:
            plots = _packed_plots(sections, budget * len(sections) // runs)
        accounts = packed([section.account for section in sections])
        budget -= len(accounts)
        runs -= len(sections)
        done.append(Batch(accounts, plots))
        budget -= len(plots or "")
    # The accounts of later runs take their room from the last plots.
    for place in reversed(range(len(done))):
        if budget < 0:
            budget += len(done[place].plots or "")
            done[place] = Batch(done[place].accounts, None)
    return done


def _packed_plots(sections: Sequence[Section], allowance: int) -> str:
    images = [section.images() for section in sections]
    longest = max((len(each.plots["points"]["node"]) for each in sections if each.plots), default=0)
    most = min(max(allowance // (len(sections) * _BYTES_PER_POINT), FEWEST_POINTS), longest)
    while True:
        plots = packed(
            [{**own, "points": each.points(most)} for each, own in zip(sections, images, strict=True)]
        )
        if len(plots) <= allowance or most <= FEWEST_POINTS:
            return plots
        most = max(min(most * allowance // len(plots), most * 3 // 4), FEWEST_POINTS)
