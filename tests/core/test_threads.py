import threading

import numpy as np  # noqa: F401 (loads BLAS)
import pytest
from threadpoolctl import threadpool_info

from lrdpg.core.threads import cpu_quota, parallel_map, thread_count, thread_limit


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


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/job/step", {"job/step/cpu.max": "max 100000", "job/cpu.max": "250000 100000"}, 3),
        ("0::/elsewhere", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, None),
        (
            "3:cpu,cpuacct:/a\n2:memory:/a",
            {"cpu,cpuacct/a/cpu.cfs_quota_us": "200", "cpu,cpuacct/a/cpu.cfs_period_us": "100"},
            2,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, None),
        ("", {}, None),
    ],
)
def test_a_control_groups_quota_is_found(tmp_path, membership, files, cores):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cpu_quota(str(tmp_path / "membership"), str(tmp_path)) == cores
