"""The block model, its sampler, and the searches that feed it."""

from itertools import product

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln

from lrdpg.core.algorithm_1.memberships import soft_memberships
from lrdpg.core.auto.block_chain import Chain, tally
from lrdpg.core.auto.block_kernels import gibbs_sweep, links_of, narrow, sum_over_groups
from lrdpg.core.auto.block_model import BlockModel
from lrdpg.core.auto.loyalty import loyalty_varies, weigh_by_loyalty
from lrdpg.core.auto.merging import merge_down, merging_path
from lrdpg.core.auto.multilevel import fitted_resolution, multilevel_partition
from lrdpg.core.network import Network
from lrdpg.core.scores import agreement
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


@pytest.mark.parametrize("trials", [1, 3])
def test_sweeps_sample_the_posterior_that_enumeration_gives(trials):
    n, k, sweeps = 7, 3, 20_000
    network, counts = random_counts(n, 0.4 / trials, trials, seed=1)
    rng = np.random.default_rng(0)
    masses, shares = rng.uniform(0.5, 1.5, n), np.array([0.5, 0.3, 0.2])
    rates = np.array([[0.9, 0.2, 0.4], [0.2, 0.6, 0.1], [0.4, 0.1, 1.2]])
    states = np.array(list(product(range(k), repeat=n)))
    i, j = np.triu_indices(n, 1)
    means = masses[i] * masses[j] * rates[states[:, i], states[:, j]]
    chances = stats.poisson.pmf(counts[i, j], means).prod(axis=1) * shares[states].prod(axis=1)
    exact = np.einsum("s,snk->nk", chances / chances.sum(), np.eye(k)[states])

    links, labels = links_of(network), narrow(np.zeros(n), k)
    between, sums = tally(links, labels, k).between, np.zeros((n, k), np.float32)
    for uniforms in rng.random((sweeps, n), np.float32):
        gibbs_sweep(links, masses, rates, np.log(rates), np.log(shares), uniforms, labels, between, sums)

    np.testing.assert_allclose(sums / sweeps, exact, atol=0.02)
    np.testing.assert_array_equal(between, np.eye(k)[labels].T @ counts @ np.eye(k)[labels])


def test_evidence_is_the_likelihood_ratio_less_a_few_nats_for_the_rates():
    network, labels = planted([300, 200], [0.03, 0.08], 0.005)
    i, j = np.triu_indices(network.n, 1)
    is_edge, cells = network.matrix.toarray()[i, j], labels[i] + labels[j]
    densities = np.bincount(cells, is_edge) / np.bincount(cells)
    ratio = np.sum(
        stats.bernoulli.logpmf(is_edge, densities[cells]) - stats.bernoulli.logpmf(is_edge, is_edge.mean())
    )
    prior = gammaln(301) + gammaln(201) - gammaln(502)

    fit = BlockModel(network).fit(tally(links_of(network), labels, 2), corrected=False)

    assert ratio + prior - 0.03 * ratio < fit.evidence < ratio + prior
    np.testing.assert_allclose(fit.rates[[0, 0, 1], [0, 1, 1]], densities, rtol=0.02)


@pytest.mark.parametrize("degrees_vary", [False, True])
def test_degrees_are_corrected_only_where_they_vary_within_blocks(degrees_vary):
    weights = power_law_weights([300, 300], 2.5) if degrees_vary else None
    network, labels = planted([300, 300], [0.08, 0.03], 0.01, weights=weights)
    assert BlockModel(network).best_fit(tally(links_of(network), labels, 2)).corrected == degrees_vary


def test_a_chain_mends_a_start_with_a_third_of_the_labels_drawn_at_random():
    network, truth = planted([150] * 4, 0.12, 0.02)
    rng = np.random.default_rng(0)
    start = np.where(rng.random(network.n) < 1 / 3, rng.integers(4, size=network.n), truth)
    chain = Chain(links_of(network), BlockModel(network), start, 4, rng)
    assert chain.settle(6) > 500
    assert np.mean(chain.average(20).memberships.argmax(axis=1) == truth) > 0.98


def test_a_graph_without_blocks_gives_no_evidence():
    network, _ = planted([600], 0.03, 0)
    rng = np.random.default_rng(0)
    chain = Chain(links_of(network), BlockModel(network), rng.integers(2, size=network.n), 2, rng)
    assert abs(chain.settle(15)) < 15


def test_merging_puts_cut_blocks_back_together_and_keeps_their_tallies():
    network, truth = planted([240, 60, 60], 0.3, 0.03)
    links = links_of(network)
    pieces = np.where(truth == 0, 3 + np.arange(network.n) % 4, truth) - 1
    assert agreement(truth, merge_down(tally(links, pieces, 6), 3, False)[pieces])["ami"] == 1
    for blocks, merged in merging_path(tally(links, pieces, 6), True):
        counted = tally(links, blocks[pieces], blocks.max() + 1)
        for field in ("between", "sizes", "squared_degrees"):
            np.testing.assert_array_equal(getattr(merged, field), getattr(counted, field))


@pytest.mark.parametrize("trials", [1, 4])
def test_contraction_sums_the_edges_between_groups(trials):
    network, counts = random_counts(40, 0.1, trials, seed=2)
    groups = np.random.default_rng(0).permutation(np.arange(40, dtype=np.int32) % 9)
    indptr, indices, weights = sum_over_groups(links_of(network), groups, np.argsort(groups))
    summed = np.zeros((9, 9))
    summed[np.repeat(np.arange(9), np.diff(indptr)), indices] = weights
    np.testing.assert_array_equal(summed, np.eye(9)[groups].T @ counts @ np.eye(9)[groups])


def test_multilevel_finds_communities_that_are_made_of_many_cliques():
    rng = np.random.default_rng(0)
    graph = nx.disjoint_union_all([nx.complete_graph(6)] * 150)
    truth = np.arange(900) // 300
    for source in rng.integers(900, size=1200):
        target = rng.integers(900) if rng.random() < 0.1 else 300 * truth[source] + rng.integers(300)
        if source != target:
            graph.add_edge(source, target)
    links = links_of(Network.from_edges(900, *np.array(graph.edges()).T))
    found = multilevel_partition(links, 3, fitted_resolution(tally(links, truth, 3)), rng)
    assert agreement(truth, found)["ami"] > 0.95


def test_loyalty_leaves_a_block_model_alone():
    network, labels = planted([400, 400], 0.04, 0.015)
    memberships = np.eye(2, dtype=np.float32)[labels] * 0.8 + 0.1
    np.testing.assert_array_equal(weigh_by_loyalty(links_of(network), memberships), memberships)


def test_a_tie_goes_to_the_more_loyal_neighbour():
    # Each side has a loyal part and a part that mixes. The last node knows one loyal node and one mixer.
    probabilities = [[0.3, 0.3, 0, 0], [0.3, 0.3, 0, 0.5], [0, 0, 0.3, 0.3], [0, 0.5, 0.3, 0.3]]
    drawn = block_model([40] * 4, probabilities, 0)
    network = Network.from_edges(161, np.r_[drawn.sources, 50, 100], np.r_[drawn.targets, 160, 160])
    memberships = np.vstack([np.eye(2)[drawn.labels // 2], [0.5, 0.5]]).astype(np.float32)
    assert loyalty_varies(links_of(network), memberships.argmax(axis=1))
    assert weigh_by_loyalty(links_of(network), memberships)[160, 1] > 0.8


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
