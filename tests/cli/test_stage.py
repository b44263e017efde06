"""The stages as subcommands."""

import logging
import os

import pytest

from lrdpg.cli import main


@pytest.fixture
def lrdpg(project, monkeypatch):
    """Runs in this process, so the log and the thread variables that a command sets are put back."""
    monkeypatch.chdir(project.folder)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr(logging.getLogger("lrdpg"), "handlers", [])
    yield lambda *words: main(words)
    logging.getLogger("lrdpg").setLevel(logging.NOTSET)


def test_the_stage_subcommands_give_the_workflows_results(lrdpg, project, other, capsys):
    for each in (project, other):
        each.graph("g.tsv"), each.labels("l.tsv")
    other.run_in_process({"datasets": ["g.tsv"], "labels": "l.tsv", "k": 2, "d": 3})
    assert lrdpg("center", "results/g") == 1
    assert "Run the stage that writes it first" in capsys.readouterr().err
    assert lrdpg("ingest", "g.tsv", "results/g", "--labels", "l.tsv") == 0
    for stage, *flags in map(
        str.split, ["center", "decompose -d 3", "scale", "cluster -k 2", "score", "tables", "plot"]
    ):
        assert lrdpg(stage, "results/g", *flags, "--threads", "1") == 0
    assert project.contents("g") == other.contents("g")
    assert not (project.results / "g/OUT_OF_DATE.txt").exists()

    assert lrdpg("cluster", "results/g", "-k", "3") == 0
    listed = (project.results / "g/OUT_OF_DATE.txt").read_text().split()
    assert "g/auto/clusters.tsv" in listed and "g/auto/clusters.parquet" not in listed


def test_labels_may_be_keyed_by_a_gml_files_own_ids(lrdpg, project):
    gml = 'graph [ node [ id 7 label "x" ] node [ id 9 label "y" ] edge [ source 7 target 9 ] ]'
    labels = project.write("l.csv", "node,label\n9,b\n7,a\n")
    assert lrdpg("ingest", project.write("g.gml", gml), "results/g", "--labels", labels) == 0
    nodes = project.table("g/graph/nodes.parquet").to_pydict()
    assert (nodes["node"], nodes["label"]) == (["x", "y"], ["a", "b"])
