"""One thread budget for BLAS and for our own loops.

Work is cut into chunks whose bounds never depend on the number of threads, and each chunk runs on one BLAS
thread. Sums are therefore added in one order, and any number of threads gives the same bits.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from functools import cache, lru_cache
from operator import call
from typing import Any, Generic, TypeVar

from lrdpg.core.machine import available_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

# A choice: less work than so many entries of a matrix is not worth waking a thread for.
ENTRIES_PER_TASK = 1 << 15
# Choices: a task on so many takes milliseconds, beside which a further cut costs nothing.
ENTRIES_PER_LONG_TASK, TASKS_PER_THREAD = 1 << 19, 4

_budget: ContextVar[int | None] = ContextVar("threads", default=None)
_team: ContextVar["_Team | None"] = ContextVar("team of threads", default=None)

_lock = threading.Lock()
_open_limits: list[tuple[int, "_NativeLimit"]] = []
"""Each open block's thread, and its limit."""
_counts_before: dict[tuple[str, int | None], int] = {}
"""For each `_setting_of` a library that is limited now, its count before that."""


def allowed_threads() -> int:
    """The available cores, within OMP_NUM_THREADS and the `thread_limit`, or else threadpoolctl's limit."""
    wished = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    limits = [int(wished)] if wished.isdigit() and int(wished) > 0 else []
    return min(available_cores(), *limits, _budget.get() or _outside_limit())


def thread_count() -> int:
    """The number of threads that the running step may use."""
    return _budget.get() or available_cores()


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Run the block on ``threads`` threads; on all available cores for ``None``."""
    token = _budget.set(threads)
    try:
        with nullcontext() if threads is None else _NativeLimit(threads, ("blas", "openmp")):
            yield
    finally:
        _budget.reset(token)


def threads_for(entries: int) -> AbstractContextManager[None]:
    """One thread for a small matrix, where more would only hand Python's lock back and forth."""
    return thread_limit(1) if 2 * entries < ENTRIES_PER_TASK else nullcontext()


@dataclass(frozen=True)
class _NativeLimit:
    """A limit on the threads of native libraries, which any number of Python threads can be in at once.

    A library's count can belong to the whole process, and blocks in different threads end in any order. So
    no block restores what it found. The lowest limit of the open blocks holds, and after the last of them
    the library gets back the count that it had before the first.
    """

    threads: int
    apis: tuple[str, ...]

    def __enter__(self) -> None:
        entry = threading.get_ident(), self
        with _lock:
            _open_limits.append(entry)
            if _open_limits.count(entry) == 1:
                _apply_limits()

    def __exit__(self, *exception: object) -> None:
        entry = threading.get_ident(), self
        with _lock:
            _open_limits.remove(entry)
            if entry not in _open_limits:
                _apply_limits()


serial_blas = _NativeLimit(1, ("blas",))
"""Within ``with serial_blas:``, BLAS starts no threads of its own."""


