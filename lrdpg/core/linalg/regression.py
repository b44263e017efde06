"""The logistic regression that scales the eigenvectors.

The log-likelihood is a sum over the edges, linear in the coefficients and computed once, minus a sum over all
pairs. A pilot sample of pairs gives a start and the Hessian; the exact sum, or a large sample, finishes.
A library's regression would need a row in memory for each pair.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lrdpg.core.linalg.blocks import column_dots
from lrdpg.core.linalg.operators import GraphOperator
from lrdpg.core.linalg.pair_sums import (
    ExactPairs,
    PairSum,
    SampledPairs,
    Strata,
    null_factors,
    null_sums,
    sums_by_side,
    without_loops,
)
from lrdpg.core.network import Network
from lrdpg.core.threads import serial_blas
from lrdpg.core.types import Array
from lrdpg.errors import InputError, suggestion, warn
from lrdpg.progress import progress

MODES = ("auto", "exact", "sampled")

# Choices of time against error, which benchmarks/speed.py measures. "Quick" is for the method `auto`.
EXACT_UP_TO = 20_000
QUICK_EXACT_UP_TO_PAIRS = 1 << 21
DOUBLE_PRECISION_UP_TO = 1_500
# The least and the most pairs of each sample, and what they grow with in between.
PILOT_PAIRS = (1 << 17, 1 << 20)
PILOT_PAIRS_PER_DIMENSION = 1 << 17
QUICK_PILOT_PAIRS_PER_CELL = 128
SAMPLED_PAIRS = (1 << 22, 1 << 25)
SAMPLED_PAIRS_PER_DIMENSION = 1 << 20
SAMPLED_PAIRS_PER_NODE = 16
QUICK_PAIRS = (1 << 19, 1 << 24)
QUICK_PAIRS_PER_NODE = 4

# Choices. Each bounds the last step, which is still taken, so the error left is several times smaller.
PILOT_TOLERANCE = QUICK_TOLERANCE = 3e-2
SAMPLED_TOLERANCE = 3e-3
EXACT_TOLERANCE_BY_BYTES = {4: 1e-4, 8: 1e-6}
# Choices, far above the five or so steps that a fit takes.
MOST_PILOT_ITERATIONS, MOST_ITERATIONS, MOST_BACKTRACKS = 20, 100, 20
# Choices: after a smaller relative step, correcting the last Hessian is better than sampling a new one.
FRESH_HESSIAN_FROM, QUICK_FRESH_HESSIAN_FROM = 0.03, 0.5
# A choice: a step that still stretches the scales, and gains less than this share of its terms, has no end.
SEPARATED_BELOW = 1e-5


@dataclass(frozen=True)
class ScaleFit:
    """``mode`` is "exact" or "sampled". Where it is sampled, ``log_likelihood`` is an estimate too."""

    scales: Array
    log_likelihood: float
    converged: bool
    iterations: int
    mode: str
    shift: float = 0.0


@dataclass(frozen=True)
class _Logits:
    """The logit of a pair is sum_c signs_c s_c x_ic x_jc + a_i + a_j + intercept."""

    network: Network
    vectors: Array
    offsets: Array
    signs: Array
    """A sign for each column, and 1 for the intercept."""
    directed: bool

    def sum_over(self, pairs: PairSum) -> PairSum:
        """Turn a sum that knows nothing of signs and loops into that of this model."""
        pairs = without_loops(pairs, self.vectors, self.offsets) if self.directed else pairs

        def signed(coefficients: Array) -> tuple[float, Array]:
            value, gradient = pairs(coefficients * self.signs)
            return value, gradient * self.signs

        return signed


@dataclass(frozen=True)
class _Problem:
    """Minimise pair_sum(c) - edge_sums . c over the ``free`` coefficients. All but the last stay >= 0.

    ``logit_per_unit`` is what each coefficient gives to the pairs that it mostly acts on, ``magnitude`` the
    size of the terms that cancel in its gradient, and ``rounding`` their relative precision. One that
    ``is_quick`` has a rough Hessian, and leaves alone what hardly changes the likelihood.
    """

    edge_sums: Array
    free: Array
    logit_per_unit: Array
    magnitude: Array
    rounding: float
    is_quick: bool


@dataclass(frozen=True)
class _Minimum:
    coefficients: Array
    value: float
    iterations: int
    outcome: Literal["converged", "separated", "stopped"]


def fit_scales(
    network: Network,
    vectors: Array,
    mu: float,
    offsets: Array | None = None,
    mode: str = "auto",
    seed: int = 0,
    shift: bool = False,
    *,
    signs: Array | None = None,
    directed: bool = False,
    quick: bool = False,
) -> ScaleFit:
    """Maximise the likelihood of the logits sum_c s_c x_ic x_jc + a_i + a_j - mu + shift over s >= 0.

    x is ``vectors``, of shape (n, d), and a is ``offsets``. The shift is fitted on request and 0 otherwise.
    With counts the likelihood is binomial, its coefficients included. ``signs`` multiply the terms of the
    sum. Of a two-sided network only the pairs across count, and if it is the `senders_and_receivers` of a
    ``directed`` one, a node is not paired with itself. ``quick`` lets "auto" settle for a few per cent.
    """
    quick = quick and mode == "auto"
    mode = _checked_mode(mode, network, quick)
    dtype = np.float64 if network.n <= DOUBLE_PRECISION_UP_TO else np.float32
    vectors = np.ascontiguousarray(vectors, dtype)
    offsets = np.zeros(network.n, dtype) if offsets is None else np.asarray(offsets, dtype)
    _check_inputs(network.n, vectors, offsets, mu)
    signs = np.append(np.ones(vectors.shape[1]) if signs is None else signs, 1.0)
    model = _Logits(network, vectors, offsets, signs, directed)
    with serial_blas:
        found = _maximize(model, mu, mode, shift, quick, np.random.default_rng(seed))
        per_trial = float(network.degrees @ offsets) - found.value
    _warn_unless_converged(found, mode)
    return ScaleFit(
        scales=found.coefficients[:-1],
        log_likelihood=float(network.trials * per_trial + _log_binomial_coefficients(network)),
        converged=found.outcome == "converged",
        iterations=found.iterations,
        mode=mode,
        shift=float(found.coefficients[-1] + mu),
    )


def _maximize(
    model: _Logits, mu: float, mode: str, shift: bool, quick: bool, rng: np.random.Generator
) -> _Minimum:
    network, vectors, offsets, signs = model.network, model.vectors, model.offsets, model.signs
    (n, d), all_pairs = vectors.shape, network.pair_count
    quadratic_forms = column_dots(vectors, GraphOperator(network)(vectors))
    edge_sums = signs * np.append(quadratic_forms, network.degrees.sum()) / 2
    null = null_sums(vectors, offsets, -mu, network.sides)
    scales, logit_per_unit = _first_guess(model, mu, (edge_sums - signs * null)[:-1])
    start = np.append(scales, -mu)
    problem = _Problem(
        edge_sums,
        free=np.append(logit_per_unit > 0, bool(shift)),
        logit_per_unit=np.append(logit_per_unit, 1),
        magnitude=np.abs(edge_sums) + np.abs(null),
        rounding=float(np.finfo(vectors.dtype).eps),
        is_quick=quick and mode == "sampled",
    )

    def stratified(guide: Array) -> Strata:
        return Strata(vectors, offsets, guide, rng, network.sides)

    def sample(strata: Strata, pairs: int) -> SampledPairs:
        drawn = SampledPairs(strata, pairs, rng)
        drawn.use_control_variate(null, -mu)
        return drawn

    pilot_pairs = int(np.clip(min(all_pairs // 32, d * PILOT_PAIRS_PER_DIMENSION), *PILOT_PAIRS))
    large_pairs = int(
        np.clip(max(d * SAMPLED_PAIRS_PER_DIMENSION, n * SAMPLED_PAIRS_PER_NODE), *SAMPLED_PAIRS)
    )
    if quick:
        pilot_pairs = int(np.clip(d * d * QUICK_PILOT_PAIRS_PER_CELL, PILOT_PAIRS[0], PILOT_PAIRS[1] // 2))
        large_pairs = int(np.clip(n * QUICK_PAIRS_PER_NODE, *QUICK_PAIRS))
    strata = stratified(start)
    pilot = sample(strata, PILOT_PAIRS[0] if quick and mode == "exact" else pilot_pairs)

    def solve(
        pairs: PairSum, start: Array, tolerance: float, most: int, *advance: Callable[[], None]
    ) -> _Minimum:
        def hessian(coefficients: Array) -> Array:
            return np.asarray(pilot.hessian(coefficients * signs) * np.outer(signs, signs))

        return _projected_newton(problem, model.sum_over(pairs), hessian, start, tolerance, most, *advance)

    def improved(start: Array, drawn: SampledPairs, tolerance: float) -> Array:
        found = solve(drawn, start, tolerance, MOST_PILOT_ITERATIONS)
        # A sample can be separable where the graph is not, and then leads far astray.
        return found.coefficients if found.outcome == "converged" else start

    if all_pairs > 2 * pilot_pairs and not quick:
        start = improved(start, pilot, PILOT_TOLERANCE)
    if mode == "sampled":
        large = sample(strata if quick else stratified(start), large_pairs)
        tolerance = QUICK_TOLERANCE if quick else SAMPLED_TOLERANCE
        with progress("Sampled regression", unit="Newton steps") as advance:
            return solve(large, start, tolerance, MOST_ITERATIONS, advance)
    if all_pairs > 10 * large_pairs:
        start = improved(start, sample(stratified(start), large_pairs), SAMPLED_TOLERANCE)
    with progress("Exact regression", unit="pairs") as advance:
        exact = ExactPairs(vectors, offsets, advance, network.sides)
        return solve(exact, start, EXACT_TOLERANCE_BY_BYTES[vectors.itemsize], MOST_ITERATIONS)


def _first_guess(model: _Logits, mu: float, excess: Array) -> tuple[Array, Array]:
    """Return starting scales, and each column's `_Problem.logit_per_unit`.

    A step from zero would treat the probabilities as linear in the scales, and overshoot by far on a sparse
    graph, where they are exponential. So its logits t are shrunk to log(1 + t).
    """

    def moments(vectors: Array, offsets: Array) -> Array:
        factors = null_factors(offsets, -mu)
        weights = (factors * np.sqrt(np.maximum(1 - factors**2, 1e-3))).astype(np.float64)
        squares = np.square(vectors, dtype=np.float64)
        return np.vstack([weights @ squares, np.einsum("ij,i->ij", squares, weights).T @ squares])

    sums = sums_by_side(moments, model.vectors, model.offsets, model.network.sides)
    seconds = np.maximum(sums[:, 0], 1e-100)
    fourths = sums[:, 1:] / seconds[:, :, None]
    if model.network.sides is None:
        fourth, linear = fourths[0], 2 * np.maximum(excess, 0) / seconds[0] ** 2
    else:
        fourth, linear = np.sqrt(fourths.prod(axis=0)), np.maximum(excess, 0) / seconds.prod(axis=0)
    logits = np.maximum(fourth @ linear, 1e-12)
    return linear * np.log1p(logits) / logits, fourth.diagonal()


def _log_binomial_coefficients(network: Network) -> float:
    if network.counts is None or network.trials == 1:
        return 0.0
    trials = network.trials
    counts, entries = np.unique(network.counts, return_counts=True)
    logs = [
        math.lgamma(trials + 1) - math.lgamma(c + 1) - math.lgamma(trials - c + 1) for c in counts.tolist()
    ]
    return float(entries @ logs) / 2


def _checked_mode(mode: str, network: Network, quick: bool) -> str:
    if mode not in MODES:
        raise InputError(f"There is no regression mode {mode!r}. {suggestion(mode, MODES)}")
    if mode == "auto":
        most_pairs = QUICK_EXACT_UP_TO_PAIRS if quick else EXACT_UP_TO * (EXACT_UP_TO - 1) // 2
        return "exact" if network.pair_count <= most_pairs else "sampled"
    return mode


def _check_inputs(n: int, vectors: Array, offsets: Array, mu: float) -> None:
    if vectors.ndim != 2 or len(vectors) != n or offsets.shape != (n,):
        raise InputError(
            f"The vectors have shape {vectors.shape} and the offsets {offsets.shape}. "
            f"Give shapes ({n}, d) and ({n},): a row for each node."
        )
    if not math.isfinite(vectors.sum() + offsets.sum() + mu):
        raise InputError("The vectors, offsets or mu hold NaN or infinity. Give finite numbers.")


def _warn_unless_converged(found: _Minimum, mode: str) -> None:
    if found.outcome == "separated":
        message = (
            "The positions separate some edges from the other pairs perfectly, as with disjoint cliques, so "
            "the likelihood has no finite maximum. The scales were stopped where those pairs are fitted "
            "almost exactly: trust the positions' directions, not their lengths, or fit fewer dimensions."
        )
    elif found.outcome == "stopped":
        remedy = (
            "Set `regression` to `exact`, or fit fewer dimensions."
            if mode == "sampled"
            else "Fit fewer dimensions."
        )
        message = f"The scales had not settled after {found.iterations} Newton steps. {remedy}"
    else:
        return
    warn(message, stacklevel=3)


def _projected_newton(
    problem: _Problem,
    pair_sum: PairSum,
    hessian_at: Callable[[Array], Array],
    start: Array,
    tolerance: float,
    most_iterations: int,
    advance: Callable[[], None] = lambda: None,
) -> _Minimum:
    """Newton's method for a few bounded coefficients, a costly gradient and an approximate Hessian.

    It stops when no coefficient would move by more than ``tolerance`` of its size.
    """

    def objective(coefficients: Array) -> tuple[float, Array]:
        value, gradient = pair_sum(coefficients)
        return value - float(problem.edge_sums @ coefficients), gradient - problem.edge_sums

    point, hessian = start, hessian_at(start)
    value, gradient = objective(point)
    first_value, fresh_from = value, QUICK_FRESH_HESSIAN_FROM if problem.is_quick else FRESH_HESSIAN_FROM
    for iteration in range(1, most_iterations + 1):
        step = _bounded_step(problem, point, gradient, hessian)
        slope, magnitude = float(gradient @ step), float(np.abs(step) @ problem.magnitude)
        if -slope < SEPARATED_BELOW * magnitude and _runs_away(problem, point, step):
            return _Minimum(point, value, iteration, "separated")
        if _relative_size(problem, point, step) <= tolerance:
            return _Minimum(point + step, value + slope + step @ hessian @ step / 2, iteration, "converged")
        if -slope <= 4 * problem.rounding * magnitude:
            return _Minimum(point, value, iteration, "converged")
        # Where probabilities saturate the Hessian vanishes, and a full step has no bound.
        step /= max(_relative_size(problem, point, step, least_logit=1) / 3, 1)
        found = _line_search(objective, point, value, gradient, step, 10 * problem.rounding * abs(value))
        if found is None:
            break
        last_value, (step, value, new_gradient) = value, found
        point = np.append(np.maximum(point + step, 0)[:-1], point[-1] + step[-1])
        is_slight = last_value - value < tolerance**2 * (first_value - value)
        if problem.is_quick and is_slight and not _runs_away(problem, point, step):
            return _Minimum(point, value, iteration, "converged")
        if _relative_size(problem, point, step, least_logit=1) > fresh_from:
            hessian = hessian_at(point)
        else:
            hessian = _secant_update(hessian, step, new_gradient - gradient)
        gradient = new_gradient
        advance()
    return _Minimum(point, value, iteration, "stopped")


def _relative_size(problem: _Problem, point: Array, step: Array, least_logit: float = 0.1) -> float:
    sizes = np.append(np.maximum(point * problem.logit_per_unit, least_logit)[:-1], 1)
    return float(np.max(np.abs(step) * problem.logit_per_unit / sizes))


def _runs_away(problem: _Problem, point: Array, step: Array) -> bool:
    """Whether scales still grow by a good part of a logit, none shrinking to make up for it."""
    logits = (step * problem.logit_per_unit)[:-1]
    grows = (logits > 0.1) & (step > 1e-3 * point)[:-1]
    return bool(grows.any() and logits.min() > -0.1 * logits.max())


def _bounded_step(problem: _Problem, point: Array, gradient: Array, hessian: Array) -> Array:
    """Minimise the quadratic model within the bounds, by an active set."""
    units = 1 / np.sqrt(np.maximum(hessian.diagonal(), 1e-100))
    slope = gradient * units
    curvature = hessian * np.outer(units, units) + np.sqrt(problem.rounding) / 100 * np.eye(len(point))
    lowest = np.append(-point[:-1] / units[:-1], -np.inf)
    step = np.zeros(len(point))
    moves = problem.free & ((lowest < 0) | (slope < 0))
    for _ in range(4 * len(point)):
        change = np.zeros(len(point))
        change[moves] = np.linalg.solve(curvature[moves][:, moves], -(slope + curvature @ step)[moves])
        crossing = np.flatnonzero(moves & (step + change < lowest))
        if len(crossing):
            shares = (lowest - step)[crossing] / change[crossing]
            blocked = crossing[shares.argmin()]
            step = np.maximum(step + shares.min() * change, lowest)
            step[blocked], moves[blocked] = lowest[blocked], False
            continue
        step += change
        pull = np.where(problem.free & ~moves, slope + curvature @ step, 0)
        if pull.min() >= 0:
            break
        moves[pull.argmin()] = True
    return np.where(step <= lowest, -point, step * units)


def _line_search(
    objective: PairSum, point: Array, value: float, gradient: Array, step: Array, noise: float
) -> tuple[Array, float, Array] | None:
    for _ in range(MOST_BACKTRACKS):
        slope = gradient @ step
        new_value, new_gradient = objective(point + step)
        # Near the minimum the gain is lost in the value's rounding, but still shows in the slope.
        has_flattened = new_value <= value + noise and new_gradient @ step <= -0.8 * slope
        if has_flattened or new_value <= value + 1e-4 * slope - noise:
            return step, new_value, new_gradient
        step = step * np.clip(-slope / (2 * max(new_value - value - slope, 1e-300)), 0.1, 0.5)
    return None


def _secant_update(hessian: Array, step: Array, gradient_change: Array) -> Array:
    """BFGS."""
    predicted = hessian @ step
    seen, expected = gradient_change @ step, predicted @ step
    if min(seen, expected) <= 0:
        return hessian
    gained = np.outer(gradient_change, gradient_change) / seen
    return np.asarray(hessian + gained - np.outer(predicted, predicted) / expected)
