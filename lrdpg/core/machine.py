"""The cores and the memory that this process may use, within its container or batch job."""

import math
import os
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

_OWN_GROUPS, _ALL_GROUPS = "/proc/self/cgroup", "/sys/fs/cgroup"


def available_cores() -> int:
    """The cores that this process may run on, or fewer if its container or job has a CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, cpu_quota() or cores)


@lru_cache
def cpu_quota(membership: str = _OWN_GROUPS, mount: str = _ALL_GROUPS) -> int | None:
    """The tightest quota of this process's control groups and those above them, rounded up to whole cores."""
    limits = _group_limits("cpu", ("cpu.cfs_quota_us", "cpu.cfs_period_us"), membership, mount)
    return min((math.ceil(quota / period) for quota, period in limits), default=None)


def memory_limit(membership: str = _OWN_GROUPS, mount: str = _ALL_GROUPS) -> int | None:
    """The same for memory, in bytes."""
    limits = _group_limits("memory", ("memory.limit_in_bytes",), membership, mount)
    return min((size for (size,) in limits), default=None)


def _group_limits(
    controller: str, files: tuple[str, ...], membership: str, mount: str
) -> Iterator[list[int]]:
    """The numbers that version 1 of the control groups has in ``files``, and version 2 in one file."""
    for line in _text(Path(membership)).splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        own, names = Path(group.lstrip("/")), files if controllers else (f"{controller}.max",)
        for folder in (own, *own.parents):
            numbers = " ".join(_text(Path(mount, controllers, folder, name)) for name in names).split()
            if len(numbers) == len(files) and all(number.isdigit() for number in numbers):
                yield list(map(int, numbers))


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except (OSError, ValueError):
        return ""
