"""The subcommands that run one stage by hand, on a dataset's folder."""

import argparse
import os
import textwrap
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from lrdpg.cli.flags import add_schema_flags, given
from lrdpg.core.machine import available_cores
from lrdpg.core.methods import DEFAULT_METHOD, METHODS, method_named
from lrdpg.core.threads import thread_limit
from lrdpg.errors import InputError, say
from lrdpg.pipeline import earlier, process, state
from lrdpg.pipeline.checksums import checksum
from lrdpg.pipeline.ownership import check_inputs
from lrdpg.pipeline.plan import is_enabled, make_task, user_files
from lrdpg.pipeline.runner import run_task
from lrdpg.pipeline.schema import SETTING_KEYS
from lrdpg.store.layout import STAGES, STATE, Stage
from lrdpg.store.task import Task
from lrdpg.validation import defaults, is_list


def description(stage: Stage) -> str:
    folder = "FOLDER/graph" if stage.level == "graph" else "FOLDER/METHOD"
    needed = [name for name in stage.needs if not STAGES[name].enabled_by]
    after = f"Run it after {', '.join(needed)}. " if needed else ""
    stages = textwrap.fill(f"The stages are {', '.join(STAGES)}.")
    return f"{stage.summary}\n\n{after}It writes, in {folder}:\n  {', '.join(stage.outputs)}\n\n{stages}"


def add_arguments(parser: argparse.ArgumentParser, stage: Stage) -> None:
    if stage.name == "ingest":
        parser.add_argument("graphs", nargs="+", metavar="GRAPH", help="a graph file, or several as layers")
    parser.add_argument("folder", metavar="FOLDER", help="the dataset's folder, such as results/blogs")
    if stage.level != "graph":
        parser.add_argument(
            "--method", default=DEFAULT_METHOD, help=f"{', '.join(METHODS)} (default: %(default)s)"
        )
    add_schema_flags(parser, _options(stage))
    parser.add_argument("--threads", type=int, metavar="N", help="the number of threads (default: all cores)")


def run(stage: Stage, args: argparse.Namespace) -> int:
    values, dataset = _values(stage, args), Path(os.path.abspath(args.folder))
    threads = max(args.threads or available_cores(), 1)
    process.size_thread_pools(threads)
    process.start_log(None)
    is_in_outdir = (dataset.parent / STATE).is_dir()
    with state.locked(dataset.parent) if is_in_outdir else nullcontext(), thread_limit(threads):
        task = run_by_hand(stage, dataset, values)
        # Every dataset has a nodes.parquet, with or without labels.
        if stage.name == "ingest":
            run_by_hand(STAGES["label"], dataset, values)
        # What was done by hand is now what is wanted.
        ledger = state.Ledger.load(dataset.parent)
        if ledger.keys.pop(dataset.name, None):
            ledger.store()
        earlier.update_notice(task.root, dataset.name, {})
    say(*(str(Path(args.folder, file.partition("/")[2])) for file in task.outputs))
    return 0


def run_by_hand(stage: Stage, dataset: Path, values: Mapping[str, Any]) -> Task:
    """Run a stage on the results that a dataset's folder holds, if they were made from each other."""
    from lrdpg.pipeline.digest import stage_digest

    root, method = str(dataset.parent), f"{dataset.name}/{values['method']}"
    folders = {"graph": f"{dataset.name}/graph"} | dict.fromkeys(("method", "fit", "run"), method)
    there, needed = earlier.stored_tasks(root, method, {}), []
    for name in stage.needs:
        if name in there:
            if not there[name].is_current():
                raise InputError(f"{there[name].why_due()}. Run {name} again first.")
            needed.append(there[name].lineage)
        elif not STAGES[name].enabled_by:
            record = Path(root, folders[STAGES[name].level], STAGES[name].record)
            raise InputError(f"{record} is missing or damaged. Run the stage that writes it first: {name}.")
    code = stage_digest(stage.name, values["method"], "features" in there)
    files = {path: (checksum(path), None) for path in user_files(values)}
    task = make_task(stage, root, folders, values, files, code, needed)
    check_inputs(files, root, task.outputs)
    run_task(task)
    return task


def _options(stage: Stage) -> dict[str, Any]:
    stages = (stage, STAGES["label"]) if stage.name == "ingest" else (stage,)
    keys = [key for each in stages for key in (*each.settings, *each.paths) if key in SETTING_KEYS]
    return {key: _single(SETTING_KEYS[key]) for key in keys}


def _single(schema: dict[str, Any]) -> dict[str, Any]:
    """Sweeps belong to `lrdpg run`: here an option takes one value."""
    if not is_list(schema):
        return schema
    text = schema["description"].removesuffix(" Several values make a sweep.")
    return {**schema["items"], "description": text, "default": schema["default"]}


def _values(stage: Stage, args: argparse.Namespace) -> dict[str, Any]:
    options = _options(stage)
    values = defaults(options) | given(args, options)
    values["method"] = getattr(args, "method", DEFAULT_METHOD)
    if not method_named(values["method"]).has_likelihood and stage.needs_likelihood:
        raise InputError(
            f"{stage.name} needs a fitted model, and {values['method']} has none. Use --method auto."
        )
    switches = [f"--{key.replace('_', '-')}" for key in stage.enabled_by if key in options]
    if switches and not is_enabled(stage, values):
        raise InputError(f"{stage.name} needs {' or '.join(switches)}.")
    if stage.name == "ingest":
        values |= {"path": args.graphs[0]} if len(args.graphs) == 1 else {"layers": args.graphs}
    return values
