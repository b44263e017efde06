"""Runs on a real one-node SLURM, which the fixture starts on the loopback address and stops."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

from lrdpg.pipeline.config import FEWEST_SHARDED

pytestmark = pytest.mark.slurm

# The executor plugin drops SLURM_CONF before it calls srun, so the file has to be in the usual place.
CONFIG = Path("/etc/slurm/slurm.conf")
TEMPLATE = """
ClusterName=lrdpg-test
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MinJobAge=3600
NodeName={host} NodeAddr=127.0.0.1 CPUs={cpus} RealMemory=4000 State=UNKNOWN
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
"""
WITHOUT_ACCOUNTING = ("--slurm-status-command", "squeue", "--slurm-no-account")
EAGER = ("--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1")


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=30, check=False).stdout


def wait_until(condition, what):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.3)


@pytest.fixture(scope="module")
def slurm():
    if CONFIG.exists() or "SLURM_CONF" in os.environ:
        pytest.skip("this machine has a SLURM configuration, which the test will not touch")
    if os.geteuid() != 0 or not all(map(shutil.which, ("slurmctld", "slurmd", "sbatch", "munged"))):
        pytest.fail("needs root and Debian's slurmctld, slurmd, slurm-client and munge")
    daemons = []
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        key = home / "munge.key"
        key.touch(0o600)
        key.write_bytes(os.urandom(128))
        files = [f"--{name}-file={home}/munge.{name}" for name in ("key", "pid", "log", "seed")]
        host = socket.gethostname().partition(".")[0]
        CONFIG.parent.mkdir(exist_ok=True)
        try:
            CONFIG.write_text(TEMPLATE.format(host=host, home=home, cpus=os.cpu_count()))
            daemons.append(subprocess.Popen(["munged", "-F", "-f", f"--socket={home}/munge.socket", *files]))
            wait_until((home / "munge.socket").exists, "munged")
            daemons += [subprocess.Popen([name, "-D"]) for name in ("slurmctld", "slurmd")]
            wait_until(lambda: "idle" in output_of("sinfo", "-h"), "an idle node")
            yield
            output_of("scancel", "--user=root")
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                try:
                    daemon.wait(15)
                except subprocess.TimeoutExpired:
                    daemon.kill()
            CONFIG.unlink(missing_ok=True)


def submitted(project):
    """The project's jobs, in order, as SLURM recorded them."""
    lines = output_of("scontrol", "-o", "show", "job").splitlines()
    jobs = [dict(re.findall(r"(\w+)=(\S*)", line)) for line in lines if str(project.folder) in line]
    return sorted(jobs, key=lambda job: int(job["JobId"]))


def on_slurm(project, *arguments, extra=(), **options):
    flags = ("--method", "lrdpg", "--slurm", "--", *WITHOUT_ACCOUNTING, *EAGER, *extra)
    return project.lrdpg("run", *arguments, *flags, timeout=400, **options)


def test_a_shard_is_one_job_on_one_cpu_and_equals_a_local_run(slurm, project, other):
    name = project.cohort(FEWEST_SHARDED, prefix="día ")[0]
    on_slurm(project, "cohort", "-k", "2")
    assert [(job["JobState"], job["NumCPUs"]) for job in submitted(project)] == [("COMPLETED", "1")]
    assert [row["status"] for row in project.summary().values()] == ["ok"] * FEWEST_SHARDED
    other.run_in_process({"datasets": [other.graph(f"{name}.tsv")], "k": 2, "methods": "lrdpg"})
    assert other.contents(name) == project.contents(name)


def test_a_failed_sweep_is_retried_with_more_on_one_cpu_and_leaves_the_earlier_results(slurm, project):
    project.run_in_process({"datasets": [project.graph("día 1.tsv")], "k": 2, "methods": "lrdpg"})
    before = project.contents("día 1")
    project.write("día 1.tsv", "a b\nb c\nc\n")
    done = on_slurm(project, "día 1.tsv", "-k", "2,3", extra=("--retries", "1"), ok=False)
    assert done.stdout.count("line 3") == 1 and project.contents("día 1") == before
    first, second = submitted(project)
    assert [(job["JobState"], job["NumCPUs"]) for job in (first, second)] == [("FAILED", "1")] * 2
    assert int(second["MinMemoryNode"].rstrip("M")) == 2 * int(first["MinMemoryNode"].rstrip("M"))
    assert second["TimeLimit"] > first["TimeLimit"]


def test_a_refusal_is_shown_in_sbatchs_words_with_the_remedy(slurm, project):
    extra = ("--retries", "0", "--set-resources", "scale:mem_mb=999999")
    output = on_slurm(project, project.graph("g.tsv"), extra=extra, ok=False).stdout
    assert output.count("Memory specification can not be satisfied") == 1 and "--set-resources" in output
