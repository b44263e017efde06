"""The largest eigenvalues of a graph operator and their eigenvectors, by Chebyshev-filtered iteration.

A block of vectors is multiplied by a polynomial of the operator that is small on the unwanted part of the
spectrum and grows fast above it. Unlike Lanczos on one vector, a block finds every copy of a repeated
eigenvalue, uses the whole cache line that each edge fetches, and keeps no basis: two blocks are all it holds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lrdpg.core.numerics.blocks import aligned_block, inner, row_chunks, transform
from lrdpg.core.numerics.operators import GraphOperator, Multiplier
from lrdpg.core.threads import parallel_map, serial_blas
from lrdpg.core.types import Array, Spectrum
from lrdpg.errors import InputError
from lrdpg.progress import progress

DENSE_UP_TO = 150
TOLERANCE_BY_NODES = {2_000: 1e-6, 20_000: 3e-4, 100_000: 3e-3, 1_000_000: 1e-2}
SINGLE_PRECISION_FROM_TOLERANCE = 1e-4
SURVEY_STEPS = 10
DEGREE_GROWTH = 1.5
HIGHEST_DEGREE = 400
MOST_PRODUCTS = 5_000
LEAST_GAIN = 3.0
"""A filter of full degree lifts the last wanted pair by at least cosh of this."""


def top_eigenpairs(
    operator: GraphOperator, count: int, seed: int, tolerance: float | None = None
) -> Spectrum:
    """The ``count`` algebraically largest eigenpairs, at most n. Each vector's largest entry is positive.

    ``tolerance`` bounds each residual |Mv - value v| as a share of a random vector's residual, which is the
    size of the graph's own sampling noise. See `default_tolerance`. From 1e-4 on the vectors are float32.
    """
    if count < 1:
        raise InputError(f"Cannot compute {count} eigenvectors. Ask for at least one.")
    if tolerance is None:
        tolerance = default_tolerance(operator.n)
    with serial_blas:
        if operator.n <= max(DENSE_UP_TO, 4 * count):
            values, vectors = np.linalg.eigh(operator(np.eye(operator.n)))
            values, vectors, converged = values[::-1], vectors[:, ::-1], True
        else:
            multiplier = operator.multiplier("f4" if tolerance >= SINGLE_PRECISION_FROM_TOLERANCE else "f8")
            with progress("Eigenvectors", unit="products") as advance:
                values, vectors, converged = _iterate(multiplier, count, seed, tolerance, advance)
            del multiplier
        return Spectrum(values[:count].copy(), with_fixed_signs(vectors[:, :count]), converged)


def default_tolerance(n: int) -> float:
    """Tight where that is cheap, and 1% of the noise on large graphs, which adds 0.01% to its variance.

    >>> [float(f"{default_tolerance(n):.1g}") for n in (100, 20_000, 10**8)]
    [1e-06, 0.0003, 0.01]
    """
    sizes, tolerances = np.log(list(TOLERANCE_BY_NODES.items())).T
    return math.exp(np.interp(math.log(max(n, 1)), sizes, tolerances))


@dataclass(frozen=True)
class _Survey:
    """Estimates of the spectrum's ends, its standard deviation, and how far down a block reaches."""

    bottom: float
    top: float
    spread: float
    cut: float


@dataclass(frozen=True)
class _Interval:
    """The part of the spectrum that a filter keeps small."""

    center: float
    radius: float

    @classmethod
    def between(cls, bottom: float, cut: float, top: float) -> "_Interval":
        radius = max((cut - bottom) / 2, 1e-3 * (top - bottom), 1e-5 * abs(top)) or 1.0
        return cls(cut - radius, radius)

    @property
    def cut(self) -> float:
        return self.center + self.radius

    def growth(self, values: Array | float) -> Array:
        """The log of the factor that each degree of the filter gives to an eigenvalue."""
        return np.asarray(np.arccosh(np.maximum((values - self.center) / self.radius, 1 + 1e-12)))


