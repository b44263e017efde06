"""Run the workflow on a config and say how it went, for `lrdpg run` and `lrdpg compare`."""

import argparse
import os
import re
import sys
from pathlib import Path
from typing import Any

from lrdpg.cli import slurm
from lrdpg.cli.answer import print_answer
from lrdpg.cli.flags import add_schema_flags
from lrdpg.core.machine import available_cores
from lrdpg.errors import complain, say
from lrdpg.pipeline import SHIPPED
from lrdpg.pipeline.reporting import overview_task, upgrade_notice
from lrdpg.pipeline.schema import RUN_KEYS
from lrdpg.store.files import read_table
from lrdpg.store.layout import STAGES
from lrdpg.validation import checked

_PATH_OPTIONS = (
    *("--profile", "--workflow-profile", "--report", "--report-stylesheet", "--report-metadata"),
    *("--report-html-path", "--archive", "--export-cwl", "--generate-unit-tests", "--runtime-profile"),
    *("--conda-prefix", "--conda-base-path", "--apptainer-prefix", "--singularity-prefix", "--shadow-prefix"),
    *("--local-storage-prefix", "--slurm-logdir", "--slurm-partition-config", "--jobscript"),
    *("--slurm-efficiency-report-path", "--scheduler-ilp-solver-path"),
)
_JOB_ERROR = re.compile(r"^lrdpg: error in (\w+)(?: \(log: .*?\))?: (.*)", re.MULTILINE)
_SNAKEMAKE_ERROR = re.compile(r"\w+(Error|Exception)\b|snakemake: error")
_NOTE = re.compile(r"^lrdpg: note: (.*)", re.MULTILINE)
_ONLY_LOOKING = re.compile(
    r"-[nlSD]|--(dry-?run|(d3)?dag|(rule|file)graph|(detailed-)?summary|lint|list[\w-]*)(=.*)?"
)
_NAMING_RULES = (
    "--until",
    "-U",
    "--forcerun",
    "-R",
    "--omit-from",
    "-O",
    "--prioritize",
    "-P",
    "--allowed-rules",
)
# A choice: enough lines for one of Snakemake's errors.
_MOST_LAST_WORDS = 12
_CHOOSING_A_MACHINE = {"--profile", "--workflow-profile", "--executor", "-e"}
_ASKING_FOR_DETAIL = {"--printshellcmds", "-p", "--verbose", "--debug-dag", "--show-failed-logs"}


def add_running_flags(
    parser: argparse.ArgumentParser, common: argparse._ActionsContainer | None = None
) -> None:
    """``common`` is the group for the flags that most people need."""
    how = parser.add_argument_group("running")
    add_schema_flags(common or how, {"outdir": RUN_KEYS["outdir"]})
    (common or how).add_argument(
        "--cores", type=int, metavar="N", help="Cores to use; with --slurm, a job's most (default: all)."
    )
    how.add_argument("--slurm", action="store_true", help="Submit the jobs to SLURM.")
    how.add_argument("--profile", metavar="DIR", help="A Snakemake profile, which wins over lrdpg's own.")
    how.add_argument("-n", "--dry-run", action="store_true", help="List what would run, and why.")
    how.add_argument("-v", "--verbose", action="store_true", help="Show Snakemake's account of each job.")


def run_config(config: dict[str, Any], args: argparse.Namespace) -> int:
    """``config`` holds resolved datasets."""
    from lrdpg.cli import launcher
    from lrdpg.pipeline.config import make_plan

    plan = make_plan(config, "The command line")
    outdir = Path(plan.outdir)
    # A config's run shares Snakemake's records with a plain `snakemake` here. Any other stays inside outdir.
    is_here = bool(getattr(args, "configfile", None))
    workdir, config = (Path(), config) if is_here else (outdir, config | {"outdir": "."})
    passed_on = with_present_rules(args.snakemake_arguments)
    passed_on = passed_on if is_here else from_outdir(passed_on, outdir)
    is_local = _is_local(args)
    arguments = _arguments(args, is_local) + passed_on
    if any(map(_ONLY_LOOKING.fullmatch, arguments)):
        return launcher.ask_snakemake(config, workdir, arguments).status
    verbose = args.verbose or not _ASKING_FOR_DETAIL.isdisjoint(passed_on)
    ending = launcher.run_snakemake(plan, config, workdir, arguments, verbose=verbose, local=is_local)
    for note in _NOTE.findall(ending.log):
        complain("note", note)
    if ending.was_stopped:
        print("lrdpg: stopped. Finished stages are kept: run again to go on.", file=sys.stderr)
        return ending.status
    # After a failure, or with arguments such as --until, the summary may be that of other settings.
    has_answer = not (ending.status or passed_on) or not overview_task(plan, "summary").why_due()
    rows = read_table(outdir / "summary.parquet").to_pylist() if has_answer else []
    listed = " ".join(row["error"] for row in rows if row["error"])
    if has_answer:
        print_answer(outdir, rows)
        if notice := upgrade_notice(outdir):
            complain("note", notice)
    errors = []
    if ending.status:
        job_logs = slurm.failed_job_logs(ending.log)
        errors = unlisted_errors("\n".join([ending.log, *job_logs.values()]), listed)
        errors += slurm.scheduler_errors(outdir, job_logs)
    for error in errors:
        complain("error", error)
    if ending.log and not (errors or listed or (has_answer and ending.status == 0)):
        done = "Nothing to be done." if "Nothing to be done" in ending.log else "Done."
        say(*(_last_words(ending.log) if ending.status else done).split("\n"), stream=sys.stderr)
    return ending.status


