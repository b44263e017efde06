"""Run a task, and store its record with the warnings and the provenance of all stages so far."""

import logging
import platform
import warnings
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lrdpg import __version__
from lrdpg.errors import LrdpgWarning
from lrdpg.pipeline.stages.table import STAGES
from lrdpg.pipeline.stages.task import Task
from lrdpg.store.files import read_json, write_json

log = logging.getLogger(__name__)


def run_task(task: Task) -> None:
    earlier = [read_json(task.file(STAGES[name].record)) for name in task.needs]
    record_path = task.file(task.stage.record)
    # The record goes first and returns last, so it vouches for the tables beside it.
    record_path.unlink(missing_ok=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LrdpgWarning)
        record = import_module(task.module).run(task)
    own = [str(each.message) for each in caught if issubclass(each.category, LrdpgWarning)]
    for each in caught:
        log.log(logging.WARNING if str(each.message) in own else logging.INFO, "warning: %s", each.message)
    settings = {name: used for each in earlier for name, used in each["provenance"]["settings"].items()}
    settings[task.stage.name] = task.settings
    record["warnings"] = list(dict.fromkeys([*(text for each in earlier for text in each["warnings"]), *own]))
    record["provenance"] = _provenance(settings)
    write_json(record_path, record)


def _provenance(settings: dict[str, Any]) -> dict[str, Any]:
    source = settings["ingest"]
    layers = [layer["sha256"] for layer in source.get("layers", ())]
    return {
        "input_sha256": source["path"]["sha256"] if "path" in source else layers or None,
        "seed": next((used["seed"] for used in settings.values() if "seed" in used), None),
        "settings": settings,
        "versions": _versions(),
    }


@cache
def _versions() -> dict[str, str]:
    libraries = {name: _version(name) for name in ("numpy", "scipy", "pyarrow", "numba")}
    return {"lrdpg": __version__, "python": platform.python_version(), **libraries}


def _version(library: str) -> str:
    """From the name of its metadata folder, since `importlib.metadata` is slow for a small job."""
    spec = find_spec(library)
    folders = (
        list(Path(spec.origin).parents[1].glob(f"{library}-*.dist-info")) if spec and spec.origin else []
    )
    if len(folders) == 1:
        return folders[0].stem.partition("-")[2]
    from importlib.metadata import version

    return version(library)
