"""The bookkeeping in ``outdir/.lrdpg``, which covers what Snakemake cannot see.

- A *receipt* is a shard job's one declared output, and lists the files that the job wrote.
- An *owner mark* says which working directory's Snakemake last wrote a dataset. Snakemake keeps the
  settings of each output in that directory, so its view is stale once a shard, a stage subcommand or
  another directory has written there. They remove the mark; it is an output of ingest, which then reruns.
- A *failure* is a task's error, for the summary.
"""

import os
from contextlib import suppress
from pathlib import Path, PurePath

from lrdpg.pipeline.checksums import file_stamp
from lrdpg.pipeline.plan import Plan, Run, digest_of
from lrdpg.pipeline.stages.task import Task
from lrdpg.store.files import StoreError, read_json, write_json

STATE = ".lrdpg"


def owner_mark(plan: Plan, graph_folder: str) -> str:
    return plan.path(STATE, "owners", graph_folder, plan.owner)


def disown(outdir: str | Path, dataset: str, keep: str | None = None) -> None:
    for mark in Path(outdir, STATE, "owners", dataset, "graph").glob("*"):
        if mark.name != keep:
            mark.unlink(missing_ok=True)


def receipt_path(plan: Plan, stage: str, shard: str, method: str) -> str:
    return plan.path(STATE, "shards", plan.owner, shard, method, f"{stage}.json")


def write_receipt(plan: Plan, path: str, tasks: list[Task]) -> None:
    start = len(os.path.join(plan.outdir, ""))
    write_json(path, {"files": {file[start:]: _stamp(file) for task in tasks for file in task.outputs}})


def discard_false_receipts(plan: Plan) -> None:
    """Delete each receipt whose files have since been deleted or changed, so that its job reruns."""
    for shard in plan.shards:
        for path in Path(plan.path(STATE, "shards", plan.owner, shard)).glob("*/[!.]*.json"):
            with suppress(StoreError):
                files = read_json(path)["files"]
                if all(_stamp(f"{plan.outdir}/{file}") == stamp for file, stamp in files.items()):
                    continue
            path.unlink(missing_ok=True)


def record_failure(plan: Plan, dataset: str, task: Task, message: str) -> None:
    write_json(_failure_path(task), {"error": message, "of": _attempt(plan, dataset, task)})


def clear_failure(task: Task) -> None:
    _failure_path(task).unlink(missing_ok=True)


def failure_of(plan: Plan, run: Run) -> tuple[str, str] | None:
    """The first stage of a run that failed with today's settings, and its error."""
    for task in run.tasks.values():
        with suppress(StoreError):
            failure = read_json(_failure_path(task))
            if failure["of"] == _attempt(plan, run.dataset, task):
                return task.stage.name, failure["error"]
    return None


def log_path(plan: Plan, folder: str, stage: str) -> str:
    return plan.path("logs", folder, f"{stage}.log")


def _attempt(plan: Plan, dataset: str, task: Task) -> str:
    return digest_of([task.settings, plan.runs_of(dataset)[0].tasks["ingest"].settings])


def _failure_path(task: Task) -> Path:
    return Path(task.root, STATE, "failures", PurePath(task.folder), f"{task.stage.name}.json")


def _stamp(path: str) -> list[int] | None:
    """Size and mtime only, which a moved results folder keeps."""
    stamp = file_stamp(path)
    return stamp and stamp[:2]
