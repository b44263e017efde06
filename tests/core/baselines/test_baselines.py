import tracemalloc

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import orthogonal_procrustes
from scipy.spatial import procrustes

from lrdpg.core import steps
from lrdpg.core.scores import normalized_jaccard
from lrdpg.core.simulation.latent_error import latent_error
from lrdpg.core.simulation.simulate import block_model, simulate
from lrdpg.core.types import Request
from lrdpg.errors import InputError

BASELINES = ["adjacency", "centered", "modularity", "laplacian", "bethe-hessian"]


def planted(n, k=4, **extras):
    return simulate({"model": "block", "n": n, "k": k, "mean_degree": 24, "mixing": 0.3, **extras})


def reference_spectrum(method, matrix, d):
    """From networkx's dense matrices."""
    graph = nx.from_numpy_array(matrix)
    if method == "laplacian":
        dense, wanted = nx.normalized_laplacian_matrix(graph).toarray(), slice(1, d + 1)
    elif method == "bethe-hessian":
        r = np.sqrt(matrix.sum() / len(matrix))
        dense, wanted = nx.bethe_hessian_matrix(graph, r).toarray(), slice(1, d + 1)
    else:
        others = {"adjacency": matrix, "centered": matrix - nx.density(graph)}
        dense = nx.modularity_matrix(graph) if method == "modularity" else others[method]
        wanted = slice(-1, -d - 1, -1)
    values, vectors = np.linalg.eigh(dense)
    return values[wanted], vectors[:, wanted]


@pytest.mark.parametrize("n", [120, 900])
@pytest.mark.parametrize("method", BASELINES)
def test_positions_are_the_dense_matrix_eigenvectors(method, n):
    network = planted(n, degree_exponent=3).network().without_isolated()[0]
    embedding = steps.fit(network, method, Request(d=3), clustering=False).embedding
    values, vectors = reference_spectrum(method, network.matrix.toarray(), 3)
    assert embedding.eigenvalues == pytest.approx(values, rel=1e-3)
    assert np.abs(np.sum(embedding.positions * vectors, axis=0)) == pytest.approx(1, abs=1e-2)
    assert embedding.log_likelihood is None


@pytest.mark.parametrize("method", BASELINES[1:])
def test_clear_communities_are_found_without_a_dense_matrix(method):
    steps.fit(planted(3000).network(), method, Request(k=4))  # Imports and compiles outside the count.
    drawn = planted(8000)
    tracemalloc.start()
    fit = steps.fit(drawn.network(), method, Request(k=4))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.embedding.positions.shape == (8000, 3)
    assert normalized_jaccard(drawn.labels, fit.partition.labels) > 0.99
    assert peak < 8000**2 / 2


def test_the_laplacian_separates_components():
    drawn = block_model([5, 9, 14], np.eye(3))
    fit = steps.fit(drawn.network(), "laplacian", Request(k=3))
    assert fit.embedding.eigenvalues == pytest.approx(0, abs=1e-6)
    assert normalized_jaccard(drawn.labels, fit.partition.labels) == 1


@pytest.mark.parametrize("method", BASELINES)
def test_the_largest_dimension_works(method):
    network = block_model([2, 3], [[0, 1], [1, 0]]).network()
    assert steps.fit(network, method, Request(d=4, k=2)).embedding.positions.shape == (5, 4)


def test_latent_error_is_one_less_the_squared_correlation():
    truth, noise = np.random.default_rng(0).normal(size=(2, 200))
    estimate = 3 - truth + noise
    assert latent_error(truth, estimate) == pytest.approx(1 - np.corrcoef(truth, estimate)[0, 1] ** 2)


def test_latent_error_rotates_first():
    truth, noise = np.random.default_rng(0).normal(size=(2, 200, 3))
    estimate = (truth + noise / 2) @ orthogonal_procrustes(truth, noise)[0]
    assert latent_error(truth, estimate) == pytest.approx(procrustes(truth, estimate)[2])


def test_latent_error_of_degenerate_input():
    assert latent_error(np.arange(5.0), np.full(5, 0.1)) == 1
    with pytest.raises(InputError, match="5 true positions and 4"):
        latent_error(np.arange(5.0), np.arange(4.0))
