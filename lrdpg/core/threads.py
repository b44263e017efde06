"""One thread budget for BLAS and for our own kernels."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_budget: ContextVar[int | None] = ContextVar("threads", default=None)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    """The number of threads that the running step may use."""
    return _budget.get() or available_cores()


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Run the block on ``threads`` threads; on all available cores for ``None``."""
    from threadpoolctl import threadpool_limits

    token = _budget.set(threads)
    try:
        with threadpool_limits(threads):
            yield
    finally:
        _budget.reset(token)
