"""Run the whole workflow on graph files, a folder, a sheet or a config.

A rerun redoes only what changed. Arguments after `--` go to Snakemake.

  lrdpg run edges.tsv                       estimate k, then embed and cluster
  lrdpg run blogs.gml -k 2 --label-attribute value
  lrdpg run cohort/ -k 2,3,4 --slurm        a sweep over a folder, on a cluster
  lrdpg run --configfile config.yaml
"""

import argparse
import glob
import os
from pathlib import Path
from typing import Any

from lrdpg.cli.flags import add_schema_flags, given
from lrdpg.cli.summary import print_summary
from lrdpg.core.methods import METHODS
from lrdpg.core.threads import available_cores
from lrdpg.errors import InputError
from lrdpg.pipeline.checksums import file_stamp
from lrdpg.pipeline.config import load_config
from lrdpg.pipeline.datasets import resolve_datasets
from lrdpg.pipeline.overview.table import SUMMARY_STAMP
from lrdpg.pipeline.schema import FIT_KEYS, RUN_KEYS, SETTING_KEYS, checked
from lrdpg.pipeline.shipped import SHIPPED
from lrdpg.pipeline.start import run_snakemake
from lrdpg.readers.options import GRAPH_OPTIONS, LABEL_OPTIONS

_OUTPUT_KEYS = {key: RUN_KEYS[key] for key in ("outdir", "shard_size")}
_METHODS_HELP = f"One or more of {', '.join(METHODS)}."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "lrdpg run GRAPH... [--labels F] [-k K] [-d D] [--method M] [--outdir DIR] [--cores N] [...]"
    )
    parser.add_argument(
        "graphs", nargs="*", metavar="GRAPH", help="a graph file, a folder of them, or a glob"
    )
    what = parser.add_argument_group("other inputs")
    what.add_argument("--configfile", "--config", metavar="FILE", help="A YAML config. Flags override it.")
    what.add_argument(
        "--sheet", metavar="FILE", help="A table of datasets, with the config's keys as columns."
    )
    what.add_argument("--layers", action="store_true", help="Fit the files as the layers of one graph.")
    what.add_argument("--name", help="The dataset's name, where there is one (default: the file's stem).")
    add_schema_flags(
        parser.add_argument_group("the fit"),
        FIT_KEYS | {"methods": FIT_KEYS["methods"] | {"description": _METHODS_HELP}},
        aliases={"methods": "--method"},
    )
    how = parser.add_argument_group("running")
    add_schema_flags(how, _OUTPUT_KEYS)
    how.add_argument(
        "--cores", type=int, metavar="N", help="Cores to use; with --slurm, a job's most (default: all)."
    )
    how.add_argument("--slurm", action="store_true", help="Submit the jobs to SLURM.")
    how.add_argument(
        "--profile", metavar="DIR", help="A Snakemake profile of your own; slurm stands for --slurm."
    )
    how.add_argument("-n", "--dry-run", action="store_true", help="List what would run, and why.")
    how.add_argument("-v", "--verbose", action="store_true", help="Show Snakemake's account of each job.")
    add_schema_flags(parser.add_argument_group("reading graphs (guessed unless given)"), GRAPH_OPTIONS)
    add_schema_flags(parser.add_argument_group("reading labels (guessed unless given)"), LABEL_OPTIONS)


def run(args: argparse.Namespace) -> int:
    config = _config(args)
    outdir = Path(config.get("outdir", RUN_KEYS["outdir"]["default"])).expanduser()
    # A config's run shares Snakemake's memory with a plain `snakemake` here. Any other stays inside outdir.
    workdir = Path() if args.configfile else outdir
    config["outdir"] = str(outdir) if args.configfile else "."
    terse = not (args.verbose or args.dry_run)
    before = file_stamp(str(outdir / "summary.parquet"))
    status = run_snakemake(config, workdir, _snakemake_arguments(args), resumes=not args.dry_run, terse=terse)
    after = file_stamp(str(outdir / "summary.parquet"))
    is_current = status == 0 or after != before or (outdir / SUMMARY_STAMP).exists()
    if after and is_current and not args.dry_run:
        print()
        print_summary(outdir)
    return status


def _config(args: argparse.Namespace) -> dict[str, Any]:
    config = load_config(args.configfile) if args.configfile else {}
    flags = given(args, SETTING_KEYS)
    config |= given(args, _OUTPUT_KEYS)
    if args.graphs and args.sheet:
        raise InputError("Give graph files or --sheet, not both.")
    if args.graphs:
        config["datasets"] = _datasets(args)
    elif args.sheet:
        config["datasets"] = args.sheet
    elif not args.configfile:
        raise InputError("There is nothing to run. Give a graph file, a folder, --sheet or --configfile.")
    place = args.configfile if args.configfile and not args.graphs else "The command line"
    config["datasets"] = resolve_datasets(config, place, overrides=flags)
    return {key: value for key, value in config.items() if key in RUN_KEYS}


def _datasets(args: argparse.Namespace) -> list[dict[str, Any]]:
    if len(args.graphs) == 1 and not (os.path.exists(args.graphs[0]) or glob.has_magic(args.graphs[0])):
        raise InputError(f"{args.graphs[0]} does not exist. Check the path.")
    name = {"name": args.name} if args.name else {}
    if args.layers:
        return [{"layers": args.graphs, **name}]
    return [{"path": path, **name} for path in dict.fromkeys(args.graphs)]


def _snakemake_arguments(args: argparse.Namespace) -> list[str]:
    cores = available_cores() if args.cores is None else args.cores
    checked("--cores", cores, {"type": "integer", "minimum": 1}, "The command line")
    profiles = SHIPPED / "workflow" / "profiles"
    own_profile = args.profile and (args.profile != "slurm" or os.path.exists("slurm"))
    on_slurm = args.slurm or (args.profile and not own_profile)
    arguments = ["--workflow-profile", str(profiles / ("slurm" if on_slurm else "default"))]
    if own_profile:
        arguments += [
            "--profile",
            os.path.abspath(args.profile) if os.path.exists(args.profile) else args.profile,
        ]
    if on_slurm:
        arguments += ["--max-threads", str(cores)] if args.cores else []
    elif args.cores or not own_profile:
        arguments += ["--cores", str(cores)]
    if args.dry_run:
        arguments.append("--dry-run")
    return [*args.snakemake_arguments, *arguments]
