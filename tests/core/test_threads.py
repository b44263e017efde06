import gc
import subprocess
import sys
import threading
import time
import warnings
import weakref
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from lrdpg.core import steps
from lrdpg.core.linalg import regression
from lrdpg.core.simulation.simulate import block_model
from lrdpg.core.threads import (
    ENTRIES_PER_TASK,
    allowed_threads,
    parallel_map,
    serial_blas,
    shared,
    task_count,
    thread_count,
    thread_limit,
)
from lrdpg.core.types import Request


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.mark.parametrize("threads", [1, 3])
def test_exactly_the_given_threads_work(threads):
    all_arrived = threading.Barrier(threads, timeout=30)

    def task(item):
        all_arrived.wait()
        return item, threading.get_ident(), task_count(4 * ENTRIES_PER_TASK)

    with thread_limit(threads):
        items, workers, free = zip(*parallel_map(task, range(4 * threads)), strict=True)
    assert items == tuple(range(4 * threads))
    assert len(set(workers)) == threads
    assert set(free[:-threads]) == {1}


def meet_a_helper():
    both_arrived, deadline = threading.Barrier(2, timeout=30), time.monotonic() + 30
    while task_count(4 * ENTRIES_PER_TASK) < 2 and time.monotonic() < deadline:
        time.sleep(0.001)
    return sorted(parallel_map(lambda _: both_arrived.wait(), range(2)))


@pytest.mark.parametrize("long_one", [0, 1])
def test_a_thread_that_has_run_out_of_items_helps_within_another(long_one):
    both_began = threading.Barrier(2, timeout=30)

    def task(item):
        both_began.wait()
        return meet_a_helper() if item == long_one else None

    with thread_limit(2):
        assert parallel_map(task, range(2))[long_one] == [0, 1]


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_calls_within_calls_keep_to_the_budget(threads):
    working, counts = set(), []

    def task(depth):
        if depth:
            return sum(parallel_map(task, [depth - 1, 0, depth - 1]))
        working.add(threading.get_ident())
        counts.append(len(working))
        time.sleep(0.001)
        working.remove(threading.get_ident())
        return 1

    with thread_limit(threads):
        assert task(5) == 63
    assert max(counts) <= threads


def test_results_are_freed_without_the_garbage_collector():
    gc.disable()
    try:
        with thread_limit(1):
            result = weakref.ref(parallel_map(np.ones, [1, 2])[0])
        assert result() is None
    finally:
        gc.enable()


def test_the_first_items_error_is_raised_though_it_comes_later():
    has_failed = threading.Event()

    def task(item):
        if item == 0:
            has_failed.wait(30)
            time.sleep(0.05)
        has_failed.set()
        raise ValueError(item)

    with thread_limit(2), pytest.raises(ValueError, match="0"):
        parallel_map(task, range(2))


def test_an_interrupt_ends_the_other_tasks_at_their_next_step():
    began, steps = threading.Event(), []

    def task(item):
        if item == 0:
            began.wait(30)
            raise KeyboardInterrupt
        began.set()
        for step in range(3_000):
            parallel_map(time.sleep, [0.01])
            steps.append(step)

    with thread_limit(2), pytest.raises(KeyboardInterrupt):
        parallel_map(task, range(2))
    assert len(steps) < 3_000


def test_a_shared_result_is_computed_once_with_the_thread_of_the_task_that_waits():
    calls = []
    result = shared(lambda: calls.append(1) or meet_a_helper())
    with thread_limit(2):
        assert parallel_map(lambda _: result(), range(2)) == [[0, 1]] * 2
    assert calls == [1]


def test_a_thread_that_outlives_the_main_one_finishes_its_work():
    code = """
import threading
from lrdpg.core.threads import parallel_map, thread_limit

def late():
    threading.main_thread().join()
    with thread_limit(2):
        print(parallel_map(abs, [-1, -2]))

parallel_map(abs, [1, 2])
threading.Thread(target=late).start()
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[1, 2]\n"


def test_blas_is_serial_in_tasks_and_restored_after_an_error():
    with thread_limit(2):
        # Another test may have loaded a BLAS that was built without threads.
        before = blas_threads()
        assert max(before) == 2
        assert parallel_map(lambda _: blas_threads(), range(2)) == [{1}, {1}]
        with pytest.raises(ZeroDivisionError):
            parallel_map(lambda item: 1 / item, [1, 0, 2])
        assert blas_threads() == before
        assert thread_count() == 2


@contextmanager
def in_another_thread(block):
    """Yield a function that ends the block, so that blocks can end in any order."""
    entered, may_leave = threading.Event(), threading.Event()

    def hold():
        with block():
            entered.set()
            may_leave.wait(30)

    def leave():
        may_leave.set()
        thread.join()

    thread = threading.Thread(target=hold)
    thread.start()
    entered.wait(30)
    try:
        yield leave
    finally:
        leave()


BLOCKS = {
    "one thread": lambda: thread_limit(1),
    "three threads": lambda: thread_limit(3),
    "no limit": lambda: thread_limit(None),
    "serial": lambda: serial_blas,
}


@pytest.mark.parametrize("second", BLOCKS)
@pytest.mark.parametrize("first", BLOCKS)
def test_overlapping_limits_hold_and_leave_blas_as_they_found_it(first, second):
    before, allowed = blas_threads(), allowed_threads()
    with in_another_thread(BLOCKS[first]) as end_first, in_another_thread(BLOCKS[second]):
        assert allowed_threads() == allowed
        end_first()
        assert max(blas_threads()) == {"three threads": 3, "no limit": max(before)}.get(second, 1)
    assert blas_threads() == before


def test_the_thread_that_leaves_last_restores_blas_while_the_first_lives_on():
    before = blas_threads()
    with ExitStack() as other:
        with thread_limit(1):
            other.enter_context(in_another_thread(BLOCKS["serial"]))
        assert blas_threads() == {1}
    assert blas_threads() == before


def test_a_limit_elsewhere_does_not_undo_serial_blas():
    with serial_blas, in_another_thread(BLOCKS["three threads"]):
        assert blas_threads() == {1}


@pytest.mark.filterwarnings("ignore::lrdpg.errors.LrdpgWarning")
def test_overlapping_fits_leave_the_warning_filters_alone(monkeypatch):
    first_is_in, second_is_in, first_is_done = (threading.Event() for _ in range(3))
    network, maximize = block_model([30, 30], [[0.5, 0.1], [0.1, 0.5]]).network(), regression._maximize

    def overlapped(*arguments):
        is_first = threading.current_thread() is first
        (first_is_in if is_first else second_is_in).set()
        (second_is_in if is_first else first_is_done).wait(30)
        return maximize(*arguments)

    def fit():
        steps.fit(network, "auto", Request(), clustering=False)
        first_is_done.set()

    fit()
    first_is_done.clear()
    monkeypatch.setattr(regression, "_maximize", overlapped)
    before, first = list(warnings.filters), threading.Thread(target=fit)
    first.start()
    first_is_in.wait(30)
    fit()
    first.join()
    assert warnings.filters == before
