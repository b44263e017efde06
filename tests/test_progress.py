import logging
import sys

import pytest

from lrdpg import progress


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
