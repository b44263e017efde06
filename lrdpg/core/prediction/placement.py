"""Place new nodes in a fitted model, from their edges to its nodes.

With the known positions held fixed, a new node's row of the adjacency matrix is a logistic regression: its
edge to j has the logit v . v_j + a + a_j - mu, in the unknowns v and, where the model has offsets, a.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from lrdpg.core.prediction.assignment import assign
from lrdpg.core.prediction.model import Model
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array
from lrdpg.errors import LrdpgWarning

# A node with few edges often has no finite maximum of the likelihood. A normal prior, this many times as wide
# as the fitted nodes lie, gives it one and barely moves the others.
PRIOR_WIDTH = 2.0
# Sampling s of a node's non-edges adds about degree / s to its variance, in proportion.
SAMPLE_PER_EDGE = 100
LEAST_SAMPLE = 8192
MAX_STEPS = 200
TOLERANCE = 1e-10


@dataclass(frozen=True)
class Placement:
    """Where q new nodes lie. One without edges to fitted nodes has position 0, infinite errors and label -1.

    Attributes
    ----------
    positions, standard_errors : arrays of shape (q, d)
        The errors take the fitted nodes' positions as known.
    offsets : array of shape (q,)
        Zeros if the model has none.
    labels, confidence : arrays of shape (q,), or None if the model has no clusters
        Each node's cluster, and its probability of that cluster.
    """

    positions: Array
    standard_errors: Array
    offsets: Array
    labels: Array | None = None
    confidence: Array | None = None


def place(model: Model, edges: Any, *, clustering: bool = True) -> Placement:
    """Place each row of ``edges``, a CSR matrix of counts of shape (q, model.n), on its own."""
    edges = edges if model.has_edges.all() else edges[:, np.flatnonzero(model.has_edges)]
    degrees = np.diff(edges.indptr)
    placed = np.flatnonzero(degrees)
    regression = _Regression(model)
    sizes = [_sample_size(int(degree), model.network.n) for degree in degrees]
    samples = {size: _sample(model, size) for size in {sizes[row] for row in placed}}
    d = model.embedding.positions.shape[1]
    estimates = np.tile(np.append(np.zeros(d), model.offsets.min()), (len(degrees), 1))
    errors = np.full((len(degrees), d + 1), np.inf)

    def solve(row: int) -> bool:
        own = slice(edges.indptr[row], edges.indptr[row + 1])
        found = regression.solve(edges.indices[own], edges.data[own], *samples[sizes[row]])
        estimates[row], errors[row], converged = found
        return converged

    if failures := parallel_map(solve, placed.tolist()).count(False):
        message = f"The placement of {failures:,} new nodes did not converge. Try a model with a smaller d."
        warnings.warn(message, LrdpgWarning, stacklevel=2)
    clusters: tuple[Array, ...] = ()
    if clustering and model.partition is not None:
        clusters = labels, confidence = (
            np.full(len(degrees), -1, np.int32),
            np.zeros(len(degrees), np.float32),
        )
        labels[placed], confidence[placed] = assign(model, edges[placed], estimates[placed, :d])
    return Placement(estimates[:, :d].copy(), errors[:, :d].copy(), estimates[:, d].copy(), *clusters)


class _Regression:
    """Writes (v, a) as mean + axes @ z with z standard normal, which also pins down unused dimensions."""

    def __init__(self, model: Model) -> None:
        positions, offsets = model.embedding.positions, model.offsets[model.has_edges]
        fitted = np.column_stack([positions, offsets]).astype(np.float64)
        self.mean = fitted.mean(axis=0)
        variances, axes = np.linalg.eigh(np.cov(fitted, rowvar=False))
        self.axes = axes * (PRIOR_WIDTH * np.sqrt(np.maximum(variances, 0)))
        fitted[:, -1] = 1
        self.design = fitted @ self.axes
        self.base = fitted @ self.mean + offsets - model.mu
        self.trials = model.network.trials

    def solve(
        self, neighbours: Array, counts: Array, sample: Array, weights: Array
    ) -> tuple[Array, Array, bool]:
        """Return the posterior mode of (v, a), its standard errors, and whether Newton's method converged."""
        strangers = ~np.isin(sample, neighbours, assume_unique=True)
        rows = np.concatenate([neighbours, sample[strangers]])
        trials = self.trials * np.concatenate([np.ones(len(neighbours)), weights[strangers]])
        design, base = self.design[rows], self.base[rows]
        observed = counts @ design[: len(neighbours)]

        def loss(z: Array) -> tuple[float, Array]:
            logits = base + design @ z
            softplus = np.maximum(logits, 0) + np.log1p(np.exp(-np.abs(logits)))
            return float(trials @ softplus - observed @ z + z @ z / 2), logits

        z = np.zeros(design.shape[1])
        value, logits = loss(z)
        for _ in range(MAX_STEPS):
            chances = expit(logits)
            gradient = (trials * chances) @ design - observed + z
            hessian = (design.T * (trials * chances * (1 - chances))) @ design + np.eye(len(z))
            step = np.linalg.solve(hessian, gradient)
            decrement = float(gradient @ step)
            if converged := decrement < TOLERANCE * (1 + abs(value)):
                z -= step
                break
            length = 1.0
            while (trial := loss(z - length * step))[0] > value - length * decrement / 10:
                length /= 2
            z, (value, logits) = z - length * step, trial
        variances = np.einsum("ij,ji->i", self.axes, np.linalg.solve(hessian, self.axes.T))
        return self.mean + self.axes @ z, np.sqrt(np.maximum(variances, 0)), converged


def _sample_size(degree: int, n: int) -> int:
    """Powers of two, so that nodes share samples."""
    return min(max(1 << (SAMPLE_PER_EDGE * degree).bit_length(), LEAST_SAMPLE), n)


def _sample(model: Model, size: int) -> tuple[Array, Array]:
    """About ``size`` fitted nodes and the number that each stands for. Hubs and outliers are favoured."""
    network = model.network
    if size == network.n:
        return np.arange(size), np.ones(size)
    lengths = np.square(model.embedding.positions).sum(axis=1, dtype=np.float64)
    importance = 1 + network.degrees / network.degrees.mean() + lengths / (lengths.mean() or 1)
    chances = np.minimum(importance * (size / importance.sum()), 1)
    drawn = np.flatnonzero(np.random.default_rng(size).random(network.n) < chances)
    return drawn, 1 / chances[drawn]
