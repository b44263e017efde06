"""Digests of code. Snakemake does not notice a change in an imported package, so these go into params."""

import hashlib
from functools import cache

import grimp

from lrdpg.pipeline import PACKAGE


@cache
def code_digest(*modules: str) -> str:
    """Hash the named modules, every lrdpg module that they import, and the assets beside them."""
    digest = hashlib.sha256()
    for name in sorted(modules_used(*modules)):
        digest.update(name.encode() + _module_digest(name))
    return digest.hexdigest()[:16]


def modules_used(*modules: str) -> set[str]:
    used: set[str] = set()
    # The top module only names the version and the entry points, and a release should rerun no more than
    # it changed.
    waiting = set(modules)
    while waiting := waiting - used - {"lrdpg"}:
        used |= waiting
        waiting = {other for name in waiting for other in _imports().find_modules_directly_imported_by(name)}
    return used


@cache
def _imports() -> grimp.ImportGraph:
    return grimp.build_graph("lrdpg", exclude_type_checking_imports=True, cache_dir=None)


@cache
def _module_digest(module: str) -> bytes:
    base = PACKAGE.parent.joinpath(*module.split("."))
    files = [base.with_suffix(".py"), base / "__init__.py", *sorted(base.glob("assets/*"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files if file.is_file())).digest()
