import threading

import numpy as np  # noqa: F401 (loads BLAS)
import pytest
from threadpoolctl import threadpool_info

from lrdpg.core.threads import parallel_map, thread_count, thread_limit


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.mark.parametrize("threads", [1, 3])
def test_exactly_the_given_threads_work(threads):
    all_arrived = threading.Barrier(threads, timeout=30)

    def task(item):
        all_arrived.wait()
        return item, threading.get_ident(), thread_count()

    with thread_limit(threads):
        items, workers, inner_budgets = zip(*parallel_map(task, range(4 * threads)), strict=True)
    assert items == tuple(range(4 * threads))
    assert len(set(workers)) == threads
    assert set(inner_budgets) == {1}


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
