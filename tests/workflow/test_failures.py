"""Runs that fail, are stopped or collide, with jobs whose files Snakemake knows and would delete."""

import json
import os
import signal
import sys
import time

import psutil
import pytest

from lrdpg.store.layout import STAGES

RUN = ("run", "g.tsv", "-k", "2", "--method", "lrdpg")
# Every Python process of the run loads this.
KILL = """
import os, signal, sys

def kill_with_the_file_half_written(event, arguments):
    if event == "open" and arguments[1] == "r+" and str(arguments[0]).endswith(os.environ["AT"]):
        os.truncate(arguments[0], os.path.getsize(arguments[0]) // 2)
        os.killpg(0, signal.SIGKILL)

sys.addaudithook(kill_with_the_file_half_written)
"""
FORKED = """
import os, sys

if "--serve" in sys.orig_argv:
    os.register_at_fork(after_in_child=lambda: open(__file__ + ".forked", "w").close())
"""
WAIT = """
import os, sys, time

if sys.orig_argv[3:4] == ["ingest"]:
    open(os.path.dirname(__file__) + "/waiting", "w").close()
    time.sleep(300)
"""


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_in_any_rule_leaves_every_earlier_file_and_a_later_run_mends_it(project):
    layers = [project.graph("a.tsv"), project.graph("b.tsv", 1)]
    config = {"datasets": [{"name": "g", "layers": layers}], "methods": "lrdpg", "k": 2}
    config |= project.with_every_stage()
    project.write("settings.json", json.dumps(config))
    (run,) = project.run_in_process(config).runs()
    assert run.tasks.keys() == STAGES.keys()
    before = project.contents("g")

    # Each run gets one round of stages further, since a failed stage holds back those that need it.
    project.graph("b.tsv", 2)
    waiting = dict(STAGES)
    while due := [name for name, stage in waiting.items() if waiting.keys().isdisjoint(stage.needs)]:
        kept = [file.removeprefix("g/") for name in waiting for file in run.tasks[name].outputs]
        for name in due:
            record = run.file(waiting.pop(name).record)
            record.with_name(f".partial.{record.name}").symlink_to("/dev/full")
        output = project.lrdpg("run", "--configfile", "settings.json", ok=False).stdout
        assert all(output.count(f"{STAGES[name].record}: No space left on device") == 1 for name in due)
        assert project.summary()["g/lrdpg"]["failed_stage"] == due[0]
        assert all(project.contents("g")[file] == before[file] for file in kept)

    (project.results / ".partial.report.html").symlink_to("/dev/full")
    output = project.lrdpg("run", "--configfile", "settings.json", ok=False).stdout
    assert "report.html: No space left on device" in output and (project.results / "report.html").exists()
    assert project.summary()["g/lrdpg"]["status"] == "ok" and project.contents("g").keys() == before.keys()


def test_a_broken_graph_beside_a_sound_one_keeps_its_results_and_so_does_a_killed_run(project):
    files = [project.graph("g.tsv"), project.graph("bad.tsv", 1), project.graph("gone.tsv", 2)]
    project.run_in_process({"datasets": files, "k": 2, "methods": "lrdpg"})
    before = {name: project.contents(name) for name in ("g", "bad", "gone")}
    project.write("bad.tsv", "")
    (project.folder / "gone.tsv").unlink()

    project.hook(KILL)
    for stage, file in (("ingest", "ids.parquet"), ("scale", "positions.parquet")):
        project.env["AT"] = file
        assert project.lrdpg(*RUN, "--", "--forcerun", stage, ok=False).returncode == -signal.SIGKILL
        assert project.contents("g") == before["g"]

    project.hook(FORKED)
    done = project.lrdpg("run", *files, *RUN[2:], ok=False)
    assert (project.folder / "hook/sitecustomize.py.forked").exists() == (sys.platform == "linux")
    assert not [job for job in done.ran if job.startswith("g/")]
    rows = project.summary()
    assert [(row["status"], row["out_of_date"]) for row in rows.values()] == [
        ("ok", False),
        *[("failed", True)] * 2,
    ]
    assert all(done.stdout.count(rows[f"{name}/lrdpg"]["error"]) == 1 for name in ("bad", "gone"))
    assert {name: project.contents(name) for name in before} == before
    assert {path.parent.name for path in project.results.glob("*/OUT_OF_DATE.txt")} == {"bad", "gone"}


def test_one_run_at_a_time_writes_an_outdir_and_sigterm_ends_all_its_processes(project, other):
    project.graph("g.tsv"), other.graph("g.tsv")
    project.hook(WAIT)
    # A home without a cache folder must not matter either.
    project.env |= {"HOME": "/dev/null", "XDG_CACHE_HOME": ""}
    with project.start(sys.executable, "-m", "lrdpg", *RUN) as first:
        try:
            while not (project.folder / "hook/waiting").exists():
                assert first.poll() is None, first.stdout.read()
                time.sleep(0.1)
            family = psutil.Process(first.pid).children(recursive=True)
            refusals = [
                other.lrdpg(*RUN, "--outdir", project.results, ok=False),
                other.snakemake({"datasets": ["g.tsv"], "outdir": str(project.results)}, ok=False),
            ]
            assert all(f"Another run is writing to {project.results}" in done.stdout for done in refusals)
            first.terminate()
            output = first.communicate(timeout=100)[0]
        finally:
            if first.poll() is None:
                os.killpg(first.pid, signal.SIGKILL)
    assert first.returncode == 128 + signal.SIGTERM and output.startswith("lrdpg: stopped.")
    assert len(family) > 1 and not any(map(is_running, family))
