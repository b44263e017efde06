"""The ``lrdpg`` command."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

from lrdpg import __version__
from lrdpg.cli import inspect, run, stage, summary
from lrdpg.errors import InputError, suggestion
from lrdpg.pipeline.stages.table import STAGES

_COMMANDS = {"run": run, "inspect": inspect, "summary": summary}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lrdpg",
        description="Embed and cluster networks under the logistic random dot product graph model.",
        epilog="Start with `lrdpg run edges.tsv`. The commands from ingest on run one stage by hand.",
    )
    parser.add_argument("--version", action="version", version=f"lrdpg {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    add = partial(
        commands.add_parser, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
    )
    for name, module in _COMMANDS.items():
        command = add(name, help=str(module.__doc__).splitlines()[0], description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(action=module.run, parser=command)
    for each in STAGES.values():
        command = add(each.name, help=each.summary, description=stage.description(each))
        stage.add_arguments(command, each)
        command.set_defaults(action=partial(stage.run, each), parser=command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    passed_on: list[str] = []
    if words[0] == "run" and "--" in words:
        words, passed_on = words[: words.index("--")], words[words.index("--") + 1 :]
    args, unknown = build_parser().parse_known_args(words, argparse.Namespace(snakemake_arguments=passed_on))
    if hasattr(args, "graphs") and not any(word.startswith("-") for word in unknown):
        args.graphs += unknown
    elif unknown:
        flags = [flag for action in args.parser._actions for flag in action.option_strings]
        hint = suggestion(unknown[0], flags) if unknown[0].startswith("-") else "See --help."
        args.parser.exit(2, f"lrdpg: error: {unknown[0]!r} is not an argument here. {hint}\n")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return int(args.action(args))
    except InputError as error:
        print(f"lrdpg: error: {error}", file=sys.stderr)
    except OSError as error:
        print(
            f"lrdpg: error: {error.filename or ''}: {error.strerror}. Mend that and run again.",
            file=sys.stderr,
        )
    except KeyboardInterrupt:
        return 130
    return 1


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"lrdpg: warning: {message}", file=sys.stderr)
