"""Greedy merging of groups, by the likelihood of a block model with one rate between all blocks."""

import numpy as np
from scipy.special import gammaln, xlogy

from lrdpg.core.block_model import Tallies
from lrdpg.core.types import Array


def merge_down(tallies: Tallies, k: int, corrected: bool) -> Array:
    """Merge the two groups that lose least until k are left, and return each group's block."""
    between, sizes = tallies.between.copy(), tallies.sizes.copy()
    blocks = np.arange(len(sizes), dtype=np.int32)
    while len(sizes) > k:
        gains = _merging_gains(between, between.sum(axis=1) if corrected else sizes, sizes)
        np.fill_diagonal(gains, -np.inf)
        kept, gone = sorted(divmod(int(gains.argmax()), len(sizes)))
        between[kept] += between[gone]
        between[:, kept] += between[:, gone]
        sizes[kept] += sizes[gone]
        left = np.arange(len(sizes)) != gone
        between, sizes = between[left][:, left], sizes[left]
        blocks[blocks == gone] = kept
        blocks[blocks > gone] -= 1
    return blocks


def _merging_gains(between: Array, masses: Array, sizes: Array) -> Array:
    inside = between.diagonal()
    edges_out = between.sum() - inside.sum() - 2 * between
    pairs_out = masses.sum() ** 2 - masses @ masses - 2 * np.outer(masses, masses)
    apart = _log_likelihood(inside, masses**2) + gammaln(sizes + 1)
    together = _log_likelihood(inside[:, None] + inside + 2 * between, (masses[:, None] + masses) ** 2)
    together += gammaln(sizes[:, None] + sizes + 1)
    return np.asarray(together - apart[:, None] - apart + _log_likelihood(edges_out, pairs_out))


def _log_likelihood(edges: Array, pairs: Array) -> Array:
    edges = np.maximum(edges, 0)
    return np.asarray(xlogy(edges, edges / np.maximum(pairs, 1e-9)) / 2)
