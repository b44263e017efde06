"""The directives of the rules in workflow/rules/shards.smk."""

import json
from collections.abc import Iterable
from typing import Any

from lrdpg.pipeline import state
from lrdpg.pipeline.directives import ByWildcards, Launcher, code_of, stage_resources
from lrdpg.pipeline.plan import Run, digest_of
from lrdpg.pipeline.stages.table import STAGES, Stage


class ShardRules:
    """A job for each stage of each shard. The wildcards are ``shard`` and ``method``, or "graph" for all."""

    def __init__(self, launcher: Launcher) -> None:
        self._launcher, self._plan = launcher, launcher.plan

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
            return json.dumps({"step": stage.name, "code": code_of(tasks[0]), "tasks": digest})

        return settings

    def resources(self, stage: Stage) -> dict[str, Any]:
        return stage_resources(self._launcher, stage, lambda wildcards: self._runs(stage, wildcards))

    def _receipt(self, stage: Stage, shard: str, method: str) -> str:
        return state.receipt_path(
            self._plan, stage.name, shard, "graph" if stage.level == "graph" else method
        )

    def _runs(self, stage: Stage, wildcards: Any) -> list[Run]:
        runs = (run for dataset in self._plan.shards[wildcards.shard] for run in self._plan.runs_of(dataset))
        return [run for run in runs if stage.name in run.tasks and wildcards.method in ("graph", run.method)]
