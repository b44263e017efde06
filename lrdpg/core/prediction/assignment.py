"""Extend a fitted partition to new nodes.

The methods draw their clusters differently: by distance, by direction, or by a block model with or without
degree correction. All four rules are tried on fitted nodes, and the one that best gives back their clusters
decides for the new ones.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.special import softmax

from lrdpg.core.network import Network
from lrdpg.core.prediction.model import Model
from lrdpg.core.threads import slices
from lrdpg.core.types import Array

TRIAL_NODES = 5000
NODES_PER_CHUNK = 1 << 16

Rule = Callable[[Array, Array], Array]
"""From nodes' positions (q, d) and edges into each cluster (q, k) to a score for each cluster (q, k)."""


def assign(model: Model, edges: Any, positions: Array) -> tuple[Array, Array]:
    """The clusters of the rows of ``edges`` (q, fitted nodes), and each one's block-model probability."""
    assert model.partition is not None
    network, labels, fitted = model.network, model.partition.labels, model.embedding.positions
    members = csr_array((np.ones(network.n), labels, np.arange(network.n + 1)))
    tried = np.random.default_rng(0).permutation(network.n)[:TRIAL_NODES]
    between, tried_links = _links_by_cluster(network, members, tried)
    sizes = np.bincount(labels)
    block_rules = [_degree_corrected_blocks(between, sizes), _plain_blocks(between, sizes, network.trials)]
    centre_rules = [_nearest_centre(fitted, members, view) for view in (np.asarray, _directions)]

    def agreement(rule: Rule) -> int:
        return int(np.count_nonzero(rule(fitted[tried], tried_links).argmax(axis=1) == labels[tried]))

    links = (edges @ members).toarray()
    found = max(block_rules + centre_rules, key=agreement)(positions, links).argmax(axis=1)
    memberships = softmax(max(block_rules, key=agreement)(positions, links), axis=1) if len(links) else links
    return found, memberships[np.arange(len(found)), found]


def _links_by_cluster(network: Network, members: Any, tried: Array) -> tuple[Array, Array]:
    """The edge ends between each two clusters (k, k), and those from each tried node into each cluster."""
    k = members.shape[1]
    between, tried_links = np.zeros((k, k)), np.zeros((len(tried), k))
    for chunk in slices(network.n, NODES_PER_CHUNK):
        indptr = network.indptr[chunk.start : chunk.stop + 1]
        entries = slice(indptr[0], indptr[-1])
        counts = np.ones(indptr[-1] - indptr[0]) if network.counts is None else network.counts[entries]
        rows = csr_array((counts, network.indices[entries], indptr - indptr[0]), (len(indptr) - 1, network.n))
        links = rows @ members
        between += (members[chunk].T @ links).toarray()
        inside = (chunk.start <= tried) & (tried < chunk.stop)
        tried_links[inside] = links[tried[inside] - chunk.start].toarray()
    return between, tried_links


def _degree_corrected_blocks(between: Array, sizes: Array) -> Rule:
    smoothed = between + 1 / len(sizes)
    log_shares = np.log(smoothed / smoothed.sum(axis=1, keepdims=True))
    return lambda _, links: links @ log_shares.T + np.log(sizes)


def _plain_blocks(between: Array, sizes: Array, trials: int) -> Rule:
    pairs = trials * (np.outer(sizes, sizes) - np.diag(sizes))
    densities = (between + 0.5) / (pairs + 1)
    if_unlinked = trials * np.log1p(-densities) @ sizes + np.log(sizes)
    return lambda _, links: links @ np.log(densities / (1 - densities)) + if_unlinked


def _nearest_centre(fitted: Array, members: Any, view: Callable[[Array], Array]) -> Rule:
    centres = (members.T @ view(fitted)) / members.sum(axis=0)[:, None]
    return lambda positions, _: view(positions) @ centres.T - np.square(centres).sum(axis=1) / 2


def _directions(positions: Array) -> Array:
    return np.asarray(positions / np.maximum(np.linalg.norm(positions, axis=1, keepdims=True), 1e-30))
