"""Run a task, and store its record with the warnings and the provenance of all stages so far."""

import errno
import logging
import platform
import warnings
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from importlib.metadata import version
from typing import Any

from lrdpg import __version__
from lrdpg.errors import LrdpgWarning
from lrdpg.pipeline.checksums import UNREADABLE, checksum, file_stamp
from lrdpg.pipeline.plan import user_files
from lrdpg.store.atomic import together
from lrdpg.store.files import read_json, write_json
from lrdpg.store.layout import STAGES
from lrdpg.store.task import Task

LIBRARIES = ("numpy", "scipy", "scikit-learn", "pyarrow", "numba")

log = logging.getLogger(__name__)


def body_of(rule: str) -> str:
    return f"lrdpg.pipeline.stages.{rule}"


def run_task(task: Task, files: Mapping[str, Any] | None = None) -> None:
    """A task that fails leaves its earlier outputs. ``files`` are the planned checksums and stamps."""
    earlier = [read_json(task.file(STAGES[name].record)) for name in task.needs]
    with together(task.file(task.stage.record)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", LrdpgWarning)
            record = import_module(body_of(task.stage.name)).run(task)
        for path in user_files(task.paths) if files else ():
            _check_unchanged(path, *(files or {})[path])
        own = [str(each.message) for each in caught if issubclass(each.category, LrdpgWarning)]
        for each in caught:
            log.log(
                logging.WARNING if str(each.message) in own else logging.INFO, "warning: %s", each.message
            )
        settings = {name: used for each in earlier for name, used in each["provenance"]["settings"].items()}
        inherited = [text for each in earlier for text in each["warnings"]]
        record["warnings"] = list(dict.fromkeys(inherited + own))
        record["provenance"] = _provenance(settings | {task.stage.name: task.settings})
        write_json(task.file(task.stage.record), record)


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in LIBRARIES}
    return {"lrdpg": __version__, "python": platform.python_version(), **libraries}


def _check_unchanged(path: str, planned: str, stamp: list[int] | None) -> None:
    """A result must not be filed under the checksum of an earlier version of its input."""
    if planned != UNREADABLE and file_stamp(path) != stamp and checksum(path) != planned:
        raise OSError(errno.EAGAIN, "The file changed during the run", path)


def _provenance(settings: dict[str, Any]) -> dict[str, Any]:
    source = settings["ingest"]
    layers = [layer["sha256"] for layer in source.get("layers", ())]
    return {
        "input_sha256": source["path"]["sha256"] if "path" in source else layers or None,
        "seed": next((used["seed"] for used in settings.values() if "seed" in used), None),
        "settings": settings,
        "versions": versions(),
    }
