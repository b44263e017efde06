"""Predicted links through the pipeline: the table, the answer, the page, and what a change reruns."""

import csv

import networkx as nx
import pytest

from lrdpg import LogisticRDPG
from lrdpg.cli.answer import print_answer
from lrdpg.pipeline import schedule
from lrdpg.pipeline.reporting import report_on
from lrdpg.report.page import links

NAMES = {"p0": "=1+1", "p1": '<img src=x>"é"', **{f"p{i}": f"gene{i}" for i in range(2, 59)}}


@pytest.fixture
def config(project):
    edges = nx.powerlaw_cluster_graph(60, 3, 0.7, seed=0).edges
    path = project.write("g.tsv", "".join(f"p{a}\tp{b}\n" for a, b in edges))
    return {"datasets": [path], "display_names": NAMES, "predict_links": 4}


def rows_of(project):
    with open(project.results / "g/auto/predicted_links.tsv", encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


def test_the_table_is_the_estimators_and_safe_in_a_spreadsheet(project, config, capsys):
    report_on(project.run_in_process(config | {"holdout": 0.1}))
    expected = LogisticRDPG.load(project.results / "g/auto").predict_links(4)
    rows = rows_of(project)
    assert list(rows[0]) == list(expected) and len(rows) == 240
    for row, wanted in zip(rows, expected.to_dict("records"), strict=True):
        assert float(row.pop("probability")) == float(f"{wanted.pop('probability'):.3g}")
        assert row == {key: "'" * str(cell).startswith("=") + str(cell) for key, cell in wanted.items()}
    print_answer(project.results)
    answer, scores = capsys.readouterr().out, project.json("g/auto/holdout.json")["scores"]
    assert f"find {scores['recall_at_10']:.0%} of the held-out edges" in answer
    assert f"allocation {scores['resource_allocation_recall_at_10']:.0%}" in answer
    assert "g/auto/predicted_links.tsv" in answer


def test_clusters_and_names_need_no_new_prediction(project, config):
    project.run_in_process(config)

    def due(**changes):
        return {stage for stage, _ in schedule.due_jobs(project.plan(config | changes))} & {
            "predict",
            "link_table",
        }

    assert due(k=3) == due(min_size=4) == due(holdout=0.1) == set()
    assert due(display_names={"p0": "first"}) == {"link_table"}
    assert due(predict_links=5) == {"predict", "link_table"}


def test_a_graph_with_no_missing_pair_has_a_table_without_rows(project):
    lines = "".join(f"a{i}\ta{j}\t{i + j}.5\n" for i in range(16) for j in range(i))
    report_on(project.run_in_process({"datasets": [project.write("g.tsv", lines)], "predict_links": 3}))
    assert (project.results / "g/auto/predicted_links.tsv").read_text().split()[:2] == ["source", "target"]
    assert not rows_of(project)


def test_a_found_node_shows_its_candidates_where_the_page_has_room(project, config, browser, monkeypatch):
    monkeypatch.setattr(links, "_MOST_BYTES", 1_500)
    report_on(project.run_in_process(config))
    browser.open_run(project.results / "report.html", "g/auto")
    browser.type("#search", "gene3")
    browser.press_enter()
    browser.wait_for_text("#candidates", "Predicted links")
    own = [row for row in rows_of(project) if row["source"] == "p3"]
    names = [NAMES.get(row["target"], row["target"]) for row in own]
    assert browser.each("#candidates + .table td:first-child", "e.firstChild.textContent") == names
    assert browser.each("#candidates + .table small")[0] == "via " + own[0]["shared_neighbours"].lstrip("'")
    browser.click("#candidates + .table tbody tr")
    browser.wait_for_text("#found", names[0])

    browser.type("#search", "p59")
    browser.press_enter()
    browser.wait_for_text("#found", "p59")
    assert "predicted_links.tsv" in browser.each("#candidates + p")[0]
    assert not browser.problems and not browser.each("main img")
