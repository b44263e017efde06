from pathlib import Path

import pytest

from lrdpg.cli import launcher, troubles
from lrdpg.cli.running import from_outdir


@pytest.mark.parametrize(
    ("given", "passed"),
    [
        ("--report a.zip --report-after-run", "--report HERE/a.zip --report-after-run"),
        ("--conda-prefix=envs --report -n", "--conda-prefix=HERE/envs --report -n"),
        (
            "out/g/auto/model.json --forcerun ./out/g/auto/fit.json",
            "g/auto/model.json --forcerun g/auto/fit.json",
        ),
        ("g/auto/model.json --until scale", "g/auto/model.json --until scale"),
        ("--profile named --max-jobs-per-timespan 5/1s", "--profile named --max-jobs-per-timespan 5/1s"),
        ("--profile .", "--profile HERE"),
    ],
)
def test_paths_for_snakemake_start_where_the_command_was_typed(tmp_path, monkeypatch, given, passed):
    monkeypatch.chdir(tmp_path)
    assert from_outdir(given.split(), Path("out")) == passed.replace("HERE", str(tmp_path)).split()


def test_a_kill_for_memory_or_time_is_shown_in_slurms_words_with_its_remedy(tmp_path):
    words = "slurmstepd: error: Detected 1 oom_kill event in StepId=7.0."
    (tmp_path / "7.log").write_text(f"Building DAG of jobs...\n{words}\n")
    log = (
        "Job 3 has been submitted with SLURM jobid 7 (log: 7.log).\n"
        "Error in rule scale:\n    message: SLURM-job '7' failed, SLURM status is: 'OUT_OF_MEMORY'. \n"
        "Error in rule cluster:\n    message: SLURM-job '8' failed, SLURM status is: 'TIMEOUT'. \n"
    )
    memory, time = troubles.scheduler_errors(log, tmp_path)
    assert "OUT_OF_MEMORY" in memory and words in memory and "--set-resources scale:mem_mb=" in memory
    assert "TIMEOUT" in time and "--set-resources cluster:runtime=" in time


def test_an_error_that_the_summary_lists_is_not_repeated():
    log = (
        "lrdpg: error in ingest (log: a.log): It is empty.\nlrdpg: error in report (log: b.log): Disk full.\n"
    )
    assert troubles.unlisted_errors(log * 2, "It is empty.") == ["report failed: Disk full."]


def test_a_containers_memory_limit_counts(tmp_path, monkeypatch):
    for name, text in {
        "own": "0::/job/step\n",
        "job/memory.max": "2000000\n",
        "job/step/memory.max": "max\n",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(launcher, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(launcher, "_CGROUPS", tmp_path)
    assert launcher.usable_memory_mb() == 2
