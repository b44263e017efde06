"""What the rules in workflow/rules ask the plan: which files, which settings, and how large a job is."""

import atexit
import json
import math
import os
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.ioflags import update
from snakemake.logging import logger

from lrdpg.errors import InputError, complain, printable
from lrdpg.pipeline import PACKAGE, SHIPPED, earlier, schedule, state
from lrdpg.pipeline.checksums import checksum, file_stamp
from lrdpg.pipeline.comparison_plan import COMPARISON, POOL, ComparisonPlan
from lrdpg.pipeline.config import load_config, make_plan, outdir_of
from lrdpg.pipeline.job import job_key
from lrdpg.pipeline.plan import SHARDS, Plan, job_folder, user_files
from lrdpg.pipeline.reporting import OVERVIEWS, overview_task, report_on
from lrdpg.pipeline.resources import Needs, comparison_needs, is_small, stage_needs
from lrdpg.store.layout import STAGE_OF_FILE, STAGES
from lrdpg.store.task import Run

_DEFAULT_CONFIG = "config.yaml"
# A choice: time for Snakemake and a job to start on a slow shared file system.
_START_MINUTES = 2
# The peak of the two Snakemake processes that a job runs under on a cluster.
_SNAKEMAKE_MB = 400

ByWildcards = Callable[[Any], Any]

_made: dict[tuple[int, str], "Jobs"] = {}


def jobs_for(workflow: Any, config: Mapping[str, Any]) -> "Jobs":
    """A module's Snakefile is read once for each `use rule`, and all readings must share one plan."""
    key = id(workflow), json.dumps(config, default=str)
    if key not in _made:
        try:
            _made[key] = Jobs(workflow, config)
        except (InputError, OSError) as error:
            raise WorkflowError(printable(str(error))) from None
    return _made[key]


@dataclass(frozen=True)
class Folder:
    """``Folder(jobs) / name`` is a stored file: an input function, which `Jobs.kept` makes an output."""

    jobs: "Jobs"
    level: str
    name: str = ""

    def __truediv__(self, name: str) -> "Folder":
        if STAGE_OF_FILE[name].level != self.level:
            raise WorkflowError(f"{name} is not a file of the {self.level} folder.")
        return replace(self, name=name)

    def __call__(self, wildcards: Any) -> str | list[str]:
        return self.jobs.stored(self.name, wildcards)


