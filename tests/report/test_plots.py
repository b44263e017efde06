"""The plot stage's images and record."""

from collections import Counter
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from scipy.special import expit

from lrdpg.pipeline.digest import modules_used
from lrdpg.pipeline.runner import run_task
from lrdpg.report import diagnostics
from lrdpg.report.charts import Scatter
from lrdpg.report.plot_files import read_image
from lrdpg.report.svg import HEIGHT, WIDTH, abbreviated, figure, text_width
from lrdpg.store.files import StoreError
from lrdpg.store.layout import PLOTS

DRAWING_TAGS = {"svg", "g", "rect", "circle", "path", "text", "title"}


def points_of(results, run, name="positions"):
    layer = results.image(run, name).find(".//{*}g[@class='points']")
    return {circle[0].text: circle.attrib for circle in layer}


def test_every_image_is_xml_that_only_draws(results):
    finished = [row["folder"] for row in results.rows() if row["status"] == "ok"]
    assert len(finished) == len(results.rows()) - 2
    for run in finished:
        for name in PLOTS:
            for part in results.image(run, name).iter():
                assert part.tag.rpartition("}")[2] in DRAWING_TAGS
                assert not any("nan" in value or "inf" in value for value in part.attrib.values())


def test_points_lie_where_the_positions_say(results):
    stored, points = results.table("karate/lrdpg/positions.parquet"), points_of(results, "karate/lrdpg")
    assert len(points) == 34
    ticks = {
        float(text.text.replace("−", "-")): float(text.get("x"))
        for text in results.image("karate/lrdpg", "positions").findall("{*}text[@text-anchor='middle']")
        if text.text != "x1"
    }
    slope, intercept = np.polyfit(list(ticks), list(ticks.values()), 1)
    x, y = (np.array([float(points[node][axis]) / 2 for node in stored["node"]]) for axis in ("cx", "cy"))
    np.testing.assert_allclose(x, slope * np.array(stored["x1"]) + intercept, atol=1.5)
    assert np.corrcoef(y, stored["x2"])[0, 1] < -0.9999


def test_a_colour_is_a_cluster_and_a_label_takes_its_clusters(results):
    stored = results.table("karate/auto/clusters.parquet")
    by_cluster, by_label = (points_of(results, "karate/auto", n) for n in ("positions", "positions_by_label"))
    pairs = {(c, by_cluster[node]["fill"]) for node, c in zip(stored["node"], stored["cluster"], strict=True)}
    assert len(pairs) == len({colour for _, colour in pairs}) == 2
    differing = sum(by_cluster[node]["fill"] != by_label[node]["fill"] for node in by_cluster)
    assert differing == results.record("karate/auto", "scores.json")["misclassified"]


@pytest.mark.parametrize("run", ["karate/lrdpg", "partial/dc-lrdpg", "counts/lrdpg", "layers/lrdpg"])
def test_the_record_agrees_with_the_stored_fit(results, run):
    edges, record = results.table(f"{run.split('/')[0]}/graph/edges.parquet"), results.record(run)
    model, stored = results.record(run, "model.json"), results.table(f"{run}/positions.parquet")
    graph = nx.Graph()
    counts = edges["count"] if model["trials"] > 1 else [1] * len(edges["source"])
    graph.add_weighted_edges_from(zip(edges["source"], edges["target"], counts, strict=True))
    nodes = sorted(graph)
    shares = nx.to_numpy_array(graph, nodes) / model["trials"]
    positions = np.array([[stored[f"x{c + 1}"][node] for c in range(model["d"])] for node in nodes])
    offsets = np.array(results.table(f"{run}/offsets.parquet")["offset"])[nodes].astype(float)
    chances = expit(positions @ positions.T + offsets[:, None] + offsets - model["mu"])
    upper, bins = np.triu_indices(len(nodes), 1), record["calibration"]
    assert np.dot(bins["pairs"], bins["predicted"]) == pytest.approx(chances[upper].sum(), rel=1e-5)
    assert np.dot(bins["pairs"], bins["observed"]) == pytest.approx(shares[upper].sum())
    clusters = np.array(results.table(f"{run}/clusters.parquet")["cluster"])[nodes]
    between = shares[clusters == 0][:, clusters == 1].mean()
    assert record["block_densities"][0][1] == pytest.approx(between)
    assert f"Between clusters 0 and 1: {between:.3g}" in results.texts(run, "blocks", "title")


def test_partial_labels_and_nodes_without_edges(results):
    run = "partial/dc-lrdpg"
    labels = results.table("partial/graph/nodes.parquet")["label"]
    cells = Counter(zip(labels, results.table(f"{run}/clusters.parquet")["cluster"], strict=True))
    assert results.record(run)["confusion"] == {
        "labels": ["a", "b"],
        "counts": [[cells[label, cluster] for cluster in (0, 1)] for label in "ab"],
    }
    points = points_of(results, run, "positions_by_label")
    assert sorted(Counter(point["fill"] for point in points.values()).values()) == [10, 15, 15]
    assert "-1" not in points and "no label" in results.texts(run, "positions_by_label")


