"""The probabilities of given pairs."""

import numpy as np
from scipy.special import expit

from lrdpg.core.prediction.model import Model
from lrdpg.core.threads import slices
from lrdpg.core.types import Array

CELLS_PER_CHUNK = 1 << 18


def pair_logits(model: Model, sources: Array, targets: Array) -> Array:
    """v_i . v_j + a_i + a_j - mu for each pair of node indices, in float64, with the signs of roles."""
    positions, offsets = model.positions, model.offsets
    logits = np.full(len(sources), -model.mu)
    for part in slices(len(logits), CELLS_PER_CHUNK // positions.shape[1]):
        i, j = sources[part], targets[part]
        logits[part] += np.einsum("pc,pc->p", model.signed(positions[i]), positions[j], dtype=np.float64)
        logits[part] += offsets[i] + offsets[j]
    return logits


def pair_probabilities(model: Model, sources: Array, targets: Array, *, directed: bool = False) -> Array:
    """Each pair's probability of an edge in one trial: either way, or if ``directed`` from source to target.

    A node and itself get 0, and so do two nodes of the same side.
    """
    logits = (
        pair_logits(model.directed, sources, targets + model.n)
        if directed
        else pair_logits(model, sources, targets)
    )
    sides = model.sides
    return np.where(
        sources == targets if sides is None else sides[sources] == sides[targets], 0.0, expit(logits)
    )
