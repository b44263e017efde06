import numpy as np
import pytest

from lrdpg.core.network import Network
from lrdpg.core.weights import scaled_weights


def ring(weights, reverse=None):
    n = len(weights) + 1
    return Network.from_edges(n, np.arange(n - 1), np.arange(1, n), weights=weights, reverse=reverse)


@pytest.mark.parametrize(
    ("draw", "scale", "formula"),
    [
        (lambda rng: rng.uniform(0.1, 1, 501), "linear", lambda ratios: ratios),
        (lambda rng: 1 + rng.poisson(4, 501), "linear", lambda ratios: ratios),
        (lambda rng: rng.lognormal(0, 2, 501), "log", lambda ratios: np.log2(1 + ratios)),
    ],
)
def test_the_scale_follows_the_tail_and_not_the_unit(draw, scale, formula):
    weights = draw(np.random.default_rng(0))
    network = ring(weights)
    found = scaled_weights(network)
    assert found.scale == scale
    np.testing.assert_allclose(found.forward, formula(network.weights / np.median(weights)), rtol=1e-3)
    for factor in (1e-9, 3.7, 1e12):
        np.testing.assert_array_equal(scaled_weights(ring(factor * weights)).forward, found.forward)


def test_equal_weights_are_no_weights_but_keep_their_direction():
    assert scaled_weights(ring(np.full(4, 2.5))).forward is None
    found = scaled_weights(ring(np.full(2, 2.5), np.array([0, 2.5])))
    assert (found.scale, found.forward.tolist(), found.undirected.tolist()) == (
        "binary",
        [1, 0, 1, 1],
        [1, 1, 2, 2],
    )
