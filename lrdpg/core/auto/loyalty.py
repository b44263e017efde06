"""A correction for nodes that differ in how much they keep to their own block.

A block model trusts all members of a block alike. In real networks some keep to their block and some mix,
and an edge to the first kind says more. Each node's share of inside edges gets a beta prior around its
block's share. The prior's width is fitted, so on a true block model the correction vanishes.
"""

import numpy as np
from scipy.special import betaln

from lrdpg.core.auto.block_kernels import Links, loyalty_votes, narrow, weight_inside
from lrdpg.core.types import Array

CONCENTRATIONS = 2.0 ** np.arange(1, 11)
LIKE_A_BLOCK_MODEL = 256
NODES_TO_FIT = 20_000
SMALLEST_PROBABILITY = 1e-6


def loyalty_varies(links: Links, labels: Array) -> bool:
    """Whether the nodes differ more than a block model allows."""
    k = int(labels.max()) + 1
    return bool(_fitted(links, narrow(labels, k), k)[2] < LIKE_A_BLOCK_MODEL)


def weigh_by_loyalty(links: Links, memberships: Array) -> Array:
    k = memberships.shape[1]
    labels = narrow(memberships.argmax(axis=1), k)
    inside, shares, concentration = _fitted(links, labels, k)
    if concentration >= LIKE_A_BLOCK_MODEL:
        return memberships
    scores = loyalty_votes(links, labels, inside, concentration * shares, concentration * (1 - shares))
    scores += np.log(memberships + SMALLEST_PROBABILITY)
    scores -= scores.max(axis=1, keepdims=True)
    np.exp(scores, out=scores)
    scores /= scores.sum(axis=1, keepdims=True)
    return np.asarray(scores)


def _fitted(links: Links, labels: Array, k: int) -> tuple[Array, Array, float]:
    """Each node's weight inside its block, each block's share of weight inside, and the prior's a + b."""
    inside = weight_inside(links, labels)
    shares = (np.bincount(labels, inside, k) + 0.5) / (np.bincount(labels, links.degrees, k) + 1)
    some = slice(None, None, len(labels) // NODES_TO_FIT + 1)
    return inside, shares, _fitted_concentration(inside[some], links.degrees[some], shares[labels[some]])


def _fitted_concentration(inside: Array, degrees: Array, shares: Array) -> float:
    prior_in, prior_out = np.outer(CONCENTRATIONS, shares), np.outer(CONCENTRATIONS, 1 - shares)
    likelihoods = betaln(prior_in + inside, prior_out + degrees - inside) - betaln(prior_in, prior_out)
    return float(CONCENTRATIONS[likelihoods.sum(axis=1).argmax()])
