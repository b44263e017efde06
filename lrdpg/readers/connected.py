"""Connected components of an edge list."""

import numpy as np

from lrdpg.readers.arrays import Indices

STEP = 1 << 16  # keeps the temporaries in cache


def component_roots(n: int, sources: Indices, targets: Indices) -> Indices:
    """Give each node the smallest index in its component. Needs ``sources < targets``.

    Hooking and pointer jumping on the edge arrays. SciPy needs the matrix and its transpose, and takes
    2.6 to 6 times as long on millions of edges, besides 0.3 s to import (benchmarks/ingest.py).

    >>> component_roots(5, np.array([0, 2, 3]), np.array([1, 4, 4])).tolist()
    [0, 0, 2, 2, 2]
    """
    roots = np.arange(n, dtype=np.int32)
    while len(sources):
        np.minimum.at(roots, targets, sources)
        while not np.array_equal(jumped := roots.take(roots), roots):
            roots = jumped
        # A sample of the edges joins most of a large graph, and leaves few of the others anything to do.
        if len(sources) > 4 * n:
            step = len(sources) // n
            roots = component_roots(n, *_between(roots, sources[::step], targets[::step])).take(roots)
        sources, targets = _between(roots, sources, targets)
    return roots


def _between(roots: Indices, sources: Indices, targets: Indices) -> tuple[Indices, Indices]:
    """The edges that join two different roots, as edges between those roots."""
    lower, upper = [], []
    for start in range(0, len(sources), STEP):
        a, b = roots.take(sources[start : start + STEP]), roots.take(targets[start : start + STEP])
        apart = np.flatnonzero(a != b)
        a, b = a.take(apart), b.take(apart)
        lower.append(np.minimum(a, b))
        upper.append(np.maximum(a, b))
    return np.concatenate(lower), np.concatenate(upper)
