"""Whatever has happened in a folder, a plain run gives what a fresh folder gives, and the user loses no file.

Most histories run the command's jobs in this process. LRDPG_HISTORIES=N runs N of them through Snakemake.
"""

import os
import random
import shutil
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from lrdpg.cli import launcher, main
from lrdpg.errors import InputError
from lrdpg.pipeline import job, schedule
from lrdpg.pipeline.reporting import report_on

FIT = ["--method", "lrdpg", "-d", "2"]
PLAIN = ["run", "a.tsv", "b.tsv", *FIT, "-k", "2"]
GRAPHS = [["a.tsv"], ["a.tsv", "b.tsv"], ["other/a.tsv"], ["a.tsv", "gone/b.tsv"]]
SETTINGS = [
    *(["-k", "2"], ["-k", "3"], ["-k", "2,3"], ["-k", "999"], ["-k", "2", "--level", "7"]),
    *(["-k", "2", "--seed", "1"], ["-k", "2", "--export", "csv"], ["-k", "2", "--directed"]),
    *(
        ["-k", "2", "--max-size", "12"],
        ["-k", "2", "--annotations", "terms.tsv", "--display-names", "names.tsv"],
    ),
]
FLAGS = [[], [], ["--touch"], ["--until", "cluster"], ["--until", "ingest"]]
REAL_FLAGS = [["--cache"], ["--delete-all-output"], ["--forcerun", "scale"], ["--dry-run"]]


class History:
    def __init__(self, project, seed, command, flags):
        self.project, self.random, self.command, self.flags = project, random.Random(seed), command, flags
        self.versions = {"a.tsv": 0, "b.tsv": 1, "other/a.tsv": 2}
        self.texts = []
        self.write_graphs(project)

    def write_graphs(self, project):
        for name, version in self.versions.items():
            project.graph(name, version)
        project.with_every_stage()

    def step(self):
        steps = [self.run] * 5 + [self.compare, self.by_hand, self.report, self.edit_graph, self.break_graph]
        step = self.random.choice([*steps, self.delete, self.annotate, self.copy])
        print(step.__name__)
        step()

    def run(self):
        graphs, settings, flags = map(self.random.choice, (GRAPHS, SETTINGS, self.flags))
        words = ["run", *graphs, *FIT, *settings, *(["--", *flags] if flags else [])]
        # That flag asks for the loss of every result, edited or not.
        self.texts = [] if "--delete-all-output" in flags else self.texts
        print(words)
        self.command(words)

    def compare(self):
        self.command(["compare", "a.tsv", "b.tsv", "--permutations", "19"])

    def by_hand(self):
        self.command(["cluster", "results/a", "--method", "lrdpg", "-k", "4"])

    def report(self):
        self.command(["report"])

    def edit_graph(self):
        name = self.random.choice(["a.tsv", "b.tsv"])
        self.versions[name] = self.random.randrange(5)
        self.write_graphs(self.project)
        os.utime(name, (1e9, 1e9))

    def break_graph(self):
        self.project.write("a.tsv", "a\tb\nb\tc\nc\n")

    def delete(self):
        """A result, or any of the bookkeeping."""
        files = [path for path in self.files("*") if path.name != "my notes.txt"]
        if files and not self.is_annotated(path := self.random.choice(files)):
            path.unlink()
            print(path)

    def annotate(self):
        if files := self.files("clusters.tsv"):
            self.texts.append(f"note {self.random.random()}".encode())
            with (path := self.random.choice(files)).open("ab") as stream:
                stream.write(self.texts[-1])
            print(path)

    def copy(self):
        """Without mtimes, and half the time without hidden folders."""
        if self.project.results.exists():
            hidden = shutil.ignore_patterns(*self.random.choice([[], [".*"]]))
            shutil.copytree("results", "copy", True, hidden, shutil.copyfile)
            shutil.rmtree("results")
            os.rename("copy", "results")

    def files(self, pattern):
        return sorted(
            p for p in Path("results").rglob(pattern) if p.is_file() and ".snakemake" not in p.parts
        )

    def is_annotated(self, path):
        return any(text in path.read_bytes() for text in self.texts)


def check(project, other, history, steps):
    history.command(PLAIN)
    own = [project.write(name, "mine") for name in ("results/a/my notes.txt", "results/my notes.txt")]
    for _ in range(steps):
        history.step()
    history.write_graphs(project)
    assert history.command(PLAIN) == 0

    history.write_graphs(other)
    other.run_in_process({"datasets": ["a.tsv", "b.tsv"], "methods": "lrdpg", "d": 2, "k": 2})
    assert project.summary() == other.summary()
    for dataset in "ab":
        assert project.contents(dataset).items() >= other.contents(dataset).items()
    assert history.command(["summary"]) == 0
    kept = b"".join(path.read_bytes() for path in history.files("*"))
    assert all(text in kept for text in history.texts) and all(
        Path(name).read_text() == "mine" for name in own
    )
    assert not schedule.due_jobs(project.plan({"datasets": PLAIN[1:3], "methods": "lrdpg", "d": 2, "k": 2}))


@pytest.mark.parametrize("seed", range(20))
def test_any_history_of_jobs(project, other, monkeypatch, seed):
    def run_snakemake(plan, config, workdir, arguments, **_):
        config = config | {"outdir": "results"}
        try:
            if "--touch" in arguments:
                schedule.begin(plan)
            elif "--until" in arguments:
                project.run_in_process(config, until=arguments[-1])
            else:
                report_on(project.run_in_process(config))
                job.check(plan)
        except InputError:
            with suppress(InputError):
                report_on(plan)
            return launcher.Ending(1, "", False)
        return launcher.Ending(0, "", False)

    monkeypatch.chdir(project.folder)
    monkeypatch.setattr(launcher, "run_snakemake", run_snakemake)
    # A stage by hand sets up the whole process.
    monkeypatch.setattr("lrdpg.pipeline.process.start_log", lambda path: None)
    monkeypatch.setattr("lrdpg.pipeline.process.size_thread_pools", lambda threads: None)
    check(project, other, History(project, seed, main, FLAGS), steps=7)


@pytest.mark.parametrize("seed", range(int(os.environ.get("LRDPG_HISTORIES", 1))))
def test_any_history_through_snakemake(project, other, monkeypatch, tmp_path, seed):
    def command(words):
        with project.start(sys.executable, "-m", "lrdpg", *words) as process:
            output = process.communicate(timeout=600)[0]
        print(output)
        assert "Traceback" not in output and "a fault in lrdpg" not in output
        return process.returncode

    (tmp_path / "cache").mkdir()
    project.env["SNAKEMAKE_OUTPUT_CACHE"] = str(tmp_path / "cache")
    monkeypatch.chdir(project.folder)
    check(project, other, History(project, seed, command, FLAGS + REAL_FLAGS), steps=5)
