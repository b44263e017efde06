"""The directives of the rules in workflow/rules/datasets.smk."""

import json
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

from lrdpg.pipeline import resources, state
from lrdpg.pipeline.directives import ByWildcards, Launcher, code_of, stage_resources
from lrdpg.pipeline.plan import Run, user_files
from lrdpg.pipeline.shards import SMALL_FILE_BYTES
from lrdpg.pipeline.stages.table import STAGES, Stage
from lrdpg.pipeline.stages.task import Task

_FOLDER = "{dataset}/{folder}"


class DatasetRules:
    """A job for each stage of each dataset. The wildcards are ``dataset`` and a ``folder`` inside it."""

    def __init__(self, launcher: Launcher, *, in_module: bool) -> None:
        self._launcher, self._plan, self._in_module = launcher, launcher.plan, in_module
        sharded = {dataset for members in self._plan.shards.values() for dataset in members}
        self._datasets = dict.fromkeys(dataset for dataset in self._plan.datasets if dataset not in sharded)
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
            own = [path for path in user_files(task.paths) if self._in_module and "{" not in path]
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
        return stage_resources(self._launcher, stage, lambda wildcards: [self._run(stage, wildcards)])

    def group(self, wildcards: Any) -> str | None:
        """On a cluster, a small file's stages wait in the queue once."""
        size = resources.input_bytes(self._plan, wildcards.dataset)
        is_small = size < SMALL_FILE_BYTES and "simulate" not in self._plan.datasets[wildcards.dataset]
        return "small_graph" if is_small else None

    def _outputs_of(self, task: Task) -> list[str]:
        return [self._plan.path(task.folder, file) for file in task.stage.outputs]

    def _run(self, stage: Stage, wildcards: Any) -> Run:
        # Snakemake asks for params and resources again just before a job starts.
        if self._in_module:
            self._launcher.follow(user_files(self._plan.datasets[wildcards.dataset]))
        folder = _FOLDER.format(**dict(wildcards.items()))
        for run in self._plan.runs_of(wildcards.dataset):
            if stage.name in run.tasks and run.tasks[stage.name].folder == folder:
                return run
        raise WorkflowError(f"The config asks for no {stage.name} stage in {folder}.")


def _settings(task: Task) -> str:
    return json.dumps({"step": task.stage.name, "code": code_of(task), **task.settings}, sort_keys=True)
