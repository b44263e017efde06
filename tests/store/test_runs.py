"""Stored runs: each kind of graph through the stages, sparse memberships, and earlier format versions."""

import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from scipy.special import expit

from lrdpg import LogisticRDPG, read_graph
from lrdpg.cli.stage import run_by_hand
from lrdpg.core.types import Memberships, Partition
from lrdpg.errors import LrdpgWarning
from lrdpg.store import cluster_files
from lrdpg.store.files import write_json
from lrdpg.store.folders import RunFolders
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.layout import STAGES

FIT = ("ingest", "label", "center", "decompose", "scale", "cluster", "score")
ATTRIBUTES = ("positions_", "offsets_", "out_positions_", "in_positions_", "sides_", "signs_", "labels_")
ATTRIBUTES += ("levels_", "stability_", "confidence_", "memberships_", "log_likelihood_")


def run_stages(folder, names, **given):
    values = {"method": "auto", "d": "auto", "k": 2, "seed": 0, "regression": "auto", **given}
    for name in names:
        run_by_hand(STAGES[name], folder, values)
    return folder / values["method"]


def written(path, rows, columns):
    pd.DataFrame(rows, columns=columns).to_csv(path, index=False)
    return str(path)


def edge_list(folder, left="n", right="n"):
    """Even and odd nodes are two groups. The node `alone` has only an edge of weight 0."""
    rng = np.random.default_rng(0)
    pairs = np.argwhere(rng.random((60, 60)) < np.where(np.add.outer(range(60), range(60)) % 2, 0.03, 0.4))
    rows = [(f"{left}{i}", f"{right}{j}", rng.integers(1, 9)) for i, j in pairs if i != j]
    return written(folder / "edges.csv", [*rows, ("alone", f"{right}0", 0)], ["source", "target", "weight"])


def assert_same_model(loaded, fitted):
    for name in ATTRIBUTES:
        expected = getattr(fitted, name)
        assert getattr(loaded, name) == (
            None if expected is None else pytest.approx(expected, abs=1e-5, nan_ok=True)
        ), name


