"""Connected components of an edge list."""

import numpy as np

from lrdpg.readers.arrays import Indices


def component_roots(n: int, sources: Indices, targets: Indices) -> Indices:
    """Give each node the smallest index in its component. Needs ``sources < targets``.

    Hooking and pointer jumping on the edge arrays, where SciPy would need the matrix and its transpose.

    >>> component_roots(5, np.array([0, 2, 3]), np.array([1, 4, 4])).tolist()
    [0, 0, 2, 2, 2]
    """
    roots = np.arange(n, dtype=np.int32)
    while len(sources):
        np.minimum.at(roots, targets, sources)
        while not np.array_equal(jumped := roots[roots], roots):
            roots = jumped
        sources, targets = roots[sources], roots[targets]
        apart = sources != targets
        sources, targets = sources[apart], targets[apart]
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    return roots
