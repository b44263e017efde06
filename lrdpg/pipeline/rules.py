"""What the rules in workflow/rules ask the plan: which files, which settings, and how large a job is."""

import json
import math
import os
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.ioflags import update

from lrdpg.core.methods import module_of
from lrdpg.errors import InputError
from lrdpg.pipeline import PACKAGE, SHIPPED, resources, state
from lrdpg.pipeline.checksums import checksum, file_stamp
from lrdpg.pipeline.config import load_config, make_plan, outdir_of
from lrdpg.pipeline.digest import code_digest
from lrdpg.pipeline.job import lineage_digest
from lrdpg.pipeline.plan import Plan, digest_of, job_folder, user_files
from lrdpg.pipeline.reporting import report_on
from lrdpg.pipeline.runner import body_of
from lrdpg.store.files import read_json, write_json
from lrdpg.store.layout import STAGE_OF_FILE, STAGES
from lrdpg.store.task import Run

_DEFAULT_CONFIG = "config.yaml"
_FIT_STEPS = ("decompose", "scale", "cluster")
_START_MINUTES = 2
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
            raise WorkflowError(str(error)) from None
    return _made[key]


def modules_of(run: Run, stage: str) -> list[str]:
    """Where a stage's code starts. A method's functions are found by name, so no import leads to them."""
    refits = _FIT_STEPS[:2] if "method" in run.tasks[stage].settings else ()
    steps = [stage] if stage in _FIT_STEPS else refits
    return [body_of(stage), "lrdpg.pipeline.runner", *(module_of(run.method, step) for step in steps)]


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
    """A stage's job has the wildcards ``dataset``, which may name a shard, and a ``folder`` inside it."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow = workflow
        self._in_module = workflow.modifier.is_module and not workflow.modifier.is_main_snakefile()
        self.cache = workflow.workflow_settings.cache is not None
        self.plan = self._make_plan(config)
        self.units = "|".join(map(re.escape, self.plan.units)) or "(?!)"
        self._owner = state.owner()
        self._last_check = file_stamp(self.plan.path("logs/check.log"))
        self._refusal: InputError | None = None
        if workflow.is_main_process:
            self._prepare()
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
        # The cache cannot link a file over an earlier one, and keeps that itself.
        return path if self.cache and STAGE_OF_FILE[file.name].costly else update(path)

    def receipt(self, rule: str, folder: str | None = None) -> str:
        folder = folder or ("{dataset}/{folder}" if rule in STAGES else "")
        return self.plan.path(state.RECEIPTS, folder, f"{rule}.{self._owner}.json")

    def results(self, _: Any = None) -> list[str]:
        """Every stage's outputs. Snakemake restores a deleted file only if a target asks for it."""
        files = []
        for unit in self.plan.units:
            for (stage, folder), runs in self.plan.jobs(unit).items():
                files.append(self.receipt(stage, f"{unit}/{folder}"))
                files += map(self.plan.path, runs[0].tasks[stage].outputs if self.plan.declares_files else ())
        return files

    def ingested(self, wildcards: Any) -> str:
        return self.receipt("ingest", f"{wildcards.dataset}/graph")

    def all_ingested(self, _: Any = None) -> list[str]:
        return [self.receipt("ingest", f"{unit}/graph") for unit in self.plan.units]

    def comparison(self, _: Any = None) -> list[str]:
        is_wanted = "compare" in self.plan.settings
        return [self.plan.path("comparison/test.json"), self.receipt("compare")] if is_wanted else []

    # Params

    def settings(self, stage: str) -> ByWildcards:
        """One JSON param, made from the wildcards alone, with all that should rerun the job."""

        def settings(wildcards: Any) -> str:
            runs = self._runs(stage, wildcards)
            task = runs[0].tasks[stage]
            values = {
                "code": code_digest(*modules_of(runs[0], stage)),
                "lineage": lineage_digest(runs, stage),
            }
            if not self.plan.declares_files:
                return json.dumps(values | {"folders": digest_of([run.tasks[stage].folder for run in runs])})
            # Snakemake records a failed job's params too, and would take its kept files for their results.
            failures = {"failures": count} if (count := state.failure_count(task)) else {}
            return json.dumps({**task.settings, **values, **failures}, sort_keys=True)

        return settings

    def step_settings(self, rule: str, values: ByWildcards | None = None) -> ByWildcards:
        """The param of a rule that is no stage. Unless ``values`` are given, it follows the list of runs."""

        def runs(_: Any) -> dict[str, str]:
            return {"runs": digest_of([(run.folder, run.obstacle) for run in self.plan.runs()])}

        return lambda wildcards: json.dumps(
            {"code": code_digest(body_of(rule)), **(values or runs)(wildcards)}
        )

    # Resources

    def threads(self, stage: str) -> ByWildcards:
        return lambda wildcards: resources.threads(self.plan, self._largest(stage, wildcards), stage)

    def resources(self, stage: str) -> dict[str, Any]:
        """Memory and time for the largest of a job's graphs. Each retry doubles both."""

        def mem_mb(wildcards: Any, attempt: int) -> int:
            # On a cluster, a job shares its allowance with two Snakemake processes of its own.
            overhead = _SNAKEMAKE_MB if self._workflow.non_local_exec else 0
            own = resources.memory_mb(self.plan, self._largest(stage, wildcards), stage)
            return (own + overhead) << (attempt - 1)

        def runtime(wildcards: Any, attempt: int) -> int:
            each = resources.minutes(self.plan, self._largest(stage, wildcards), stage)
            return math.ceil(_START_MINUTES + each * len(self._runs(stage, wildcards))) << (attempt - 1)

        def turns(wildcards: Any) -> int:
            is_submitted = self._workflow.non_local_exec or self._workflow.remote_exec
            return int(bool(is_submitted and self.group(wildcards)))

        return {"mem_mb": mem_mb, "runtime": runtime, "lrdpg_turns": turns}

    def group(self, wildcards: Any) -> str | None:
        """On a cluster, the stages of a shard or a small file wait in the queue once."""
        dataset = self.plan.datasets[self.plan.units[wildcards.dataset][0]]
        return "small_graphs" if resources.is_small(dataset, self.plan.files) else None

    # Handlers

    def on_start(self) -> None:
        if self._refusal:
            raise WorkflowError(str(self._refusal))
        if self._workflow.local_exec:
            # The limit on submissions a second starts a timer in every round, and no option turns it off.
            # The last timer delays the exit by up to 1 s. With them, 320 short jobs take 31 s, not 28 s.
            self._workflow.scheduler.job_rate_limiter = None

    def on_error(self) -> None:
        """A failed job holds back the summary, which should list it. So write the summary regardless."""
        if file_stamp(self.plan.path("logs/check.log")) == self._last_check:
            try:
                report_on(self.plan)
            except (InputError, OSError) as error:
                print(f"lrdpg: error in summary: {error}", file=sys.stderr)

    def _make_plan(self, config: Mapping[str, Any]) -> Plan:
        given = [str(path) for path in self._workflow.overwrite_configfiles or ()]
        # The default file is an example: none of it may leak into a user's own config.
        if not self._in_module and not (given and "datasets" in config) and os.path.exists(_DEFAULT_CONFIG):
            config, given = {**load_config(_DEFAULT_CONFIG), **config}, [_DEFAULT_CONFIG, *given]
        place = " and ".join(given) or "The config"
        if not self._workflow.is_main_process:
            # On a cluster's node. Planning anew would be slow, and could come out otherwise.
            return Plan(**read_json(Path(outdir_of(config, place), state.PLAN)))
        # The cache, and an importing workflow's rules, can use only the files that a job declares.
        config = {"shard_size": 1, **config} if self._in_module else config
        config = {**config, "shard_size": 1} if self.cache else config
        return make_plan(config, place, in_module=self._in_module)

    def _prepare(self) -> None:
        if not self._workflow.output_settings.dryrun:
            try:
                state.lock(self.plan.outdir)
            except InputError as refusal:
                # --dag and the like may look on. A module cannot wait until it is clear that jobs will run.
                if self._in_module:
                    raise
                self._refusal = refusal
                return
            self._store_plan()
        for unit in self.plan.units:
            for (stage, folder), runs in self.plan.jobs(unit).items():
                state.discard_if_false(self.receipt(stage, f"{unit}/{folder}"), runs[0].tasks[stage])

    def _store_plan(self) -> None:
        record = {each.name: getattr(self.plan, each.name) for each in fields(self.plan)}
        write_json(self.plan.path(state.PLAN), record)

    def _jobs(self, unit: str) -> dict[tuple[str, str], list[Run]]:
        """Snakemake asks again just before a job starts, when a host's rule may have made its files."""
        names = self.plan.units[unit] if self._in_module else []
        stamps = {path: file_stamp(path) for name in names for path in user_files(self.plan.datasets[name])}
        if new := {
            path: stamp for path, stamp in stamps.items() if stamp and stamp != self.plan.files[path][1]
        }:
            files = {**self.plan.files, **{path: (checksum(path), stamp) for path, stamp in new.items()}}
            self.plan = replace(self.plan, files=files)
            self._store_plan()
        return self.plan.jobs(unit)

    def _runs(self, stage: str, wildcards: Any) -> list[Run]:
        if runs := self._jobs(wildcards.dataset).get((stage, wildcards.folder)):
            return runs
        raise WorkflowError(
            f"The config asks for no {stage} stage in {wildcards.dataset}/{wildcards.folder}."
        )

    def _largest(self, stage: str, wildcards: Any) -> Run:
        def rank(run: Run) -> tuple[int, str]:
            stamps = (self.plan.files[path][1] for path in user_files(self.plan.datasets[run.dataset]))
            return sum(stamp[0] for stamp in stamps if stamp), f"{run.d:0>9}{run.k:0>9}"

        return max(self._runs(stage, wildcards), key=rank)