def slices(length: int, size: int) -> list[slice]:
    """Cut range(length) into chunks.

    >>> slices(5, 3)
    [slice(0, 3, None), slice(3, 5, None)]
    """
    size = max(size, 1)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def task_count(entries: int) -> int:
    """Into how many tasks to cut the work on so many entries of a matrix.

    One for each thread that is free just now. Long work gets more, for threads that come free meanwhile.
    """
    threads, team = thread_count(), _team.get()
    free = min(threads, 1 + team.spare) if team else threads
    later = min(entries // ENTRIES_PER_LONG_TASK, TASKS_PER_THREAD * threads) if threads > 1 else 1
    return max(min(entries // ENTRIES_PER_TASK, free), later, 1)


def spans(length: int, entries: int) -> list[slice]:
    """Cut range(length), which stands for so many entries, into `task_count` chunks.

    Only for work whose result is the same however it is cut.
    """
    return slices(length, -(-length // task_count(entries)))


def parallel_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply a function that releases the GIL to each item, on `thread_count` threads, keeping the order.

    Calls within calls share those threads: one that has run out of items helps wherever some are left.
    Of several errors, the first item's is raised.
    """
    team = _team.get()
    if team and len(items) == 1 and not team.is_interrupted:
        return [function(items[0])]
    return _Map(function, items, team or _Team(thread_count() - 1)).results()


def side_by_side(first: Callable[[], Item], second: Callable[[], Result]) -> tuple[Item, Result]:
    """A `parallel_map` of two calls, each of which uses the threads that the other leaves idle."""
    results: list[Any] = parallel_map(call, (first, second))
    return results[0], results[1]


def shared(compute: Callable[[], Result]) -> Callable[[], Result]:
    """Compute once, for whichever task of a `parallel_map` asks first. The others lend it their threads."""
    lock, once = threading.Lock(), cache(compute)

    def result() -> Result:
        team = _team.get() or _Team(0)
        is_lent = lock.locked()
        team.add(is_lent)
        with lock:
            team.add(-is_lent)
            return once()

    return result


@dataclass
class _Team:
    """What a `parallel_map` shares with those within it. So many threads of its budget are ``spare``."""

    spare: int
    is_interrupted: bool = False
    lock: threading.Lock = field(default_factory=threading.Lock)

    def add(self, threads: int) -> None:
        with self.lock:
            self.spare += threads


class _Map(Generic[Item, Result]):
    """The caller works on the items, and before each looks for spare threads, which take its context."""

    def __init__(self, function: Callable[[Item], Result], items: Sequence[Item], team: _Team) -> None:
        self._function, self._items, self._team, self._context = function, items, team, copy_context()
        self._waiting, self._working = iter(range(len(items))), 1
        self._results: list[Any] = [None] * len(items)
        self._errors: dict[int, BaseException] = {}

    def results(self) -> list[Result]:
        helpers: list[Future[None]] = []
        with serial_blas:
            self._context.copy().run(self._work, helpers)
            self._leave()
            try:
                wait([each for each in helpers if not each.cancel()])
            except KeyboardInterrupt:
                self._team.is_interrupted = True
                raise
        if self._errors:
            raise KeyboardInterrupt if self._team.is_interrupted else self._errors[min(self._errors)]
        return self._results

    def _work(self, helpers: list[Future[None]] | None = None) -> None:
        index = 0
        _team.set(self._team)
        try:
            with serial_blas:
                while not self._errors and (index := next(self._waiting, -1)) >= 0:
                    if self._team.is_interrupted:
                        raise KeyboardInterrupt
                    if helpers is not None:
                        self._recruit(helpers, min(thread_count(), len(self._items) - index) - 1)
                    self._results[index] = self._function(self._items[index])
        except BaseException as error:
            self._errors[index] = error
            if isinstance(error, KeyboardInterrupt):
                self._team.is_interrupted = True

    def _recruit(self, helpers: list[Future[None]], most: int) -> None:
        with self._team.lock:
            count = max(min(most - len(helpers), self._team.spare), 0)
            self._team.spare -= count
            self._working += count
        for _ in range(count):
            try:
                helpers.append(_pool(os.getpid()).submit(self._context.copy().run, self._work))
                helpers[-1].add_done_callback(self._leave)
            except RuntimeError as error:
                # Once the main thread has ended, the pool takes no work, and a user's thread goes on alone.
                if "shutdown" not in str(error):
                    raise

    def _leave(self, _: object = None) -> None:
        """The last to leave passes its place to the caller."""
        with self._team.lock:
            self._working -= 1
            self._team.spare += self._working > 0


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Its threads start as they are needed, and stay. A forked process has none of them, and gets its own."""
    return ThreadPoolExecutor(1 << 12, "lrdpg")


def _apply_limits() -> None:
    for library in _libraries(len(sys.modules)):
        setting, count = _setting_of(library), library.num_threads
        limits = [
            limit.threads
            for thread, limit in _open_limits
            if library.user_api in limit.apis and setting[1] in (None, thread)
        ]
        if limits:
            _counts_before.setdefault(setting, count)
        wanted = min(limits) if limits else _counts_before.pop(setting, count)
        if wanted != count:
            library.set_num_threads(wanted)
            # Until this, threadpoolctl 3.8 ignores what any other thread sets for OpenBLAS.
            getattr(library, "clear_controlling_thread", lambda: None)()


def _outside_limit() -> int:
    """The fewest threads that any native library could use, were it not for our own limits."""
    with _lock:
        counts = [
            _counts_before.get(_setting_of(library), library.num_threads) or 1
            for library in _libraries(len(sys.modules))
            # A BLAS that was built without threads says 1, which is nobody's wish.
            if getattr(library, "threading_layer", None) not in ("disabled", "sequential")
        ]
    return min(counts, default=sys.maxsize)


def _setting_of(library: Any) -> tuple[str, int | None]:
    """Its file, and the calling thread if threadpoolctl sets its count for each thread on its own."""
    is_own = library.internal_api in ("openmp", "mkl") or getattr(library, "threading_layer", "") == "openmp"
    return library.filepath, threading.get_ident() if is_own else None


@lru_cache(maxsize=1)
def _libraries(modules_loaded: int) -> list[Any]:
    """Finding them takes milliseconds, and only an import can bring a new one."""
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().lib_controllers)
