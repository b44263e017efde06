"""Give new nodes a cluster of the joint model, from their edges, their features, or both."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from lrdpg.core.features.encoding import Columns, FeatureTable
from lrdpg.core.features.evidence import Evidence, forms_of
from lrdpg.core.features.mixture import Mixture, Scorer, certain, certain_by_side
from lrdpg.core.features.principal_axes import Axes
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
    links = csr_array(csr_array(edges).multiply(labels >= 0) != 0).astype(np.float32) * np.float32(
        rule.edge_weight
    )
    q, side_count = links.shape[0], len(rule.mixture.log_prior)
    k, linked = rule.mixture.k // side_count, np.diff(links.indptr) > 0
    sides = np.full(q, rule.featured_side, np.int8)
    if side_count > 1:
        sides[linked] = (links @ (1 - 2 * rule.sides.astype(np.float32)) > 0)[linked]
    mixture = rule.mixture
    if new is None:
        mixture = Mixture(mixture.log_prior, mixture.links, {}, mixture.trust)
    known = np.zeros(q, bool) if new is None else new.known
    placed = linked | known
    with serial_blas:
        evidence = Evidence(
            links, sides, known, {} if new is None else forms_of(new, rule.axes), np.arange(q)
        )
        blank, fitted = certain(np.full(q, -1), mixture.k), certain_by_side(labels, k, rule.sides)
        found = Scorer(mixture, evidence, blank, fitted, np.zeros(q, bool)).updated(np.flatnonzero(placed))
    return np.where(placed, found.clusters[:, 0] % k, -1).astype(np.int32), found.probabilities[:, 0].copy()
