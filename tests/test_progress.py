import logging
import os
import subprocess
import sys

import pytest

from lrdpg import progress
from lrdpg.cli import launcher


@pytest.mark.parametrize("terminal", [False, True])
def test_a_long_step_logs_plain_lines_and_draws_a_bar_only_on_a_terminal(
    monkeypatch, caplog, capsys, terminal
):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with caplog.at_level(logging.INFO, "lrdpg"), progress.progress("counting", 4, "tiles") as advance:
        advance(2)
    assert caplog.messages[0].startswith("counting: 2 of 4 tiles")
    assert ("50%" in capsys.readouterr().err) == terminal


JOB = """
from lrdpg import progress
from lrdpg.core.clustering.moves import random_order
from lrdpg.pipeline import process
import numpy as np

process.start_log("job.log")
process.relay_progress("cluster")
progress.QUIET_SECONDS = 0
with progress.progress("Sampling", 2000, "sweeps") as advance:
    random_order(5, np.random.default_rng(0))
    advance(1500)
"""


def test_the_command_says_once_that_the_first_run_compiles_and_what_a_job_is_at(
    tmp_path, monkeypatch, capsys
):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", JOB],
            cwd=tmp_path,
            env=variables,
            capture_output=True,
            text=True,
            check=True,
        ).stderr
        for _ in range(2)
    )
    assert progress.COMPILING in first and progress.COMPILING not in second
    monkeypatch.setattr(launcher, "_SECONDS_BETWEEN_LINES", 0)
    launcher._Progress().follow(f"5 of 14 steps (36%) done\nlocalrule cluster:\n{first}{first}")
    notice, line = capsys.readouterr().err.splitlines()
    assert notice == progress.COMPILING
    assert line.startswith("5 of 14 steps done, now cluster (Sampling: 1,500 of 2,000 sweeps")
