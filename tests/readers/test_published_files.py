"""Files as their authors published them, and the awkward ones written for this project."""

import csv
from collections import Counter

import pytest

from lrdpg.errors import InputError
from lrdpg.readers import read_layers
from lrdpg.readers.labels import labels_from_attribute, read_labels


def table(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.mark.parametrize("folder", ["formats", "awkward"])
def test_expected_sizes(folder, shared, read):
    expected, found = {}, {}
    for row in table(shared / folder / "expected.tsv"):
        path, options = shared / folder / row["file"], {}
        if "refused" in (row["note"] or ""):
            with pytest.raises(
                InputError, match=row["note"].partition("refused: ")[2].partition(" with ")[0] or "negative"
            ):
                read(path)
            options = {"weights": "ignore"}
        if row["nodes"]:
            graph = read(path, **options)
            found[row["file"]] = len(graph.ids), len(graph.sources)
            expected[row["file"]] = int(row["nodes"]), int(row["edges"])
    assert len(found) >= 8
    assert found == expected


def test_what_was_folded_is_counted(shared, read):
    graph = read(shared / "formats" / "polblogs.gml")
    assert [graph.report[name] for name in ("repeats", "self_loops", "isolated_nodes")] == [65, 3, 266]
    assert Counter(labels_from_attribute(graph.attributes, "value", "").to_pylist()) == {"0": 758, "1": 732}
    assert graph.report["largest_component"] == len(table(shared / "networks" / "polblogs" / "labels.tsv"))


def test_names(shared, read):
    assert read(shared / "awkward" / "title_semicolon_cp1252.csv").nodes == ["Zürich", "Genève", "Bern"]
    assert "Mill, North" in read(shared / "awkward" / "bare_cr_quoted.csv").nodes
    assert "Valjean" in read(shared / "formats" / "lesmis.graphml").nodes
    assert read(shared / "formats" / "string_interactions.tsv").report["weight"] == "combined_score"


def test_labels_one_a_line(shared, read):
    graph = read(shared / "formats" / "drosophila_left_adjacency.csv")
    path = shared / "formats" / "drosophila_left_cell_labels.csv"
    assert read_labels(path, graph.ids).to_pylist() == path.read_text().split()


@pytest.mark.parametrize("name", ["karate", "football", "email_eu_core", "pubmed"])
def test_labelled_networks(name, shared, read, edges_of):
    folder = shared / "networks" / name
    graph = read(folder / "edges.tsv")
    assert edges_of(graph) == {frozenset(row.values()) for row in table(folder / "edges.tsv")}
    labels = dict(zip(graph.nodes, read_labels(folder / "labels.tsv", graph.ids).to_pylist(), strict=True))
    assert labels == {row["node"]: row["label"] for row in table(folder / "labels.tsv")}


def test_connectomes_as_layers(shared):
    union, layers = read_layers(sorted((shared / "formats").glob("sub-*")))
    assert len(union.ids) == 332
    assert [len(sources) for sources, _ in layers] == [36390, 38032, 33290, 36029]
