"""Placing and clustering nodes that the fit never saw."""

import networkx as nx
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import sparse
from scipy.linalg import orthogonal_procrustes

from lrdpg import LogisticRDPG
from lrdpg.core.prediction import placement
from lrdpg.core.prediction.model import Model
from lrdpg.core.simulation.generators import (
    block_model,
    logistic_rdpg,
    planted_probabilities,
    power_law_weights,
)
from lrdpg.core.types import Embedding, Partition

KARATE = nx.to_numpy_array(nx.karate_club_graph(), weight=None)


def drawn_matrix(positions, mu, seed):
    return logistic_rdpg(positions, mu, seed).network().matrix


@pytest.mark.parametrize("trials", [1, 3])
@pytest.mark.parametrize("method", ["lrdpg", "dc-lrdpg"])
def test_without_the_prior_a_placement_is_a_binomial_glm(method, trials, monkeypatch):
    monkeypatch.setattr(placement, "PRIOR_WIDTH", 1e4)
    truth = np.random.default_rng(0).normal(0, 0.8, (123, 2))
    counts = sum(drawn_matrix(truth, 1, seed) for seed in range(trials)).toarray()
    model = LogisticRDPG(2, None, method=method, trials=trials).fit(counts[:120, :120])
    found = model.place(counts[120:, :120])
    design = model.positions_ if method == "lrdpg" else np.column_stack([model.positions_, np.ones(120)])
    for node, row in enumerate(counts[120:, :120]):
        outcomes = np.column_stack([row, trials - row])
        glm = sm.GLM(outcomes, design, sm.families.Binomial(), offset=model.offsets_ - model.mu_).fit()
        assert found.positions[node] == pytest.approx(glm.params[:2], abs=1e-5)
        assert found.standard_errors[node] == pytest.approx(glm.bse[:2], rel=1e-3)
        assert found.offsets[node] == pytest.approx(glm.params[2:].sum(), abs=1e-5)


def test_new_nodes_are_placed_as_well_as_fitted_ones_and_their_intervals_cover():
    truth = np.random.default_rng(1).normal(0, 0.6, (1300, 2))
    matrix = drawn_matrix(truth, 2.5, 1)
    model = LogisticRDPG(2, None).fit(matrix[:1000, :1000])
    found = model.place(matrix[1000:, :1000])
    truth = truth @ orthogonal_procrustes(truth[:1000], model.positions_)[0]
    errors = found.positions - truth[1000:]
    assert np.mean(errors**2) ** 0.5 < 1.2 * np.mean((model.positions_ - truth[:1000]) ** 2) ** 0.5
    assert 0.91 < np.mean(np.abs(errors) < 1.96 * found.standard_errors) < 0.98


def test_sampling_the_non_edges_costs_a_fraction_of_a_standard_error(monkeypatch):
    truth = np.random.default_rng(0).normal(0, 0.6, (6000, 2))
    network, kept = logistic_rdpg(truth, 6.5, 0).network().without_isolated()
    model = Model(np.ones(network.n, bool), network, Embedding(truth[kept], np.ones(2), np.ones(2), 6.5))
    exact = placement.place(model, network.matrix[:40])
    monkeypatch.setattr(placement, "LEAST_SAMPLE", 1)
    sampled = placement.place(model, network.matrix[:40])
    assert 0 < np.max(np.abs(sampled.positions - exact.positions) / exact.standard_errors) < 0.4
    assert sampled.standard_errors == pytest.approx(exact.standard_errors, rel=0.1)


@pytest.mark.parametrize("method", ["lrdpg", "dc-lrdpg", "auto"])
def test_new_nodes_join_their_planted_groups(method, monkeypatch):
    monkeypatch.setattr(placement, "NODES_PER_CHUNK", 70)
    sizes = [120, 120, 120]
    weights = None if method == "lrdpg" else power_law_weights(sizes, 3, 0)
    drawn = block_model(sizes, planted_probabilities(3, 0.2, 0.02), 0, weights=weights, shuffle=True)
    matrix = drawn.network().matrix
    model = LogisticRDPG(2, 3, method=method).fit(matrix[:300, :300])
    group = np.array([np.bincount(drawn.labels[:300][model.labels_ == c]).argmax() for c in range(3)])
    assert np.mean(group[model.predict(matrix[300:, :300])] == drawn.labels[300:]) > 0.95
    assert model.place(matrix[300:, :300]).confidence.mean() > 0.9


def test_each_kind_of_partition_is_extended_by_its_own_rule():
    """Groups that differ only in density, and groups that are only a cut through the positions."""
    drawn = block_model([150, 150], [[0.45, 0.15], [0.15, 0.05]], 0)
    network, noise = drawn.network(), np.random.default_rng(0).normal(size=(300, 2))
    embedding = Embedding(noise, np.ones(2), np.ones(2), 1.0)
    for labels in (drawn.labels, (noise[:, 0] > 0).astype(int)):
        model = Model(np.ones(300, bool), network, embedding, Partition(labels))
        assert (
            np.mean(placement._assigned(model, network.matrix, None, noise, labels >= 0)[0] == labels) > 0.95
        )


@pytest.mark.parametrize("method", ["lrdpg", "dc-lrdpg"])
def test_extreme_nodes_get_finite_places_whatever_else_is_in_the_batch(method):
    model = LogisticRDPG(3, 2, method=method).fit(np.pad(KARATE, (0, 1)))
    rows = np.vstack([np.eye(35)[0], np.ones(35), np.zeros(35), np.eye(35)[34]])
    found = model.place(rows)
    assert np.isfinite(found.positions).all() and np.isfinite(found.standard_errors[:2]).all()
    assert not found.positions[2:].any() and np.isinf(found.standard_errors[2:]).all()
    assert found.labels[[0, 2, 3]].tolist() == [model.labels_[0], -1, -1]
    assert np.array_equal(model.transform(sparse.coo_matrix(2.5 * rows[1:2])), found.positions[1:2])
    assert model.transform(rows[:0]).shape == (0, 3) and model.predict(rows[2:]).tolist() == [-1, -1]


def test_a_dimension_without_a_scale_stays_at_zero():
    network = logistic_rdpg(np.linspace(-1, 1, 50)[:, None], 0, 0).network()
    positions = np.column_stack([np.linspace(-1, 1, 50), np.zeros(50)])
    model = Model(np.ones(50, bool), network, Embedding(positions, np.ones(2), np.array([1.0, 0]), 0.0))
    found = placement.place(model, network.matrix[:3])
    assert found.positions[:, 0].all() and not found.positions[:, 1].any()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (np.ones((2, 33)), "each of the 34"),
        (np.ones(34), "1 dimensions"),
        (-np.ones((1, 34)), "negative"),
        (np.full((1, 34), 3), "trials is 2"),
        (np.full((1, 34), 0.5), "whole"),
    ],
)
def test_bad_rows_are_refused(rows, message):
    with pytest.raises(ValueError, match=message):
        LogisticRDPG(1, None, method="lrdpg", trials=2).fit(KARATE).transform(rows)
