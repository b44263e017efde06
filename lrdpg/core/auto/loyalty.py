"""A correction for nodes that differ in how they share their edges among the clusters.

A block model trusts all members of a block alike. In real networks some keep to their cluster and some mix,
and an edge to the first kind says more: a rare word says more of a document than a common one. So each node
gets shares of its own, under a Dirichlet prior around its block's. On two sides this is a mixture of
multinomials. The prior's width is fitted, and on a true block model the correction is left out.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaln, softmax

from lrdpg.core.auto.groups import Links
from lrdpg.core.types import Array

CONCENTRATIONS = 2.0 ** np.arange(0, 10)
CELLS_TO_FIT = 20_000
ROUNDS = 3
DOUBTFUL_BELOW = 0.95


def weigh_by_loyalty(links: Links, chances: Array, sides: Array | None) -> Array:
    """New chances of shape (n, k), from these."""
    weights = links.precision * (links.weights if len(links.weights) else np.ones(len(links.indices)))
    matrix = csr_array((weights, links.indices, links.indptr), shape=(links.n, links.n))
    rows, k = np.repeat(np.arange(links.n), np.diff(links.indptr)), chances.shape[1]
    # On one side the shares are too few to overrule the block model, and only settle its doubts.
    is_open = (chances.max(axis=1) < DOUBTFUL_BELOW if sides is None else np.ones(links.n, bool))[:, None]
    sides = np.zeros(links.n, np.intp) if sides is None else sides.astype(np.intp)
    for _ in range(ROUNDS):
        labels = chances.argmax(axis=1)
        members = np.eye(k)[labels]
        ties, blocks = matrix @ members, sides * k + labels
        degrees = ties.sum(axis=1)
        shares = np.column_stack([np.bincount(blocks, column, 2 * k) for column in ties.T]) + 1 / k
        volumes = np.maximum(shares.sum(axis=1).reshape(2, k)[sides] - members * degrees[:, None], 1)
        shares = (shares / shares.sum(axis=1, keepdims=True))[blocks]
        concentration = _fitted_concentration(ties, shares)
        if concentration == CONCENTRATIONS[-1]:
            break
        expected = ties + concentration * shares
        scores = matrix @ np.log(expected)
        # A node's own edge is no evidence of where its neighbour's edges go.
        with_it = expected[links.indices, labels[rows]]
        scores[np.arange(links.n), labels] += np.bincount(
            rows, weights * np.log1p(-np.minimum(weights / with_it, 1 - 1e-9))
        )
        sizes = np.bincount(blocks, minlength=2 * k).reshape(2, k)[sides]
        scores += np.log(sizes + 0.5) - degrees[:, None] * np.log(volumes)
        chances = np.where(is_open, softmax(scores, axis=1), chances).astype(np.float32)
    return chances


def _fitted_concentration(ties: Array, shares: Array) -> float:
    some = slice(None, None, ties.size // CELLS_TO_FIT + 1)
    ties, shares = ties[some], shares[some]
    degrees, seen = ties.sum(axis=1), ties > 0

    def likelihood(total: float) -> float:
        prior = total * shares[seen]
        return float(
            np.sum(gammaln(prior + ties[seen]) - gammaln(prior))
            + np.sum(gammaln(total) - gammaln(total + degrees))
        )

    return float(max(CONCENTRATIONS, key=likelihood))
