"""Set up the process of a job: its threads, its log and its imports."""

import logging
import os
import resource
import sys
from contextlib import suppress
from importlib import import_module
from importlib.abc import MetaPathFinder
from pathlib import Path
from typing import Any

from lrdpg import progress
from lrdpg.errors import printable

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "ARROW_IO_THREADS",
)


def size_thread_pools(threads: int) -> None:
    """A library reads these when it is loaded. Snakemake sets only BLAS's and OpenMP's.

    In a fork of the server all are loaded already: Arrow is told here, and BLAS by `thread_limit`.
    """
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, str(threads)))
    if arrow := sys.modules.get("pyarrow"):
        arrow.set_cpu_count(threads)
        arrow.set_io_thread_count(threads)


class _NoPandas(MetaPathFinder):
    def find_spec(self, fullname: str, path: Any, target: Any = None) -> None:
        if fullname == "pandas":
            raise ModuleNotFoundError(name=fullname)


def spare_arrow_pandas() -> None:
    """Arrow imports pandas, if it can, on making its first array: 0.4 s of a small job's 0.9 s.

    So that array is made here, with pandas out of sight. A stage can still import it.
    """
    sys.meta_path.insert(0, _NoPandas())
    try:
        import_module("pyarrow").array([0])
    finally:
        del sys.meta_path[0]


class _ForTerminal(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(record.message)


def start_log(path: str | None) -> None:
    """Log to a file, or to standard error."""
    handler: logging.Handler = logging.StreamHandler()
    handler.setFormatter(_ForTerminal())
    if path is not None:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        handler = logging.FileHandler(path, "w", "utf-8", errors="backslashreplace")
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    # On a full disk the job's own error says so, once.
    logging.raiseExceptions = False
    logging.getLogger("lrdpg").addHandler(handler)
    logging.getLogger("lrdpg").setLevel(logging.INFO)


def relay_progress(rule: str) -> None:
    """Also to standard error, where Snakemake shows it or the command reads it."""
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter(f"{progress.JOB_LINE}{rule}: %(message)s"))
    progress.log.addHandler(handler)


def peak_memory_mb() -> float:
    # On Linux ru_maxrss also counts the parent that this process was forked from.
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
