"""The public test data, and projects in temporary folders to run the workflow on."""

import gc
import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from contextlib import chdir
from importlib import import_module
from itertools import count, islice
from pathlib import Path

import pytest

from lrdpg import core
from lrdpg.cli.launcher import RUN_SNAKEMAKE
from lrdpg.pipeline import fork_server

# The many libraries that tests load make each collection slow.
gc.set_threshold(50_000)

CHECKOUT = Path(__file__).resolve().parents[1]
SHARED = CHECKOUT.parent / "shared" / "data"


def pytest_collection_finish():
    """Name the machine code before a test patches a constant, or the processes discard each other's.

    A kernel keeps the constants that it was compiled with, so no test may patch one that a kernel reads.
    """
    from lrdpg.core.linalg.compiled import _sources_digest

    for module in pkgutil.walk_packages(core.__path__, "lrdpg.core."):
        _sources_digest(import_module(module.name).__name__)


@pytest.fixture(scope="session")
def shared():
    """The folder of public test data beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("the public test data is not in ../shared/data")
    return SHARED


class Project:
    def __init__(self, folder, server):
        self.folder = folder
        self.results = folder / "results"
        self.checkout = CHECKOUT
        self.env = os.environ | server
        folder.mkdir(exist_ok=True)

    def graph(self, name, seed=0, size=20):
        """Write two planted communities, and return the file's name."""
        import networkx as nx

        graph = nx.planted_partition_graph(2, size, 0.5, 0.08, seed=seed)
        return self.write(name, "".join(f"n{a}\tn{b}\n" for a, b in graph.edges))

    def labels(self, name, split=20):
        return self.write(name, "node\tlabel\n" + "".join(f"n{i}\t{'ab'[i < split]}\n" for i in range(40)))

    def cohort(self, size, shard="00", prefix="g"):
        """Write graphs whose names fall into one shard, which saves the test the jobs of the other three."""
        from lrdpg.pipeline.plan import stable_shards

        names = (f"{prefix}{number}" for number in count())
        names = list(islice((name for name in names if f"_shards/{shard}" in stable_shards([name], 1)), size))
        for seed, name in enumerate(names):
            self.graph(f"cohort/{name}.tsv", seed)
        return names

    def with_every_stage(self):
        """Write the files that the optional stages read, and return the settings that switch them on."""
        return {
            "labels": self.labels("labels.tsv"),
            "features": self.write("f.csv", "node,age\n" + "".join(f"n{i},{i / 4}\n" for i in range(40))),
            "pairs": self.write("pairs.tsv", "n1\tn2\nn3\tn30\n"),
            "new_nodes": self.write("new.tsv", "new\tn1\nnew\tn2\n"),
            "display_names": self.write("names.tsv", "".join(f"n{i}\tgene{i}\n" for i in range(40))),
            "known": self.write("known.tsv", "n0\tfirst\nn39\tlast\n"),
            "annotations": self.write("terms.tsv", "".join(f"n{i}\tterm{i // 20}\n" for i in range(40))),
            "holdout": 0.2,
            "missing_links": 2,
            "predict_links": 2,
            "export": ["csv", "graphml"],
        }

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return name

    def hook(self, code):
        """Make every Python process that is started from now on begin with this code."""
        self.write("hook/sitecustomize.py", code)
        self.env.pop(fork_server.TOKEN, None)
        paths = [str(self.folder / "hook"), os.environ.get("PYTHONPATH")]
        self.env["PYTHONPATH"] = os.pathsep.join(filter(None, paths))

    def copy_checkout(self):
        """Run a copy of the code from now on, which the test may edit."""
        self.checkout = self.folder / "checkout"
        for name in ("lrdpg", "workflow", "envs"):
            shutil.copytree(CHECKOUT / name, self.checkout / name)
        for name in ("Snakefile", "pyproject.toml", "README.md"):
            shutil.copy(CHECKOUT / name, self.checkout)
        return self.checkout

    def start(self, *command):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "start_new_session": True}
        return subprocess.Popen(list(map(str, command)), cwd=self.folder, env=self.env, text=True, **options)

    def call(self, *command, ok=True, timeout=600):
        """The result has ``.ran``: the jobs that wrote a log, as ``folder/stage``."""
        before = self._logs()
        with self.start(*command) as process:
            try:
                output = process.communicate(timeout=timeout)[0]
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, 9)
                raise
        done = subprocess.CompletedProcess(command, process.returncode, output)
        assert (done.returncode == 0) == ok, output
        assert "Traceback" not in output, output
        done.ran = {job for job, stamp in self._logs().items() if before.get(job) != stamp}
        return done

    def lrdpg(self, *arguments, **options):
        return self.call(sys.executable, "-m", "lrdpg", *arguments, **options)

    def snakemake(self, config, *arguments, **options):
        self.write("settings.json", json.dumps(config))
        command = [
            sys.executable,
            "-c",
            RUN_SNAKEMAKE,
            *arguments,
            "-s",
            self.checkout / "Snakefile",
            "-c",
            "2",
        ]
        profile = self.checkout / "workflow/profiles/default"
        return self.call(*command, "--workflow-profile", profile, "--configfile", "settings.json", **options)

    def planned(self, config, *arguments):
        """The rules that a dry run lists, with their job counts."""
        lines = self.snakemake(config, *arguments, "-n", "--quiet", "rules").stdout.partition("Job stats:")[2]
        rows = [line.split() for line in lines.partition("total")[0].splitlines()]
        return {row[0]: int(row[1]) for row in rows if len(row) == 2 and row[1].isdigit()}

    def plan(self, config):
        from lrdpg.pipeline.config import make_plan

        with chdir(self.folder):
            return make_plan({"outdir": str(self.results), **config}, "The test")

    def run_in_process(self, config, until=None):
        """Do the jobs that are due, as the workflow would but without its processes, up to the summary."""
        from lrdpg.pipeline import job, schedule
        from lrdpg.pipeline.reporting import overview_task
        from lrdpg.pipeline.runner import run_task

        plan = self.plan(config)
        due = schedule.due_jobs(plan)
        schedule.begin(plan)
        for unit in sorted(plan.units, key=lambda unit: unit == plan.pooled):
            started = set()
            for (stage, folder), runs in plan.jobs(unit).items():
                # Snakemake also starts the jobs that come after one that it has started.
                if (stage, f"{unit}/{folder}") in due or started.intersection(runs[0].tasks[stage].needs):
                    started.add(stage)
                    job.run_stage(plan, stage, [unit, folder], job.job_key(runs, stage), "the log")
                if stage == until:
                    return plan
        for stage, unit in due:
            if stage.startswith("compare"):
                job.run_comparison(plan, stage, *filter(None, [unit]))
        if ("summary", "") in due:
            run_task(overview_task(plan, "summary"), plan)
        return plan

    def json(self, name):
        return json.loads((self.results / name).read_text())

    def table(self, name):
        import pyarrow.parquet as pq

        return pq.read_table(self.results / name)

    def summary(self):
        return {row["folder"]: row for row in self.table("summary.parquet").to_pylist()}

    def contents(self, dataset):
        """A dataset's result files, without the notice that they are out of date."""
        files = (path for path in (self.results / dataset).rglob("[!.]*") if path.is_file())
        found = {str(path.relative_to(self.results / dataset)): path.read_bytes() for path in files}
        return {name: content for name, content in found.items() if name != "OUT_OF_DATE.txt"}

    def stamps(self):
        """Every file in the project but Snakemake's own, with its mtime."""
        files = (path for path in self.folder.rglob("*") if ".snakemake" not in path.parts and path.is_file())
        return {path: path.stat().st_mtime_ns for path in files}

    def _logs(self):
        logs = self.results / "logs"
        # A result from the cache leaves a log too, and so does a job that finds its results current.
        files = (log for log in logs.rglob("*.log") if log.name != "snakemake.log")
        written = (log for log in files if re.search(b"wrote |error: ", log.read_bytes()))
        return {str(log.relative_to(logs).with_suffix("")): log.stat().st_mtime_ns for log in written}


@pytest.fixture(scope="session")
def server():
    """One for all runs, which spares each its imports. Jobs start afresh under a hook or another checkout."""
    with fork_server.started() as variables:
        yield variables


@pytest.fixture
def project(tmp_path, server):
    return Project(tmp_path / "project", server)


@pytest.fixture
def other(tmp_path, server):
    return Project(tmp_path / "other", server)
