"""The values of the rules' directives, so that the rules themselves hold no logic."""

import json
import math
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

from lrdpg.core.methods import module_of
from lrdpg.errors import InputError
from lrdpg.overview.table import OUTPUTS, SUMMARY_STAMP
from lrdpg.stages.table import STAGES, Stage
from lrdpg.stages.task import Task
from lrdpg.workflow import resources, state
from lrdpg.workflow.checksums import file_stamp
from lrdpg.workflow.config import load_config
from lrdpg.workflow.digest import code_digest
from lrdpg.workflow.plan import Plan, Run, digest_of, user_files
from lrdpg.workflow.planning import make_plan, store_plan
from lrdpg.workflow.shards import SMALL_FILE_BYTES

DEFAULT_CONFIG = "config.yaml"
_LAUNCHER = Path(__file__).with_name("launch.py")
_START_MINUTES = 2
_FOLDER = "{dataset}/{folder}"

ByWildcards = Callable[[Any], Any]


class Rules:
    """Made once, from Snakemake's ``workflow`` and ``config``. Bad config stops here, before any job."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        is_module = workflow.modifier.is_module and not workflow.modifier.is_main_snakefile()
        given = [str(path) for path in workflow.overwrite_configfiles or ()]
        try:
            # The default file is an example: none of it may leak into a user's own config.
            if not is_module and not (given and "datasets" in config) and os.path.exists(DEFAULT_CONFIG):
                config, given = {**load_config(DEFAULT_CONFIG), **config}, [DEFAULT_CONFIG, *given]
            self.plan = make_plan(config, " and ".join(given) or "The config")
        except InputError as error:
            raise WorkflowError(str(error)) from None
        if workflow.is_main_process:
            state.discard_false_receipts(self.plan)
        in_conda = any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)
        self._arguments = ["-P", str(_LAUNCHER), "--plan", str(store_plan(self.plan))]
        # A resource, because Snakemake hashes params and commands into its cache, and this holds paths.
        command = shlex.join(["python" if in_conda else sys.executable, *self._arguments])
        self.alone = DatasetRules(self.plan, command, declares_inputs=is_module)
        self.shards = ShardRules(self.plan, command)
        self.command = command
        # Without --cache, Snakemake would warn about every rule that could use it.
        self.use_cache = workflow.workflow_settings.cache is not None
        self._last_check = file_stamp(self.log("check"))

    def results(self) -> list[str]:
        """Every stage's outputs. Snakemake restores a deleted file only if a target asks for it."""
        return [*self.alone.results(), *self.shards.results()]

    def outputs(self, step: str) -> list[str]:
        return [self.plan.path(file) for file in OUTPUTS[step]]

    def overview(self) -> list[str]:
        return [file for step in OUTPUTS for file in self.outputs(step)]

    def inputs(self, step: str) -> ByWildcards:
        if step == "check":
            return lambda _: [file for other in OUTPUTS if other != step for file in self.outputs(other)]
        return lambda _: self.results() if step == "summary" else self.outputs("summary")

    def log(self, step: str) -> str:
        return state.log_path(self.plan, "", step)

    def settings(self, step: str) -> ByWildcards:
        def settings(_: Any) -> str:
            runs = digest_of([run.folder for run in self.plan.runs()])
            return json.dumps({"step": step, "code": code_digest(f"lrdpg.overview.{step}"), "runs": runs})

        return settings

    def summarize_failed_run(self) -> None:
        """A failed job holds back the summary, which should list it. So write the summary regardless."""
        if file_stamp(self.log("check")) != self._last_check:
            return
        for step in OUTPUTS:
            if step != "check":
                subprocess.run(
                    [sys.executable, *self._arguments, json.dumps({"step": step}), "--log", self.log(step)],
                    check=False,
                )
        Path(self.plan.path(SUMMARY_STAMP)).unlink(missing_ok=True)


