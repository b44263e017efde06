"""One Snakemake job: a stage for one dataset or for a shard, or a step over the whole run."""

import argparse
import errno
import json
import logging
import sys
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from lrdpg.core.threads import thread_limit
from lrdpg.errors import InputError
from lrdpg.pipeline import process, state
from lrdpg.pipeline.checksums import UNREADABLE, checksum, file_stamp
from lrdpg.pipeline.plan import Plan, user_files
from lrdpg.pipeline.stages.runner import run_task
from lrdpg.pipeline.stages.table import STAGES
from lrdpg.pipeline.stages.task import Task
from lrdpg.store.files import read_json, write_json

log = logging.getLogger(__name__)


def main() -> int:
    args = _parser().parse_args()
    step = json.loads(args.params)["step"]
    started = time.monotonic()
    process.size_thread_pools(args.threads)
    process.hide_pandas()
    try:
        process.start_log(args.log)
        plan = Plan(**read_json(args.plan))
        with thread_limit(args.threads):
            if args.shard:
                _run_shard(plan, step, args.shard, args.method)
            elif args.dataset:
                _run_alone(plan, step, args.dataset, args.folder, args.log)
            else:
                import_module(f"lrdpg.pipeline.overview.{step}").run(plan)
    except Exception as error:
        message = _explained(error)
        print(f"lrdpg: error in {step} (log: {args.log}): {message}", file=sys.stderr)
        return 1
    seconds = time.monotonic() - started
    log.info(
        "finished in %.2f s on %d threads, peak memory %.0f MB",
        seconds,
        args.threads,
        process.peak_memory_mb(),
    )
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("params", help="the rule's JSON param, which names the step")
    parser.add_argument("--threads", type=int, default=1)
    for flag in ("--plan", "--log", "--dataset", "--folder", "--shard", "--method"):
        parser.add_argument(flag)
    return parser


def _run_alone(plan: Plan, stage: str, dataset: str, folder: str, log_path: str) -> None:
    task = plan.tasks_of(dataset, stage)[f"{dataset}/{folder}"]
    state.disown(plan.outdir, dataset, keep=plan.owner)
    # Written first, because a job that is killed cannot report it.
    state.record_failure(
        plan, dataset, task, f"The job was stopped, perhaps for memory or time. See {log_path}."
    )
    try:
        _run_checked(plan, task)
    except Exception as error:
        with suppress(OSError):
            state.record_failure(plan, dataset, task, _message(error))
        raise
    state.clear_failure(task)
    if stage == "ingest":
        write_json(state.owner_mark(plan, task.folder), {})


def _run_shard(plan: Plan, stage: str, shard: str, method: str) -> None:
    """A graph's fault is recorded and the shard goes on; the machine's fault fails the job, to be retried."""
    tasks = plan.shard_tasks(shard, stage, method)
    for dataset, own in tasks.items():
        state.disown(plan.outdir, dataset)
        for task in own:
            log.info("%s", task.folder)
            state.clear_failure(task)
            for output in task.outputs:
                Path(output).unlink(missing_ok=True)
            if not all(task.file(STAGES[name].record).exists() for name in task.needs):
                log.info("skipped, since an earlier stage failed")
                continue
            try:
                _run_checked(plan, task)
            except (MemoryError, OSError):
                raise
            except Exception as error:
                state.record_failure(plan, dataset, task, _explained(error))
    receipt = state.receipt_path(plan, stage, shard, method)
    state.write_receipt(plan, receipt, [task for own in tasks.values() for task in own])


def _run_checked(plan: Plan, task: Task) -> None:
    """A result must not be filed under the checksum of an earlier version of its input."""
    run_task(task)
    for path in user_files(task.paths):
        planned, stamp = plan.files[path]
        if planned != UNREADABLE and file_stamp(path) != stamp and checksum(path) != planned:
            raise OSError(errno.EAGAIN, "The file changed during the run", path)


def _message(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Run again with more: finished stages are kept."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Mend that and run again: finished stages are kept."
    return f"{type(error).__name__}: {error}. This is a fault in lrdpg; the log has the traceback."


def _explained(error: Exception) -> str:
    log.error(
        "error: %s", _message(error), exc_info=None if isinstance(error, InputError | OSError) else error
    )
    return _message(error)
