"""Helpers for running the real workflow in a temporary folder."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pyarrow.parquet as pq
import pytest

CHECKOUT = Path(__file__).resolve().parents[2]


class Project:
    def __init__(self, folder):
        self.folder = folder
        self.results = folder / "results"
        self.checkout = CHECKOUT
        self.env = dict(os.environ)
        folder.mkdir(exist_ok=True)

    def graph(self, name, seed=0, size=20):
        """Write two planted communities, and return the file's name."""
        graph = nx.planted_partition_graph(2, size, 0.5, 0.08, seed=seed)
        return self.write(name, "".join(f"n{a}\tn{b}\n" for a, b in graph.edges))

    def labels(self, name, split=20):
        return self.write(name, "node\tlabel\n" + "".join(f"n{i}\t{'ab'[i < split]}\n" for i in range(40)))

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return name

    def copy_checkout(self):
        """Run a copy of the code from now on, which the test may edit."""
        self.checkout = self.folder / "checkout"
        for name in ("lrdpg", "workflow", "envs"):
            shutil.copytree(CHECKOUT / name, self.checkout / name)
        for name in ("Snakefile", "pyproject.toml", "README.md"):
            shutil.copy(CHECKOUT / name, self.checkout)
        return self.checkout

    def call(self, *command, ok=True, timeout=600):
        """The result has ``.ran``: the jobs that wrote a log, as ``folder/stage``."""
        before = self._logs()
        done = subprocess.run(
            list(map(str, command)),
            cwd=self.folder,
            env=self.env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=timeout,
            start_new_session=True,
        )
        assert (done.returncode == 0) == ok, done.stdout
        assert "Traceback" not in done.stdout, done.stdout
        done.ran = {job for job, stamp in self._logs().items() if before.get(job) != stamp}
        return done

    def lrdpg(self, *arguments, **options):
        return self.call(sys.executable, "-m", "lrdpg", *arguments, **options)

    def snakemake(self, config, *arguments, **options):
        self.write("settings.json", json.dumps(config))
        command = [
            sys.executable,
            "-m",
            "snakemake",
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

    def json(self, name):
        return json.loads((self.results / name).read_text())

    def table(self, name):
        return pq.read_table(self.results / name)

    def summary(self):
        return {row["folder"]: row for row in self.table("summary.parquet").to_pylist()}

    def contents(self, dataset):
        files = (path for path in (self.results / dataset).rglob("*") if path.is_file())
        return {str(path.relative_to(self.results / dataset)): path.read_bytes() for path in files}

    def _logs(self):
        logs = self.results / "logs"
        # Snakemake leaves a log for a result that it took from the cache, too.
        written = (log for log in logs.rglob("*.log") if re.search(b"finished in|error: ", log.read_bytes()))
        return {str(log.relative_to(logs).with_suffix("")): log.stat().st_mtime_ns for log in written}


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project")


@pytest.fixture
def other(tmp_path):
    return Project(tmp_path / "other")
