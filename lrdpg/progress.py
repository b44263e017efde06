"""Progress of long steps: a bar on a terminal, plain lines in the log."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

QUIET_SECONDS = 2.0
SECONDS_BETWEEN_LINES = 10.0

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
        of_total = "" if self.total is None else f" of {self.total}"
        log.info("%s: %d%s %s after %.0f s", self.task, self.done, of_total, self.unit, now - self.started)
        if self.bar is None and sys.stderr.isatty():
            from tqdm import tqdm

            self.bar = tqdm(
                desc=self.task, total=self.total, initial=self.done, unit=f" {self.unit}", leave=False
            )


@contextmanager
def progress(task: str, total: int | None = None, unit: str = "steps") -> Iterator[Callable[..., None]]:
    """Yield ``advance(steps=1)``. Silent for short steps, and unless the ``lrdpg`` logger is at INFO."""
    meter = _Meter(task, total, unit)
    try:
        yield meter.advance
    finally:
        if meter.bar is not None:
            meter.bar.close()
