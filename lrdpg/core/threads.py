"""One thread budget for BLAS and for our own loops.

Work is cut into chunks whose bounds never depend on the number of threads, and each chunk runs on one BLAS
thread. Sums are therefore added in one order, and any number of threads gives the same bits.
"""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_UNTHREADED = ("disabled", "sequential")
_budget: ContextVar[int | None] = ContextVar("threads", default=None)


def available_cores() -> int:
    """The cores that this process may run on, or fewer if its container or job has a CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, cpu_quota() or cores)


@lru_cache
def cpu_quota(membership: str = "/proc/self/cgroup", mount: str = "/sys/fs/cgroup") -> int | None:
    """The tightest quota of this process's control groups and those above them, rounded up to whole cores."""
    quotas = []
    for line in _text(Path(membership)).splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            numbers = " ".join(_text(Path(mount, controllers, folder, file)) for file in files).split()
            if len(numbers) == 2 and all(number.isdigit() for number in numbers):
                quotas.append(math.ceil(int(numbers[0]) / int(numbers[1])))
    return min(quotas, default=None)


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except (OSError, ValueError):
        return ""


def allowed_threads() -> int:
    """The available cores, within OMP_NUM_THREADS and any limit that threadpoolctl has set."""
    wished = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    limits = [int(wished)] if wished.isdigit() and int(wished) > 0 else []
    return min(available_cores(), *limits, serial_blas.outside_limit())


def thread_count() -> int:
    """The number of threads that the running step may use."""
    return _budget.get() or available_cores()


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Run the block on ``threads`` threads; on all available cores for ``None``."""
    token = _budget.set(threads)
    try:
        with _native_pools(len(sys.modules)).limit(limits=threads):
            yield
    finally:
        _budget.reset(token)


class _SerialBlas:
    """BLAS's thread count belongs to the process, so the first to enter sets it and the last restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._restore = ExitStack()
        self._outside_limit = sys.maxsize

    def outside_limit(self) -> int:
        """The fewest threads that any native pool may use, as last seen while none of ours held it at 1."""
        with self._lock:
            if self._users == 0:
                pools = _native_pools(len(sys.modules)).info()
                # A BLAS that was built without threads says 1, which is nobody's wish.
                threaded = (pool for pool in pools if pool.get("threading_layer") not in _UNTHREADED)
                self._outside_limit = min(
                    (pool["num_threads"] or 1 for pool in threaded), default=sys.maxsize
                )
            return self._outside_limit

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._restore.enter_context(_native_pools(len(sys.modules)).limit(limits=1, user_api="blas"))
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._restore.close()


serial_blas = _SerialBlas()
"""Within ``with serial_blas:``, BLAS starts no threads of its own."""


def slices(length: int, size: int) -> list[slice]:
    """Cut range(length) into chunks.

    >>> slices(5, 3)
    [slice(0, 3, None), slice(3, 5, None)]
    """
    size = max(size, 1)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def parallel_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply a function that releases the GIL to each item, on `thread_count` threads, keeping the order."""
    results: list[Any] = [None] * len(items)
    errors: list[BaseException] = []
    waiting = iter(range(len(items)))
    threads = max(min(thread_count(), len(items)), 1)

    def work() -> None:
        token = _budget.set(1 if threads > 1 else thread_count())
        try:
            for index in waiting:
                if errors:
                    break
                results[index] = function(items[index])
        except BaseException as error:
            errors.append(error)
        finally:
            _budget.reset(token)

    with serial_blas:
        others = [threading.Thread(target=work) for _ in range(threads - 1)]
        for thread in others:
            thread.start()
        work()
        for thread in others:
            thread.join()
    if errors:
        raise errors[0]
    return results


@lru_cache(maxsize=1)
def _native_pools(modules_loaded: int) -> Any:
    """Finding the libraries takes milliseconds, and only an import can bring a new one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
