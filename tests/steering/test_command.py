"""Steering and terms through the workflow: its files, what reruns, the terminal and the page."""

import networkx as nx
import pandas as pd
import pytest

from lrdpg import LogisticRDPG, read_graph
from lrdpg.cli.answer import print_answer
from lrdpg.pipeline import schedule
from lrdpg.pipeline.reporting import report_on

pytestmark = pytest.mark.filterwarnings("ignore::lrdpg.errors.LrdpgWarning")
TERMS = ["ribosome", "=SUM(1)", "<b>flagellum</b>"]


@pytest.fixture
def config(project):
    """Four groups of 20 and a pair. Three have a term. The ids start as a formula would."""
    edges = [*nx.planted_partition_graph(4, 20, 0.5, 0.02, seed=0).edges, (80, 81)]
    sets = "".join(
        f"{term}\t\t" + "\t".join(f"gene{20 * c + i}" for i in range(15)) + "\n"
        for c, term in enumerate(TERMS)
    )
    return {
        "datasets": [project.write("g.tsv", "".join(f"@p{a}\t@p{b}\n" for a, b in edges))],
        "display_names": project.write("names.tsv", "".join(f"@p{i}\tgene{i}\n" for i in range(81))),
        "annotations": project.write(
            "terms.gmt", sets + "other\t\t" + "\t".join(f"gene{i}" for i in range(0, 99, 2))
        ),
        "labels": project.write("labels.tsv", "".join(f"@p{i}\tclass{i // 20}\n" for i in range(80))),
        "known": project.write("known.tsv", "gene60\tpolymerase\n@p61\tpolymerase\n"),
        "min_size": 3,
        "max_size": 30,
    }


def table(project, name):
    return pd.read_csv(project.results / "g/auto" / name, sep="\t")


def test_flags_give_what_python_gives_and_say_it(project, config):
    flags = [
        word
        for key, value in config.items()
        if key != "datasets"
        for word in (f"--{key.replace('_', '-')}", value)
    ]
    output = project.lrdpg("run", "g.tsv", *flags, "--export", "csv,graphml").stdout
    for text in (
        *TERMS,
        "polymerase",
        "gene",
        "leaves 2 nodes in none",
        "Tested 4 terms",
        "explained",
        "'gene82'",
    ):
        assert text in output
    files = {key: project.folder / config[key] for key in ("known", "annotations", "display_names")}
    model = LogisticRDPG(min_size=3, max_size=30).fit(read_graph(project.folder / "g.tsv"), **files)
    loaded = LogisticRDPG.load(project.results / "g/auto")
    pd.testing.assert_frame_equal(loaded.to_frame(), model.to_frame(), check_dtype=False)
    assert (loaded.min_size, loaded.max_size, loaded.cluster_names_) == (3, 30, model.cluster_names_)
    expected = (
        model.enrichment().query("q_value < 0.05").replace("=SUM(1)", "'=SUM(1)").reset_index(drop=True)
    )
    pd.testing.assert_frame_equal(table(project, "enrichment.tsv"), expected, check_dtype=False, atol=0)
    nodes = table(project, "clusters.tsv").set_index("display_name")
    assert nodes.loc[["gene19", "gene79"], "cluster_name"].tolist() == ["ribosome", "polymerase"]
    assert pd.isna(nodes.loc["gene80", "cluster"])
    scores = project.json("g/auto/scores.json")
    assert (scores["scored_nodes"], scores["ami"]) == (78, 1)
    exported = nx.read_graphml(project.results / "g/auto/graph.graphml").nodes["@p3"]
    assert (exported["label"], exported["cluster_name"]) == ("gene3", "ribosome")


def test_several_methods_share_what_is_read_of_the_nodes(project, config):
    config |= project.with_every_stage() | {"methods": ["auto", "laplacian"]}
    first, second = project.plan(config).runs()
    shared = [name for name, task in first.tasks.items() if task.stage.level == "graph"]
    assert len(shared) == 6 and all(
        first.tasks[name].lineage == second.tasks[name].lineage for name in shared
    )


def test_each_setting_reruns_only_what_it_changes(project, config):
    del config["known"]
    project.run_in_process(config)

    def due(**changes):
        return {stage for stage, _ in schedule.due_jobs(project.plan(config | changes))} - {
            "summary",
            "collect",
            "report",
        }

    shown = {"enrich", "tables", "plot"}
    assert due() == set()
    assert due(annotations={"a": ["gene1", "gene2"]}) == {"annotations", *shown}
    assert due(display_names=project.write("other.tsv", "@p1\tone\n")) == {"names", "annotations", *shown}
    assert due(max_size=10) == due(min_size=5) == {"cluster", "score", *shown}
    assert due(known={"@p1": "a"}) == {"known", "cluster", "score", *shown}


def test_results_forget_what_is_no_longer_given(project, config):
    project.run_in_process(config)
    project.run_in_process({"datasets": config["datasets"]})
    assert list(table(project, "clusters.tsv"))[-2:] == ["degree", "also_in"]
    assert not (project.results / "g/auto/enrichment.tsv").exists()
    assert LogisticRDPG.load(project.results / "g/auto").cluster_names_ is None


def test_an_earlier_table_keeps_its_clusters_numbers_and_names_in_a_grown_network(project, config):
    project.run_in_process(config)
    before = table(project, "clusters.tsv").dropna(subset="cluster")
    (project.results / "g/auto/clusters.tsv").replace(project.folder / "earlier.tsv")
    grown = "".join(f"new{i}\t@p{60 + (i + j) % 20}\n" for i in range(8) for j in range(9))
    project.write("g.tsv", grown + (project.folder / "g.tsv").read_text())
    project.run_in_process({"datasets": ["g.tsv"], "known": "earlier.tsv"})
    after = table(project, "clusters.tsv").set_index("node")[["cluster", "cluster_name"]]
    assert (
        after.loc[before["node"]].to_numpy().tolist()
        == before[["cluster", "cluster_name"]].to_numpy().tolist()
    )
    assert after.loc["new3", "cluster_name"] == "polymerase"


def test_a_sheet_and_a_config_take_mappings_and_attributes(project, capsys):
    club = nx.karate_club_graph()
    nx.set_node_attributes(club, {node: f"member {node}" for node in club}, "symbol")
    nx.write_graphml(club, project.folder / "g.graphml")
    sheet = project.write("sheet.tsv", "path\tdisplay_names\tmax_size\ng.graphml\tsymbol\t20\n")
    known, terms = {"0": "Mr. Hi", "33": "Officer"}, {"loyal": ["member 1", "3", "7"]}
    report_on(project.run_in_process({"datasets": sheet, "known": known, "annotations": terms, "k": 2}))
    print_answer(project.results)
    assert "Officer  member 33" in capsys.readouterr().out
    assert sorted(table(project, "cluster_table.tsv")["name"]) == ["Mr. Hi", "Officer"]


def test_without_clusters_the_wishes_are_said_to_be_unused(project, config):
    project.run_in_process(config | {"k": "none"})
    row = project.summary()["g/auto"]
    assert row["status"] == "ok" and row["warnings"].count("with `k: none` they were not used") == 2
    assert table(project, "enrichment.tsv").empty
