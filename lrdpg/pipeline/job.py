"""``lrdpg-job``, the command of every rule: a stage of a dataset, of a shard, or of all datasets."""

import argparse
import csv
import json
import logging
import time
from contextlib import suppress
from pathlib import Path

from lrdpg.core.threads import thread_limit
from lrdpg.errors import InputError, complain
from lrdpg.pipeline import earlier, process, state
from lrdpg.pipeline.comparison_plan import ComparisonPlan, record_comparison_failure, update_comparison_notice
from lrdpg.pipeline.ownership import NOTICE
from lrdpg.pipeline.plan import Plan
from lrdpg.pipeline.reporting import OVERVIEWS, overview_task
from lrdpg.pipeline.runner import run_task
from lrdpg.store.layout import STAGES
from lrdpg.store.task import Run, digest_of

_WITHOUT_TABLES = ("center", "check")

log = logging.getLogger(__name__)


def main() -> int:
    args = _parser().parse_args()
    started = time.monotonic()
    process.size_thread_pools(args.threads)
    try:
        process.start_log(args.log)
        if args.log:
            process.relay_progress(args.rule)
        if args.rule not in _WITHOUT_TABLES:
            process.spare_arrow_pandas()
        plan = state.load_plan(args.receipt.rpartition(state.RECEIPTS)[0] or ".")
        with thread_limit(args.threads):
            if args.rule in STAGES:
                run_stage(plan, args.rule, args.wildcards, args.params["key"], args.log)
            elif args.rule in OVERVIEWS:
                run_task(overview_task(plan, args.rule), plan)
            elif args.rule == "check":
                check(plan)
            else:
                run_comparison(plan, args.rule, *args.wildcards)
        Path(args.receipt).touch()
    except Exception as error:
        complain(f"error in {args.rule} (log: {args.log})", _logged(error))
        return 1
    seconds, peak = time.monotonic() - started, process.peak_memory_mb()
    log.info("finished in %.2f s on %d threads, peak memory %.0f MB", seconds, args.threads, peak)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="lrdpg-job", description=__doc__)
    parser.add_argument("rule")
    parser.add_argument("params", type=json.loads, help="the rule's JSON param")
    parser.add_argument("wildcards", nargs="*", help="for a stage, the dataset or shard and the folder")
    parser.add_argument("--receipt", required=True, help="written last; the plan lies beside the receipts")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--log")
    return parser


def job_key(runs: list[Run], stage: str) -> str:
    """Covers all that a job's results are made from, but no name or path."""
    return digest_of([run.tasks[stage].lineage.key for run in runs])


def run_stage(plan: Plan, stage: str, wildcards: list[str], key: str, log_path: str) -> None:
    """Do those tasks of a job that have no current result, or all if the user has forced jobs."""
    unit, folder = wildcards
    runs = plan.jobs(unit).get((stage, folder), []) if unit in plan.units else []
    if job_key(runs, stage) != key:
        raise InputError("The config or an input file changed during the run. Run again.")
    for run in runs:
        task = run.tasks[stage]
        if not (reason := task.why_due() or (plan.is_forced and f"{task.name} is forced")):
            continue
        log.info("%s", reason)
        if behind := next(filter(None, (run.tasks[name].why_due() for name in task.needs)), None):
            if plan.declares_files:
                raise InputError(f"{behind}. Run the default target.")
            log.info("skipped, since %s", behind)
            continue
        _attempt(plan, run, stage, log_path)
        if Path(plan.path(run.dataset, NOTICE)).exists():
            earlier.update_notice(plan.outdir, run.dataset, state.planned_keys(plan, run.dataset))


def _attempt(plan: Plan, run: Run, stage: str, log_path: str) -> None:
    """The machine's fault fails the job, to be retried. A graph's fault does so only if files are due."""
    task = run.tasks[stage]
    if run.dataset in plan.units:
        # Written first, because a job that is killed cannot report it. It would slow a shard down.
        state.record_failure(task, f"The job was stopped, perhaps for memory or time. See {log_path}.")
    try:
        run_task(task, files=plan.files)
    except Exception as error:
        is_final = not isinstance(error, MemoryError | OSError)
        with suppress(OSError):
            state.record_failure(task, _message(error), is_final=is_final)
        if plan.declares_files or not is_final:
            raise
        _logged(error)
    else:
        state.forget_failure(task)


def run_comparison(plan: Plan, stage: str, *unit: str) -> None:
    comparison = ComparisonPlan(plan)
    task = comparison.task(stage, *unit)
    try:
        if plan.is_forced or task.why_due():
            run_task(task, comparison, *unit)
    except InputError as error:
        record_comparison_failure(plan.outdir, str(error))
        raise
    finally:
        if not unit:
            update_comparison_notice(plan.outdir)


def check(plan: Plan) -> None:
    """The last job fails while any run has, since a shard's job survives the failure of its graphs."""
    with open(plan.path("summary.tsv"), encoding="utf-8", newline="") as stream:
        statuses = [row["status"] for row in csv.DictReader(stream, delimiter="\t")]
    if failed := len(statuses) - statuses.count("ok"):
        raise InputError(
            f"{failed} of {len(statuses)} runs failed. {plan.path('summary.tsv')} has their errors."
        )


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
