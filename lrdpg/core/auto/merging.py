"""Greedy merging of groups, by the likelihood of a block model with one rate between all blocks."""

from collections.abc import Iterator

import numpy as np
from scipy.special import gammaln, xlogy

from lrdpg.core.auto.block_model import Tallies
from lrdpg.core.types import Array

LARGEST_K_TO_MERGE = 128


def merging_path(tallies: Tallies, corrected: bool) -> Iterator[tuple[Array, Tallies]]:
    """Merge the two groups that lose least, down to two. Yield each group's block, and their tallies."""
    blocks = np.arange(len(tallies.sizes), dtype=np.int32)
    yield blocks, tallies
    for count in range(len(blocks), 2, -1):
        masses = tallies.between.sum(axis=1) if corrected else tallies.sizes
        gains = _merging_gains(tallies.between, masses, tallies.sizes)
        np.fill_diagonal(gains, -np.inf)
        kept, gone = sorted(divmod(int(gains.argmax()), count))
        blocks = np.where(blocks == gone, kept, blocks - (blocks > gone))
        tallies = Tallies(
            _folded(_folded(tallies.between, kept, gone).T, kept, gone),
            _folded(tallies.sizes, kept, gone),
            _folded(tallies.squared_degrees, kept, gone),
        )
        yield blocks, tallies


def merge_down(tallies: Tallies, k: int, corrected: bool) -> Array:
    """Each group's block, once k are left."""
    return next(blocks for blocks, merged in merging_path(tallies, corrected) if len(merged.sizes) <= k)


def _folded(rows: Array, kept: int, gone: int) -> Array:
    folded = np.delete(rows, gone, axis=0)
    folded[kept] += rows[gone]
    return folded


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
