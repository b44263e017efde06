"""The plan: every task that a config asks for. The Snakefile and its jobs both read it."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path, PurePath
from typing import Any

from lrdpg.core.methods import METHODS
from lrdpg.pipeline.stages.table import STAGES, Stage
from lrdpg.pipeline.stages.task import Task


@dataclass(frozen=True)
class Run:
    """One row of the summary: a dataset and a method with one d, k and seed."""

    dataset: str
    method: str
    d: int | str
    k: int | str
    seed: int
    tasks: Mapping[str, Task]

    @property
    def folder(self) -> str:
        return self.tasks["score"].folder

    def file(self, name: str) -> Path:
        return self.tasks["score"].file(name)


@dataclass(frozen=True)
class Plan:
    """``files`` holds the checksum and stamp of each of the user's files, ``shards`` each shard's datasets.

    ``owner`` identifies the Snakemake working directory that runs the plan (see `lrdpg.pipeline.state`).
    """

    outdir: str
    owner: str
    datasets: Mapping[str, Mapping[str, Any]]
    files: dict[str, Any]
    shards: Mapping[str, list[str]]
    _runs: dict[str, list[Run]] = field(default_factory=dict, repr=False, compare=False)

    def as_record(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("outdir", "owner", "datasets", "files", "shards")}

    def update_files(self, files: Mapping[str, Any]) -> None:
        self.files.update(files)
        self._runs.clear()

    def path(self, *parts: str) -> str:
        return str(PurePath(self.outdir, *parts))

    def runs_of(self, dataset: str) -> list[Run]:
        if dataset not in self._runs:
            options = self.datasets[dataset]
            axes = (dict.fromkeys(options[key]) for key in ("methods", "d", "k", "seed"))
            self._runs[dataset] = [self._run(options, *point) for point in product(*axes)]
        return self._runs[dataset]

    def runs(self) -> Iterator[Run]:
        for dataset in self.datasets:
            yield from self.runs_of(dataset)

    def tasks_of(self, dataset: str, stage: str, method: str = "graph") -> dict[str, Task]:
        """A dataset's tasks of one stage by folder, each once. The method "graph" stands for all methods."""
        runs = (
            run for run in self.runs_of(dataset) if method in ("graph", run.method) and stage in run.tasks
        )
        return {run.tasks[stage].folder: run.tasks[stage] for run in runs}

    def shard_tasks(self, shard: str, stage: str, method: str) -> dict[str, list[Task]]:
        """The tasks of one shard job, by dataset."""
        return {name: list(self.tasks_of(name, stage, method).values()) for name in self.shards[shard]}

    def _run(self, options: Mapping[str, Any], method: str, d: int | str, k: int | str, seed: int) -> Run:
        point = {"method": method, "d": d, "k": k, "seed": seed}
        swept = {
            key: f"/{key}-{point[key]}" if len(set(options[key])) > 1 else "" for key in ("seed", "d", "k")
        }
        base = f"{options['name']}/{method}"
        fit = base + swept["seed"] + swept["d"]
        folders = {
            "graph": f"{options['name']}/graph",
            "method": base,
            "fit": fit + swept["k"] if fit_depends_on_k(method, d) else fit,
            "run": fit + swept["k"],
        }
        values = {**options, **point}
        tasks: dict[str, Task] = {}
        for stage in STAGES.values():
            if _is_enabled(stage, values):
                needs = tuple(name for name in stage.needs if name in tasks)
                tasks[stage.name] = make_task(stage, self.outdir, folders, values, self.files, needs)
        return Run(options["name"], method, d, k, seed, tasks)


def fit_depends_on_k(method: str, d: int | str) -> bool:
    return d == "auto" or METHODS[method].decompose_needs_k


def make_task(
    stage: Stage,
    root: str,
    folders: Mapping[str, str],
    values: Mapping[str, Any],
    files: Mapping[str, Any],
    needs: tuple[str, ...],
) -> Task:
    """Give a stage just the values that it uses, with checksums standing for the user's paths."""
    settings = {key: values[key] for key in stage.settings if key in values}
    if stage.level == "fit" and "k" in settings:
        if not fit_depends_on_k(values["method"], values["d"]):
            del settings["k"]
        elif settings["k"] == "none":
            settings["k"] = "auto"
    paths = {key: values[key] for key in stage.paths if key in values}
    for key, value in paths.items():
        # The extension can settle a format, and a layer is known by its file's name.
        settings[key] = (
            [{"sha256": files[path][0], "file": PurePath(path).name} for path in value]
            if isinstance(value, list)
            else {"sha256": files[value][0], "extension": _extension(value)}
        )
    return Task(stage, root, folders, settings, paths, needs)


def user_files(values: Mapping[str, Any]) -> list[str]:
    """The user's files that a dataset, or a task's ``paths``, names."""
    named = (values[key] for key in _PATH_KEYS if key in values)
    return [path for value in named for path in (value if isinstance(value, list) else [value])]


def digest_of(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


_PATH_KEYS = tuple(dict.fromkeys(key for stage in STAGES.values() for key in stage.paths))


def _extension(path: str) -> str:
    return ".".join(path.rpartition("/")[2].lower().split(".")[1:][-2:])


def _is_enabled(stage: Stage, values: Mapping[str, Any]) -> bool:
    if stage.needs_likelihood and not METHODS[values["method"]].has_likelihood:
        return False
    if stage.enabled_by is None:
        return True
    key, _, member = stage.enabled_by.partition(":")
    return key in values and (not member or member in values[key])