def unlisted_errors(log: str, listed: str) -> list[str]:
    """The errors of jobs that are not among the ``listed`` ones of the summary."""
    errors = ((rule, " ".join(text.split())) for rule, text in _JOB_ERROR.findall(log) if rule != "check")
    unlisted = (f"{rule} failed: {text}" for rule, text in errors if rule not in STAGES or text not in listed)
    return list(dict.fromkeys(unlisted))


def _last_words(log: str) -> str:
    """The end of Snakemake's log, from its last error on."""
    lines = [line for line in log.splitlines() if line.strip() and not line.startswith("Using profile")]
    starts = [i for i, line in enumerate(lines) if _SNAKEMAKE_ERROR.match(line)]
    return "\n".join(lines[starts[-1] if starts else 0 :][-_MOST_LAST_WORDS:])


def with_present_rules(words: list[str]) -> list[str]:
    """In f32ed0f a stage had a second rule, STAGE_shard. `Jobs` sees to that name's threads and resources.

    >>> with_present_rules(["--until", "label", "scale_shard", "--forcerun=ingest_shard", "scale"])
    ['--until', 'label', 'scale', '--forcerun=ingest', 'scale']
    """
    renamed, option = [], ""
    for word in words:
        option = word.partition("=")[0] if word.startswith("-") else option
        is_old = option in _NAMING_RULES and word.rpartition("=")[2].removesuffix("_shard") in STAGES
        renamed.append(word.removesuffix("_shard") if is_old else word)
    return renamed


def from_outdir(words: list[str], outdir: Path) -> list[str]:
    """Rewrite the paths among Snakemake's arguments, which start here, for one that works in outdir."""
    moved = []
    for before, word in zip(["", *words], words, strict=False):
        option, equals, value = word.partition("=") if word.startswith("--") else (before, "", word)
        is_named_profile = option.endswith("profile") and not os.path.exists(value)
        if value and not value.startswith("-") and option in _PATH_OPTIONS and not is_named_profile:
            value = os.path.abspath(value)
        elif "/" in value and Path(os.path.abspath(value)).is_relative_to(os.path.abspath(outdir)):
            value = os.path.relpath(value, outdir) if "=" not in value else value
        moved.append(option + equals + value if word.startswith("--") else value)
    return moved


def _arguments(args: argparse.Namespace, is_local: bool) -> list[str]:
    """Of several profiles the last wins, and the user's own arguments come after all these."""
    from lrdpg.cli.launcher import usable_memory_mb

    on_slurm, own = _profiles(args)
    shipped = SHIPPED / "workflow" / "profiles" / ("slurm" if on_slurm else "default")
    arguments = ["--workflow-profile=none", f"--profile={shipped}"]
    if own:
        arguments.append(f"--profile={os.path.abspath(own) if os.path.exists(own) else own}")
    if args.cores is not None:
        checked("--cores", args.cores, {"type": "integer", "minimum": 1}, "The command line")
        arguments.append(f"--max-threads={args.cores}" if on_slurm else f"--cores={args.cores}")
    elif is_local:
        arguments.append(f"--cores={available_cores()}")
    if is_local:
        arguments.append(f"--resources=mem_mb={usable_memory_mb()}")
    return arguments + (["--dry-run"] if args.dry_run else [])


def _profiles(args: argparse.Namespace) -> tuple[bool, str | None]:
    """Whether ours for SLURM is wanted, and the user's own."""
    names_ours = args.profile == "slurm" and not os.path.exists("slurm")
    own = (None if names_ours else args.profile) or os.environ.get("SNAKEMAKE_PROFILE")
    return args.slurm or names_ours, own


def _is_local(args: argparse.Namespace) -> bool:
    options = {word.partition("=")[0] for word in args.snakemake_arguments}
    return not (any(_profiles(args)) or options & _CHOOSING_A_MACHINE)
