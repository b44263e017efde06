"""The ``lrdpg`` command: a module per subcommand, each with ``add_arguments(parser)`` and ``run(args)``."""

from lrdpg.cli.parser import main

__all__ = ["main"]
