"""The semidefinite relaxation of cutting a graph into k equal parts, solved by ADMM.

    maximise <A, Y>  over  Y psd, Y1 = 0, tr Y = n (the cone)  and  diag(Y) = 1, Y >= -1/(k - 1) (the box).

The trace is implied, but without it the iterates swing in scale for hundreds of steps.
For k = 2 the lower bound follows from the rest, which leaves the program of Hajek, Wu and Xu. For any k,
X = ((k - 1)Y + 11')/k maps it one to one onto Amini and Levina's SDP-1.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh, qr

from lrdpg.core.baselines.dense import onto_simplex
from lrdpg.core.types import Array
from lrdpg.progress import progress

TOLERANCE = 1e-3
MAX_ITERATIONS = 3000
OVER_RELAXATION = 1.6
CHECK_EVERY = 10
RESIDUAL_BALANCE = 4.0
PENALTY_STEP = 1.5
SPARE_VECTORS = 10
NEGLIGIBLE_EIGENVALUE = 1e-4


@dataclass(frozen=True)
class Solution:
    """Y = ``vectors`` diag(``values``) ``vectors``', largest first. No feasible Y beats ``upper_bound``."""

    values: Array
    vectors: Array
    objective: float
    upper_bound: float
    gap: float
    infeasibility: float
    iterations: int
    converged: bool


def solve_equal_cut(
    adjacency: Array, k: int, tolerance: float = TOLERANCE, max_iterations: int = MAX_ITERATIONS
) -> Solution:
    """Solve the program in the precision of ``adjacency``.

    It stops when Y, which is always in the cone, is within ``tolerance`` of the box (relative Frobenius
    norm) and its objective is within ``tolerance`` (relative) of a bound proved by duality.
    """
    n = len(adjacency)
    floor = -1 / (k - 1)
    gain = _centered(adjacency.copy())
    gain_norm = float(np.linalg.norm(gain)) or 1.0
    # The steps are even when the penalty is the ratio of the dual's size to Y's, about n/sqrt(k).
    penalty = 2 * gain_norm * k**0.5 / n
    tracked = _top(_constant_last(gain.copy()), min(k + SPARE_VECTORS, n - 1))[1]
    boxed = np.eye(n, dtype=gain.dtype)
    dual = np.zeros_like(gain)
    with progress("Solving the semidefinite program", unit="iterations") as advance:
        for iteration in itertools.count(1):
            values, tracked = _onto_cone(boxed - dual + gain / penalty, tracked)
            factor = tracked[:, : len(values)] * np.sqrt(values)
            in_cone = factor @ factor.T
            previous = boxed
            dual += OVER_RELAXATION * in_cone + (1 - OVER_RELAXATION) * previous
            boxed = np.maximum(dual, floor) if k > 2 else dual.copy()
            np.fill_diagonal(boxed, 1)
            dual -= boxed
            advance()
            is_last = iteration >= max_iterations
            if iteration % CHECK_EVERY and not is_last:
                continue
            infeasibility = float(np.linalg.norm(in_cone - boxed) / np.linalg.norm(boxed))
            if infeasibility <= tolerance or is_last:
                objective = float(np.sum(gain * in_cone, dtype=np.float64))
                bound = _upper_bound(gain, penalty * dual, floor)
                gap = abs(bound - objective) / max(abs(bound), n)
                converged = max(gap, infeasibility) <= tolerance
                if converged or is_last:
                    break
                change = 1 / PENALTY_STEP if gap > RESIDUAL_BALANCE * infeasibility else 1.0
            else:
                movement = penalty * float(np.linalg.norm(boxed - previous)) / gain_norm
                change = PENALTY_STEP if infeasibility > RESIDUAL_BALANCE * movement else 1.0
            penalty *= change
            dual /= change
    vectors = tracked[:, : len(values)]
    return Solution(values, vectors, objective, bound, gap, infeasibility, iteration, converged)


def _centered(matrix: Array) -> Array:
    """Project a symmetric matrix, in place, onto those whose rows sum to zero."""
    means = matrix.mean(axis=1)
    matrix -= means
    matrix -= (means - means.mean())[:, None]
    return matrix


def _constant_last(matrix: Array) -> Array:
    """Centre a matrix in place, and move the constant vector to the bottom of its spectrum."""
    matrix = _centered(matrix)
    matrix -= (np.linalg.norm(matrix) + 1) / len(matrix)
    return matrix


def _top(matrix: Array, count: int) -> tuple[Array, Array]:
    values, vectors = eigh(matrix, driver="evd", check_finite=False)
    return values[::-1][:count], vectors[:, ::-1][:, :count].copy()


def _onto_cone(matrix: Array, tracked: Array) -> tuple[Array, Array]:
    """The eigenvalues of the nearest matrix in the cone, and their eigenvectors with some to spare.

    The iterates change slowly, so at a low rank one Krylov step from the ``tracked`` vectors of the last
    does as well as a full decomposition. The stopping rule does not rely on it.
    """
    n, width = tracked.shape
    if 4 * width > n:
        values, vectors = _top(_constant_last(matrix), n - 1)
    else:
        krylov = np.hstack([np.ones((n, 1), matrix.dtype), tracked, matrix @ tracked])
        basis = qr(krylov, mode="economic", check_finite=False)[0][:, 1:]
        values, rotation = _top(basis.T @ (matrix @ basis), 2 * width)
        vectors = basis @ rotation
    values = onto_simplex(values, n)
    rank = int(np.count_nonzero(values > NEGLIGIBLE_EIGENVALUE))
    return values[:rank], vectors[:, : rank + SPARE_VECTORS]


def _upper_bound(gain: Array, multipliers: Array, floor: float) -> float:
    """Bound <gain - W, Y> over the cone, where Y has trace n, and <W, Y> over the box."""
    n = len(gain)
    rest = _constant_last(gain - multipliers)
    largest = eigh(rest, eigvals_only=True, driver="ev", check_finite=False)[-1]
    on_diagonal = np.trace(multipliers, dtype=np.float64)
    return float(n * largest + on_diagonal + floor * (multipliers.sum(dtype=np.float64) - on_diagonal))