def _iterate(
    multiplier: Multiplier, count: int, seed: int, tolerance: float, advance: Callable[[], None]
) -> tuple[Array, Array, bool]:
    rng = np.random.default_rng(seed)
    n, width = multiplier.network.n, multiplier.search_width(count)
    survey = _survey(multiplier, width, rng)
    bottom, top = survey.bottom, survey.top
    rounding = 30 * float(np.finfo(multiplier.dtype).eps) * max(abs(bottom), abs(top))
    target = max(tolerance * survey.spread, rounding)
    # A residual that stalls below this has met the rounding error of the longest row's sum.
    floor = rounding * max(30, int(np.diff(multiplier.network.indptr).max()) / 100)

    block, image = _random_block(n, width, multiplier, rng), aligned_block(n, width, multiplier.dtype)
    multiplier.step(block, image)
    interval = _Interval.between(bottom, survey.cut, top)
    degree = ceiling = _first_degree(n)
    products, worst = 0, math.inf
    while True:
        block, image = _filtered(multiplier, block, image, interval, degree, top, advance)
        products += degree
        values, residuals = _ritz_pairs(multiplier, block, image)
        advance()
        # An eigenvalue below the interval is amplified too, and may have pushed a wanted one out.
        bottom_held = values[-1] >= bottom - target
        worst, last_worst = float(residuals[:count].max()), worst
        is_rounding = 0.9 * last_worst < worst < floor
        converged = bool(bottom_held and (worst <= target or is_rounding))
        if converged or products >= MOST_PRODUCTS:
            return values, block, converged
        bottom, top = min(bottom, (values - 2 * residuals).min()), max(top, values[0])
        ceiling = min(int(ceiling * DEGREE_GROWTH), HIGHEST_DEGREE)
        # The last value lags below the eigenvalue that it will reach, by about its residual.
        hoped = min(values[-1] + residuals[-1], (values[-1] + values[count - 1]) / 2, interval.cut)
        cut = min(max(values[-1], hoped), _highest_cut(bottom, values[count - 1], ceiling))
        interval = _Interval.between(bottom, cut, top)
        excess = np.maximum(1.5 * residuals[:count] / max(target, 1e-300), 1)
        needed = (np.arccosh(excess) / interval.growth(values[:count])).max()
        degree = max(math.ceil(min(needed, ceiling)), 2) if bottom_held else ceiling


def _survey(multiplier: Multiplier, width: int, rng: np.random.Generator) -> _Survey:
    """A few Lanczos steps on one vector, read as a quadrature of the density of eigenvalues."""
    n = multiplier.network.n
    vector = _random_block(n, 1, multiplier, rng)
    vector /= np.linalg.norm(vector)
    other = np.zeros_like(vector)
    diagonal: list[float] = []
    beside = [0.0]
    for _ in range(SURVEY_STEPS):
        multiplier.step(vector, other, keep=-beside[-1])
        diagonal.append(float(np.vdot(vector, other)))
        other -= diagonal[-1] * vector
        beside.append(float(np.linalg.norm(other)))
        if beside[-1] <= 100 * np.finfo(multiplier.dtype).eps * max(*beside, *map(abs, diagonal)):
            break
        other /= beside[-1]
        vector, other = other, vector
    values, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[1:-1], -1))
    errors = beside[-1] * np.abs(vectors[-1])
    eigenvalues_from = n * np.cumsum(vectors[0, ::-1] ** 2)[::-1]
    cut = values[max(int(np.sum(eigenvalues_from >= 2 * width)) - 1, 0)]
    top = values[-1] + errors[-1]
    bottom = values[0] - max(errors[0], 0.01 * (cut - values[0]))
    cut = min(cut, _highest_cut(bottom, values[-1], _first_degree(n)))
    return _Survey(float(bottom), float(top), beside[1], float(cut))


def _first_degree(n: int) -> int:
    """A random vector holds 1/sqrt(n) of each eigenvector, so the filter it needs grows as log n."""
    return max(round(0.9 * math.log(n)), 10)


