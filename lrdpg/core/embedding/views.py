"""Every kind of graph as the solvers take it: a symmetric network with a number for each entry."""

import numpy as np

from lrdpg.core.network import Network
from lrdpg.core.types import Array
from lrdpg.core.weights import scaled_weights

NEARLY_COMPLETE_FROM = 0.8


def undirected_view(network: Network) -> Network:
    """The scaled weights, with both directions added."""
    weights = scaled_weights(network).undirected
    return network if weights is None else _with_values(network, weights)


def directed_view(network: Network) -> Network:
    """The scaled weights from senders to receivers."""
    scaled = scaled_weights(network)
    cover = Network(network.indptr, network.indices, weights=scaled.forward, reverse=scaled.backward)
    cover = cover.senders_and_receivers()
    return cover if cover.weights is None else _with_values(cover, cover.weights)


def scaled_like(network: Network, weights: Array) -> Array:
    """The ``weights`` of new edges, on the scale of the network's own."""
    assert network.weights is not None
    own, first = np.unique(network.weights, return_index=True)
    scaled = scaled_weights(network).forward
    return (
        np.ones(len(weights)) if scaled is None else np.interp(weights, own[own > 0], scaled[first][own > 0])
    )


def is_nearly_complete(network: Network) -> bool:
    """Whether so many pairs are joined that only their weights tell them apart."""
    return network.weights is not None and network.edge_count >= NEARLY_COMPLETE_FROM * network.pair_count


def strengths(network: Network, weights: Array | None = None) -> Array:
    """For each entry, or each of ``weights``, the share of the edges that are weaker. Ties count half."""
    assert network.weights is not None
    own = network.weights if network.reverse is None else network.weights + network.reverse
    values, places, counts = np.unique(own, return_inverse=True, return_counts=True)
    shares = ((np.cumsum(counts) - counts / 2) / len(own)).astype(np.float32)
    return np.asarray(shares[places] if weights is None else np.interp(weights, values, shares))


def response_of(network: Network) -> tuple[str, Network]:
    """What the regression fits: its name, and the network that holds it."""
    if is_nearly_complete(network):
        return "strength", _with_values(network, strengths(network))
    return "edges", network


def _with_values(network: Network, values: Array) -> Network:
    return Network(
        network.indptr, network.indices, values.astype(np.float32, copy=False), sides=network.sides
    )
