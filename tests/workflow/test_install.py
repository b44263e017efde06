"""The package works outside the checkout, with the workflow inside it."""

import sys
import sysconfig
import venv
from pathlib import Path

import pytest


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_lrdpg_runs_in_an_empty_folder(project, other, tmp_path, origin):
    source = other.copy_checkout()
    for each in (project, other):
        each.env.pop("PYTHONPATH", None)
    pip = (sys.executable, "-m", "pip", "--disable-pip-version-check")
    if origin == "git":
        (source / ".gitignore").write_text("__pycache__/\n")
        git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
        for command in (["init"], ["add", "."], ["commit", "-m", "Test"]):
            other.call(*git, *command)
        requirement = f"git+{source.as_uri()}"
    else:
        other.call(*pip, "wheel", "--no-deps", "--no-build-isolation", "--no-index", source)
        (requirement,) = other.folder.glob("*.whl")

    home = tmp_path / "an environment"
    venv.create(home, symlinks=True)
    # The dependencies are borrowed, so that the test needs no network. The checkout is not on this path.
    packages = Path(sysconfig.get_path("purelib", vars={"base": home}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    flags = ("--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed")
    other.call(home / "bin/python", *pip[1:], "install", *flags, requirement)
    assert str(home) in project.call(home / "bin/python", "-c", "import lrdpg; print(lrdpg.__file__)").stdout

    run = (home / "bin/lrdpg", "run", project.graph("edges.tsv"), "-k", "2", "--method", "lrdpg")
    if origin == "git":
        assert project.call(*run, "--", "--until", "ingest").ran == {"edges/graph/ingest"}
        return
    assert len(project.call(*run).stdout.splitlines()) <= 25
    assert project.summary()["edges/lrdpg"]["modularity"] > 0.25
    assert (project.results / "report.html").exists()
