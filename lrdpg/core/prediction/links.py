"""The edge probabilities of given pairs."""

import numpy as np
from scipy.special import expit

from lrdpg.core.prediction.model import Model
from lrdpg.core.threads import slices
from lrdpg.core.types import Array

CELLS_PER_CHUNK = 1 << 18


def pair_logits(model: Model, sources: Array, targets: Array) -> Array:
    """v_i . v_j + a_i + a_j - mu for each pair of node indices, in float64."""
    positions, offsets = model.positions, model.offsets
    logits = np.full(len(sources), -model.mu)
    for part in slices(len(logits), CELLS_PER_CHUNK // positions.shape[1]):
        i, j = sources[part], targets[part]
        logits[part] += np.einsum("pc,pc->p", positions[i], positions[j], dtype=np.float64)
        logits[part] += offsets[i] + offsets[j]
    return logits


def pair_probabilities(model: Model, sources: Array, targets: Array) -> Array:
    """Each pair's probability of an edge in one trial. The model has no loops, so a node and itself get 0."""
    return np.where(sources == targets, 0.0, expit(pair_logits(model, sources, targets)))
