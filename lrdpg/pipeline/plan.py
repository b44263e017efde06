"""The plan: every task that a config asks for. The rules and their jobs both read it."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import product
from operator import or_
from pathlib import PurePath
from typing import Any

from lrdpg.core.methods import METHODS, spectra_need_k
from lrdpg.readers.options import LABEL_OPTIONS
from lrdpg.store.layout import JOINT_STAGES, STAGES, Stage
from lrdpg.store.task import Lineage, Run, Task

SHARDS = "_shards"
# A choice: four shards, so that even a small cohort fills a laptop's cores.
_FEWEST_SHARD_BITS = 2
_PATH_KEYS = tuple(dict.fromkeys(key for stage in STAGES.values() for key in stage.paths))


@dataclass(frozen=True)
class Plan:
    """A checked config, with what its jobs need to know about the user's files.

    Attributes
    ----------
    settings
        The config's keys for the whole run.
    files
        The checksum and the stamp of each of the user's files.
    code
        The digest of each stage's code, by `code_name`.
    units
        The datasets that one job serves, by the job's wildcard: a dataset's own name, or a shard's.
    obstacles
        Why a dataset is in no unit.
    declares_files
        Whether Snakemake is told each result file, or only each job's receipt.
    is_forced
        Whether Snakemake was told to force jobs, which must then redo even current results.
    time_ns
        When the files were looked at.
    """

    settings: Mapping[str, Any]
    datasets: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    files: Mapping[str, Any] = field(default_factory=dict)
    code: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, list[str]] = field(default_factory=dict)
    obstacles: Mapping[str, str] = field(default_factory=dict)
    declares_files: bool = True
    is_forced: bool = False
    time_ns: int = 0

    @classmethod
    def of_runs(cls, outdir: str, runs: Iterable[Run], code: Mapping[str, str]) -> "Plan":
        """A plan that only lists stored runs, to report on them."""
        by_dataset: dict[str, list[Run]] = {}
        for run in runs:
            by_dataset.setdefault(run.dataset, []).append(run)
        plan = cls({"outdir": outdir}, {name: {} for name in by_dataset}, code=code)
        plan._runs.update(by_dataset)
        return plan

    @property
    def outdir(self) -> str:
        return str(self.settings["outdir"])

    @property
    def is_listing(self) -> bool:
        return not any(self.datasets.values())

    @cached_property
    def pooled(self) -> str | None:
        """The dataset that is the mean of the others."""
        return next((name for name, dataset in self.datasets.items() if "mean_of_all" in dataset), None)

    @property
    def graph_units(self) -> list[str]:
        return [unit for unit in self.units if unit != self.pooled]

    def path(self, *parts: str) -> str:
        return str(PurePath(self.outdir, *parts))

    def runs(self) -> Iterator[Run]:
        for dataset in self.datasets:
            yield from self.runs_of(dataset)

    def runs_of(self, dataset: str) -> list[Run]:
        if dataset not in self._runs:
            axes = (dict.fromkeys(self.datasets[dataset][key]) for key in ("methods", "d", "k", "seed"))
            self._runs[dataset] = [self._run(dataset, *point) for point in product(*axes)]
        return self._runs[dataset]

    def tasks_of(self, dataset: str) -> list[Task]:
        """Each once, though the runs of a sweep share some."""
        return list(
            {task.name: task for run in self.runs_of(dataset) for task in run.tasks.values()}.values()
        )

    def joint_task(self, stage: str, folder: str, settings: Mapping[str, Any]) -> Task:
        lineage = Lineage({stage: settings}, {stage: self.code[stage]})
        return Task(JOINT_STAGES[stage], self.outdir, {"all": folder}, lineage)

    def jobs(self, unit: str) -> dict[tuple[str, str], list[Run]]:
        """A unit's jobs by stage and ``folder`` wildcard, each with one run for every task that it serves."""
        if unit not in self._jobs:
            found: dict[tuple[str, str], dict[str, Run]] = {}
            for run in (run for dataset in self.units[unit] for run in self.runs_of(dataset)):
                for stage, task in run.tasks.items():
                    found.setdefault((stage, job_folder(unit, task)), {}).setdefault(task.folder, run)
            self._jobs[unit] = {job: list(runs.values()) for job, runs in found.items()}
        return self._jobs[unit]

    @cached_property
    def _runs(self) -> dict[str, list[Run]]:
        return {}

    @cached_property
    def _jobs(self) -> dict[str, dict[tuple[str, str], list[Run]]]:
        return {}

    def _run(self, dataset: str, method: str, d: int | str, k: int | str, seed: int) -> Run:
        options, point = self.datasets[dataset], {"method": method, "d": d, "k": k, "seed": seed}
        swept = {
            key: f"/{key}-{point[key]}" if len(set(options[key])) > 1 else "" for key in ("seed", "d", "k")
        }
        fit = f"{dataset}/{method}{swept['seed']}{swept['d']}"
        folders = {
            "graph": f"{dataset}/graph",
            "method": f"{dataset}/{method}",
            "fit": fit + swept["k"] if _fit_depends_on_k(method, d) else fit,
            "run": fit + swept["k"],
        }
        values = {**options, **point}
        if dataset == self.pooled:
            others = (self.runs_of(name)[0] for name in self.datasets if name != dataset)
            values["mean_of"] = {run.dataset: run.tasks["ingest"].lineage.key for run in others}
            values |= {"on_one_scale": True} if self.settings.get("compare_allow", "none") != "none" else {}
        tasks: dict[str, Task] = {}
        for stage in STAGES.values():
            if is_enabled(stage, values):
                earlier = [tasks[name].lineage for name in stage.needs if name in tasks]
                code = self.code[code_name(stage.name, method, "features" in tasks)]
                tasks[stage.name] = make_task(stage, self.outdir, folders, values, self.files, code, earlier)
        return Run(dataset, method, d, k, seed, tasks, self.obstacles.get(dataset))


