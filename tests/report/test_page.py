"""report.html, in headless Chromium."""

import json
import shutil

import pytest

from lrdpg.pipeline.stages import report
from lrdpg.pipeline.stages.table import PLOTS
from lrdpg.report.page import render_page

FAILED = ["unreadable", "too many clusters"]
DATASETS = "tbody td:first-child"
OVERFLOWING_TEXT = """{
    const [inner, outer] = [e, e.ownerSVGElement].map(each => each.getBoundingClientRect());
    return (inner.left < outer.left || inner.right > outer.right) && e.textContent;
}"""


def open_run(browser, page, folder):
    browser.open(page, f"#/{folder}")
    wait_for_run(browser, folder)


def wait_for_run(browser, folder):
    browser.wait_for(f"document.getElementById('run').dataset.folder === {json.dumps(folder)}")


def facts(browser):
    return dict(browser.each("#run > div dl div", "[e.firstChild.textContent, e.lastChild.textContent]"))


def listed_folders(browser):
    return browser.each(DATASETS, "e.title")


def tooltip(browser):
    return browser.each("#tooltip:not([hidden]) > *")


def write_page(path, runs, rows, **options):
    path.write_text(render_page(runs, rows, **options), encoding="utf-8")
    return path


def test_failures_come_first_and_the_first_is_open(browser, results):
    browser.open(results.page)
    wait_for_run(browser, "unreadable/lrdpg")
    assert browser.each(DATASETS)[:3] == [*FAILED, "karate"]
    assert browser.each("#totals .failed") == ["2 failed"]
    assert browser.each(".notice.failed strong") == ["Failed in ingest."] and not facts(browser)


@pytest.mark.parametrize("column", ["edges", "log_likelihood", "method"])
def test_sorting_keeps_failures_first_and_blanks_last(browser, results, column):
    open_run(browser, results.page, "karate/auto")
    values = {row["folder"]: row[column] for row in results.rows() if row["status"] == "ok"}
    known = [value for value in values.values() if value is not None]
    for descending in (False, True):
        browser.click(f"th[data-key={column}] button")
        assert sorted(browser.each(DATASETS)[:2]) == sorted(FAILED)
        expected = sorted(known, reverse=descending) + [None] * (len(values) - len(known))
        assert [values[folder] for folder in listed_folders(browser)[2:]] == pytest.approx(expected)


def test_filtering_then_clicking_a_row_and_a_tab(browser, results):
    open_run(browser, results.page, "karate/auto")
    browser.click("#filter")
    browser.call("Input.insertText", text="DÍA k-3")
    assert listed_folders(browser) == ["sweep día/lrdpg/k-3"]
    browser.click("tbody td:nth-child(2)")
    wait_for_run(browser, "sweep día/lrdpg/k-3")
    assert browser.each("nav a") == ["lrdpg, k = 1", "lrdpg, k = 3", "lrdpg, k = none"]
    browser.click("nav a:last-child")
    wait_for_run(browser, "sweep día/lrdpg/k-none")
    assert facts(browser)["clusters k"] == "none"


def test_every_run_opens_from_the_file_alone_and_its_text_stays_in_its_plots(browser, results, tmp_path):
    page = tmp_path / "copied.html"
    shutil.copy(results.page, page)
    open_run(browser, page, "karate/auto")
    for row in results.rows():
        browser.evaluate(f"location.hash = {json.dumps('#/' + row['folder'])}")
        wait_for_run(browser, row["folder"])
        absent = PLOTS if row["error"] else results.record(row["folder"])["not_drawn"]
        assert browser.each("figure:has(svg)", "e.dataset.plot") == [p for p in PLOTS if p not in absent]
        assert not any(browser.each("svg text", OVERFLOWING_TEXT))
    assert browser.requests == [page.as_uri()] and not browser.problems


def test_the_account_of_a_run(browser, results):
    open_run(browser, results.page, "partial/dc-lrdpg")
    expected = {
        "file": "partial.tsv",
        "nodes": "41",
        "self-loops": "1",
        "nodes without edges, not fitted": "1",
    }
    assert facts(browser).items() >= expected.items()
    open_run(browser, results.page, "karate/auto")
    model = results.record("karate/auto", "model.json")
    assert facts(browser)["positions"] == model["embedding"]["chosen"]
    assert facts(browser)["clusters"] == model["clustering"]["chosen"]
    open_run(browser, results.page, "too many clusters/lrdpg")
    assert facts(browser)["nodes"] == "40" and "k = 99" in browser.each(".notice.failed")[0]


def test_hover_names_the_node_under_the_pointer(browser, results):
    open_run(browser, results.page, "markup/lrdpg")
    nodes = results.table("markup/graph/nodes.parquet")
    x1 = results.table("markup/lrdpg/positions.parquet")["x1"]
    clusters = results.table("markup/lrdpg/clusters.parquet")["cluster"]
    for plot, extreme in (("positions", min), ("positions_by_label", max)):
        across = browser.each(f"[data-plot={plot}] .points circle:not(.ring)", "e.cx.baseVal.value")
        browser.point_at(f"[data-plot={plot}] .points circle[cx='{extreme(across)}']")
        i = x1.index(extreme(x1))
        details = [f"cluster {clusters[i]}", f"label {nodes['label'][i]}", f"degree {nodes['degree'][i]}"]
        assert tooltip(browser) == [nodes["node"][i], *details]
        assert len(browser.each(".ring")) == 2
    browser.point_at("h2")
    assert not tooltip(browser) and not browser.each(".ring")