def test_a_directed_weighted_graph_goes_through_every_stage(tmp_path):
    path = edge_list(tmp_path)
    new = [("new", "n0", 5), ("new", "n2", 1), ("n4", "new", 2), ("n0", "new", 3)]
    given = {
        "new_nodes": written(tmp_path / "new.csv", new, ["source", "target", "weight"]),
        "missing_links": 1,
    }
    given["pairs"] = written(tmp_path / "pairs.csv", [("n1", "n3"), ("n3", "n1")], ["source", "target"])
    folder = run_stages(tmp_path, (*FIT, "links", "pairs", "place"), path=path, directed=True, **given)
    model = LogisticRDPG(n_clusters=2).fit(read_graph(path, directed=True))
    assert_same_model(LogisticRDPG.load(folder), model)

    row = model.nodes_.index
    pairs, ends = pd.read_parquet(folder / "pairs.parquet"), [(row("n1"), row("n3")), (row("n3"), row("n1"))]
    assert pairs["directed_probability"].tolist() == pytest.approx(
        model.edge_probabilities(ends, directed=True)
    )
    assert pairs["probability"].nunique() == 1 and pairs["directed_probability"].nunique() == 2
    assert "directed_probability" in pd.read_parquet(folder / "missing_links.parquet")

    sent, received = np.zeros((2, 1, 61))
    sent[0, [row("n0"), row("n2")]], received[0, [row("n4"), row("n0")]] = (5, 1), (2, 3)
    found, stored = (
        model.place(sent, incoming=received),
        pd.read_parquet(folder / "new_nodes.parquet").iloc[0],
    )
    expected = [
        found.positions[0, 0],
        found.out_positions[0, 0],
        found.in_positions[0, 0],
        found.labels[0],
        3,
    ]
    assert stored[["x1", "out_x1", "in_x1", "cluster", "degree"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("method", ["auto", "lrdpg", "laplacian"])
def test_two_sides_are_stored_and_only_the_first_is_scored(tmp_path, method):
    path = edge_list(tmp_path, "user", "film")
    labels = [(f"{side}{i}", i % 2 if side == "user" else 7) for side in ("user", "film") for i in range(60)]
    labels = written(tmp_path / "labels.csv", labels, ["node", "label"])
    folder = run_stages(tmp_path, FIT, path=path, labels=labels, bipartite=True, method=method)
    model = LogisticRDPG(n_clusters=2, method=method).fit(read_graph(path, bipartite=True))
    assert_same_model(LogisticRDPG.load(folder), model)
    scores = json.loads((folder / "scores.json").read_text())
    assert (scores["scored_nodes"], scores["misclassified"]) == (60, 0)
    for file in ("positions.parquet", "clusters.parquet", "../graph/nodes.parquet"):
        table = pd.read_parquet(folder / file)
        assert table["side"].tolist() == table["node"].str.startswith("film").tolist()
    ignored = " ".join(json.loads((folder / "model.json").read_text())["ignored"])
    assert ("weights" in ignored, "sides" in ignored) == (method != "auto", method == "laplacian")


def test_features_give_a_node_without_edges_its_cluster_in_the_store_and_the_estimator(tmp_path):
    path, rng = edge_list(tmp_path), np.random.default_rng(0)
    rows = [(f"n{i}", *rng.normal(3 * (i % 2), 1, 3)) for i in range(60)]
    table = written(tmp_path / "features.csv", [*rows, ("alone", 3, 3, 3)], ["node", *"abc"])
    new = written(tmp_path / "new.csv", [("even", 0, 0, 0), ("odd", 3, 3, 3)], ["node", *"abc"])
    stages = ("ingest", "features", *FIT[1:], "place")
    folder = run_stages(tmp_path, stages, path=path, features=table, new_features=new)
    model = LogisticRDPG(n_clusters=2).fit(read_graph(path), features=table)
    even, odd, alone = (model.labels_[model.nodes_.index(name)] for name in ("n0", "n1", "alone"))
    assert even != odd == alone
    assert pd.read_parquet(folder / "new_nodes.parquet")["cluster"].tolist() == [even, odd]
    model.save(tmp_path / "model.npz")
    for loaded in map(LogisticRDPG.load, (folder, tmp_path / "model.npz")):
        assert_same_model(loaded, model)
        assert loaded.predict(None, features=pd.read_csv(new, index_col="node")).tolist() == [even, odd]
        with pytest.raises(ValueError, match="Pass `features`"):
            loaded.recluster(3)


@pytest.fixture
def many_clusters(tmp_path):
    """Two memberships a node out of 50, and a last node without a cluster."""
    run_stages(tmp_path, ["ingest"], path=edge_list(tmp_path))
    files = RunFolders(tmp_path, tmp_path, tmp_path / "graph")
    write_json(files.file("model.json"), {"k": 50, "clustering": {}})
    labels = np.arange(60, dtype=np.int32) % 50
    memberships = Memberships(np.c_[labels, 49 - labels], np.tile(np.float32([0.75, 0.25]), (60, 1)), 50)
    return files, Partition(labels, memberships, {}, np.c_[labels // 10, labels]).spread(np.arange(61) < 60)


def test_memberships_are_written_in_pieces_and_loaded_sparse(many_clusters, monkeypatch):
    files, clusters = many_clusters
    monkeypatch.setattr(cluster_files, "CELLS_PER_PIECE", 50 * 16)
    cluster_files.save_clusters(files, StoredGraph(files), clusters)
    assert pq.ParquetFile(files.file("memberships.parquet")).num_row_groups == 4
    table = pd.read_parquet(files.file("memberships.parquet")).drop(columns="node").to_numpy()
    assert np.array_equal(table[:60], clusters.memberships.dense()[:60]) and np.isnan(table[60]).all()
    loaded = cluster_files.load_clusters(files, memberships=True)
    np.testing.assert_equal(vars(loaded.memberships), vars(clusters.memberships))
    assert np.array_equal(loaded.levels, clusters.levels) and loaded.stability is None


def test_a_table_too_large_to_open_is_left_out_with_a_warning(many_clusters, monkeypatch):
    files, clusters = many_clusters
    monkeypatch.setattr(cluster_files, "MOST_CELLS", 100)
    with pytest.warns(LrdpgWarning, match="top_memberships"):
        cluster_files.save_clusters(files, StoredGraph(files), clusters)
    loaded = cluster_files.load_clusters(files, memberships=True)
    assert np.array_equal(loaded.memberships.dense(), clusters.memberships.dense())


@pytest.mark.parametrize("path", ["model.npz", "results/club/auto"])
def test_format_version_1_opens_whole_and_saves_as_version_3(shared, path, tmp_path):
    released = shared.parent / "released" / "f32ed0f"
    stored = {
        name: pd.read_parquet(released / f"results/club/auto/{name}.parquet").set_index("node")
        for name in ("positions", "offsets", "clusters", "memberships")
    }
    old = LogisticRDPG.load(released / path)
    old.save(tmp_path / "again.npz")
    assert json.loads(np.load(tmp_path / "again.npz")["record"].tobytes())["format_version"] == 3
    for model in (old, LogisticRDPG.load(tmp_path / "again.npz")):
        assert model.memberships_ == pytest.approx(stored["memberships"].to_numpy())
        assert model.levels_.tolist() == stored["clusters"][["cluster"]].to_numpy().tolist()
        assert model.stability_ is model.sides_ is model.out_positions_ is model.signs_ is None
        (u, v), (a, b) = stored["positions"].to_numpy()[:2], stored["offsets"]["offset"][:2]
        assert model.edge_probabilities([(0, 1)]) == pytest.approx(expit(u @ v + a + b - model.mu_))
        assert len(model.to_frame()) == 34 and model.recluster(3).n_clusters_ == 3


def test_a_run_of_format_version_1_can_be_clustered_again(shared, tmp_path):
    released = shared.parent / "released" / "f32ed0f" / "results" / "club"
    for folder in ("graph", "auto"):
        (tmp_path / folder).mkdir()
        for file in (released / folder).glob("*.*"):
            (tmp_path / folder / file.name).write_bytes(file.read_bytes())
    model = LogisticRDPG.load(run_stages(tmp_path, ["cluster"], k="auto"))
    assert np.array_equal(model.positions_, LogisticRDPG.load(released / "auto").positions_)
    assert model.n_clusters_ > 1 and model.stability_.shape == (34,)


@pytest.mark.parametrize("name", ["novel", "web", "roles"])
def test_format_version_2_opens_whole_and_saves_as_version_3(shared, name, tmp_path):
    path = shared.parent / "released" / "33bff98" / f"{name}.npz"
    old, stored = LogisticRDPG.load(path), np.load(path)
    old.save(tmp_path / "again.npz")
    again = np.load(tmp_path / "again.npz")
    assert [json.loads(each["record"].tobytes())["format_version"] for each in (stored, again)] == [2, 3]
    for key in set(stored) - {"record"}:
        np.testing.assert_array_equal(again[key], stored[key], key)
    assert_same_model(LogisticRDPG.load(tmp_path / "again.npz"), old)