def _highest_cut(bottom: float, wanted: float, degree: int) -> float:
    """Where eigenvalues crowd together, a cut right below the wanted one would leave no gap to work with."""
    return wanted - (wanted - bottom) / 4 * (LEAST_GAIN / degree) ** 2


def _random_block(n: int, width: int, multiplier: Multiplier, rng: np.random.Generator) -> Array:
    block = aligned_block(n, width, multiplier.dtype)
    for rows in row_chunks(block):
        cells = block[rows].reshape(-1)
        cells[:] = rng.bit_generator.random_raw(len(cells) // 4 + 1).view(np.int16)[: len(cells)]
    return block


def _filtered(
    multiplier: Multiplier,
    block: Array,
    image: Array,
    interval: _Interval,
    degree: int,
    top: float,
    advance: Callable[[], None],
) -> tuple[Array, Array]:
    """Apply the interval's Chebyshev polynomial, given image = M block. Return the result and free memory."""
    previous, current = block, image

    def first_step(rows: slice) -> None:
        image[rows] -= float(interval.center) * block[rows]
        image[rows] *= float(1 / interval.radius)

    parallel_map(first_step, row_chunks(block))
    safe_steps = max(int(-0.6 * math.log(np.finfo(block.dtype).eps) / interval.growth(top)), 1)
    for done in range(1, degree):
        if done % safe_steps == 0:
            # The top eigenvector would drown the rest. Mixing both blocks alike keeps the recurrence.
            mixing, _ = _orthonormalizer(current)
            transform(current, mixing)
            transform(previous, mixing)
        multiplier.step(current, previous, 2 / interval.radius, -2 * interval.center / interval.radius, -1)
        previous, current = current, previous
        advance()
    return current, previous


def _orthonormalizer(block: Array) -> tuple[Array, bool]:
    """A triangular matrix that makes the columns orthonormal, and whether it does so to full precision."""
    gram = inner(block, block)
    norms = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
    gram /= np.outer(norms, norms)
    ridge = 0.0
    while True:
        try:
            mixing = np.linalg.inv(np.linalg.cholesky(gram + ridge * np.eye(len(gram)))).T
        except np.linalg.LinAlgError:
            ridge = max(10 * ridge, float(np.finfo(block.dtype).eps))
        else:
            return mixing / norms[:, None], ridge == 0 and float(np.square(mixing).sum(axis=1).max()) < 10


def _ritz_pairs(multiplier: Multiplier, block: Array, image: Array) -> tuple[Array, Array]:
    """Turn the block into its span's best eigenvectors, and set image = M block. Return values, residuals."""
    for _ in range(6):
        mixing, is_precise = _orthonormalizer(block)
        transform(block, mixing)
        if is_precise:
            break
    multiplier.step(block, image)
    projected = inner(block, image)
    values, rotation = np.linalg.eigh((projected + projected.T) / 2)
    values, rotation = values[::-1], rotation[:, ::-1].astype(block.dtype)
    stretch = values.astype(block.dtype)

    def rotate(rows: slice) -> Array:
        block[rows], image[rows] = block[rows] @ rotation, image[rows] @ rotation
        residual = block[rows] * stretch
        residual -= image[rows]
        return np.asarray(np.einsum("ij,ij->j", residual, residual))

    return values, np.sqrt(np.sum(parallel_map(rotate, row_chunks(block)), axis=0, dtype=np.float64))


def with_fixed_signs(vectors: Array) -> Array:
    """Make the largest entry of each column positive."""
    chunks, columns = row_chunks(vectors), np.arange(vectors.shape[1])

    def largest(block: Array) -> Array:
        return np.asarray(block[np.abs(block.T, order="C").argmax(axis=1), columns])

    extremes = largest(np.array(parallel_map(lambda rows: largest(vectors[rows]), chunks)))
    signs = np.where(extremes < 0, -1, 1).astype(vectors.dtype)
    signed = np.empty(vectors.shape, vectors.dtype)
    parallel_map(lambda rows: np.multiply(vectors[rows], signs, out=signed[rows]), chunks)
    return signed
