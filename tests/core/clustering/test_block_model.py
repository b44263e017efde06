"""The block model, its evidence and its sampler."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln

from lrdpg.core.clustering.block_model import degree_evidence, evidence_of_parts, fit_of, statistics_of
from lrdpg.core.clustering.gibbs import Chain, _sweep, dirichlet_multinomial
from lrdpg.core.clustering.graph import graph_of, without_degrees
from lrdpg.core.clustering.problem import Start, Variant
from lrdpg.core.clustering.selection import sampled
from lrdpg.core.embedding.algorithm_1 import soft_memberships
from lrdpg.core.network import Network
from lrdpg.core.simulation.simulate import block_model, planted_probabilities, power_law_weights
from lrdpg.core.types import Memberships
from lrdpg.readers.objects import as_network


def random_counts(n, density, trials, seed):
    """A network and its dense matrix of counts."""
    upper = np.triu(np.random.default_rng(seed).binomial(trials, density, (n, n)), 1)
    sources, targets = upper.nonzero()
    return Network.from_edges(n, sources, targets, upper[sources, targets], trials), upper + upper.T


def planted(sizes, within, between, seed=0, **options):
    drawn = block_model(sizes, planted_probabilities(len(sizes), within, between), seed, **options)
    network, kept = drawn.network().without_isolated()
    return network, drawn.labels[kept]


def small_graph(kind, n, rng):
    """The search's graph, the dense weights from each node to each other, and which of those are pairs."""
    is_pair = {"directed": ~np.eye(n, dtype=bool), "two sides": np.outer(np.arange(n) < 3, np.arange(n) >= 3)}
    is_pair = is_pair.get(kind, np.triu(np.ones((n, n), bool), 1))
    counts = is_pair * np.maximum(rng.random((n, n)) < 0.3, np.eye(n, k=3) + np.eye(n, k=4))
    if kind == "directed":
        return graph_of(as_network(counts)[0], directed=True), counts, is_pair
    counts = (counts * (rng.integers(1, 4, (n, n)) if kind == "counts" else 1)).astype(int)
    options = {"counts": counts[counts > 0], "trials": 4} if kind == "counts" else {}
    sides = (np.arange(n) >= 3).astype(np.int8) if kind == "two sides" else None
    return graph_of(Network.from_edges(n, *counts.nonzero(), sides=sides, **options)), counts, is_pair


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("kind", ["plain", "counts", "directed", "two sides"])
def test_sweeps_sample_the_posterior_that_enumeration_gives(kind, free, monkeypatch):
    n, k, rng = 7, 3, np.random.default_rng(0)
    graph, counts, is_pair = small_graph(kind, n, rng)
    graph, start = graph._replace(precision=1.0), np.array([0, 0, 1, 0, 1, 2, 2])
    rates = np.array([[0.09, 0.02, 0.04], [0.005, 0.06, 0.01], [0.08, 0.03, 0.12]])
    rates = rates if kind in ("directed", "two sides") else (rates + rates.T) / 2
    rates = rates if free else np.where(np.eye(k), rates, 0.02)
    chain = Chain(graph, start, rng, free)
    fixed = replace(chain.fit, inside=np.diag(rates), between=rates[: k * free, : k * free], shared=0.02)
    monkeypatch.setattr(chain, "_fitted", lambda: (fixed, chain._against))
    chain.fit = fixed

    states, (i, j) = np.array(list(product(range(k), repeat=n))), is_pair.nonzero()
    first, second = graph.masses.T
    chance = first[i] * second[j] * (2 if kind in ("plain", "counts") else 1)
    likelihoods = stats.poisson.pmf(counts[i, j], chance * rates[states[:, i], states[:, j]]).prod(axis=1)
    exact = np.einsum("s,snk->nk", likelihoods / likelihoods.sum(), np.eye(k)[states])

    # Equal log sizes make the prior flat.
    sums, terms = np.zeros((n, k), np.float32), (np.zeros(k), *chain._terms()[1:])
    state = chain._labels, chain._labels, chain._statistics, chain._against
    for uniforms in rng.random((12_000, n), np.float32):
        _sweep(graph, 0, n, *state, k, terms, uniforms, np.zeros((0, 6), np.int32), sums)

    np.testing.assert_allclose(sums / 12_000, exact, atol=0.025)
    for kept, counted in zip(
        chain._statistics[1:], statistics_of(graph, chain._labels, k * free)[1:], strict=True
    ):
        np.testing.assert_allclose(kept, counted, atol=1e-6)


