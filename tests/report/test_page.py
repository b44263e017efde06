"""report.html's runs, accounts, chapters and budget, in headless Chromium."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lrdpg.pipeline.reporting import report_on
from lrdpg.pipeline.state import outcome
from lrdpg.report.charts import confusion_figure
from lrdpg.report.page.document import Chapter, Figure, ShownRun, Table, render_page
from lrdpg.report.svg import figure
from lrdpg.store.layout import PLOTS

FAILED = ["unreadable", "too many clusters"]
DATASETS = "#runs td:first-child"
OVERFLOWING_TEXT = """{
    const [inner, outer] = [e, e.closest("figure")].map(each => each.getBoundingClientRect());
    return (inner.left < outer.left || inner.right > outer.right) && e.textContent;
}"""


def facts(browser):
    return dict(browser.each("#account dl div", "[e.firstChild.textContent, e.lastChild.textContent]"))


def listed_folders(browser):
    return browser.each(f"{DATASETS} a", "e.title")


def shown_run(results, dataset):
    run = results.plan.runs_of(dataset)[0]
    row = next(row for row in results.rows() if row["folder"] == run.folder)
    return ShownRun(row, outcome(run)[0], results.folder / run.folder, run.tasks["ingest"].paths)


def write_page(path, *arguments, **options):
    path.write_text(render_page(*arguments, **options), encoding="utf-8")
    return path


def test_the_page_opens_on_a_network_and_lists_failures_first(browser, results):
    browser.open(results.page)
    browser.wait_for_run("karate/auto")
    assert browser.each("figure", "e.dataset.plot")[0] == "network"
    assert browser.each(DATASETS)[:2] == FAILED and browser.each("#contents .failed") == ["2 failed"]
    browser.click(DATASETS)
    browser.wait_for_run("unreadable/lrdpg")
    assert browser.each(".notice.failed strong") == ["Failed in ingest."] and not facts(browser)
    assert results.markup[0][:20] in browser.each(".notice.failed")[0] and not browser.each("main img")


@pytest.mark.parametrize("column", ["log_likelihood", "method"])
def test_sorting_keeps_blanks_last(browser, results, column):
    browser.open_run(results.page, "karate/auto")
    values = {row["folder"]: row[column] for row in results.rows()}
    known = [value for value in values.values() if value is not None]
    for descending in (False, True):
        browser.click(f"#runs th[data-key={column}] button")
        expected = sorted(known, reverse=descending) + [None] * (len(values) - len(known))
        assert [values[folder] for folder in listed_folders(browser)] == pytest.approx(expected)


def test_filtering_then_clicking_a_row_and_a_tab(browser, results):
    browser.open_run(results.page, "karate/auto")
    browser.type("#filter", "DÍA k-3")
    assert listed_folders(browser) == ["sweep día/lrdpg/k-3"]
    browser.click("#runs td:nth-child(2)")
    browser.wait_for_run("sweep día/lrdpg/k-3")
    assert browser.each(".tabs a") == ["lrdpg, k = 1", "lrdpg, k = 3", "lrdpg, k = none"]
    browser.click(".tabs a:last-child")
    browser.wait_for_run("sweep día/lrdpg/k-none")
    assert facts(browser)["clusters k"] == "none" and len(browser.each("[data-disc]")) == 40


def test_every_run_opens_from_the_file_alone_and_its_text_stays_in_its_plots(browser, results, tmp_path):
    page = shutil.copy(results.page, tmp_path / "sent.html")
    browser.open_run(page, "karate/auto")
    for row in results.rows():
        browser.evaluate(f"location.hash = {json.dumps('#/' + row['folder'])}")
        browser.wait_for_run(row["folder"])
        absent = PLOTS if row["error"] else results.record(row["folder"])["not_drawn"]
        assert browser.each("#run figure:has(svg)", "e.dataset.plot") == [p for p in PLOTS if p not in absent]
        assert not any(browser.each("svg text", OVERFLOWING_TEXT))
    assert browser.requests == [page.as_uri()] and not browser.problems


def test_the_account_names_what_was_not_used(browser, results):
    browser.open_run(results.page, "partial/dc-lrdpg")
    expected = {
        "file": "partial.tsv",
        "nodes": "41",
        "self-loops": "1",
        "nodes without edges, not fitted": "1",
    }
    assert facts(browser).items() >= expected.items() and "Nothing." not in browser.each("#account p")
    browser.open_run(results.page, "weighted/lrdpg")
    ignored = results.record("weighted/lrdpg", "model.json")["ignored"]
    reading = "Read as a list of edges, nodes 'source' and 'target', weight 'weight'. Left out: nothing."
    assert ignored and browser.each("#account p") == [reading, *ignored]
    assert "weighted, directed" in browser.each("#headline")[0]
    browser.open_run(results.page, "weighted/auto")
    clustering = results.record("weighted/auto", "model.json")["clustering"]
    assert facts(browser)["scale of the weights"] == clustering["weight_scale"]
    assert facts(browser)["direction used for clusters"] == ("yes" if clustering["used_direction"] else "no")
    browser.open_run(results.page, "sides/auto")
    assert len(browser.each("rect[data-disc]")) == 14 and len(browser.each("circle[data-disc]")) == 18
    browser.open_run(results.page, "too many clusters/lrdpg")
    assert facts(browser)["nodes"] == "40" and "k = 99" in browser.each(".notice.failed")[0]


def test_a_cell_has_a_tooltip_and_a_plot_is_saved_as_its_file(browser, results, tmp_path):
    browser.open_run(results.page, "karate/lrdpg")
    browser.point_at("[data-plot=blocks] rect[aria-label]")
    density = results.record("karate/lrdpg")["block_densities"][0][0]
    assert browser.each("#tooltip:not([hidden])") == [f"Within cluster 0: {density:.3g}"]
    saved = browser.download("[data-plot=blocks] button", tmp_path)
    assert saved.read_bytes() == (results.folder / "karate/lrdpg/plots/blocks.svg").read_bytes()


@pytest.mark.parametrize("size", [8, 14, 25])
def test_counts_do_not_overprint(browser, tmp_path, size):
    table = np.random.default_rng(size).integers(1, 10, (size, size)) ** np.arange(size).clip(1, 6)
    (tmp_path / "table.svg").write_text(confusion_figure(table, ["a long label"] * size, size, size))
    browser.open(tmp_path / "table.svg")
    boxes = np.array(browser.each("rect + text", "(b => [b.x, b.y, b.width, b.height])(e.getBBox())"))
    assert len(boxes) > 2 * size
    starts, ends = boxes[:, :2], boxes[:, :2] + boxes[:, 2:]
    assert ((starts[:, None] < ends) & (starts < ends[:, None])).all(axis=2).sum() == len(boxes)


def test_markup_in_runs_and_chapters_stays_text(browser, results, tmp_path):
    hostile, run = " ".join(results.markup), shown_run(results, "markup")
    run = replace(run, records={**run.records, "plot": run.records["plot"] | {"warnings": [hostile]}})
    failed = run.row | {"dataset": hostile, "folder": "other/lrdpg", "status": "failed", "error": hostile}
    table = Table("nodes", hostile, ["node", "shift"], [[hostile, 0.5], ["=b", -2.0], ["c", None]], hostile)
    chapter = Chapter(
        hostile,
        [hostile, (hostile, [hostile])],
        [hostile],
        [(hostile, hostile)],
        [Figure("f", figure(hostile + '"', hostile, []))],
        [table],
    )
    page = write_page(tmp_path / "report.html", [run, replace(run, row=failed)], [chapter], notes=[hostile])
    for folder, notice in (("other/lrdpg", ".failed"), ("markup/lrdpg", ".warning")):
        browser.open_run(page, folder)
        assert browser.each(f"#run .notice{notice} span") == browser.each(".chapter h2") == [hostile]
        assert browser.each(DATASETS)[0] == hostile and facts(browser)["file"] == "<i>markup.tsv"
        assert not browser.each("main :is(img, script, b, i, parsererror)") and not browser.problems
        assert browser.evaluate("document.title") == "lrdpg report"
    browser.open(write_page(tmp_path / "chapter.html", [], [chapter]))
    browser.wait_for("document.querySelector('.chapter')")
    browser.click("th[data-key=shift] button")
    assert browser.each("td:first-child") == ["=b", hostile, "c"] and not browser.problems
    saved = pd.read_csv(browser.download("[data-table] + p button", tmp_path), sep="\t")
    assert saved.node.tolist() == [hostile, "'=b", "c"] and saved["shift"][1] == -2


def test_many_runs_keep_to_the_budget_and_to_a_page_of_rows(browser, results):
    run = shown_run(results, "markup")
    runs = [
        replace(run, row=run.row | {"dataset": f"copy {n}", "folder": f"copy {n}/lrdpg"}) for n in range(129)
    ]
    fixed = len(render_page([], data_bytes=0))
    page = write_page(results.folder / "many.html", [*runs, run], data_bytes=200_000)
    assert page.stat().st_size < fixed + 200_000
    browser.open_run(page, "copy 10/lrdpg")
    assert len(browser.each("[data-disc]")) == 40 and len(listed_folders(browser)) == 100
    browser.click("#runs .next")
    assert len(listed_folders(browser)) == 30
    browser.problems.clear()
    browser.click("#runs tbody tr:last-child a")
    browser.wait_for_run("markup/lrdpg")
    browser.wait_for("[...document.images].every(image => image.complete)")
    assert browser.each("figure img", "e.naturalWidth > 0") == [True] * len(PLOTS)
    assert len(browser.each("#clusters tbody tr")) == 2 and facts(browser)["nodes"] == "40"


def test_a_lost_file_costs_only_what_was_in_it(browser, run_datasets):
    results = run_datasets({"name": "karate", "builtin": "karate", "k": 2, "methods": ["lrdpg"]})
    for file in ("blocks.svg", "page.json"):
        (results.folder / "karate/lrdpg/plots" / file).unlink()
    report_on(results.plan)
    browser.open_run(results.page, "karate/lrdpg")
    assert len(browser.each("figure svg")) == 5 and "blocks.svg does not exist" in browser.each(".absent")[0]
    assert len(browser.each("[data-plot=network] img")) == 1


def test_a_failed_run_shows_nothing_of_earlier_settings(browser, run_datasets):
    karate = {"name": "karate", "builtin": "karate", "methods": ["lrdpg"]}
    run_datasets(karate | {"k": 2})
    # The files of k = 2 are still there, as after a run that was stopped.
    browser.open_run(run_datasets(karate | {"k": 3}).page, "karate/lrdpg")
    assert (
        browser.each(".notice.failed") and not browser.each("figure") and "clusters k" not in facts(browser)
    )


def test_the_same_results_give_the_same_page(nested):
    before = nested.page.read_bytes()
    report_on(nested.plan)
    assert nested.page.read_bytes() == before
