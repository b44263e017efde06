"""How many of the graphs behind a set of clusters would put each node where it is."""

import numpy as np

from lrdpg.core.clustering.labels import count, members_of
from lrdpg.core.network import Network
from lrdpg.core.types import Array
from lrdpg.core.weights import undirected_view


def is_supported(network: Network, labels: Array) -> Array:
    """Whether each node is tied to its own cluster, and beyond chance no more to any other.

    That is, no move of the node alone would raise the graph's modularity, at the resolution that the rates
    inside and between the clusters give (Newman 2016).
    """
    view, k, nodes = undirected_view(network), count(labels), np.flatnonzero(labels >= 0)
    if not k or not network.edge_count:
        return np.zeros(network.n, bool)
    degrees, sides = view.degrees, np.zeros(network.n, np.intp) if view.sides is None else view.sides
    ties = (view.matrix @ members_of(labels, k)).tocoo()
    rows, clusters = ties.coords
    is_own = clusters == labels[rows]
    volumes = np.bincount(sides[nodes] * np.intp(k) + labels[nodes], degrees[nodes], 2 * k).reshape(2, k)
    if view.sides is None:
        shares = (volumes[0, clusters] - is_own * degrees[rows]) / degrees.sum()
    else:
        shares = volumes[1 - sides[rows], clusters] / (degrees.sum() / 2)
    chance, total = degrees[rows] * shares, degrees.sum()
    found, expected = ties.data[is_own].sum(), chance[is_own].sum()
    inside, between = found / max(expected, 1e-300), (total - found) / max(total - expected, 1e-300)
    resolution = (inside - between) / np.log(inside / between) if inside > 1.001 * between > 0 else 1
    gains, (own, other) = ties.data - resolution * chance, np.full((2, network.n), -np.inf)
    own[rows[is_own]] = gains[is_own]
    np.maximum.at(other, rows[~is_own], gains[~is_own])
    return np.asarray(np.isfinite(own) & (own >= other))
