"""Membership probabilities for a partition that came without any."""

import numpy as np
from scipy.sparse import csr_array

from lrdpg.core.network import Network
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array

CELLS_PER_CHUNK = 1 << 17
LOWEST_LOG_ODDS = -60


def soft_memberships(network: Network, labels: Array) -> Array:
    """Each node's probability of each cluster, of shape (n, k), given the labels of all other nodes.

    The model is the degree-corrected Poisson block model fitted to ``labels``. It takes the neighbours'
    labels for certain, so where the signal is weak it is more confident than it should be.
    """
    k = int(labels.max()) + 1
    narrow = labels.astype(np.min_scalar_type(k))  # A narrow table stays in cache.
    memberships = np.empty((network.n, k), np.float32)
    rows = max(CELLS_PER_CHUNK // k, k)
    chunks = slices(network.n, rows)

    def count(chunk: slice) -> Array:
        _count_neighbours(network, narrow, chunk, memberships[chunk])
        size = chunk.stop - chunk.start
        members = csr_array((np.ones(size, np.float32), labels[chunk], np.arange(size + 1)), shape=(size, k))
        return np.asarray(members.T @ memberships[chunk], np.float64)

    def weigh(chunk: slice) -> None:
        scores = log_affinity @ memberships[chunk].T + log_sizes
        scores = np.exp(np.maximum(scores - scores.max(axis=0), LOWEST_LOG_ODDS))
        memberships[chunk] = (scores / scores.sum(axis=0)).T

    between = sum(parallel_map(count, chunks), np.full((k, k), 1 / k))
    log_affinity = np.log(between / between.sum(axis=1, keepdims=True)).astype(np.float32)
    log_sizes = np.log(np.bincount(labels) + 1e-6).astype(np.float32)[:, None]
    parallel_map(weigh, chunks)
    return memberships


def _count_neighbours(network: Network, labels: Array, chunk: slice, out: Array) -> None:
    indptr = network.indptr[chunk.start : chunk.stop + 1]
    entries = slice(indptr[0], indptr[-1])
    columns = labels.take(network.indices[entries]).astype(indptr.dtype)
    weights = np.ones(len(columns), np.float32) if network.counts is None else network.counts[entries]
    # Making it dense adds up the entries that share a column.
    csr_array((weights, columns, indptr - indptr[0]), shape=out.shape, dtype=np.float32).toarray(out=out)
