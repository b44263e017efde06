"""Start Snakemake on the shipped workflow."""

import fcntl
import json
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

from lrdpg.errors import InputError
from lrdpg.pipeline.planning import WORK
from lrdpg.pipeline.shipped import SHIPPED
from lrdpg.store.atomic import atomic


def run_snakemake(
    config: Mapping[str, Any], workdir: Path, arguments: list[str], *, resumes: bool, terse: bool
) -> int:
    """Return Snakemake's exit status. With ``resumes``, first clear the lock of a run that was killed."""
    work = (workdir / WORK).absolute()
    work.mkdir(parents=True, exist_ok=True)
    with (work / "run.lock").open("a+") as lock:
        if resumes:
            _take_over(lock, workdir)
        config_path = work / ("config.json" if resumes else "dry-run.json")
        with atomic(config_path) as temporary:
            temporary.write_text(json.dumps(config), encoding="utf-8")
        entry = (
            ["lrdpg.pipeline.terse", *arguments, "--quiet", "rules", "host"]
            if terse
            else ["snakemake", *arguments]
        )
        command = [sys.executable, "-P", "-m", *entry]
        command += ["--snakefile", str(SHIPPED / "Snakefile"), "--configfile", str(config_path)]
        # Snakemake inherits the lock, which so lasts while either process lives.
        with subprocess.Popen(command, cwd=workdir, pass_fds=[lock.fileno()]) as snakemake:
            try:
                status = snakemake.wait()
            except KeyboardInterrupt:
                # It got the same signal, and needs time to cancel its jobs.
                snakemake.wait()
                raise
        if resumes and status >= 0:
            lock.truncate(0)
    return status if status >= 0 else 128 - status


def _take_over(lock: IO[str], workdir: Path) -> None:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"Another lrdpg run is at work in {workdir.absolute()}. Wait for it, or stop it."
        ) from None
    except OSError:
        # A file system without locks: Snakemake's own lock stands, and its message names --unlock.
        return
    if lock.tell():
        shutil.rmtree(workdir / ".snakemake" / "locks", ignore_errors=True)
    lock.write("running\n")
    lock.flush()
