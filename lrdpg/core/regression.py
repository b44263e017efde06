"""The logistic regression that scales the eigenvectors."""

from dataclasses import dataclass

import numpy as np

from lrdpg.core.network import Network
from lrdpg.core.operators import product
from lrdpg.core.types import Array


@dataclass(frozen=True)
class ScaleFit:
    scales: Array
    log_likelihood: float
    converged: bool
    iterations: int
    mode: str
    shift: float = 0.0


def fit_scales(
    network: Network,
    vectors: Array,
    mu: float,
    offsets: Array | None = None,
    mode: str = "auto",
    seed: int = 0,
    shift: bool = False,
) -> ScaleFit:
    """Maximise the likelihood of the logits sum_c s_c x_ic x_jc + a_i + a_j - mu + shift over s >= 0."""
    from scipy.optimize import minimize

    n, d = vectors.shape
    norms = np.maximum(np.linalg.norm(vectors, axis=0), 1e-300) / np.sqrt(n)
    x = np.column_stack([vectors / norms, np.ones(n)])
    a = np.zeros(n) if offsets is None else offsets
    edges = network.degrees.sum() / 2
    linear = np.einsum("ij,ij->j", x, product(network, x)) / 2
    constant = network.degrees @ a - mu * edges

    def loss(s: Array) -> tuple[float, Array]:
        value, gradient = -constant - linear @ s, -linear
        for start in range(0, n, 128):
            rows = slice(start, start + 128)
            logits = (x[rows] * s) @ x[start:].T + a[rows, None] + a[start:] - mu
            softplus = np.logaddexp(0, logits)
            value += np.triu(softplus, 1).sum()
            gradient = gradient + (x[rows] * (np.triu(np.exp(logits - softplus), 1) @ x[start:])).sum(axis=0)
        return value / edges, gradient / edges

    bounds = [(0, None)] * d + [(None, None) if shift else (0, 0)]
    found = minimize(loss, np.zeros(d + 1), jac=True, bounds=bounds, tol=1e-12)
    likelihood = -float(found.fun * edges * network.trials)
    return ScaleFit(found.x[:d] / norms**2, likelihood, True, int(found.nit), "exact", float(found.x[d]))
