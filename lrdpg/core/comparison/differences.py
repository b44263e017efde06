"""The pairs of nodes in which two graphs differ."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lrdpg.core.comparison.pooling import Kind, Matrix, entries, joined_pairs
from lrdpg.core.types import Array

ALLOWANCES = ("none", "density", "degrees")
SAME, IN_PRESENCE, IN_WEIGHT = 0, 1, 2
# Weights are stored in single precision, so a smaller log ratio is rounding.
SAME_WEIGHT = 1e-5


@dataclass(frozen=True)
class Differences:
    """The second graph less the first, for each pair where that is not 0.

    ``ends``, ``values`` and ``natures`` have the shape (2, pairs). Row 0 is the edge from ``ends[0]`` to
    ``ends[1]`` and row 1 the edge back. A nature is `SAME`, `IN_PRESENCE` or `IN_WEIGHT`.
    """

    ends: Array
    values: Array
    natures: Array

    def __len__(self) -> int:
        return int(self.ends.shape[1])


def on_one_scale(a: Matrix, b: Matrix) -> tuple[Matrix, Matrix]:
    """Remove a constant factor between the weights."""
    ends = a.multiply(b).tocoo().coords
    if not len(ends[0]):
        return a, b
    # A ratio that occurs, so that whole weights which are equal but for the factor become equal.
    return a, b / np.quantile(entries(b, *ends) / entries(a, *ends), 0.5, method="lower")


def differences_of(a: Matrix, b: Matrix, kind: Kind, allow: str) -> Differences:
    ends = np.array(joined_pairs(a - b))
    rows, columns = ends.ravel(), ends[::-1].ravel()
    first, second = entries(a, rows, columns), entries(b, rows, columns)
    values = entries(kind.scaled(b) - kind.scaled(a), rows, columns)
    natures = np.where((first > 0) != (second > 0), IN_PRESENCE, SAME)
    both = np.flatnonzero((first > 0) & (second > 0) & (values != 0))
    ratios = np.log(second[both] / first[both])
    both, ratios = both[np.abs(ratios) > SAME_WEIGHT], ratios[np.abs(ratios) > SAME_WEIGHT]
    if allow == "degrees" and len(both):
        ratios = _without_node_factors(rows[both], columns[both] + a.shape[0] * kind.directed, ratios)
    natures[both[np.abs(ratios) > SAME_WEIGHT]] = IN_WEIGHT
    if allow != "none":
        # Once a shift is allowed for, the sizes of differences are not exchangeable, but their signs are.
        size = np.abs(values[both]).mean() if len(both) else 0
        values = np.sign(values)
        values[both] = size * np.sign(ratios)
    values, natures = (values * (natures != SAME)).reshape(2, -1), natures.reshape(2, -1)
    differs = natures.any(axis=0)
    return Differences(ends[:, differs], values[:, differs].astype(np.float32), natures[:, differs])


def _without_node_factors(sources: Array, targets: Array, ratios: Array) -> Array:
    from scipy.sparse.linalg import lsqr

    nodes = np.column_stack([sources, targets]).ravel()
    design = sparse.csr_array((np.bincount(nodes)[nodes] ** -0.5, nodes, np.arange(0, len(nodes) + 1, 2)))
    return np.asarray(ratios - design @ lsqr(design, ratios, atol=1e-10, btol=1e-10)[0])