class DatasetRules:
    """A job for each stage of each dataset. The wildcards are ``dataset`` and a ``folder`` inside it."""

    def __init__(self, plan: Plan, command: str, *, declares_inputs: bool) -> None:
        self._plan, self._command, self._declares_inputs = plan, command, declares_inputs
        sharded = {dataset for members in plan.shards.values() for dataset in members}
        self._datasets = dict.fromkeys(dataset for dataset in plan.datasets if dataset not in sharded)
        self.dataset_pattern = "|".join(map(re.escape, self._datasets)) or "(?!)"

    def results(self) -> Iterable[str]:
        for dataset in self._datasets:
            yield state.owner_mark(self._plan, f"{dataset}/graph")
            for stage in STAGES:
                for task in self._plan.tasks_of(dataset, stage).values():
                    yield from self._outputs_of(task)

    def inputs(self, stage: Stage) -> ByWildcards:
        def inputs(wildcards: Any) -> list[str]:
            run = self._run(stage, wildcards)
            task = run.tasks[stage.name]
            # Checksums in params track these files, but an importing workflow may have to make them.
            own = [path for path in user_files(task.paths) if self._declares_inputs and "{" not in path]
            own = [os.path.relpath(path) if Path(path).is_relative_to(Path.cwd()) else path for path in own]
            return [*own, *(file for name in task.needs for file in self._outputs_of(run.tasks[name]))]

        return inputs

    def outputs(self, stage: Stage) -> dict[str, str]:
        named = {re.sub(r"\W", "_", file): self._plan.path(_FOLDER, file) for file in stage.outputs}
        return named | ({"owner": state.owner_mark(self._plan, _FOLDER)} if stage.name == "ingest" else {})

    def log(self, stage: Stage) -> str:
        return state.log_path(self._plan, _FOLDER, stage.name)

    def settings(self, stage: Stage) -> ByWildcards:
        return lambda wildcards: _settings(self._run(stage, wildcards).tasks[stage.name])

    def threads(self, stage: Stage) -> ByWildcards:
        return lambda wildcards: resources.threads(
            stage.name, resources.size_of(self._plan, self._run(stage, wildcards))
        )

    def resources(self, stage: Stage) -> dict[str, Any]:
        return _stage_resources(
            self._plan, self._command, stage, lambda wildcards: [self._run(stage, wildcards)]
        )

    def group(self, wildcards: Any) -> str | None:
        """On a cluster, a small file's stages wait in the queue once."""
        size = resources.input_bytes(self._plan, wildcards.dataset)
        is_small = size < SMALL_FILE_BYTES and "simulate" not in self._plan.datasets[wildcards.dataset]
        return "small_graph" if is_small else None

    def _outputs_of(self, task: Task) -> list[str]:
        return [self._plan.path(task.folder, file) for file in task.stage.outputs]

    def _run(self, stage: Stage, wildcards: Any) -> Run:
        folder = _FOLDER.format(**dict(wildcards.items()))
        for run in self._plan.runs_of(wildcards.dataset):
            if stage.name in run.tasks and run.tasks[stage.name].folder == folder:
                return run
        raise WorkflowError(f"The config asks for no {stage.name} stage in {folder}.")


class ShardRules:
    """A job for each stage of each shard. The wildcards are ``shard`` and ``method``, or "graph" for all."""

    def __init__(self, plan: Plan, command: str) -> None:
        self._plan, self._command = plan, command

    def results(self) -> Iterable[str]:
        for shard, members in self._plan.shards.items():
            runs = (run for dataset in members for run in self._plan.runs_of(dataset))
            jobs = dict.fromkeys((stage, run.method) for run in runs for stage in run.tasks)
            yield from dict.fromkeys(self._receipt(STAGES[stage], shard, method) for stage, method in jobs)

    def inputs(self, stage: Stage) -> ByWildcards:
        def inputs(wildcards: Any) -> list[str]:
            needs = {name for run in self._runs(stage, wildcards) for name in run.tasks[stage.name].needs}
            return [self._receipt(STAGES[name], wildcards.shard, wildcards.method) for name in sorted(needs)]

        return inputs

    def output(self, stage: Stage) -> str:
        return state.receipt_path(self._plan, stage.name, "{shard}", "{method}")

    def log(self, stage: Stage) -> str:
        return state.log_path(self._plan, "_shards/{shard}/{method}", stage.name)

    def settings(self, stage: Stage) -> ByWildcards:
        def settings(wildcards: Any) -> str:
            tasks = [run.tasks[stage.name] for run in self._runs(stage, wildcards)]
            digest = digest_of({task.folder: [task.settings, task.needs] for task in tasks})
            return json.dumps({"step": stage.name, "code": _code(tasks[0]), "tasks": digest})

        return settings

    def resources(self, stage: Stage) -> dict[str, Any]:
        return _stage_resources(
            self._plan, self._command, stage, lambda wildcards: self._runs(stage, wildcards)
        )

    def _receipt(self, stage: Stage, shard: str, method: str) -> str:
        return state.receipt_path(
            self._plan, stage.name, shard, "graph" if stage.level == "graph" else method
        )

    def _runs(self, stage: Stage, wildcards: Any) -> list[Run]:
        runs = (run for dataset in self._plan.shards[wildcards.shard] for run in self._plan.runs_of(dataset))
        return [run for run in runs if stage.name in run.tasks and wildcards.method in ("graph", run.method)]


def _code(task: Task) -> str:
    modules = ["lrdpg.stages.runner", task.module]
    if task.stage.name == "ingest":
        modules.append(task.variant)
    if "method" in task.settings:
        steps = ("decompose", "scale", "cluster")
        own = [task.stage.name] if task.stage.name in steps else steps[:2]
        modules += [module_of(task.settings["method"], step) for step in own]
    return code_digest(*modules)


def _settings(task: Task) -> str:
    return json.dumps({"step": task.stage.name, "code": _code(task), **task.settings}, sort_keys=True)


def _stage_resources(plan: Plan, command: str, stage: Stage, runs: ByWildcards) -> dict[str, Any]:
    """Sized for the largest of a job's runs. Each retry doubles the memory and the time."""

    def largest(wildcards: Any) -> tuple[Run, resources.Size]:
        run = max(
            runs(wildcards), key=lambda run: (resources.input_bytes(plan, run.dataset), str(run.k).zfill(9))
        )
        return run, resources.size_of(plan, run)

    def mem_mb(wildcards: Any, attempt: int) -> int:
        return resources.memory_mb(stage.name, *largest(wildcards)) << (attempt - 1)

    def runtime(wildcards: Any, attempt: int) -> int:
        minutes = len(runs(wildcards)) * resources.minutes(stage.name, *largest(wildcards), plan)
        return math.ceil(_START_MINUTES + minutes) << (attempt - 1)

    return {"command": command, "mem_mb": mem_mb, "runtime": runtime}
