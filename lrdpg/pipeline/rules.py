"""The values of the rules' directives, so that the rules themselves hold no logic."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

from lrdpg.errors import InputError
from lrdpg.pipeline import state
from lrdpg.pipeline.checksums import file_stamp
from lrdpg.pipeline.config import load_config
from lrdpg.pipeline.dataset_rules import DatasetRules
from lrdpg.pipeline.digest import code_digest
from lrdpg.pipeline.directives import ByWildcards, Launcher
from lrdpg.pipeline.overview.table import OUTPUTS, SUMMARY_STAMP
from lrdpg.pipeline.plan import digest_of
from lrdpg.pipeline.planning import make_plan
from lrdpg.pipeline.shard_rules import ShardRules
from lrdpg.pipeline.wakeups import limit_wakeups

DEFAULT_CONFIG = "config.yaml"


class Rules:
    """Made once, from Snakemake's ``workflow`` and ``config``. Bad config stops here, before any job."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        is_module = workflow.modifier.is_module and not workflow.modifier.is_main_snakefile()
        given = [str(path) for path in workflow.overwrite_configfiles or ()]
        try:
            # The default file is an example: none of it may leak into a user's own config.
            if not is_module and not (given and "datasets" in config) and os.path.exists(DEFAULT_CONFIG):
                config, given = {**load_config(DEFAULT_CONFIG), **config}, [DEFAULT_CONFIG, *given]
            if is_module:
                # The host's rules can make and use only files that a dataset's own jobs declare.
                config = {"shard_size": 1, **config}
            self.plan = make_plan(config, " and ".join(given) or "The config")
        except InputError as error:
            raise WorkflowError(str(error)) from None
        if not is_module:
            limit_wakeups()
        if workflow.is_main_process:
            state.discard_false_receipts(self.plan)
        self._launcher = Launcher(self.plan, workflow)
        self.alone = DatasetRules(self._launcher, in_module=is_module)
        self.shards = ShardRules(self._launcher)
        self.command = self._launcher.command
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
            return json.dumps(
                {"step": step, "code": code_digest(f"lrdpg.pipeline.overview.{step}"), "runs": runs}
            )

        return settings

    def summarize_failed_run(self) -> None:
        """A failed job holds back the summary, which should list it. So write the summary regardless."""
        if file_stamp(self.log("check")) != self._last_check:
            return
        for step in OUTPUTS:
            if step != "check":
                arguments = [*self._launcher.arguments, json.dumps({"step": step}), "--log", self.log(step)]
                subprocess.run([sys.executable, *arguments], check=False)
        Path(self.plan.path(SUMMARY_STAMP)).unlink(missing_ok=True)
