"""Names, terms and nodes without a cluster in the page and the picture."""

from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

from lrdpg.pipeline.reporting import report_on
from lrdpg.report import picture
from lrdpg.report.diagnostics import block_densities

TERMS = ["ribosome", "<img src=x>", "bacterial-type flagellum-dependent cell motility"]


@pytest.mark.parametrize("is_large", [False, True])
def test_terms_name_the_clusters_and_a_search_finds_terms_names_and_ids(
    project, browser, monkeypatch, is_large
):
    monkeypatch.setattr(picture, "MOST_NODES", 50 if is_large else 5000)
    edges = [*nx.planted_partition_graph(3, 30, 0.4, 0.02, seed=0).edges, (90, 91)]
    config = {
        "datasets": [project.write("g.tsv", "".join(f"p{a}\tp{b}\n" for a, b in edges))],
        "display_names": {f"p{i}": f"gene{i}" for i in range(89)},
        "annotations": {term: [f"p{30 * c + i}" for i in range(20)] for c, term in enumerate(TERMS)},
        "min_size": 3,
    }
    report_on(project.run_in_process(config))
    browser.open_run(project.results / "report.html", "g/auto")
    stored = [
        text.text
        for text in ElementTree.parse(project.results / "g/auto/plots/network.svg").iterfind(".//{*}text")
    ]
    for titles in (browser.each(".titles text"), stored):
        assert {*TERMS[:2]} <= {*titles} and any(
            t.startswith("bacterial-type") and t.endswith("…") for t in titles
        )
    for legend in (browser.each(".legend text"), stored):
        assert any(text.endswith(": ribosome (30)") for text in legend)
    assert browser.each("[data-disc]", "e.getAttribute('fill')").count("#c3cad4") == 2 * (not is_large)
    assert sorted(browser.each("#terms td:nth-child(2)")) == sorted(TERMS)
    assert browser.each("#levels th[data-key=explained]") and not browser.each("main img")

    browser.type("#search", "FLAGELL")
    browser.wait_for_text("#term-matches", "1 term found")
    browser.press_enter()
    browser.wait_for("document.querySelector('#title')")
    assert browser.each("#title")[0].startswith(f"{TERMS[2]}20 of 30, q = ")
    assert set(browser.each(".side tbody td:first-child")) == {"p89", *(f"gene{i}" for i in range(60, 89))}
    assert browser.each("#terms td:nth-child(2)") == TERMS[2:]
    for query, name in (("p7", "gene7"), ("gene31", "gene31"), ("p90", "p90")):
        browser.type("#search", query)
        browser.press_enter()
        browser.wait_for_text("#found", name)
    assert not browser.problems


def test_block_densities_leave_out_the_nodes_in_no_cluster():
    clusters, ends = np.array([0, 0, 1, 1, -1]), np.array([[0, 1], [1, 2], [0, 4], [3, 4]])
    assert block_densities(clusters, 50, *ends.T).tolist() == [[1, 0.25], [0.25, 0]]
