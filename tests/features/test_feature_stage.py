"""Features in the workflow."""

import os

import pandas as pd
import pytest

from lrdpg import LogisticRDPG

pytestmark = pytest.mark.filterwarnings("ignore::lrdpg.errors.LrdpgWarning")


def table(project, name="f.csv", lonely="9", label=False):
    """The second community has the high scores. One node is in no edge."""
    rows = [f"n{i},{8 * (i >= 20) + i % 5 / 2}" + f",{'ab'[i < 20]}" * label for i in range(40)]
    header, last = "node,score" + ",class" * label, f"lonely,{lonely}" + "," * label
    return project.write(name, "\n".join([header, *rows, last]))


def config(project, **settings):
    return {"datasets": [{"name": "g", "path": "g.tsv", "k": 2, **settings}]}


def clusters(project):
    return pd.read_csv(project.results / "g/auto/clusters.tsv", sep="\t", index_col="node").cluster


def test_features_reach_the_tables_and_new_nodes_without_rereading_the_graph(project):
    project.graph("g.tsv")
    new = project.write("new.csv", "node,score\nlow,0.5\nhigh,9\n")
    project.run_in_process(config(project, features=table(project), new_features=new))
    found = clusters(project)
    assert found["lonely"] == found["n30"] != found["n1"]
    assert "'lonely'" in project.json("g/graph/features.json")["notes"][0]
    assert "high score" in (project.results / "g/auto/cluster_table.tsv").read_text()
    placed = project.table("g/auto/new_nodes.parquet").to_pydict()
    assert dict(zip(placed["node"], placed["cluster"], strict=True)) == {
        "low": found["n1"],
        "high": found["n30"],
    }
    loaded = LogisticRDPG.load(project.results / "g/auto")
    assert loaded.predict(None, features=pd.DataFrame({"score": [9.0]})).tolist() == [found["n30"]]

    kept = [project.results / "g" / name for name in ("graph/edges.parquet", "auto/positions.parquet")]
    before = list(map(os.path.getmtime, kept))
    project.run_in_process(config(project, features=table(project, "other.csv", lonely="0")))
    assert clusters(project)["lonely"] == clusters(project)["n1"]
    assert list(map(os.path.getmtime, kept)) == before


def test_labels_among_the_features_are_left_out_or_refused(project):
    project.graph("g.tsv")
    both = table(project, label=True)
    project.run_in_process(config(project, features=both, labels=both))
    record = project.json("g/graph/features.json")
    assert record["columns"] == 1 and "'class' holds the labels" in " ".join(record["notes"])
    with pytest.raises(ValueError, match="'class' is the same as the labels"):
        project.run_in_process(config(project, features=both, labels=project.labels("labels.tsv")))
