"""The binomial model, and each layer's scales."""

import networkx as nx
import numpy as np
import pytest
import statsmodels.api as sm

from lrdpg import LogisticRDPG
from lrdpg.core.simulation.generators import logistic_rdpg

KARATE = nx.to_numpy_array(nx.karate_club_graph(), weight=None)


def small_layers(count, seed):
    truth = np.random.default_rng(seed).normal(0, [1, 0.7], (50, 2))
    return [logistic_rdpg(truth, 1, seed + t).network().matrix.toarray() for t in range(count)]


@pytest.mark.parametrize(("trials", "seed"), [(2, 0), (5, 1), (30, 2)])
def test_the_binomial_fit_is_a_binomial_glm_on_dense_eigenvectors(trials, seed):
    counts = sum(small_layers(trials, seed))
    i, j = np.triu_indices(50, 1)
    density = counts[i, j].mean() / trials
    values, vectors = (part[..., :-3:-1] for part in np.linalg.eigh(counts / trials - density))
    outcomes = np.column_stack([counts[i, j], trials - counts[i, j]])
    offset = np.full(len(i), np.log(density / (1 - density)))
    glm = sm.GLM(outcomes, vectors[i] * vectors[j], sm.families.Binomial(), offset=offset).fit()

    model = LogisticRDPG(2, None, method="lrdpg", trials=trials).fit(counts)
    assert model.eigenvalues_ == pytest.approx(values, rel=1e-6)
    assert model.scales_ == pytest.approx(glm.params, rel=1e-5)
    assert model.log_likelihood_ == pytest.approx(glm.llf, rel=1e-6)


@pytest.mark.parametrize("method", ["lrdpg", "dc-lrdpg", "auto"])
def test_one_trial_is_the_plain_fit(method):
    plain = LogisticRDPG(2, 2, method=method).fit(KARATE)
    counted = LogisticRDPG(2, 2, method=method, trials=1).fit(KARATE)
    for model in (counted, LogisticRDPG(2, 2, method=method).fit_layers([KARATE])):
        assert np.array_equal(model.positions_, plain.positions_) and np.array_equal(
            model.labels_, plain.labels_
        )
        assert model.log_likelihood_ == plain.log_likelihood_


@pytest.mark.parametrize("method", ["lrdpg", "dc-lrdpg"])
def test_each_layer_is_a_glm_on_the_axes_of_the_sum(method):
    layers = small_layers(3, 0)
    model = LogisticRDPG(2, None, method=method).fit_layers(layers)
    of_sum = LogisticRDPG(2, None, method=method, trials=3).fit(sum(layers))
    assert np.array_equal(model.positions_, of_sum.positions_) and of_sum.layer_scales_ is None
    axes = model.positions_ / np.linalg.norm(model.positions_, axis=0)
    i, j = np.triu_indices(50, 1)
    design, offset = np.c_[axes[i] * axes[j], -np.ones(len(i))], model.offsets_[i] + model.offsets_[j]
    for t, layer in enumerate(layers):
        glm = sm.GLM(layer[i, j], design, sm.families.Binomial(), offset=offset).fit()
        assert [*model.layer_scales_[t], model.layer_mu_[t]] == pytest.approx(glm.params, rel=1e-4)
        assert model.layer_log_likelihood_[t] == pytest.approx(glm.llf, rel=1e-6)


def test_simulated_scales_are_recovered():
    axes = np.repeat([[1, 1], [1, -1], [-1, 1], [-1, -1]], 150, axis=0) / np.sqrt(600)
    scales = np.array([[600, 150], [500, 350], [700, 0], [350, 450]])
    layers = [logistic_rdpg(axes * np.sqrt(s), 2 + t / 4, t).network().matrix for t, s in enumerate(scales)]
    assert LogisticRDPG(2, None).fit_layers(layers).layer_scales_ == pytest.approx(scales, rel=0.06, abs=25)


def test_named_layers_are_matched_by_name():
    first, second = small_layers(2, 0)
    first[49] = first[:, 49] = 0
    graphs = [nx.Graph(first), nx.Graph()]
    graphs[0].remove_node(49)
    graphs[1].add_edges_from(np.argwhere(second)[::-1].tolist())
    graphs[1].add_node("alone")
    by_name = LogisticRDPG(2, 2, method="lrdpg").fit_layers(graphs)
    by_row = LogisticRDPG(2, 2, method="lrdpg").fit_layers(np.stack([first, second]))
    assert by_name.nodes_ == [*range(50), "alone"] and by_name.labels_[-1] == -1
    assert np.array_equal(by_name.layer_scales_, by_row.layer_scales_)


@pytest.mark.parametrize(
    ("layers", "message"),
    [
        ([], "empty"),
        (nx.karate_club_graph(), "single graph"),
        (KARATE, "single graph"),
        ([KARATE, KARATE[:30, :30]], "same nodes"),
        ([KARATE, -KARATE], "Layer 2: Entry"),
        ([KARATE, 0 * KARATE], "Layer 2 has no edges"),
        ([1 + KARATE, KARATE], "Layer 1 joins every pair"),
        ([KARATE] * 3, "trials is 2"),
    ],
)
def test_bad_layers_are_refused(layers, message):
    with pytest.raises(ValueError, match=message):
        LogisticRDPG(1, None, method="lrdpg", trials=2).fit_layers(layers)


@pytest.mark.parametrize(
    ("factor", "trials", "message"), [(3, 2, "Raise"), (2, 1, "Raise"), (0.5, 2, "whole")]
)
def test_bad_counts_are_refused(factor, trials, message):
    with pytest.raises(ValueError, match=message):
        LogisticRDPG(trials=trials).fit(factor * KARATE)