class Jobs:
    """A stage's job has the wildcards ``dataset``, which may name a shard, and a ``folder`` inside it.

    Nothing is written before a job is about to start.
    """

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow = workflow
        self._in_module = workflow.modifier.is_module and not workflow.modifier.is_main_snakefile()
        self.cache = workflow.workflow_settings.cache is not None
        self.plan = self._make_plan(config)
        self.units = "|".join(map(re.escape, self.plan.units)) or "(?!)"
        self._has_begun = self._has_forced = False
        in_conda = any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)
        os.environ["PATH"] = os.pathsep.join([str(SHIPPED / "workflow/bin"), os.environ.get("PATH", "")])
        os.environ.update(LRDPG_PYTHON="python" if in_conda else sys.executable, LRDPG_PACKAGE=str(PACKAGE))

    # Files

    def stored(self, name: str, wildcards: Any) -> str | list[str]:
        """An earlier stage's file, or its receipts where files are not declared; nothing if it is off."""
        stage, unit = STAGE_OF_FILE[name].name, wildcards.dataset
        jobs = self._jobs(unit).items()
        runs = (run for (_, folder), runs in jobs if folder == wildcards.folder for run in runs)
        tasks = [run.tasks[stage] for run in runs if stage in run.tasks]
        if self.plan.declares_files and tasks:
            return str(tasks[0].file(name))
        return sorted({self.receipt(stage, f"{unit}/{job_folder(unit, task)}") for task in tasks})

    def given(self, key: str) -> ByWildcards:
        """The user's files count by their checksums in params. They are inputs where a host may make them."""

        def paths(wildcards: Any) -> list[str]:
            self._force_due_jobs()
            names = self.plan.units[wildcards.dataset] if self._in_module else []
            found = (Path(path) for name in names for path in user_files(self.plan.datasets[name], [key]))
            near = (
                path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path for path in found
            )
            return [str(path) for path in near if "{" not in str(path)]

        return paths

    def kept(self, file: Folder | Path | str, flag: Callable[[str], Any] = str) -> Any:
        """An output that Snakemake neither deletes before its job nor after that has failed."""
        if not isinstance(file, Folder):
            return update(flag(str(file)))
        path = flag(self.plan.path("{dataset}/{folder}", file.name))
        if not self.plan.declares_files:
            return []
        # The cache cannot link a file over an earlier one, so `earlier.shelter` keeps that.
        return path if self.cache and STAGE_OF_FILE[file.name].costly else update(path)

    def receipt(self, rule: str, folder: str | None = None) -> str:
        """Those of the whole run start with a dot, as no dataset's name does."""
        folder = folder or ("{dataset}/{folder}" if rule in STAGES else ".all")
        return self.plan.path(state.RECEIPTS, folder, f"{rule}.done")

    def results(self, _: Any = None) -> list[str]:
        """Every stage's outputs, or where files are not declared, its receipts."""
        self._force_due_jobs()
        files: list[str] = []
        for unit in self.plan.units:
            for (stage, folder), runs in self.plan.jobs(unit).items():
                if self.plan.declares_files:
                    files += map(self.plan.path, runs[0].tasks[stage].outputs)
                else:
                    files.append(self.receipt(stage, f"{unit}/{folder}"))
        return files

    def ingested(self, wildcards: Any) -> str:
        return self.receipt("ingest", f"{wildcards.dataset}/graph")

    def pooled_graphs(self, wildcards: Any) -> list[str]:
        """What the mean is made from."""
        units = self.plan.graph_units if wildcards.dataset == self.plan.pooled else []
        return [self.receipt("ingest", f"{unit}/graph") for unit in units]

    def pooled(self, stage: str) -> ByWildcards:
        """The result of the mean that a comparison uses."""

        def receipt(_: Any) -> str:
            run = ComparisonPlan(self.plan).pooled
            return self.receipt(stage, f"{run.dataset}/{job_folder(run.dataset, run.tasks[stage])}")

        return receipt

    def profiles(self, _: Any = None) -> list[str]:
        return [self.plan.path(POOL, "graphs", unit, "profiles.parquet") for unit in self.plan.graph_units]

    def comparison(self, _: Any = None) -> list[str]:
        return [self.plan.path(COMPARISON, "test.json")] if "compare" in self.plan.settings else []

    # Params

    def settings(self, stage: str) -> ByWildcards:
        """One JSON param, with all that the results are made from. Snakemake's cache goes by it."""

        def settings(wildcards: Any) -> str:
            runs = self._runs(stage, wildcards)
            shown = runs[0].tasks[stage].settings if self.plan.declares_files else {}
            shown = {key: value for key, value in shown.items() if key != "mean_of"}  # too long for a command
            return json.dumps({**shown, "key": job_key(runs, stage)}, sort_keys=True)

        return settings

    def joint_settings(self, _: Any) -> str:
        """The param of a rule for all datasets, whose job learns the rest from the results on disk."""
        self._begin_if_starting()
        return json.dumps({"datasets": len(self.plan.datasets)})

    # Resources

    def threads(self, stage: str) -> ByWildcards:
        for_shards = self._workflow.resource_settings.overwrite_threads.get(f"{stage}_shard")

        def threads(wildcards: Any, **context: Any) -> Any:
            if for_shards is not None and _is_shard(wildcards):
                return for_shards.evaluate(wildcards, **context).value
            return self._needs(stage, wildcards).threads

        return threads

    def resources(self, stage: str) -> dict[str, Any]:
        """Memory and time for the largest of a job's graphs. Each retry doubles both."""

        def mem_mb(wildcards: Any, attempt: int) -> int:
            overhead = _SNAKEMAKE_MB if self._workflow.non_local_exec else 0
            return (self._needs(stage, wildcards).memory_mb + overhead) << (attempt - 1)

        def runtime(wildcards: Any, attempt: int) -> int:
            return math.ceil(_START_MINUTES + self._needs(stage, wildcards).minutes) << (attempt - 1)

        def turns(wildcards: Any, attempt: int) -> int:
            is_submitted = self._workflow.non_local_exec or self._workflow.remote_exec
            return int(bool(is_submitted and stage in STAGES and self.group(wildcards)))

        own: dict[str, Any] = {"mem_mb": mem_mb, "runtime": runtime, "lrdpg_turns": turns}
        for_shards = self._workflow.resource_settings.overwrite_resources.get(f"{stage}_shard", {})
        return own | {
            name: self._for_shards(name, value, own.get(name)) for name, value in for_shards.items()
        }

    def _for_shards(self, name: str, value: Any, own: Any) -> Callable[..., Any]:
        """A resource given for STAGE_shard, which was a rule in f32ed0f, reaches only that stage's shards."""
        default = (self._workflow.resource_settings.default_resources or {}).get(name)

        def resource(wildcards: Any, **context: Any) -> Any:
            if own and not _is_shard(wildcards):
                return own(wildcards, context["attempt"])
            given = value if _is_shard(wildcards) else default
            return given and given.evaluate(wildcards, **context).value

        return resource

    def group(self, wildcards: Any) -> str | None:
        """On a cluster, the stages of a shard or a small file wait in the queue once."""
        dataset = self.plan.datasets[self.plan.units[wildcards.dataset][0]]
        return "small_graphs" if is_small(dataset, self.plan.files) else None

    # Handlers

    def on_start(self) -> None:
        self._begin()
        if self._workflow.local_exec:
            # The limit on submissions a second starts a timer in every round, and no option turns it off.
            # The last timer delays the exit by up to 1 s. With them, 320 short jobs take 31 s, not 28 s.
            self._workflow.scheduler.job_rate_limiter = None

    def on_error(self) -> None:
        """A failed job holds back the summary, which should list it. So write the summary regardless."""
        try:
            earlier.end_shelter(self.plan.outdir)
            if any(overview_task(self.plan, stage).why_due() for stage in OVERVIEWS):
                report_on(self.plan)
        except (InputError, OSError) as error:
            complain("error in summary", error)

    def _begin_if_starting(self) -> None:
        """A module has no onstart. But Snakemake asks about a job again just before it starts it."""
        if self._workflow.scheduler is not None and not self._workflow.output_settings.dryrun:
            self._begin()

    def _begin(self) -> None:
        if self._has_begun or not self._workflow.is_main_process:
            return
        asked = self._workflow.dag_settings
        self.plan = replace(self.plan, is_forced=bool(asked.forceall or asked.forcerun or asked.forcetargets))
        try:
            state.lock(self.plan.outdir)
            earlier.end_shelter(self.plan.outdir)
            schedule.begin(self.plan)
            if self.cache:
                earlier.shelter(self.plan)
                atexit.register(earlier.end_shelter, os.path.abspath(self.plan.outdir))
        except (InputError, OSError) as error:
            raise WorkflowError(printable(str(error))) from None
        self._has_begun = True

    def _force_due_jobs(self) -> None:
        """Have Snakemake run these jobs if a target needs them, whatever its mtimes and metadata say.

        Its public --forcerun would make them targets too. The jobs that it starts for reasons of its own find
        their results current, and end at once.
        """
        if self._has_forced or self._workflow.dag is None or not self._workflow.is_main_process:
            return
        self._has_forced = True
        for (rule, wildcards), reason in schedule.due_jobs(self.plan).items():
            self._workflow.dag.forcefiles.add(self.receipt(rule, wildcards))
            if self._workflow.output_settings.dryrun:
                logger.info(f"Due: {reason}")

    def _make_plan(self, config: Mapping[str, Any]) -> Plan:
        given = [str(path) for path in self._workflow.overwrite_configfiles or ()]
        # The default file is an example: none of it may leak into a user's own config.
        if not self._in_module and not (given and "datasets" in config) and os.path.exists(_DEFAULT_CONFIG):
            config, given = {**load_config(_DEFAULT_CONFIG), **config}, [_DEFAULT_CONFIG, *given]
        place = " and ".join(given) or "The config"
        outdir = outdir_of(config, place)
        if "{" in outdir or "}" in outdir:
            raise InputError(
                f"{place}: Snakemake reads the braces in outdir {outdir!r} as wildcards. Leave them out."
            )
        if not self._workflow.is_main_process:
            # On a cluster's node. Planning anew would be slow, and could come out otherwise.
            return state.load_plan(outdir)
        # The cache, and an importing workflow's rules, can use only the files that a job declares.
        config = {"shard_size": 1, **config} if self._in_module else config
        config = {**config, "shard_size": 1} if self.cache else config
        return make_plan(config, place, in_module=self._in_module)

    def _jobs(self, unit: str) -> dict[tuple[str, str], list[Run]]:
        """Snakemake asks again just before a job starts, when a host's rule may have made its files."""
        self._force_due_jobs()
        names = self.plan.units[unit] if self._in_module else []
        stamps = {path: file_stamp(path) for name in names for path in user_files(self.plan.datasets[name])}
        if new := {
            path: stamp for path, stamp in stamps.items() if stamp and stamp != self.plan.files[path][1]
        }:
            files = {**self.plan.files, **{path: (checksum(path), stamp) for path, stamp in new.items()}}
            self.plan = replace(self.plan, files=files)
            if self._has_begun:
                schedule.begin(self.plan)
        self._begin_if_starting()
        return self.plan.jobs(unit)

    def _runs(self, stage: str, wildcards: Any) -> list[Run]:
        if runs := self._jobs(wildcards.dataset).get((stage, wildcards.folder)):
            return runs
        raise WorkflowError(
            f"The config asks for no {stage} stage in {wildcards.dataset}/{wildcards.folder}."
        )

    def _needs(self, stage: str, wildcards: Any) -> Needs:
        if stage in STAGES:
            return stage_needs(self.plan, self._runs(stage, wildcards), stage)
        unit = wildcards.get("dataset")
        names = self.plan.units[unit] if unit else ComparisonPlan(self.plan).wanted
        return comparison_needs(self.plan, names, pooling=stage in ("compare_pool", "compare_pair"))


def _is_shard(wildcards: Any) -> bool:
    return bool(wildcards.get("dataset", "").startswith(f"{SHARDS}/"))
