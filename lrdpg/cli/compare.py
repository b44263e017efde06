"""Test whether two graphs on the same nodes differ, and find the nodes that moved.

  lrdpg compare before.tsv after.tsv
  lrdpg compare before.tsv after.tsv --allow degrees

For groups of graphs, list them in a sheet: lrdpg run --sheet sheet.tsv --compare COLUMN
"""

import argparse
import os

from lrdpg.cli.flags import add_schema_flags, given
from lrdpg.cli.running import add_running_flags, run_config
from lrdpg.errors import InputError
from lrdpg.pipeline.datasets import resolve_datasets
from lrdpg.pipeline.schema import RUN_KEYS, SETTING_KEYS
from lrdpg.readers.options import GRAPH_OPTIONS

_TEST_FLAGS = {name: RUN_KEYS[f"compare_{name}"] for name in ("allow", "unmatched", "permutations")}
_SEED = {"seed": SETTING_KEYS["seed"]}
_CLUSTER_FLAGS = {
    name: SETTING_KEYS[name]
    for name in ("k", "level", "min_size", "max_size", "known", "annotations", "display_names")
}
_READING_FLAGS = {name: SETTING_KEYS[name] for name in GRAPH_OPTIONS}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "lrdpg compare A B [--allow density|degrees] [--outdir DIR] [more options]"
    common = parser.add_argument_group("the test")
    common.add_argument(
        "graphs", nargs="*", metavar="A B", help="Two graph files. Nodes are matched by name."
    )
    add_schema_flags(common, _TEST_FLAGS | _SEED)
    add_running_flags(parser, common)
    add_schema_flags(parser.add_argument_group("the clusters that the two share"), _CLUSTER_FLAGS)
    add_schema_flags(parser.add_argument_group("reading graphs (guessed unless given)"), _READING_FLAGS)


def run(args: argparse.Namespace) -> int:
    if len(args.graphs) != 2 or any(map(os.path.isdir, args.graphs)):
        raise InputError(
            "Give two graph files. For groups of graphs, list them in a sheet with a column of groups, and "
            "use `lrdpg run --sheet FILE --compare COLUMN`."
        )
    for path in args.graphs:
        if not os.path.exists(path):
            raise InputError(f"{path} does not exist. Check the path.")
    if os.path.samefile(*args.graphs):
        raise InputError(f"{args.graphs[0]} and {args.graphs[1]} are the same file. Give two graphs.")
    config = {f"compare_{name}": value for name, value in given(args, _TEST_FLAGS).items()}
    config |= given(args, {"outdir": RUN_KEYS["outdir"]}) | {"compare": "group"}
    config["datasets"] = [
        {"path": path, "group": group} for path, group in zip(args.graphs, "AB", strict=True)
    ]
    settings = given(args, _SEED | _CLUSTER_FLAGS | _READING_FLAGS)
    config["datasets"] = resolve_datasets(config, "The command line", settings)
    return run_config(config, args)
