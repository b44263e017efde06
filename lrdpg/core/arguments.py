"""The arguments of the Python interface, checked and turned into plain values."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from lrdpg.core.machine import available_cores
from lrdpg.core.threads import allowed_threads
from lrdpg.errors import InputError, suggestion


def is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def count_of(name: str, value: Any, *words: str | None, least: int = 1) -> int | None:
    """A whole number from ``least``, or ``None`` for any of the words."""
    if is_whole(value) and value >= least:
        return int(value)
    if (value is None or isinstance(value, str)) and value in words:
        return None
    others = "".join(f", or {word!r}" for word in words)
    raise InputError(f"{name} must be a whole number from {least}{others}, not {value!r}.")


def choice_of(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} cannot be {value!r}. {suggestion(value, choices)}")
    return value


def seed_of(random_state: Any) -> int:
    """``None`` draws from NumPy's global generator, as in scikit-learn."""
    if is_whole(random_state) and 0 <= random_state < 2**32:
        return int(random_state)
    if random_state is None or isinstance(random_state, np.random.RandomState):
        source: Any = random_state or np.random
        return int(source.randint(2**32, dtype=np.int64))
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**32))
    raise InputError(
        "random_state must be a whole number from 0 to 2**32 - 1, a NumPy generator or None, "
        f"not {random_state!r}."
    )


def threads_of(n_jobs: Any) -> int:
    """-1 is all cores and -2 all but one. ``None`` is as many as the environment allows."""
    if is_whole(n_jobs) and n_jobs < 0:
        return max(available_cores() + 1 + int(n_jobs), 1)
    return count_of("n_jobs", n_jobs, None) or allowed_threads()
