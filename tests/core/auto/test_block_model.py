"""The full block model and its sampler."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.special import gammaln

from lrdpg.core.algorithm_1.soft_memberships import soft_memberships
from lrdpg.core.auto.block_chain import BlockChain, count_between, gibbs_sweep
from lrdpg.core.auto.block_model import BlockModel
from lrdpg.core.auto.groups import NO_WEIGHTS, links_of
from lrdpg.core.auto.loyalty import weigh_by_loyalty
from lrdpg.core.network import Network
from lrdpg.core.simulation.simulate import block_model, planted_probabilities, power_law_weights


def random_counts(n, density, trials, seed):
    """A network and its dense matrix of counts."""
    upper = np.triu(np.random.default_rng(seed).binomial(trials, density, (n, n)), 1)
    sources, targets = upper.nonzero()
    return Network.from_edges(n, sources, targets, upper[sources, targets], trials), upper + upper.T


def planted(sizes, within, between, seed=0, **options):
    drawn = block_model(sizes, planted_probabilities(len(sizes), within, between), seed, **options)
    network, kept = drawn.network().without_isolated()
    return network, drawn.labels[kept]


def model_of(network):
    return BlockModel(links_of(network), NO_WEIGHTS, None)


def fitted(network, labels, corrected=None):
    model = model_of(network)
    return model.fit(model.tallies(labels, count_between(model, labels, labels.max() + 1)), corrected)


@pytest.mark.parametrize("kind", ["plain", "counts", "directed", "two sides"])
def test_sweeps_sample_the_posterior_that_enumeration_gives(kind):
    n, k, sweeps, rng = 7, 3, 12_000, np.random.default_rng(0)
    sides = np.array([0, 0, 0, 1, 1, 1, 1], np.int8) if kind == "two sides" else None
    is_pair = {"directed": ~np.eye(n, dtype=bool), "two sides": np.outer(np.arange(n) < 3, np.arange(n) >= 3)}
    is_pair = is_pair.get(kind, np.triu(np.ones((n, n), bool), 1))
    counts = is_pair * np.maximum(rng.random((n, n)) < 0.3, np.eye(n, k=3) + np.eye(n, k=4))
    counts *= rng.integers(1, 4, (n, n)) if kind == "counts" else 1
    rates = np.array([[0.9, 0.2, 0.4], [0.05, 0.6, 0.1], [0.8, 0.3, 1.2]])
    rates = rates if kind in ("directed", "two sides") else (rates + rates.T) / 2
    masses, shares = rng.uniform(0.5, 1.5, n), np.array([0.5, 0.3, 0.2])
    states, (i, j) = np.array(list(product(range(k), repeat=n))), is_pair.nonzero()
    means = masses[i] * masses[j] * rates[states[:, i], states[:, j]]
    chances = stats.poisson.pmf(counts[i, j], means).prod(axis=1) * shares[states].prod(axis=1)
    exact = np.einsum("s,snk->nk", chances / chances.sum(), np.eye(k)[states])

    both = sparse.csr_array(counts + counts.T)
    links = links_of(Network(both.indptr, both.indices, sides=sides), both.data)
    outgoing = (counts[both.nonzero()] / both.data).astype(np.float32) if kind == "directed" else NO_WEIGHTS
    model, labels = BlockModel(links, outgoing, sides), np.zeros(n, np.int32)
    between, sums = count_between(model, labels, k), np.zeros((n, k), np.float32)
    graph = links, outgoing, model.is_symmetric, model.masses[False] * masses[:, None]
    terms = np.array([rates, rates.T]), np.log([rates, rates.T]), np.log(shares)
    for uniforms in rng.random((sweeps, n), np.float32):
        gibbs_sweep(*graph, *terms, uniforms, labels, between, sums)

    np.testing.assert_allclose(sums / sweeps, exact, atol=0.025)
    arcs = both.toarray() if model.is_symmetric else counts
    np.testing.assert_allclose(between, np.eye(k)[labels].T @ arcs @ np.eye(k)[labels], atol=1e-9)


def test_evidence_is_the_likelihood_ratio_less_a_few_nats_for_the_rates():
    network, labels = planted([300, 200], [0.03, 0.08], 0.005)
    i, j = np.triu_indices(network.n, 1)
    is_edge, cells = network.matrix.toarray()[i, j], labels[i] + labels[j]
    densities = np.bincount(cells, is_edge) / np.bincount(cells)
    ratio = np.sum(
        stats.bernoulli.logpmf(is_edge, densities[cells]) - stats.bernoulli.logpmf(is_edge, is_edge.mean())
    )
    prior = gammaln(301) + gammaln(201) - gammaln(502)

    fit = fitted(network, labels, corrected=False)

    evidence = fit.evidence + max(model_of(network).degree_evidence, 0)
    assert ratio + prior - 0.03 * ratio < evidence < ratio + prior
    np.testing.assert_allclose(fit.rates[[0, 0, 1], [0, 1, 1]] * (1 - is_edge.mean()), densities, rtol=0.02)


@pytest.mark.parametrize("degrees_vary", [False, True])
def test_degrees_are_corrected_only_where_they_vary_within_blocks(degrees_vary):
    weights = power_law_weights([300, 300], 2.5) if degrees_vary else None
    network, labels = planted([300, 300], [0.08, 0.03], 0.01, weights=weights)
    assert fitted(network, labels).corrected == degrees_vary


def test_a_chain_mends_a_start_with_a_third_of_the_labels_drawn_at_random():
    network, truth = planted([150] * 4, 0.12, 0.02)
    rng = np.random.default_rng(0)
    start = np.where(rng.random(network.n) < 1 / 3, rng.integers(4, size=network.n), truth)
    chain = BlockChain(model_of(network), start, 4, rng)
    assert chain.settle(6)[1] > 500
    assert np.mean(chain.average(20)[0].argmax(axis=1) == truth) > 0.98


def test_a_graph_without_blocks_gives_no_evidence():
    network, _ = planted([600], 0.03, 0)
    rng = np.random.default_rng(0)
    chain = BlockChain(model_of(network), rng.integers(2, size=network.n), 2, rng)
    assert abs(chain.settle(15)[1]) < 15


def test_loyalty_leaves_a_block_model_alone():
    network, labels = planted([400, 400], 0.04, 0.015)
    memberships = np.eye(2, dtype=np.float32)[labels] * 0.8 + 0.1
    np.testing.assert_array_equal(weigh_by_loyalty(links_of(network), memberships, None), memberships)


def test_a_tie_goes_to_the_more_loyal_neighbour():
    # Each side has a loyal part and a part that mixes. The last node knows one loyal node and one mixer.
    probabilities = [[0.3, 0.3, 0, 0], [0.3, 0.3, 0, 0.5], [0, 0, 0.3, 0.3], [0, 0.5, 0.3, 0.3]]
    drawn = block_model([40] * 4, probabilities, 0)
    network = Network.from_edges(161, np.r_[drawn.sources, 50, 100], np.r_[drawn.targets, 160, 160])
    memberships = np.vstack([np.eye(2)[drawn.labels // 2], [0.5, 0.5]]).astype(np.float32)
    assert weigh_by_loyalty(links_of(network), memberships, None)[160, 1] > 0.8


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