def code_name(stage: str, method: str, has_features: bool) -> str:
    return f"{stage} of {method}" + " with features" * has_features


def job_folder(unit: str, task: Task) -> str:
    """The task's folder inside its dataset's. A shard has one job for all points of a method's sweep."""
    inside = task.folder.partition("/")[2]
    return inside.partition("/")[0] if unit.startswith(f"{SHARDS}/") else inside


def make_task(
    stage: Stage,
    root: str,
    folders: Mapping[str, str],
    values: Mapping[str, Any],
    files: Mapping[str, Any],
    code: str,
    earlier: Iterable[Lineage],
) -> Task:
    """Give a stage just the values that it uses, with checksums standing for the user's paths."""
    if stage.name == "features" and not _are_one_file(values.get("labels"), values.get("features")):
        # It looks at the labels only to keep them out of a table that holds both. New labels never refit.
        values = {key: value for key, value in values.items() if key not in ("labels", *LABEL_OPTIONS)}
    settings = {key: values[key] for key in stage.settings if key in values}
    if stage.level == "fit" and "k" in settings:
        if not _fit_depends_on_k(values["method"], values["d"]):
            del settings["k"]
        elif settings["k"] == "none":
            settings["k"] = "auto"
    settings |= {key: values[key] for key in stage.paths if isinstance(values.get(key), dict)}
    paths = {key: values[key] for key in stage.paths if key in values and key not in settings}
    for key, value in paths.items():
        # The extension can settle a format, and a layer is known by its file's name.
        settings[key] = (
            [{"sha256": files[path][0], "file": PurePath(path).name} for path in value]
            if isinstance(value, list)
            else {"sha256": files[value][0], "extension": _extension(value)}
        )
    lineage = reduce(or_, earlier, Lineage()) | Lineage({stage.name: settings}, {stage.name: code})
    return Task(stage, root, folders, lineage, paths)


def is_enabled(stage: Stage, values: Mapping[str, Any]) -> bool:
    if stage.needs_likelihood and not METHODS[values["method"]].has_likelihood:
        return False
    switches = [switch.partition(":") for switch in stage.enabled_by]
    return not switches or any(
        key in values and (not word or word in values[key]) for key, _, word in switches
    )


def user_files(values: Mapping[str, Any], keys: Iterable[str] = _PATH_KEYS) -> list[str]:
    """The user's files that a dataset, or a task's ``paths``, names."""
    named = (values[key] for key in keys if not isinstance(values.get(key, {}), dict))
    return [path for value in named for path in (value if isinstance(value, list) else [value])]


def stable_shards(names: Iterable[str], most: int) -> dict[str, list[str]]:
    """Group names by a prefix of their hash, halving any group larger than ``most``.

    A new name changes only the shard that it falls into.
    """
    bits = {name: f"{int.from_bytes(hashlib.sha256(name.encode()).digest()):0256b}" for name in names}
    shards = {}
    waiting = [("", sorted(bits))]
    while waiting:
        prefix, members = waiting.pop()
        if len(members) > most or len(prefix) < _FEWEST_SHARD_BITS:
            waiting += [(prefix + bit, [m for m in members if bits[m][len(prefix)] == bit]) for bit in "10"]
        elif members:
            shards[f"{SHARDS}/{prefix}"] = members
    return shards


def _fit_depends_on_k(method: str, d: int | str) -> bool:
    return spectra_need_k(method, d if isinstance(d, int) else None)


def _are_one_file(first: str | None, second: str | None) -> bool:
    return bool(first and second and os.path.realpath(first) == os.path.realpath(second))


def _extension(path: str) -> str:
    return ".".join(path.rpartition("/")[2].lower().split(".")[1:][-2:])
