"""Numba's compiler, as our loops use it."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled_with(**options: Any) -> Callable[[Function], Function]:
    """Compile on first use, free of the GIL, and keep the machine code if there is a folder to keep it in."""

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, njit(nogil=True, cache=True, **options)(function))
        except RuntimeError:
            return cast(Function, njit(nogil=True, **options)(function))

    return decorate


def compiled(function: Function) -> Function:
    return compiled_with()(function)
