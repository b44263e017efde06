"""Simulated graphs for `compare.py`: logistic models, and changes to them."""

import numpy as np
from scipy import sparse
from scipy.special import expit

KINDS = {
    "sparse": {"mean_logit": -4.0, "spread": 0.2},
    "dense": {"mean_logit": 0.0, "spread": 0.3},
    "hubs": {"mean_logit": -3.0, "spread": 1.0},
    "weighted": {"mean_logit": -1.5, "spread": 0.3},
    "directed": {"mean_logit": -2.5, "spread": 0.4},
}


class Model:
    """Three loose communities, with an offset for each node."""

    def __init__(self, kind, n, rng):
        self.kind, self.n, self.rng = kind, n, rng
        self.labels = rng.integers(3, size=n)
        self.positions = 1.1 * np.eye(3)[self.labels] + rng.normal(0, 0.15, (n, 3))
        self.offsets = rng.normal(0, KINDS[kind]["spread"], n) + (KINDS[kind]["mean_logit"] - 0.4) / 2

    def logits(self, positions=None):
        positions = self.positions if positions is None else positions
        return positions @ positions.T + self.offsets[:, None] + self.offsets

    def changed(self, change, size):
        """The logits after a change, and which nodes it moved."""
        rng, moved, logits = self.rng, np.ones(self.n, bool), self.logits()
        if change == "few nodes":
            moved = rng.permutation(self.n) < size
            return self.logits(np.where(moved[:, None], np.roll(self.positions, 1, 1), self.positions)), moved
        if change == "few degrees":
            moved = rng.permutation(self.n) < size
            return logits + 1.2 * np.add.outer(1.0 * moved, moved), moved
        if change == "all nodes":
            return self.logits(self.positions + rng.normal(0, size, self.positions.shape)), moved
        if change == "one block":
            moved = self.labels == 0
            return logits + size * np.outer(moved, moved), moved
        if change == "degrees":
            shifts = rng.normal(0, size, self.n)
            return logits + shifts[:, None] + shifts, moved
        return logits + {"density": size, "none": 0}[change], moved

    def subject(self, logits):
        """Subjects differ in density and in degrees, so that a cohort's edges are not independent."""
        shifts = self.rng.normal(0, 0.1, self.n) + self.rng.normal(0, 0.05)
        return logits + shifts[:, None] + shifts

    def draw(self, logits):
        chance = self.rng.random(logits.shape)
        if self.kind == "directed":
            # Most pairs' two directions share one random number, which makes edges reciprocal.
            mutual = np.triu(self.rng.random(logits.shape) < 0.7, 1).T
            return (np.where(mutual, chance.T, chance) < expit(logits)) & ~np.eye(self.n, dtype=bool)
        upper = np.triu(chance < expit(logits), 1).astype(float)
        if self.kind == "weighted":
            upper *= self.rng.lognormal(logits / 2, 1.0)
        return upper + upper.T


def large_pair(edges, rng):
    """Two draws of one model with 20 communities, varied degrees and a mean degree of 20."""
    n = edges // 10
    size = n // 20
    activity = rng.lognormal(0, 0.6, size)
    activity /= activity.sum()

    def draw():
        blocks = rng.integers(20, size=(2, edges))
        blocks[1] = np.where(rng.random(edges) < 0.7, blocks[0], blocks[1])
        ends = blocks * size + rng.choice(size, (2, edges), p=activity)
        half = sparse.csr_array((np.ones(edges), ends.astype(np.int32)), shape=(n, n))
        return (half + half.T).sign()

    return draw(), draw()
