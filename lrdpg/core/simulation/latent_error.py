"""How far estimated positions are from the true ones."""

import numpy as np

from lrdpg.core.types import Array
from lrdpg.errors import InputError


def latent_error(truth: Array, estimate: Array) -> float:
    """The paper's error, 1 - squared correlation, after the best rotation. Both have a row for each node.

    Shift, scale and rotation do not count, and missing dimensions count as zeros.

    >>> round(latent_error(np.array([0.0, 1, 2]), np.array([5.0, 3, 1])), 9)
    0.0
    """
    if len(truth) != len(estimate):
        raise InputError(f"There are {len(truth)} true positions and {len(estimate)} estimates. Match them.")
    true, found = (np.asarray(rows, np.float64).reshape(len(rows), -1) for rows in (truth, estimate))
    if not np.ptp(true, axis=0).any() or not np.ptp(found, axis=0).any():
        return 1.0
    true, found = true - true.mean(axis=0), found - found.mean(axis=0)
    correlation = np.linalg.norm(true.T @ found, "nuc") / (np.linalg.norm(true) * np.linalg.norm(found))
    return float(max(1 - correlation**2, 0))
