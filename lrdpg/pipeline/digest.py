"""Digests of code. Snakemake does not notice a change in an imported package, so these go into params."""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(rb"^\s*(?:from (lrdpg[\w.]*) import (\([^)]*\)|.*)|import (lrdpg[\w.]*))", re.MULTILINE)
_NAMED_MODULE = re.compile(rb'"(lrdpg\.[\w.]+)[":]')


@cache
def code_digest(*modules: str) -> str:
    """Hash the named modules, every lrdpg module that they import or name, and the assets beside them."""
    digest = hashlib.sha256()
    for name in sorted(modules_used(*modules)):
        digest.update(name.encode() + hashlib.sha256(_source(name)).digest())
    return digest.hexdigest()[:16]


def modules_used(*modules: str) -> set[str]:
    used: set[str] = set()
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        # The top module holds only the version, and a release should rerun no more than it changed.
        if name not in used and name != "lrdpg" and _source(name):
            used.add(name)
            waiting += _imports(name)
    return used


@cache
def _source(module: str) -> bytes:
    base = _ROOT.joinpath(*module.split("."))
    files = [base.with_suffix(".py"), base / "__init__.py", *sorted(base.glob("assets/*"))]
    return b"".join(file.read_bytes() for file in files if file.is_file())


@cache
def _imports(module: str) -> list[str]:
    source = _source(module)
    names = _NAMED_MODULE.findall(source)
    for parent, members, plain in _IMPORT.findall(source):
        names += [plain] if plain else [parent, *(parent + b"." + m for m in re.findall(rb"\w+", members))]
    return [name.decode() for name in names]
