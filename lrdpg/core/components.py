"""Components. Nothing ties a small one to any community, yet each would take an eigenvector or a cluster."""

import numpy as np

from lrdpg.core.linalg.compiled import compiled
from lrdpg.core.network import Network
from lrdpg.core.types import Array

# A choice: it sets only the speed.
FIRST_NEIGHBOURS = 2


def in_main_components(network: Network) -> Array:
    """False for the nodes of components smaller than half the square root of the largest one's size."""
    roots = roots_of(network)
    sizes = np.bincount(roots)
    return np.asarray((sizes >= np.sqrt(sizes.max()) / 2).take(roots))


def roots_of(network: Network) -> Array:
    return network.cached("_roots", lambda: component_roots(network.indptr, network.indices))


def component_roots(indptr: Array, indices: Array, labels: Array | None = None) -> Array:
    """The first node of each node's component or, with ``labels``, of its piece of its cluster.

    A few edges per node join most of a giant component, and its other edges need never be read (Afforest).
    SciPy reads them all, and would need a copy of the graph without the edges between clusters.
    """
    n = len(indptr) - 1
    labels = np.zeros(n, np.int32) if labels is None else labels.astype(np.int32, copy=False)
    graph = indptr.astype(np.int64, copy=False), np.require(indices, np.int32, ["C", "W"]), labels
    roots = np.arange(n, dtype=np.int32)
    _join(*graph, np.arange(n), FIRST_NEIGHBOURS, roots)
    sizes, giants = np.bincount(roots), np.zeros(labels.max() + 1, np.int32)
    found = np.flatnonzero(sizes)
    found = found[np.argsort(sizes[found], kind="stable")]
    giants[labels[found]] = found
    _join(*graph, np.flatnonzero(roots != giants.take(labels)), n, roots)
    return roots


@compiled
def _join(indptr: Array, indices: Array, labels: Array, nodes: Array, neighbours: int, roots: Array) -> None:
    for node in nodes:
        left = neighbours
        for entry in range(indptr[node], indptr[node + 1]):
            if labels[indices[entry]] != labels[node]:
                continue
            ours, theirs = roots[node], roots[indices[entry]]
            # Rem's union-find: climb from the higher end, and splice it below the other on the way.
            while roots[ours] != roots[theirs]:
                if roots[ours] < roots[theirs]:
                    ours, theirs = theirs, ours
                parent = roots[ours]
                roots[ours] = roots[theirs]
                ours = parent
            left -= 1
            if left == 0:
                break
    for node in range(len(roots)):
        roots[node] = roots[roots[node]]
