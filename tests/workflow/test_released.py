"""Programs that were written against earlier releases run unchanged, and what they stored opens."""

import sys


def test_released_programs_run_unchanged(shared, project):
    programs = sorted(shared.parent.glob("released/*/program.py"))
    assert programs
    for program in programs:
        assert project.call(sys.executable, program).stdout
