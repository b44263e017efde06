"""Give new nodes a cluster of the joint model, from their edges, their features, or both."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from lrdpg.core.clustering.labels import count, with_rest
from lrdpg.core.features.axes import Axes
from lrdpg.core.features.encoding import Columns, FeatureTable
from lrdpg.core.features.mixture import Data, Mixture, Scorer, matrices_of, one_hot
from lrdpg.core.threads import serial_blas
from lrdpg.core.types import Array


@dataclass(frozen=True)
class FeatureRule:
    columns: Columns
    axes: dict[str, Axes]
    mixture: Mixture
    sides: Array
    """Of the fitted nodes; all 0 unless the graph has two."""
    featured_side: int
    """The side of a new node without edges."""
    edge_weight: float
    """What an ordinary edge weighs in the mixture."""


def assign_new(rule: FeatureRule, labels: Array, edges: Any, new: FeatureTable | None) -> tuple[Array, Array]:
    """The clusters of q new nodes and their probabilities: -1 and 0 for one that has nothing to go by.

    ``labels`` has each of the n fitted nodes' cluster, or -1. Any entry of ``edges`` (q, n) is one edge.
    """
    clusters, side_count = count(labels), len(rule.mixture.log_prior)
    k = rule.mixture.k // side_count
    # After `min_size`, the mixture has one more cluster, of the nodes that were left without.
    labels = with_rest(labels, clusters) if k > clusters else np.where(labels < k, labels, -1)
    links = csr_array(csr_array(edges).multiply(labels >= 0) != 0).astype(np.float32)
    links *= np.float32(rule.edge_weight)
    q, linked = links.shape[0], np.diff(links.indptr) > 0
    sides = np.full(q, rule.featured_side, np.int8)
    if side_count > 1:
        sides[linked] = (links @ (1 - 2 * rule.sides.astype(np.float32)) > 0)[linked]
    mixture = replace(rule.mixture, distributions={}) if new is None else rule.mixture
    known = np.zeros(q, bool) if new is None else new.known
    placed = linked | known
    with serial_blas:
        data = Data(links, sides, known, {} if new is None else matrices_of(new, rule.axes), np.arange(q))
        blank, fitted = one_hot(np.full(q, -1), mixture.k), one_hot(labels, k, rule.sides)
        found = Scorer(mixture, data, blank, fitted, np.zeros(q, bool)).updated(np.flatnonzero(placed))
    placed &= found.clusters[:, 0] % k < clusters
    return np.where(placed, found.clusters[:, 0] % k, -1).astype(np.int32), placed * found.probabilities[:, 0]
