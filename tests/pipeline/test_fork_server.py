import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from lrdpg.pipeline import PACKAGE, fork_server

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the server runs only on Linux")

# In every process, a job is replaced by one that says how it was started, and then does as it is told.
STAND_IN = """
import json, os, sys, time
from lrdpg.core.threads import thread_limit
from lrdpg.pipeline import job, process

def main():
    process.size_thread_pools(3)
    import numpy, pyarrow, threadpoolctl
    with thread_limit(3):
        pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()] + [pyarrow.cpu_count()]
    seen = {"pid": os.getpid(), "folder": os.getcwd(), "word": os.environ["WORD"], "pools": pools}
    print(json.dumps(seen | {"arguments": sys.argv[1:]}), flush=True)
    print("a complaint", file=sys.stderr)
    time.sleep(float(sys.argv[1]))
    return 7

job.main = main
"""


@pytest.fixture(scope="module")
def variables(tmp_path_factory):
    hook = tmp_path_factory.mktemp("hook")
    (hook / "sitecustomize.py").write_text(STAND_IN)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(hook), prepend=os.pathsep)
        with fork_server.started() as found:
            own = os.environ | found | {"WORD": "naïve \udcff"}
            patch.undo()
            yield own


def start(variables, *arguments, python=sys.executable, **options):
    command = [python, "-P", PACKAGE / "pipeline/launch.py", *arguments]
    job = subprocess.Popen(command, env=variables, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)
    return job, json.loads(job.stdout.readline())


def test_a_fork_has_the_jobs_arguments_folder_variables_streams_threads_and_status(variables, tmp_path):
    job, seen = start(variables, "0", "a b\n'c", cwd=tmp_path)
    assert job.communicate() == (b"", b"a complaint\n") and job.returncode == 7
    assert seen.pop("pid") != job.pid and set(seen.pop("pools")) == {3}
    assert seen == {"folder": str(tmp_path), "word": variables["WORD"], "arguments": ["0", "a b\n'c"]}


def test_a_fork_that_is_killed_fails_its_job(variables):
    job, seen = start(variables, "100")
    os.kill(seen["pid"], signal.SIGKILL)
    job.communicate(timeout=50)
    assert job.returncode == 128 + signal.SIGKILL


def test_a_job_that_is_killed_takes_its_fork_along(variables):
    job, seen = start(variables, "100")
    fork = psutil.Process(seen["pid"])
    job.kill()
    job.communicate(timeout=50)
    assert not psutil.wait_procs([fork], timeout=50)[1]


def test_a_job_with_another_interpreter_does_its_own_work(variables):
    python = os.path.join(os.path.dirname(sys.executable), f"python3.{sys.version_info.minor}")
    job, seen = start(
        variables, "0", python=python if python != sys.executable else python.rpartition(".")[0]
    )
    job.communicate()
    assert seen["pid"] == job.pid and job.returncode == 7


def test_a_job_does_its_own_work_once_the_server_is_gone(variables):
    with fork_server.started() as gone:
        pass
    job, seen = start(variables | gone, "0")
    job.communicate()
    assert seen["pid"] == job.pid and job.returncode == 7


def test_the_server_ends_when_the_command_is_killed():
    code = "from lrdpg.pipeline.fork_server import started\nwith started(): print(flush=True), input()"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as command:
        command.stdout.readline()
        (server,) = psutil.Process(command.pid).children()
        command.kill()
    deadline = time.monotonic() + 100
    with suppress(psutil.NoSuchProcess):
        while server.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.1)
