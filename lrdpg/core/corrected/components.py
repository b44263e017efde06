"""Small components. Nothing ties one to any community, yet each would take an eigenvector or a cluster."""

import numpy as np

from lrdpg.core.network import Network
from lrdpg.core.numerics.compiled import compiled
from lrdpg.core.types import Array

FIRST_NEIGHBOURS = 2


def in_main_components(network: Network) -> Array:
    """False for the nodes of components smaller than half the square root of the largest one's size."""
    roots = component_roots(network)
    sizes = np.bincount(roots)
    return np.asarray((sizes >= np.sqrt(sizes.max()) / 2)[roots])


def main_components(network: Network) -> tuple[Network, Array]:
    """The network without its small components, and whether each node is in it."""
    kept = in_main_components(network)
    if kept.all():
        return network, kept
    lengths = np.diff(network.indptr)
    entries = np.repeat(kept, lengths)
    renumbered = (np.cumsum(kept) - 1).astype(network.indices.dtype)
    indptr = np.append(0, np.cumsum(lengths[kept])).astype(network.indptr.dtype)
    counts = None if network.counts is None else network.counts[entries]
    return Network(indptr, renumbered[network.indices[entries]], counts, network.trials), kept


def component_roots(network: Network) -> Array:
    """The first node of each node's component.

    A few edges per node join most of a giant component, and its other edges need never be read (Afforest).
    """
    indptr, indices = network.indptr.astype(np.int64), np.require(network.indices, np.int32, ["C", "W"])
    roots = np.arange(network.n, dtype=np.int32)
    _join(indptr, indices, np.arange(network.n), FIRST_NEIGHBOURS, roots)
    _join(indptr, indices, np.flatnonzero(roots != np.bincount(roots).argmax()), network.n, roots)
    return roots


@compiled
def _join(indptr: Array, indices: Array, nodes: Array, neighbours: int, roots: Array) -> None:
    for node in nodes:
        for entry in range(indptr[node], min(indptr[node] + neighbours, indptr[node + 1])):
            ours, theirs = roots[node], roots[indices[entry]]
            # Rem's union-find: climb from the higher end, and splice it below the other on the way.
            while roots[ours] != roots[theirs]:
                if roots[ours] < roots[theirs]:
                    ours, theirs = theirs, ours
                parent = roots[ours]
                roots[ours] = roots[theirs]
                ours = parent
    for node in range(len(roots)):
        roots[node] = roots[roots[node]]
