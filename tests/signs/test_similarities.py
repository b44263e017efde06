"""Correlations and similarities: recognising them, their neighbours, and the clusters."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.metrics import adjusted_mutual_info_score as ami

from lrdpg import LogisticRDPG, read_graph
from lrdpg.core import similarity
from lrdpg.errors import InputError, LrdpgWarning
from lrdpg.readers.formats import matrices

from ..store.test_runs import FIT, assert_same_model, run_stages
from .matrices import correlations, named, topological_overlap, write_pairs


def dense_neighbours(matrix):
    is_rooted = matrix.min() >= 0
    values = np.where(np.eye(len(matrix)), np.nan, np.sqrt(matrix) if is_rooted else matrix)
    means = np.nanmean(values, axis=1)
    residuals = values - means - means[:, None] + np.nanmean(values)
    spreads = np.sqrt(np.nanmean(residuals**2, axis=1))
    scores = np.nan_to_num(residuals / np.sqrt(np.outer(spreads, spreads)))
    chosen = scores >= np.sort(scores)[:, [-similarity.neighbour_count(len(matrix))]]
    weights = chosen * scores.clip(0) ** (2 if is_rooted else 1)
    return weights + weights.T


def read(matrix, folder, **options):
    np.save(folder / "matrix.npy", matrix)
    return read_graph(folder / "matrix.npy", **options)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("view", [np.asarray, np.abs, topological_overlap])
def test_neighbours_are_those_of_a_dense_computation(view, seed, tmp_path, monkeypatch):
    monkeypatch.setattr(similarity, "PAIRS_PER_CHUNK", 100)
    matrix = view(correlations(20 + 30 * seed, common=0.5, seed=seed)[0])
    found = read(matrix, tmp_path).neighbours.weights.toarray()
    np.testing.assert_allclose(found, dense_neighbours(matrix), rtol=1e-3, atol=1e-6)


def test_a_shift_and_a_factor_change_no_neighbour(tmp_path):
    matrix = correlations(common=0.3)[0]
    plain, moved = (read(each, tmp_path).neighbours.weights.toarray() for each in (matrix, 7 * matrix - 2))
    np.testing.assert_allclose(plain, moved, atol=1e-4)


@pytest.mark.parametrize(
    ("change", "options", "is_recognised"),
    [
        (np.asarray, {}, True),
        (np.abs, {}, True),
        (lambda m: np.arctanh(m - np.eye(90)), {}, True),
        (lambda m: m.round(2), {}, True),
        (lambda m: m[:11, :11], {}, False),
        (lambda m: m * (m > 0.2), {}, False),
        (lambda m: np.ceil(100 * np.abs(m)), {}, False),
        (lambda m: 50 * np.abs(m), {}, False),
        (lambda m: 50 * np.abs(m), {"weights": "similarities"}, True),
        (np.asarray, {"threshold": 0}, False),
    ],
)
def test_what_is_taken_for_similarities(change, options, is_recognised, tmp_path):
    graph = read(change(correlations(common=0.3)[0]), tmp_path, **options)
    assert (graph.neighbours is not None) == is_recognised
    assert ("similarities" in graph.report["reading"]) == is_recognised


def test_the_adjacency_holds_the_positive_entries_and_the_papers_method_fits_those(tmp_path):
    matrix = correlations(common=0.2)[0]
    positive = (matrix > 0) & ~np.eye(90, dtype=bool)
    assert np.array_equal(read(matrix, tmp_path).adjacency.toarray(), positive)
    with pytest.warns(LrdpgWarning):
        found = LogisticRDPG(2, n_clusters=3, method="lrdpg").fit(matrix)
    expected = LogisticRDPG(2, n_clusters=3, method="lrdpg").fit(positive)
    np.testing.assert_allclose(found.positions_, expected.positions_, atol=1e-6)


@pytest.mark.parametrize("view", [np.asarray, topological_overlap])
def test_modules_are_found_under_a_common_factor(view):
    matrix, modules = correlations(200, 5)
    assert matrix.min() > 0
    assert ami(modules, LogisticRDPG().fit_predict(view(matrix))) > 0.95


@pytest.mark.filterwarnings("ignore:The graph supports only")
def test_the_shared_matrices_reach_their_targets(shared):
    scores = []
    for folder in sorted((shared / "signed").iterdir()):
        model = LogisticRDPG().fit(read_graph(folder / "edges.tsv"))
        truth = pd.read_csv(folder / "labels.tsv", sep="\t", dtype=str).set_index("node")["label"][
            model.nodes_
        ]
        scores.append([ami(truth, model.labels_), ami(truth, model.recluster(truth.nunique()).labels_)])
    assert len(scores) == 4 and (np.mean(scores, axis=0) >= (0.52, 0.55)).all()


def test_every_form_of_a_matrix_gives_the_same_clusters(tmp_path):
    matrix = correlations(common=0.4, samples=30)[0]
    named(matrix).to_csv(tmp_path / "named.csv")
    named(matrix).stack().rename_axis(["a", "b"]).rename("r").to_csv(tmp_path / "melted.csv")
    files = [tmp_path / "named.csv", tmp_path / "melted.csv", write_pairs(tmp_path / "pairs.csv", matrix)]
    forms = [named(matrix), sparse.csr_array(matrix), nx.from_numpy_array(matrix), *map(read_graph, files)]
    expected = LogisticRDPG().fit(matrix)
    for form in forms:
        assert LogisticRDPG().fit_predict(form).tolist() == expected.labels_.tolist()


@pytest.mark.parametrize("view", [np.asarray, np.abs])
@pytest.mark.parametrize("options", [{}, {"threshold": 0.1}])
def test_reading_half_of_a_large_matrix_gives_the_same_graph(view, options, tmp_path, monkeypatch):
    matrix = view(correlations(common=0.3)[0])
    whole = read(matrix, tmp_path, **options)
    monkeypatch.setattr(matrices, "HALVED_FROM", 1)
    monkeypatch.setattr(matrices, "ROWS_PER_BLOCK", 32)
    half = read(matrix, tmp_path, **options)
    assert half.report["entries"] == 90 * 91 / 2 and half.report["self_loops"] == whole.report["self_loops"]
    for found, expected in zip(half.signed_parts(), whole.signed_parts(), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-6)
    matrix[80, 3] *= 2
    assert read(matrix, tmp_path, **options).report["entries"] == 90 * 90


def test_covariances_get_a_warning(tmp_path):
    matrix, deviations = correlations(common=0.3)[0], np.geomspace(1, 10, 90)
    assert not read(matrix, tmp_path).report["warnings"]
    with pytest.warns(LrdpgWarning, match="from 1 to 100. If these are covariances"):
        read(matrix * np.outer(deviations, deviations), tmp_path)


def test_similarities_with_a_direction_are_refused(tmp_path):
    with pytest.raises(InputError, match="matrix.npy.*one weight for each pair"):
        read(np.random.default_rng(0).random((20, 20)), tmp_path, weights="similarities")


@pytest.mark.parametrize("view", [np.asarray, topological_overlap])
def test_a_matrix_goes_through_every_stage_saving_and_new_nodes(view, tmp_path):
    matrix, modules = correlations(99, common=0.8)
    table, new = named(view(matrix)), tmp_path / "new.csv"
    path, rows = write_pairs(tmp_path / "old.csv", table.to_numpy()[:90, :90]), table.iloc[90:, :90]
    rows.stack().rename_axis(["source", "target"]).rename("weight").to_csv(new)
    folder = run_stages(tmp_path, (*FIT, "place"), path=path, k="auto", new_nodes=str(new))
    model = LogisticRDPG().fit(read_graph(path))
    model.save(tmp_path / "model.npz")

    placed = pd.read_parquet(folder / "new_nodes.parquet")
    assert ami(modules, [*model.labels_, *placed["cluster"]]) == pytest.approx(1)
    for loaded in map(LogisticRDPG.load, (folder, tmp_path / "model.npz")):
        assert_same_model(loaded, model)
        np.testing.assert_allclose(loaded.transform(rows)[:, 0], placed["x1"], atol=1e-4)
        assert loaded.recluster(3).labels_.tolist() == model.labels_.tolist()
