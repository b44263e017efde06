from pathlib import Path

import pytest

from lrdpg.cli import slurm
from lrdpg.cli.running import from_outdir, unlisted_errors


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


def test_a_kill_for_memory_or_time_is_shown_in_slurms_words_with_its_remedy(tmp_path, monkeypatch):
    words = "slurmstepd: error: Detected 1 oom_kill event in StepId=7.0."
    logs = {"7": f"localrule center:\nlocalrule scale:\n{words}\n", "8": "localrule cluster:\n"}
    logs |= {"9": "srun: error: node: task 0: Exited with exit code 1\n", "10": "localrule plot:\n"}
    log = ""
    for job, text in logs.items():
        (tmp_path / job).write_text(text)
        log += f"Job 3 has been submitted with SLURM jobid {job} (log: {tmp_path / job}).\n"
        log += f"    log: {tmp_path / job} (check log file(s) for error details)\n" * (job != "10")
    monkeypatch.setattr(slurm, "_state_of", {"7": "OUT_OF_MEMORY", "8": "TIMEOUT", "9": "FAILED"}.get)
    memory, time = slurm.scheduler_errors(tmp_path, slurm.failed_job_logs(log))
    assert "OUT_OF_MEMORY" in memory and words in memory and "--set-resources scale:mem_mb=" in memory
    assert "TIMEOUT" in time and "--set-resources cluster:runtime=" in time


def test_an_error_that_the_summary_lists_is_not_repeated():
    log = (
        "lrdpg: error in ingest (log: a.log): It is empty.\nlrdpg: error in report (log: b.log): Disk full.\n"
    )
    assert unlisted_errors(log * 2, "It is empty.") == ["report failed: Disk full."]


def test_control_characters_in_a_files_name_stay_out_of_the_terminal(project):
    good = project.write("a\x1b[2J\x07.tsv", "a b\nb c\nc a\nA c\nA b\n")
    bad = project.write("b\x1b]0;x.tsv", "a\n")
    outputs = [
        project.lrdpg("run", good, bad, "--methods", "lrdpg", "-k", "2", "-v", ok=False).stdout,
        project.lrdpg("inspect", good).stdout,
        project.lrdpg("ingest", good, bad, "by hand", ok=False).stdout,
        project.lrdpg("run", "no\x1b[2Jfile", ok=False).stdout,
    ]
    for output in outputs:
        assert "\\x1b" in output and "\x1b" not in output and "\x07" not in output
