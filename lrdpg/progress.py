"""Progress of long steps: a bar on a terminal, plain lines in the log."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

QUIET_SECONDS = 2.0
SECONDS_BETWEEN_LINES = 10.0
COMPILING = "Compiling for this machine. That takes about a minute in all, and only the first time."
JOB_LINE = "lrdpg progress in "
"""Starts a line of progress on a job's standard error, before the stage, a colon and the message."""

log = logging.getLogger("lrdpg.progress")


class _Meter:
    def __init__(self, task: str, total: int | None, unit: str) -> None:
        self.task, self.total, self.unit = task, total, unit
        self.done = 0
        self.started = time.monotonic()
        self.next_line = self.started + QUIET_SECONDS
        self.bar: Any = None

    def advance(self, steps: int = 1) -> None:
        self.done += steps
        if self.bar is not None:
            self.bar.update(steps)
        now = time.monotonic()
        if now < self.next_line or not log.isEnabledFor(logging.INFO):
            return
        self.next_line = now + SECONDS_BETWEEN_LINES
        of_total = "" if self.total is None else f" of {self.total:,}"
        log.info(
            "%s: %s%s %s after %.0f s", self.task, f"{self.done:,}", of_total, self.unit, now - self.started
        )
        if self.bar is None and sys.stderr.isatty() and not log.handlers:
            from tqdm import tqdm

            self.bar = tqdm(
                desc=self.task, total=self.total, initial=self.done, unit=f" {self.unit}", leave=False
            )


@cache
def announce_compiling() -> None:
    """Once in a process. Someone who waits at a terminal or a notebook is told whatever the log's level."""
    is_watched = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
    log.log(logging.WARNING if is_watched else logging.INFO, COMPILING)


@contextmanager
def progress(task: str, total: int | None = None, unit: str = "steps") -> Iterator[Callable[..., None]]:
    """Yield ``advance(steps=1)``. Silent for short steps, and unless the ``lrdpg`` logger is at INFO."""
    meter = _Meter(task, total, unit)
    try:
        yield meter.advance
    finally:
        if meter.bar is not None:
            meter.bar.close()
