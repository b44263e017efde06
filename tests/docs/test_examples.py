"""Run the manual's examples as a reader would, and check the output that it shows. See CONTRIBUTING.md."""

import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import networkx as nx
import pytest

from lrdpg.cli import launcher, main
from lrdpg.pipeline.job import check
from lrdpg.pipeline.reporting import report_on

CHECKOUT = Path(__file__).resolve().parents[2]
TUTORIAL = CHECKOUT / "docs/tutorial.md"
PUBLIC_FILES = {
    "proteins.md": {
        "links.txt.gz": "formats/511145.protein.physical.links.v12.0.txt.gz",
        "names.tsv": "annotations/names.tsv",
        "go.gmt.gz": "annotations/go.gmt.gz",
    },
    "cohort.md": {"mice": "cohorts/mice"},
}

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
PRINTED = re.compile(r"\n\n```text\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SLOW_RUNS_PROGRESS = re.compile(r"^(\d+ of \d+ steps done|Compiling for this machine).*\n", re.MULTILINE)


@dataclass
class Example:
    language: str
    code: str
    line: int
    shown: slice


def examples_in(text):
    for block in BLOCK.finditer(text):
        language, (start, end) = block[1], block.span(2)
        if language == "console":
            for command in COMMAND.finditer(text, start, end):
                line = text.count("\n", 0, command.start()) + 1
                yield Example(language, command[1].replace("\\\n", ""), line, slice(*command.span(2)))
        elif language == "python":
            printed = PRINTED.match(text, block.end())
            shown = slice(*printed.span(1)) if printed else slice(0, 0)
            yield Example(language, block[2], text.count("\n", 0, start) + 1, shown)


def matches(shown, output):
    """Blanks between words do not count, and ``...`` stands for anything."""
    pieces = (re.escape(piece.strip()) for piece in " ".join(shown.split()).split("..."))
    return re.fullmatch(".*".join(pieces), " ".join(output.split())) is not None


def output_of(example, page, variables):
    if example.language == "console" and not re.fullmatch(r"lrdpg [^|<>*$&;]*", example.code):
        path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
        command = ["bash", "-eo", "pipefail", "-c", f"exec 2>&1; {example.code}"]
        done = subprocess.run(command, env=os.environ | {"PATH": path}, stdout=subprocess.PIPE, text=True)
        status, output = done.returncode, done.stdout
    else:
        with redirect_stdout(io.StringIO()) as stream, redirect_stderr(stream):
            if example.language == "python":
                # The blank lines give a traceback the page's own line numbers.
                exec(compile("\n" * (example.line - 1) + example.code, page, "exec"), variables)
            status = example.language == "console" and main(shlex.split(example.code, comments=True)[1:])
        output = stream.getvalue()
    assert not status, f"{page}:{example.line}: {example.code}\n{output}"
    return SLOW_RUNS_PROGRESS.sub("", output)


def outdated_output(page):
    """Run a page's examples here. Return those that print something else than it shows, with that output."""
    text, variables = page.read_text(encoding="utf-8"), {}
    outputs = [(example, output_of(example, page, variables)) for example in examples_in(text)]
    return [
        (each, real) for each, real in outputs if text[each.shown] and not matches(text[each.shown], real)
    ]


def update(page, outdated):
    text = page.read_text(encoding="utf-8")
    for example, output in reversed(outdated):
        text = text[: example.shown.start] + output + text[example.shown.stop :]
    page.write_text(text, encoding="utf-8")
    for picture in Path().glob("*.png"):
        if f"figures/{picture})" in text:
            shutil.copy(picture, CHECKOUT / "docs/figures")


@pytest.fixture
def folder(project, monkeypatch):
    """A fresh working folder with the karate club."""
    club = nx.karate_club_graph()
    project.write("edges.tsv", "source\ttarget\n" + "".join(f"{a}\t{b}\n" for a, b in club.edges))
    project.write("labels.tsv", "node\tlabel\n" + "".join(f"{a}\t{b}\n" for a, b in club.nodes(data="club")))
    monkeypatch.chdir(project.folder)
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setenv("MPLBACKEND", "agg")
    return project.folder


def skip_snakemake(project, monkeypatch):
    """Do the jobs of `lrdpg run` in this process, which takes a tenth of the time."""

    def run_snakemake(plan, config, *arguments, **options):
        outdir = str(Path(plan.outdir).absolute())
        plan = project.run_in_process(json.loads(json.dumps(config)) | {"outdir": outdir})
        report_on(plan)
        check(plan)
        return launcher.Ending(status=0, log="", was_stopped=False)

    monkeypatch.setattr(launcher, "run_snakemake", run_snakemake)


PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").rglob("*.md"))]
WITH_EXAMPLES = [page for page in PAGES if any(examples_in(page.read_text(encoding="utf-8")))]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.stem)
def test_examples_run_and_print_what_is_shown(page, folder, project, monkeypatch, request):
    for name, public in PUBLIC_FILES.get(page.name, {}).items():
        (folder / name).symlink_to(request.getfixturevalue("shared") / public)
    if page != TUTORIAL:
        skip_snakemake(project, monkeypatch)
    outdated = outdated_output(page)
    if os.environ.get("UPDATE_MANUAL"):
        update(page, outdated)
    else:
        assert not outdated, "\n".join(f"{page}:{each.line} now prints:\n{real}" for each, real in outdated)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_no_example_escapes_by_its_mark(page):
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        assert language in ("python", "console", "sh", "yaml", "text"), code
        assert code.startswith("$ ") == (language == "console"), code


def test_wrong_output_is_found_and_updated(folder):
    template = "```console\n$ echo a b c\na ... c\n$ echo 12\n{}\n```\n\n"
    template += "```python\nx = 2\n```\n\n```python\nprint(x)\n```\n\n```text\n{}\n```\n"
    page = folder / "page.md"
    page.write_text(template.format(1, 3))
    outdated = outdated_output(page)
    assert [(example.line, output) for example, output in outdated] == [(4, "12\n"), (13, "2\n")]
    update(page, outdated)
    assert page.read_text() == template.format(12, 2)


@pytest.mark.parametrize("command", ["false | cat", "lrdpg inspect absent.tsv", "lrdpg run edges.tsv -k 99"])
def test_a_failing_command_is_found(folder, command, project, monkeypatch):
    skip_snakemake(project, monkeypatch)
    (folder / "page.md").write_text(f"```console\n$ {command}\n```\n")
    with pytest.raises(AssertionError, match="page.md:2"):
        outdated_output(folder / "page.md")