def test_a_click_picks_out_a_cluster_and_a_cell_has_a_tooltip(browser, results):
    open_run(browser, results.page, "karate/lrdpg")
    clusters = results.table("karate/lrdpg/clusters.parquet")["cluster"]
    browser.click("[data-plot=positions] .points circle")
    others = len(clusters) - clusters.count(int(tooltip(browser)[1].split()[1]))
    assert len(browser.each(".faded")) == 2 * others
    browser.click("[data-plot=positions] .points circle")
    assert not browser.each(".faded")
    browser.point_at("[data-plot=blocks] rect[aria-label]")
    assert tooltip(browser) == [
        f"Within cluster 0: {results.record('karate/lrdpg')['block_densities'][0][0]:.3g}"
    ]


def test_markup_in_names_errors_and_warnings_stays_text(browser, results, tmp_path):
    hostile = " ".join(results.markup)
    copy = shutil.copytree(results.folder / "markup", tmp_path / "markup")
    record = results.record("markup/lrdpg") | {"warnings": [hostile]}
    (copy / "lrdpg" / "plots.json").write_text(json.dumps(record))
    (run,) = type(results.plan)(**results.plan.as_record() | {"outdir": str(tmp_path)}).runs_of("markup")
    row = next(row for row in results.rows() if row["dataset"] == "markup")
    failed = row | {"dataset": hostile, "folder": "other/lrdpg", "status": "failed", "error": hostile}
    page = write_page(tmp_path / "report.html", [run, run], [row, failed | {"failed_stage": "label"}])
    for folder, notice in (("other/lrdpg", ".failed"), ("markup/lrdpg", ".warning")):
        open_run(browser, page, folder)
        assert browser.each(f".notice{notice} span") == browser.each("td.error") == [hostile]
        assert browser.each(DATASETS)[0] == hostile and facts(browser)["file"] == "<i>markup.tsv"
        assert not browser.each("main :is(img, script, b, i)") and not browser.problems
        assert browser.evaluate("document.title") == "lrdpg report"
    open_run(browser, results.page, "unreadable/lrdpg")
    assert results.markup[0][:20] in browser.each(".notice.failed")[0] and not browser.each("main img")


def test_an_image_file_shows_markup_as_text(browser, results):
    browser.open(results.folder / "markup/lrdpg/plots/positions_by_label.svg")
    assert results.markup[0] + " 0" in browser.each("circle title")
    assert not browser.each("parsererror, script, img, b") and not browser.problems


def test_many_runs_keep_to_the_budget_and_to_a_page_of_rows(browser, results):
    run = results.plan.runs_of("caves")[0]
    row = next(row for row in results.rows() if row["dataset"] == "caves")
    rows = [row | {"dataset": f"copy {n}", "folder": f"copy {n}/adjacency"} for n in range(129)] + [row]
    fixed = len(render_page([run], [row], data_bytes=0))
    page = write_page(results.folder / "many.html", [run] * len(rows), rows, data_bytes=1_000_000)
    assert page.stat().st_size < fixed + 1_000_000
    open_run(browser, page, "copy 40/adjacency")
    assert len(browser.each("[data-plot=positions] .points circle")) == 150
    assert "150 of the plot's 480 nodes" in browser.each("figcaption")[0]
    assert len(listed_folders(browser)) == 100
    browser.click("#next")
    assert listed_folders(browser) == [each["folder"] for each in rows[100:]]
    browser.click("tbody tr:last-child a")
    wait_for_run(browser, "caves/adjacency")
    browser.wait_for("[...document.images].every(image => image.complete)")
    assert browser.each("figure img", "e.naturalWidth > 0") == [True] * 5 and facts(browser)["nodes"] == "480"
    assert not browser.problems


def test_a_lost_image_costs_only_that_plot(browser, run_datasets):
    results = run_datasets({"name": "karate", "builtin": "karate", "k": 2, "methods": ["lrdpg"]})
    (results.folder / "karate/lrdpg/plots/blocks.svg").unlink()
    report.run(results.plan)
    open_run(browser, results.page, "karate/lrdpg")
    assert len(browser.each("figure svg")) == 5 and "blocks.svg does not exist" in browser.each(".absent")[0]


def test_a_failed_run_shows_nothing_of_earlier_settings(browser, run_datasets):
    karate = {"name": "karate", "builtin": "karate", "methods": ["lrdpg"]}
    run_datasets(karate | {"k": 2})
    # The files of k = 2 are still there, as after a run that was stopped.
    open_run(browser, run_datasets(karate | {"k": 3}).page, "karate/lrdpg")
    assert (
        browser.each(".notice.failed") and not browser.each("figure") and "clusters k" not in facts(browser)
    )


def test_the_same_results_give_the_same_page(results):
    assert render_page(list(results.plan.runs()), results.rows()).encode() == results.page.read_bytes()
