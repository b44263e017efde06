"""Start Snakemake on the shipped workflow, show its progress, and stop it when asked."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import platformdirs
import psutil
from tqdm import tqdm

from lrdpg.cli.slurm import witness_variables
from lrdpg.core.machine import memory_limit
from lrdpg.errors import printable
from lrdpg.pipeline import SHIPPED, fork_server, state
from lrdpg.pipeline.plan import Plan
from lrdpg.progress import COMPILING, JOB_LINE
from lrdpg.store.atomic import atomic
from lrdpg.store.layout import STATE

# As `-m snakemake`, without the second that it spends on collecting garbage among its modules.
RUN_SNAKEMAKE = (
    "import atexit, gc, runpy; gc.set_threshold(100_000); atexit.register(gc.freeze); "
    "runpy.run_module('snakemake', run_name='__main__', alter_sys=True)"
)
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# Choices: a bar that seems to move at once, and a batch log that stays short.
_POLL_SECONDS = 0.1
_SECONDS_BETWEEN_LINES = 60
_STEPS_DONE = re.compile(r"^(\d+) of (\d+) steps|^ *(?:local)?rule (\w+):", re.MULTILINE)
_JOB_PROGRESS = re.compile(rf"^{JOB_LINE}(\w+): (.*)\n", re.MULTILINE)


@dataclass(frozen=True)
class Ending:
    """``log`` is what Snakemake and its jobs said, unless that went to the terminal."""

    status: int
    log: str
    was_stopped: bool


def run_snakemake(
    plan: Plan, config: Mapping[str, Any], workdir: Path, arguments: list[str], *, verbose: bool, local: bool
) -> Ending:
    outdir = Path(plan.outdir)
    with state.locked(outdir) as lock, ExitStack() as stack:
        variables = stack.enter_context(fork_server.started()) if local else {}
        # Snakemake's own plan takes the checksums from this one.
        state.store_plan(plan)
        config_path = outdir / STATE / "config.json"
        with atomic(config_path) as temporary:
            temporary.write_text(json.dumps(config), encoding="utf-8")
        # Our lock covers all that Snakemake's does, and unlike that, it does not outlive a killed run.
        command = _command(arguments, config_path) + ([] if lock is None else ["--nolock"])
        log_path = outdir / "logs" / "snakemake.log"
        log_path.parent.mkdir(exist_ok=True)
        variables |= state.lock_passed_on(outdir) | _cache_variables(workdir) | witness_variables(outdir)
        options = {"cwd": workdir, "env": os.environ | variables, "pass_fds": [] if lock is None else [lock]}
        if verbose:
            return _supervise(command, options, None)
        with log_path.open("wb") as written, log_path.open(errors="replace") as log:
            return _supervise(command, options | {"stderr": written}, log)


def ask_snakemake(config: Mapping[str, Any], workdir: Path, arguments: list[str]) -> Ending:
    """For a dry run and the like, which write nothing in the outdir."""
    with tempfile.TemporaryDirectory() as folder:
        config_path = Path(folder, "config.json")
        config_path.write_text(json.dumps(config), encoding="utf-8")
        variables = os.environ | _cache_variables(Path(folder))
        options = {"cwd": workdir if workdir.is_dir() else folder, "env": variables}
        return _supervise(_command(arguments, config_path), options, None)


def _command(arguments: list[str], config_path: Path) -> list[str]:
    files = ["--snakefile", str(SHIPPED / "Snakefile"), "--configfile", str(config_path.absolute())]
    return [sys.executable, "-P", "-c", RUN_SNAKEMAKE, *arguments, *files]


def usable_memory_mb() -> int:
    """The machine's memory, or the limit of a container or a batch job that this runs in."""
    total = psutil.virtual_memory().total
    return int(min(total, memory_limit() or total) / 1e6)


def _cache_variables(workdir: Path) -> dict[str, str]:
    """Snakemake needs a cache folder, and a full or read-only home offers none."""
    try:
        folder = platformdirs.user_cache_path("snakemake", ensure_exists=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(bytes(1 << 18))
    except OSError:
        return {"XDG_CACHE_HOME": str((workdir / ".snakemake" / "cache").absolute())}
    return {}


def _supervise(command: list[str], options: dict[str, Any], log: IO[str] | None) -> Ending:
    said, display = [], _Progress()
    with _caught(_STOP_SIGNALS) as signals, subprocess.Popen(command, **options) as snakemake:
        answered = 0
        while snakemake.returncode is None:
            with suppress(subprocess.TimeoutExpired):
                snakemake.wait(_POLL_SECONDS)
            if len(signals) > answered:
                answered = len(signals)
                _stop(snakemake.pid, signals[-1])
            if log is not None:
                said.append(log.read())
                display.follow(said[-1])
    display.close()
    status = -signals[0] if signals else snakemake.returncode
    return Ending(
        status if status >= 0 else 128 - status, _JOB_PROGRESS.sub("", "".join(said)), bool(signals)
    )


@contextmanager
def _caught(numbers: tuple[signal.Signals, ...]) -> Iterator[list[int]]:
    """Collect the signals, in place of their usual effect. Under nohup, a hangup stays ignored."""
    received: list[int] = []
    wanted = [n for n in numbers if n != signal.SIGHUP or signal.getsignal(n) != signal.SIG_IGN]
    usual = {n: signal.signal(n, lambda number, _: received.append(number)) for n in wanted}
    try:
        yield received
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


def _stop(pid: int, received: int) -> None:
    """Do what Ctrl-C does. On SIGTERM, Snakemake would wait for its jobs to finish, and cancel none."""
    with suppress(OSError):
        if received == signal.SIGINT and os.tcgetpgrp(sys.stderr.fileno()) == os.getpgrp():
            return  # The terminal has told them all.
    with suppress(psutil.Error):
        snakemake = psutil.Process(pid)
        jobs = snakemake.children(recursive=True)
        snakemake.send_signal(signal.SIGINT)
        for job in jobs:
            with suppress(psutil.Error):
                job.terminate()


class _Progress:
    """One bar on a terminal, which leaves nothing behind. Elsewhere, a line a minute."""

    def __init__(self) -> None:
        layout = "{desc:<9} {bar} {n_fmt} of {total_fmt} steps, {elapsed}{postfix}"
        self._bar = tqdm(desc="planning", bar_format=layout, leave=False, disable=None)
        self._done, self._total, self._rule = 0, 0, "planning"
        self._doing, self._is_compiling = "", False
        self._last_line = time.monotonic()

    def follow(self, news: str) -> None:
        for done, total, rule in _STEPS_DONE.findall(news):
            self._done, self._total = int(done or self._done), int(total or self._total)
            self._rule, self._doing = (rule, "") if rule else (self._rule, self._doing)
        for rule, message in _JOB_PROGRESS.findall(news):
            if message != COMPILING:
                self._rule, self._doing = rule, printable(message)
            elif not self._is_compiling:
                self._is_compiling = True
                self._bar.write(COMPILING, sys.stderr)
        if not self._bar.disable:
            self._bar.n, self._bar.total = self._done, self._total or None
            self._bar.set_postfix_str(self._doing, refresh=False)
            self._bar.set_description_str(self._rule)
        elif self._total and time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            doing = self._doing and f" ({self._doing})"
            print(f"{self._done} of {self._total} steps done, now {self._rule}{doing}", file=sys.stderr)

    def close(self) -> None:
        self._bar.close()