def test_evidence_is_the_likelihood_ratio_less_a_few_nats_for_the_rates():
    network, labels = planted([300, 200], [0.03, 0.08], 0.005)
    i, j = np.triu_indices(network.n, 1)
    is_edge, cells = network.matrix.toarray()[i, j], labels[i] + labels[j]
    densities = np.bincount(cells, is_edge) / np.bincount(cells)
    ratio = np.sum(
        stats.bernoulli.logpmf(is_edge, densities[cells]) - stats.bernoulli.logpmf(is_edge, is_edge.mean())
    )
    prior = gammaln(301) + gammaln(201) - gammaln(502)

    graph = without_degrees(graph_of(network))
    fit = fit_of(graph, labels)

    assert ratio + prior - 0.03 * ratio < fit.evidence < ratio + prior
    np.testing.assert_allclose(2 * fit.inside * graph.masses[0].prod(), densities[[0, 2]], rtol=0.02)


def test_only_true_parts_have_evidence():
    network, truth = planted([100] * 4, 0.2, 0.02)
    graph, halves = graph_of(network), 2 * truth + np.arange(400) % 2
    assert evidence_of_parts(graph, truth // 2, truth) > 300
    assert evidence_of_parts(graph, truth, halves) < -200
    assert evidence_of_parts(graph, 0 * truth, truth) == pytest.approx(fit_of(graph, truth).evidence, abs=1)


def test_degrees_explain_something_only_where_they_vary():
    for weights, least, most in ((None, 0, 5), (power_law_weights([600], 2.5), 500, np.inf)):
        assert least <= degree_evidence(graph_of(planted([600], 0.03, 0, weights=weights)[0])) < most


def test_a_chain_mends_a_start_with_a_third_of_the_labels_drawn_at_random():
    network, truth = planted([150] * 4, 0.12, 0.02)
    rng = np.random.default_rng(0)
    start = np.where(rng.random(network.n) < 1 / 3, rng.integers(4, size=network.n), truth)
    found = sampled(Variant(graph_of(network)), Start("", start), 10, rng)
    assert found.evidence > 500 and np.mean(found.labels == truth) > 0.98


def test_a_graph_without_blocks_gives_no_evidence():
    network, _ = planted([600], 0.03, 0)
    rng = np.random.default_rng(0)
    start = Start("", rng.integers(2, size=network.n))
    assert abs(sampled(Variant(graph_of(network)), start, 15, rng).evidence) < 15


def test_the_dirichlet_multinomial_leaves_a_block_model_alone():
    network, labels = planted([400, 400], 0.04, 0.015)
    memberships = Memberships.from_dense(np.eye(2)[labels] * 0.8 + 0.1)
    assert dirichlet_multinomial(graph_of(network), memberships, labels.astype(np.int32)) is memberships


def test_a_tie_goes_to_the_neighbour_that_keeps_to_its_cluster():
    # Each side has a part that keeps to it and a part that mixes. The last node knows one of each kind.
    probabilities = [[0.3, 0.3, 0, 0], [0.3, 0.3, 0, 0.5], [0, 0, 0.3, 0.3], [0, 0.5, 0.3, 0.3]]
    drawn = block_model([40] * 4, probabilities, 0)
    network = Network.from_edges(161, np.r_[drawn.sources, 50, 100], np.r_[drawn.targets, 160, 160])
    memberships = Memberships.from_dense(np.vstack([np.eye(2)[drawn.labels // 2], [0.5, 0.5]]))
    assert (
        dirichlet_multinomial(graph_of(network), memberships, memberships.likeliest()).dense()[160, 1] > 0.8
    )


@pytest.mark.parametrize(("n", "k", "trials"), [(60, 3, 1), (60, 4, 5), (900, 300, 1)])
def test_soft_memberships_follow_bayes_rule(n, k, trials):
    network, counts = random_counts(n, 6 / n / trials, trials, seed=3)
    labels = np.arange(n) % k
    labels[: n // 3] = 0
    neighbours = counts @ np.eye(k)[labels]
    between = np.eye(k)[labels].T @ neighbours + 1 / k
    chances = np.exp(neighbours @ np.log(between / between.sum(axis=1, keepdims=True)).T) * np.bincount(
        labels
    )

    found = soft_memberships(network, labels)

    assert found.dtype == np.float32
    np.testing.assert_allclose(found, chances / chances.sum(axis=1, keepdims=True), atol=1e-4)
