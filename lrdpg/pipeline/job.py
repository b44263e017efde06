"""``lrdpg-job``, the command of every rule: a stage of a dataset or shard, or a step of the whole run."""

import argparse
import json
import logging
import sys
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from lrdpg.core.threads import thread_limit
from lrdpg.errors import InputError
from lrdpg.pipeline import earlier, process, state
from lrdpg.pipeline.plan import Plan, digest_of
from lrdpg.pipeline.runner import body_of, run_task
from lrdpg.store.files import read_json
from lrdpg.store.layout import STAGES
from lrdpg.store.task import Run, Task

_WITHOUT_TABLES = ("center", "check")

log = logging.getLogger(__name__)


def main() -> int:
    args = _parser().parse_args()
    started = time.monotonic()
    process.size_thread_pools(args.threads)
    try:
        process.start_log(args.log)
        if args.rule not in _WITHOUT_TABLES:
            process.spare_arrow_pandas()
        outdir = args.receipt.rpartition(state.RECEIPTS)[0] or "."
        plan = Plan(**read_json(Path(outdir, state.PLAN)))
        with thread_limit(args.threads):
            if args.rule in STAGES:
                tasks = run_stage(plan, args.rule, args.wildcards, args.params["lineage"], args.log)
            else:
                state.withdraw_receipts(outdir, Path(args.receipt).name.partition(".")[0])
                import_module(body_of(args.rule)).run(plan, *args.wildcards)
                tasks = []
        state.write_receipt(args.receipt, tasks, declared=plan.declares_files)
    except Exception as error:
        print(f"lrdpg: error in {args.rule} (log: {args.log}): {_logged(error)}", file=sys.stderr)
        return 1
    seconds, peak = time.monotonic() - started, process.peak_memory_mb()
    log.info("finished in %.2f s on %d threads, peak memory %.0f MB", seconds, args.threads, peak)
    return 0


def lineage_digest(runs: list[Run], stage: str) -> str:
    """Covers the settings and inputs of a job's tasks and of all before them, but no name or path."""
    return digest_of([run.tasks[stage].lineage for run in runs])


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="lrdpg-job", description=__doc__)
    parser.add_argument("rule")
    parser.add_argument("params", type=json.loads, help="the rule's JSON param")
    parser.add_argument("wildcards", nargs="*", help="for a stage, the dataset or shard and the folder")
    parser.add_argument("--receipt", required=True, help="written last; the plan lies beside the receipts")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--log")
    return parser


def run_stage(plan: Plan, stage: str, wildcards: list[str], lineage: str, log_path: str) -> list[Task]:
    unit, folder = wildcards
    runs = plan.jobs(unit).get((stage, folder), []) if unit in plan.units else []
    if lineage_digest(runs, stage) != lineage:
        raise InputError("The config or an input file changed during the run. Run again.")
    for run in runs:
        task, siblings = run.tasks[stage], plan.runs_of(run.dataset)
        log.info("%s", task.folder)
        if task.file(task.stage.record).exists() and not task.is_current():
            earlier.update_notice(siblings)
        if behind := [name for name in task.needs if not run.tasks[name].is_current()]:
            if plan.declares_files:
                # A damaged record names itself.
                run.tasks[behind[0]].current_record()
                raise InputError(f"The results of {behind[0]} are out of date. Run the default target.")
            log.info("skipped, since %s has no current results", behind[0])
            continue
        _attempt(plan, run, stage, log_path)
        if earlier.notice_of(run).exists():
            earlier.update_notice(siblings)
    return [run.tasks[stage] for run in runs]


def _attempt(plan: Plan, run: Run, stage: str, log_path: str) -> None:
    """The machine's fault fails the job, to be retried. A graph's fault does so only if files are due."""
    task = run.tasks[stage]
    failures = state.failure_count(task)
    if run.dataset in plan.units:
        # Written first, because a job that is killed cannot report it. It would slow a shard down.
        stopped = f"The job was stopped, perhaps for memory or time. See {log_path}."
        state.record_failure(task, stopped, failures + 1)
    try:
        run_task(task, plan.files)
    except Exception as error:
        with suppress(OSError):
            state.record_failure(task, _message(error), failures + 1)
        if plan.declares_files or isinstance(error, MemoryError | OSError):
            raise
        _logged(error)
    else:
        state.record_failure(task, None, failures)


def _message(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Run again with more: finished stages are kept."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Mend that and run again: finished stages are kept."
    return f"{type(error).__name__}: {error}. This is a fault in lrdpg; the log has the traceback."


def _logged(error: Exception) -> str:
    log.error(
        "error: %s", _message(error), exc_info=None if isinstance(error, InputError | OSError) else error
    )
    return _message(error)
