"""Killed runs, full disks and damaged files."""

import json
import os
from pathlib import Path

import pytest

from lrdpg.pipeline.shards import FEWEST_SHARDED

RUN = ("run", "g.tsv", "-k", "2", "--method", "lrdpg")
LAST_WRITES = [
    *("graph/ids.parquet", "lrdpg/center.json", "lrdpg/spectrum.parquet"),
    *("lrdpg/offsets.parquet", "lrdpg/model.json", "lrdpg/scores.json"),
]
# Every Python process of the run loads this. It kills them all, with a file half written.
KILLER = """
import os, signal, sys

def kill_during_write(event, arguments):
    if event == "os.rename" and str(arguments[1]).endswith(os.environ["KILL_AT"]):
        os.truncate(arguments[0], os.path.getsize(arguments[0]) // 2)
        os.killpg(0, signal.SIGKILL)

sys.addaudithook(kill_during_write)
"""


def kill_at(project, file, *run):
    project.write("killer/sitecustomize.py", KILLER)
    usual = project.env
    project.env = usual | {"PYTHONPATH": str(project.folder / "killer"), "KILL_AT": file}
    assert project.lrdpg(*run, ok=False).returncode == -9
    project.env = usual
    assert not (project.results / file).exists()


@pytest.fixture
def undisturbed(project, other):
    project.graph("g.tsv"), other.graph("g.tsv")
    other.lrdpg(*RUN)
    return other.contents("g")


def test_a_run_killed_in_each_stage_in_turn_resumes_to_the_same_results(project, undisturbed):
    for file in LAST_WRITES:
        kill_at(project, f"g/{file}", *RUN)
    kill_at(project, "summary.tsv", *RUN)
    assert "g/lrdpg/scale" not in project.lrdpg(*RUN).ran
    assert project.contents("g") == undisturbed


def test_a_killed_shard_resumes_to_the_same_results(project, undisturbed):
    run = ("run", *(project.graph(f"g{i}.tsv", i) for i in range(FEWEST_SHARDED)), *RUN[1:])
    kill_at(project, "g/lrdpg/positions.parquet", *run)
    project.lrdpg(*run)
    assert project.contents("g") == undisturbed


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_run_that_fills_the_disk_in_each_stage_in_turn_resumes_to_the_same_results(project, undisturbed):
    for file in map(Path, LAST_WRITES):
        temporary = project.results / "g" / file.with_name(f".partial.{file.name}")
        temporary.parent.mkdir(parents=True, exist_ok=True)
        temporary.symlink_to("/dev/full")
        assert f"{file}: No space left on device" in project.lrdpg(*RUN, ok=False).stdout
        assert not (project.results / "g" / file).exists()
    project.lrdpg(*RUN)
    assert project.contents("g") == undisturbed


def test_damaged_and_newer_files_are_named(project):
    project.graph("g.tsv")
    project.lrdpg(*RUN)
    spectrum = project.results / "g/lrdpg/spectrum.parquet"
    spectrum.write_bytes(spectrum.read_bytes()[:-20])
    assert "g/lrdpg/spectrum.parquet is damaged" in project.lrdpg(*RUN, ok=False).stdout
    spectrum.unlink()
    project.lrdpg(*RUN)

    record = project.results / "g/lrdpg/fit.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"format_version": 99}))
    assert "g/lrdpg/fit.json has format version 99" in project.lrdpg(*RUN, ok=False).stdout
