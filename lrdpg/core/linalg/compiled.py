"""Numba's compiler, as our loops use it.

Numba's own cache files are not enough. It numbers them through an index that two processes can overwrite for
each other, it notices no change outside the kernel's own module, and a full disk stops the fit. It has no
public way to keep the files otherwise, so `_Cache` puts `_MachineCode` in their place.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps
from numba.extending import intrinsic

from lrdpg.progress import announce_compiling

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled_with(**options: Any) -> Callable[[Function], Function]:
    """Compile on first use, free of the GIL, and keep the machine code if there is a folder to keep it in."""

    def decorate(function: Function) -> Function:
        kernel = numba.njit(nogil=True, **options)(function)
        with suppress(RuntimeError):
            kernel._cache = _Cache(function)
        return cast(Function, kernel)

    return decorate


def compiled(function: Function) -> Function:
    return compiled_with()(function)


def address_of(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    """For an intrinsic: the pointer to an element."""
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """``prefetch(array, index)`` starts to fetch that element, and does not wait for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = builder.bitcast(address_of(context, builder, array, *arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # Fetching into the outer caches leaves the first level's few miss buffers free: 1.5 times as fast.
        for_reading, outer_caches, is_data = (cgutils.int32_t(flag) for flag in (0, 1, 1))
        builder.call(function, [pointer, for_reading, outer_caches, is_data])

    return types.void(array, types.intp), generate


prefetch = intrinsic(_prefetch)


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _MachineCode(Path(self.cache_path), function)

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, result)


class _MachineCode:
    """One file for each compilation, named by all that it depends on, and whole or absent."""

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self._folder, self._module = folder, function.__module__
        name = function.__qualname__.replace("<", "").replace(">", "")
        self._name = f"{self._module.rpartition('.')[2]}.{name}.{sys.implementation.cache_tag}"

    def load(self, key: Any) -> Any:
        with suppress(OSError):
            content = self._path(key).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                return pickle.loads(content[32:])
        announce_compiling()
        return None

    def save(self, key: Any, code: Any) -> None:
        content, path = dumps(code), self._path(key)
        for other in self._folder.glob(f"{self._name}-*.nbc"):
            if _sources_digest(self._module) not in other.name:
                other.unlink(missing_ok=True)
        temporary = path.with_suffix(f".{os.urandom(6).hex()}")
        try:
            temporary.write_bytes(hashlib.sha256(content).digest() + content)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        variant = hashlib.sha256(repr(key).encode()).hexdigest()[:16]
        return self._folder / f"{self._name}-{_sources_digest(self._module)}-{variant}.nbc"


@cache
def _sources_digest(module: str) -> str:
    """Of a module, its constants, and every module of its package whose kernels or intrinsics it can call."""
    digest, package = hashlib.sha256(numba.__version__.encode()), module.partition(".")[0]
    reached = [module]
    for name in reached:
        digest.update(Path(str(sys.modules[name].__file__)).read_bytes())
        for key, value in sorted(vars(sys.modules[name]).items()):
            if isinstance(value, int | float):
                digest.update(f"{key}={value!r}".encode())
            elif isinstance(value, ModuleType) or type(value).__module__.startswith("numba."):
                home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
                if home.partition(".")[0] == package and home not in reached:
                    reached.append(home)
    return digest.hexdigest()[:16]
