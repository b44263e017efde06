"""Find the clusters of graph files, a folder, a sheet or a config.

  lrdpg run edges.tsv                       find how many clusters there are, and who is in them
  lrdpg run links.txt --min-size 3 --max-size 100 --annotations go.gmt
  lrdpg run blogs.gml -k 2 --label-attribute value
  lrdpg run cohort/ -k 2,3,4 --slurm        several k for a folder of graphs, on a cluster

A rerun redoes only what changed. Arguments after `--` go to Snakemake.
"""

import argparse
import glob
import os
from typing import Any

from lrdpg.cli.flags import add_schema_flags, given
from lrdpg.cli.running import add_running_flags, run_config
from lrdpg.errors import InputError
from lrdpg.pipeline.config import load_config
from lrdpg.pipeline.datasets import resolve_datasets
from lrdpg.pipeline.schema import MEMBER_OPTIONS, RUN_KEYS, SETTING_KEYS
from lrdpg.readers.options import GRAPH_OPTIONS, LABEL_OPTIONS

_RUN_FLAGS = {key: schema for key, schema in RUN_KEYS.items() if key != "datasets"}
_COMMON = ("k", "labels", "features")
_GROUPS = {
    "steering and naming the clusters": (
        *("min_size", "max_size", "known", "annotations", "display_names", "display_names_attribute"),
    ),
    "kinds of graph": ("weights", "directed", "bipartite", "structure"),
    "the fit": ("level", "methods", "d", "seed", "regression", "trials", "label_attribute"),
    "prediction and export": (
        *("predict_links", "holdout", "missing_links", "pairs", "new_nodes", "new_features", "export"),
    ),
    "comparing graphs": tuple(key for key in RUN_KEYS if key.startswith(("pool", "compare"))),
    "reading graphs (guessed unless given)": tuple(GRAPH_OPTIONS),
    "reading labels (guessed unless given)": tuple(LABEL_OPTIONS),
    "reading features (guessed unless given)": tuple(
        key for key in SETTING_KEYS if key.startswith("features_")
    ),
    "reading known members, annotations and names (guessed unless given)": tuple(MEMBER_OPTIONS),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "lrdpg run GRAPH... [-k K] [--labels FILE] [--outdir DIR] [--cores N] [more options]"
    common = parser.add_argument_group("what most runs need")
    common.add_argument(
        "graphs", nargs="*", metavar="GRAPH", help="A graph file, a folder of them, or a glob."
    )
    waiting = {key: schema for key, schema in (SETTING_KEYS | _RUN_FLAGS).items() if key != "outdir"}
    add_schema_flags(common, {key: waiting.pop(key) for key in _COMMON if key in waiting})
    what = parser.add_argument_group("many graphs")
    what.add_argument("--sheet", metavar="FILE", help="A table of datasets, with settings as columns.")
    what.add_argument("--configfile", "--config", metavar="FILE", help="A YAML config. Flags override it.")
    what.add_argument("--layers", action="store_true", help="Fit the files as the layers of one graph.")
    what.add_argument("--name", help="The dataset's name, where there is one (default: the file's stem).")
    add_running_flags(parser, common)
    for title, keys in _GROUPS.items():
        add_schema_flags(parser.add_argument_group(title), {k: waiting.pop(k) for k in keys if k in waiting})
    add_schema_flags(what, waiting)


def run(args: argparse.Namespace) -> int:
    return run_config(_config(args), args)


def _config(args: argparse.Namespace) -> dict[str, Any]:
    config = load_config(args.configfile) if args.configfile else {}
    flags = given(args, SETTING_KEYS)
    config |= given(args, _RUN_FLAGS)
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
