"""The largest eigenvalues of a graph operator, and their eigenvectors."""

import numpy as np

from lrdpg.core.operators import GraphOperator
from lrdpg.core.types import Spectrum


def top_eigenpairs(
    operator: GraphOperator, count: int, seed: int, tolerance: float | None = None
) -> Spectrum:
    """The ``count`` algebraically largest eigenpairs. Each vector's largest entry is positive."""
    n = operator.n
    count = min(count, n)
    if n <= max(400, 3 * count):
        values, vectors = np.linalg.eigh(operator(np.eye(n)))
    else:
        from scipy.sparse.linalg import LinearOperator, eigsh

        start = np.random.default_rng(seed).standard_normal(n)
        linear = LinearOperator((n, n), matvec=operator, dtype=np.float64)
        values, vectors = eigsh(linear, count, which="LA", v0=start, tol=tolerance or 1e-8)
    values, vectors = values[::-1][:count], vectors[:, ::-1][:, :count]
    signs = np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(count)])
    return Spectrum(values.copy(), np.ascontiguousarray(vectors * signs))
