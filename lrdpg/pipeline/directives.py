"""What the rules for datasets and for shards share: the command, the code digest and the resources."""

import math
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lrdpg.core.methods import module_of
from lrdpg.pipeline import resources
from lrdpg.pipeline.checksums import checksum, file_stamp
from lrdpg.pipeline.digest import code_digest
from lrdpg.pipeline.plan import Plan, Run
from lrdpg.pipeline.planning import store_plan
from lrdpg.pipeline.stages.table import Stage
from lrdpg.pipeline.stages.task import Task

_SCRIPT = Path(__file__).with_name("launch.py")
_START_MINUTES = 2
_SNAKEMAKE_MB = 400

ByWildcards = Callable[[Any], Any]


class Launcher:
    """The command that starts a job on the stored plan."""

    def __init__(self, plan: Plan, workflow: Any) -> None:
        self.plan, self._workflow = plan, workflow
        in_conda = any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)
        self._python = "python" if in_conda else sys.executable
        self._stored = store_plan(plan)

    @property
    def arguments(self) -> list[str]:
        return ["-P", str(_SCRIPT), "--plan", str(self._stored)]

    @property
    def overhead_mb(self) -> int:
        """On a cluster, a job runs under two Snakemake processes of its own, which share its allowance."""
        return _SNAKEMAKE_MB if self._workflow.non_local_exec else 0

    def command(self, wildcards: Any) -> str:
        """Given as a resource: it holds paths, and Snakemake hashes params and shell text into its cache."""
        return shlex.join([self._python, *self.arguments])

    def follow(self, paths: list[str]) -> None:
        """Bring the plan up to date with files that an importing workflow has made since."""
        stamps = {path: file_stamp(path) for path in paths}
        new = {path: stamp for path, stamp in stamps.items() if stamp and stamp != self.plan.files[path][1]}
        if new:
            self.plan.update_files({path: (checksum(path), stamp) for path, stamp in new.items()})
            self._stored = store_plan(self.plan)


def code_of(task: Task) -> str:
    modules = ["lrdpg.pipeline.stages.runner", task.module]
    if task.stage.name == "ingest":
        modules.append(task.variant)
    if "method" in task.settings:
        steps = ("decompose", "scale", "cluster")
        own = [task.stage.name] if task.stage.name in steps else steps[:2]
        modules += [module_of(task.settings["method"], step) for step in own]
    return code_digest(*modules)


def stage_resources(launcher: Launcher, stage: Stage, runs: ByWildcards) -> dict[str, Any]:
    """Sized for the largest of a job's runs. Each retry doubles the memory and the time."""
    plan = launcher.plan

    def largest(wildcards: Any) -> tuple[Run, resources.Size]:
        run = max(
            runs(wildcards), key=lambda run: (resources.input_bytes(plan, run.dataset), str(run.k).zfill(9))
        )
        return run, resources.size_of(plan, run)

    def mem_mb(wildcards: Any, attempt: int) -> int:
        return (resources.memory_mb(stage.name, *largest(wildcards)) + launcher.overhead_mb) << (attempt - 1)

    def runtime(wildcards: Any, attempt: int) -> int:
        minutes = len(runs(wildcards)) * resources.minutes(stage.name, *largest(wildcards), plan)
        return math.ceil(_START_MINUTES + minutes) << (attempt - 1)

    return {"mem_mb": mem_mb, "runtime": runtime, "command": launcher.command}
