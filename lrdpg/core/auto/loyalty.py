"""A correction for nodes that differ in how much they keep to their own block.

A block model trusts all members of a block alike. In real networks some keep to their block and some mix,
and an edge to the first kind says more. Each node's share of inside edges gets a beta prior around its
block's share. The prior's width is fitted, so on a true block model the correction vanishes.
"""

import math

import numpy as np
from scipy.special import betaln

from lrdpg.core.auto.links import Links
from lrdpg.core.auto.planted import weight_inside
from lrdpg.core.numerics.compiled import compiled_with
from lrdpg.core.types import Array

CONCENTRATIONS = 2.0 ** np.arange(1, 11)
LIKE_A_BLOCK_MODEL = 256
NODES_TO_FIT = 20_000
SMALLEST_PROBABILITY = 1e-6


def weigh_by_loyalty(links: Links, memberships: Array) -> Array:
    k = memberships.shape[1]
    labels = memberships.argmax(axis=1).astype(np.int32)
    inside, shares, concentration = _fitted(links, labels, k)
    if concentration >= LIKE_A_BLOCK_MODEL:
        return memberships
    scores = _votes(links, labels, inside, concentration * shares, concentration * (1 - shares))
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


@compiled_with(error_model="numpy")
def _votes(links: Links, labels: Array, inside: Array, prior_in: Array, prior_out: Array) -> Array:
    """For each node and block, sum how far its neighbours' log odds of an inside edge exceed the block's."""
    indptr, indices, weights, masses = links[:4]
    votes = np.zeros((len(labels), len(prior_in)), np.float32)
    for node in range(len(labels)):
        for entry in range(indptr[node], indptr[node + 1]):
            voter, weight = indices[entry], weights[entry] if len(weights) else 1.0
            block = labels[voter]
            # The edge that carries the vote is no evidence of the voter's loyalty.
            others_in = inside[voter] - weight * (block == labels[node])
            others_out = masses[voter, 0] + masses[voter, 1] - weight - others_in
            odds = (1 + others_in / prior_in[block]) / (1 + others_out / prior_out[block])
            votes[node, block] += weight * math.log(odds)
    return votes
