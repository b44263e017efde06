"""Node offsets: the null model sigmoid(a_i + a_j - mu), in which each node expects its own degree."""

import numpy as np

from lrdpg.core.network import Network
from lrdpg.core.types import Array

CLASSES_PER_LOGIT = 32
PRIOR_PRECISION = 0.01
MAX_STEPS = 200


def null_offsets(network: Network, mu: float) -> Array:
    """The most likely offsets. Nodes of about the same degree share an equation, so no pairs are walked."""
    sides = network.sides
    # Only a sender or a receiver can be without edges here. Half an edge keeps its offset in reason.
    wanted = np.where(network.degrees > 0, network.degrees, 0.5)
    shares = wanted / (network.n - 0.5 if sides is None else np.bincount(sides)[1 - sides] + 0.5)
    grid = np.rint(CLASSES_PER_LOGIT * np.log(shares / (1 - shares))).astype(np.int64)
    grid -= grid.min()
    grid = grid if sides is None else 2 * grid + sides
    sizes = np.bincount(grid)
    classes = (np.cumsum(sizes > 0) - 1)[grid]
    side, sizes = np.flatnonzero(sizes) % 2, sizes[sizes > 0]
    degrees = np.bincount(classes, wanted) / sizes
    partners = sizes - np.eye(len(sizes)) if sides is None else sizes * (side[:, None] != side)
    if sides is not None:
        # The halves must not leave one side with more edge ends than the other.
        totals = np.bincount(side, degrees * sizes)
        degrees *= (totals.min() / totals)[side]
    offsets = np.log(degrees / network.degrees.mean())
    for _ in range(MAX_STEPS):
        chances = 1 / (1 + np.exp(mu - offsets[:, None] - offsets))
        slopes = partners * chances * (1 - chances)
        # The faint prior keeps the offsets finite for a node that is joined to all others.
        gradient = degrees - (partners * chances).sum(axis=1) - PRIOR_PRECISION * offsets
        step = np.linalg.solve(slopes + np.diag(slopes.sum(axis=1) + PRIOR_PRECISION), gradient)
        longest = np.abs(step).max()
        offsets += step / max(longest, 1)
        if longest < 1e-8:
            break
    return np.asarray(offsets[classes])
