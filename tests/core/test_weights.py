import numpy as np
import pytest

from lrdpg.core.network import Network
from lrdpg.core.weights import scaled_weights


def ring(weights, reverse=None):
    n = len(weights) + 1
    return Network.from_edges(n, np.arange(n - 1), np.arange(1, n), weights=weights, reverse=reverse)


@pytest.mark.parametrize("law", ["uniform", "exponential", "lognormal"])
def test_the_scale_is_the_same_for_any_law_and_unit(law):
    weights = getattr(np.random.default_rng(0), law)(size=501)
    network = ring(weights)
    found = scaled_weights(network)
    assert found.scale == "log"
    np.testing.assert_allclose(found.forward, np.log2(1 + network.weights / np.median(weights)), rtol=1e-3)
    for factor in (1e-9, 3.7, 1e12):
        np.testing.assert_array_equal(scaled_weights(ring(factor * weights)).forward, found.forward)


def test_an_outlier_counts_as_two_heavy_edges():
    assert scaled_weights(ring(np.r_[np.ones(80), np.full(19, 3), 1e30])).forward.max() == pytest.approx(4)


def test_equal_weights_are_no_weights_but_keep_their_direction():
    assert scaled_weights(ring(np.full(4, 2.5))).forward is None
    found = scaled_weights(ring(np.full(2, 2.5), np.array([0, 2.5])))
    assert (found.scale, found.forward.tolist(), found.undirected.tolist()) == (
        "binary",
        [1, 0, 1, 1],
        [1, 1, 2, 2],
    )
