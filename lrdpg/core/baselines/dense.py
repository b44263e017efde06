"""The n by n matrices of the small-graph methods, and the limit on their size."""

import numpy as np
from numpy.typing import DTypeLike

from lrdpg.core.network import Network
from lrdpg.core.types import Array
from lrdpg.errors import InputError

MAX_NODES = 3000
TILE_ROWS = 32


def dense_adjacency(network: Network, method: str, dtype: DTypeLike = np.float64) -> Array:
    """The mean adjacency per trial, or an `InputError` if the graph is too large for ``method``."""
    if network.n > MAX_NODES:
        raise InputError(
            f"{method} works on n by n matrices and takes at most {MAX_NODES:,} nodes; this graph has "
            f"{network.n:,}. Use `auto` or `lrdpg`, which have no such limit."
        )
    return np.asarray(network.matrix.astype(dtype).toarray())


def onto_simplex(falling: Array, total: float) -> Array:
    """The nearest values that are at least 0 and sum to ``total``, for values in falling order.

    >>> onto_simplex(np.array([3.0, 2.0, 0.0]), 3).tolist()
    [2.0, 1.0, 0.0]
    """
    shifts = (np.cumsum(falling, dtype=np.float64) - total) / np.arange(1, len(falling) + 1)
    return np.asarray(np.maximum(falling - float(shifts.max()), 0))


def likelihood_and_residuals(adjacency: Array, products: Array, mu: float) -> tuple[float, Array]:
    """The log-likelihood per trial of the logits ``products - mu`` over i < j, and A - P off the diagonal."""
    total, residuals = 0.0, np.empty_like(adjacency)
    # Tiles keep the temporaries in the cache, and the symmetry halves the work.
    for start in range(0, len(adjacency), TILE_ROWS):
        tile = np.s_[start : start + TILE_ROWS, start:]
        logits = products[tile] - mu
        small = np.exp(-np.abs(logits))
        total += np.triu(adjacency[tile] * logits - np.maximum(logits, 0) - np.log1p(small), 1).sum()
        residuals[tile] = own = adjacency[tile] - np.where(logits > 0, 1, small) / (1 + small)
        residuals.T[tile] = own
    np.fill_diagonal(residuals, 0)
    return float(total), residuals
