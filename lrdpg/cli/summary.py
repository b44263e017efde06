"""Print the results of a finished run again."""

import argparse
from pathlib import Path

from lrdpg.cli.answer import print_answer

_MOST_RUNS = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("outdir", nargs="?", default="results", help="the run's folder (default: results)")


def run(args: argparse.Namespace) -> int:
    return 0 if print_answer(Path(args.outdir), _MOST_RUNS) else 1
