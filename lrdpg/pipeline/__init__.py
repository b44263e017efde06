"""From a config to jobs, and the jobs' bodies."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
SHIPPED = PACKAGE / "_shipped" if (PACKAGE / "_shipped").is_dir() else PACKAGE.parent
"""The folder of the Snakefile: inside an installed wheel, or at the top of a checkout."""
