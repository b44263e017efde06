"""How far each source's likelihood can be believed.

A node's words are not independent, and nor are its edges, so their likelihoods are too sure of themselves.
As for a survey of clustered answers, L observations with correlation r are worth L / (1 + r (L - 1)).
The correlation and an overall weight are those with which the source alone best predicts the clusters.
"""

from typing import NamedTuple

import numpy as np

from lrdpg.core.types import Array

CORRELATIONS = (0.0, 0.01, 0.03, 0.1, 0.3, 1.0)
NEWTON_STEPS = 3


class Trust(NamedTuple):
    weight: float = 1.0
    correlation: float = 0.0

    def of(self, scores: Array, observations: Array) -> Array:
        factors = self.weight / (1 + self.correlation * np.maximum(observations - 1, 0))
        return np.asarray(scores * factors.astype(np.float32)[:, None])


def log_sum_exp(scores: Array) -> Array:
    best = scores.max(axis=1)
    return np.asarray(best + np.log(np.einsum("ij->i", np.exp(scores - best[:, None]))))


def calibrated(scores: Array, observations: Array, prior: Array, labels: Array) -> Trust:
    """Maximise the likelihood of ``labels`` under softmax(trusted scores + prior), both (nodes, k)."""
    seen = observations > 0
    if not seen.any():
        return Trust()
    observations, prior = observations[seen], np.ascontiguousarray(prior[seen].T)
    # Nodes are columns here, since NumPy reduces across rows much faster than along short ones.
    margins = np.ascontiguousarray((scores - scores[np.arange(len(labels)), labels][:, None])[seen].T)
    excess = np.maximum(observations - 1, 0).astype(np.float32)
    correlations = np.array(CORRELATIONS if np.ptp(excess) else [0], np.float32)
    margins = margins / (1 + correlations[:, None, None] * excess)
    weights = np.full(len(correlations), 0.4, np.float32)
    for step in range(NEWTON_STEPS + 1):
        logits = weights[:, None, None] * margins + prior
        best = logits.max(axis=1)
        odds = np.exp(logits - best[:, None])
        totals = odds.sum(axis=1)
        if step < NEWTON_STEPS:
            odds *= margins
            means = odds.sum(axis=1) / totals
            variances = np.einsum("rcn,rcn->rn", odds, margins) / totals - means**2
            wanted = weights - means.sum(axis=1) / (variances.sum(axis=1) + 1e-9)
            weights = np.clip(wanted, weights / 3, np.minimum(3 * weights, 1))
    choice = int((best + np.log(totals)).sum(axis=1, dtype=np.float64).argmin())
    return Trust(float(weights[choice]), float(correlations[choice]))