@pytest.mark.parametrize(
    ("run", "absent"),
    [
        ("karate/auto", set()),
        ("karate/laplacian", {"calibration"}),
        ("sweep día/lrdpg/k-1", {"positions_by_label", "confusion"}),
        ("sweep día/lrdpg/k-none", {"positions_by_label", "confusion", "blocks"}),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(results, run, absent):
    reasons = results.record(run)["not_drawn"]
    assert set(reasons) == absent
    for name, reason in reasons.items():
        assert reason in results.texts(run, name)


def test_the_spectrum_marks_the_eigenvalues_of_the_positions(results):
    bars = [bar for bar in results.image("karate/auto", "spectrum").findall("{*}rect") if len(bar)]
    marked = [float(bar[0].text.split()[-1]) for bar in bars if bar.get("fill") == bars[0].get("fill")]
    assert marked == pytest.approx(results.record("karate/auto", "model.json")["eigenvalues"], rel=1e-4)
    assert len(bars) > 2 and "d = 2" in results.texts("karate/auto", "spectrum")


def test_one_dimension_is_drawn_against_the_degree(results):
    nodes, points = results.table("sweep día/graph/nodes.parquet"), points_of(results, "sweep día/lrdpg/k-3")
    heights = [float(points[node]["cy"]) for node in nodes["node"]]
    assert np.corrcoef(heights, np.log(nodes["degree"]))[0, 1] < -0.9999


def test_hundreds_of_groups_are_pooled_and_none_is_lost(results):
    record, k = results.record("caves/adjacency"), results.record("caves/adjacency", "model.json")["k"]
    assert (
        np.shape(record["confusion"]["counts"]) == (25, 25) and np.sum(record["confusion"]["counts"]) == 480
    )
    assert np.shape(record["block_densities"]) == (50, 50)
    subtitle = results.texts("caves/adjacency", "confusion")[1]
    assert subtitle == f"480 nodes; “rest” pools 96 labels or {k - 24} clusters"
    legend = results.texts("caves/adjacency", "positions_by_label")
    assert legend[-1] == f"and {120 - sum(text.startswith('a rather') for text in legend)} more"


def test_markup_stays_text(results):
    names = results.table("markup/graph/nodes.parquet")["node"]
    assert set(points_of(results, "markup/lrdpg")) == set(names) and results.markup[1] + " 1" in names
    assert any(
        hint.startswith(results.markup[2]) for hint in results.texts("markup/lrdpg", "confusion", "title")
    )


def test_characters_that_xml_forbids_are_replaced():
    image = ElementTree.fromstring(figure("Title", "a\x00\x1b\ud800\uffff\u202eb", []).encode())
    assert image.findall("{*}text")[0].text == "a" + "\ufffd" * 5 + "b"


def test_a_long_label_loses_its_end_and_a_long_id_its_middle():
    label, id = (
        abbreviated("Amino acid transport and metabolism", 90),
        abbreviated("patient_sample_0042", 90, is_id=True),
    )
    assert label.endswith("…") and "Amino acid transport".startswith(label[:-1]) and text_width(label) <= 90
    assert id.startswith("pat") and id.endswith("042") and text_width(id) <= 90


def test_a_large_graph_is_sampled_and_the_same_each_time(run_datasets, monkeypatch):
    monkeypatch.setattr(diagnostics, "MOST_POINTS", 200)
    blocks = {"model": "block", "sizes": [450, 150], "within": 0.1, "between": 0.01}
    results = run_datasets({"name": "g", "simulate": blocks, "k": 2, "methods": ["lrdpg"]})
    assert "200 of 600 nodes" in results.texts("g/lrdpg", "positions")
    record = results.record("g/lrdpg")
    assert record["calibration"]["sampled"] and np.sum(record["confusion"]["counts"]) == 600
    assert np.mean(np.array(list(points_of(results, "g/lrdpg")), int) >= 450) == pytest.approx(0.25, abs=0.12)
    task = next(results.plan.runs()).tasks["plot"]
    before = [task.file(name).read_bytes() for name in task.stage.outputs]
    run_task(task)
    assert [task.file(name).read_bytes() for name in task.stage.outputs] == before


def test_a_far_outlier_does_not_squeeze_the_plot():
    x, y = np.random.default_rng(0).normal(size=(2, 500))
    x[0] = 1e4
    layout = Scatter([x, np.zeros(500), y], np.ones(500), 500)
    assert layout.subtitle == "500 nodes · 2 of 3 dimensions · 1 outlier on the border"
    assert (
        np.ptp(layout.x[1:]) > WIDTH and max(layout.x) == layout.x[0] < 2 * WIDTH and ">x3<" in layout.frame
    )


def test_equal_positions_are_drawn_inside_the_frame():
    layout = Scatter([np.zeros(3), np.zeros(3)], np.full(3, 2), 3)
    assert 0 < layout.x[0] < 2 * WIDTH and 0 < layout.y[0] < 2 * HEIGHT


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda svg: svg[:-20], "cut short"),
        (lambda svg: svg.replace('version="', 'version="99'), "format version 99"),
    ],
)
def test_a_damaged_or_newer_image_is_named(tmp_path, change, message):
    (tmp_path / "blocks.svg").write_text(change(figure("Title", "", [])))
    with pytest.raises(StoreError, match=f"blocks.svg.*{message}"):
        read_image(tmp_path / "blocks.svg")


def test_the_pages_assets_rerun_the_report_and_not_the_plots():
    assert "lrdpg.report.page" in modules_used("lrdpg.pipeline.stages.report") - modules_used(
        "lrdpg.pipeline.stages.plot"
    )
