"""The eigensolver: Chebyshev-filtered subspace iteration.

A block of vectors is multiplied by a polynomial of the operator that is small on the unwanted part of the
spectrum and grows fast above it. Unlike Lanczos on one vector, a block finds every copy of a repeated
eigenvalue, uses the whole cache line that each edge fetches, and keeps no basis: two blocks are all it holds.

`SubspaceIteration` does the arithmetic, and its caller picks each filter and says when to stop:
`top_eigenpairs` for a given number of pairs, and `signal_subspace` for as many as stand out from the noise.
benchmarks/by_hand.py times it beside ARPACK.
"""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from lrdpg.core.linalg.blocks import aligned_block, inner, row_chunks, transform
from lrdpg.core.linalg.operators import GraphOperator, Multiplier
from lrdpg.core.threads import parallel_map, serial_blas
from lrdpg.core.types import Array, Spectrum
from lrdpg.errors import InputError
from lrdpg.progress import progress

# A choice: up to this many nodes, LAPACK takes the whole matrix.
DENSE_UP_TO = 150
# Choices: tight where that is cheap, and 1% of the noise on large graphs, which adds 0.01% to its variance.
TOLERANCE_BY_NODES = {2_000: 1e-6, 20_000: 3e-4, 100_000: 3e-3, 1_000_000: 1e-2}
# A choice: about a thousand times float32's rounding error.
SINGLE_PRECISION_FROM_TOLERANCE = 1e-4
# Choices that set the speed. The residuals alone decide whether a result has converged.
LANCZOS_STEPS = 10
DEGREE_GROWTH, HIGHEST_DEGREE = 1.5, 400
MOST_PRODUCTS = 5_000
LEAST_GAIN = 3.0
"""A filter of full degree lifts the last wanted pair by at least cosh of this, which is 10."""


class SymmetricMatrix(Protocol):
    """A matrix M, known by its products."""

    def step(self, block: Array, out: Array, gain: float = 1, shift: float = 0, keep: float = 0) -> None:
        """Set out = gain M block + shift block + keep out."""


@dataclass(frozen=True)
class Interval:
    """The part of the spectrum that a filter keeps small."""

    center: float
    radius: float

    @classmethod
    def between(cls, bottom: float, cut: float, top: float) -> "Interval":
        radius = max((cut - bottom) / 2, 1e-3 * (top - bottom), 1e-5 * abs(top)) or 1.0
        return cls(cut - radius, radius)

    @property
    def cut(self) -> float:
        return self.center + self.radius

    def growth(self, values: Array | float) -> Array:
        """The log of the factor that each degree of the filter gives to an eigenvalue."""
        return np.asarray(np.arccosh(np.maximum((values - self.center) / self.radius, 1 + 1e-12)))

    def degree_for(self, values: Array, excess: Array, ceiling: int) -> int:
        """The degree that shrinks each value's residual by its factor ``excess``, and by half more."""
        needed = (np.arccosh(np.maximum(1.5 * excess, 1)) / self.growth(values)).max()
        return max(math.ceil(min(needed, ceiling)), 2)


def highest_cut(bottom: float, wanted: float, degree: int) -> float:
    """Where eigenvalues crowd together, a cut right below the wanted one would leave no gap to work with."""
    return wanted - (wanted - bottom) / 4 * (LEAST_GAIN / degree) ** 2


class SubspaceIteration:
    """A ``block`` of shape (n, width), random at first, and its image under the matrix."""

    def __init__(
        self, matrix: SymmetricMatrix, shape: tuple[int, int], dtype: DTypeLike, rng: np.random.Generator
    ) -> None:
        self._matrix = matrix
        self.block, self._image = _random_block(*shape, dtype, rng), aligned_block(*shape, dtype)
        matrix.step(self.block, self._image)

    def refine(
        self, interval: Interval, degree: int, top: float, advance: Callable[[], None]
    ) -> tuple[Array, Array]:
        """Filter the block, and turn it into its span's best eigenvectors. Return values and residuals.

        It takes ``degree`` products. ``top`` is about the eigenvalue that the filter lifts most.
        """
        self._filter(interval, degree, top, advance)
        advance()
        return self._rayleigh_ritz()

    def _filter(self, interval: Interval, degree: int, top: float, advance: Callable[[], None]) -> None:
        previous, current = self.block, self._image

        def first_step(rows: slice) -> None:
            current[rows] -= float(interval.center) * previous[rows]
            current[rows] *= float(1 / interval.radius)

        parallel_map(first_step, row_chunks(previous))
        gain, shift = 2 / interval.radius, -2 * interval.center / interval.radius
        safe_steps = max(int(-0.6 * math.log(np.finfo(current.dtype).eps) / interval.growth(top)), 1)
        for done in range(1, degree):
            if done % safe_steps == 0:
                # The top eigenvector would drown the rest. Mixing both blocks alike keeps the recurrence.
                mixing, _ = _cholesky_qr(current)
                transform(current, mixing)
                transform(previous, mixing)
            self._matrix.step(current, previous, gain, shift, -1)
            previous, current = current, previous
            advance()
        self.block, self._image = current, previous

    def _rayleigh_ritz(self) -> tuple[Array, Array]:
        block, image = self.block, self._image
        for _ in range(6):
            mixing, is_precise = _cholesky_qr(block)
            transform(block, mixing)
            if is_precise:
                break
        self._matrix.step(block, image)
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


def top_eigenpairs(
    operator: GraphOperator, count: int, seed: int, tolerance: float | None = None
) -> Spectrum:
    """The ``count`` algebraically largest eigenpairs, at most n. Each vector's largest entry is positive.

    ``tolerance`` bounds each residual |Mv - value v| as a share of a random vector's residual, which is the
    size of the graph's own sampling noise. From 1e-4 on the vectors are float32.
    """
    if count < 1:
        raise InputError(f"Cannot compute {count} eigenvectors. Ask for at least one.")
    if tolerance is None:
        tolerance = tolerance_for(operator.n)
    with serial_blas:
        if operator.n <= max(DENSE_UP_TO, 4 * count):
            values, vectors = np.linalg.eigh(operator(np.eye(operator.n)))
            values, vectors, converged = values[::-1], vectors[:, ::-1], True
        else:
            multiplier = operator.multiplier("f4" if tolerance >= SINGLE_PRECISION_FROM_TOLERANCE else "f8")
            with progress("Eigenvectors", unit="products") as advance:
                values, vectors, converged = _converge(multiplier, count, seed, tolerance, advance)
            del multiplier
        return Spectrum(values[:count].copy(), with_fixed_signs(vectors[:, :count]), converged)


def tolerance_for(n: int, by_nodes: dict[int, float] = TOLERANCE_BY_NODES) -> float:
    """Interpolate the table, on log scales.

    >>> [float(f"{tolerance_for(n):.1g}") for n in (100, 20_000, 10**8)]
    [1e-06, 0.0003, 0.01]
    """
    sizes, tolerances = np.log(list(by_nodes.items())).T
    return math.exp(np.interp(math.log(max(n, 1)), sizes, tolerances))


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


@dataclass(frozen=True)
class _Estimates:
    """Estimates of the spectrum's ends, its standard deviation, and how far down a block reaches."""

    bottom: float
    top: float
    spread: float
    cut: float


def _converge(
    multiplier: Multiplier, count: int, seed: int, tolerance: float, advance: Callable[[], None]
) -> tuple[Array, Array, bool]:
    rng = np.random.default_rng(seed)
    n, width = multiplier.network.n, multiplier.search_width(count)
    estimates = _lanczos_estimates(multiplier, width, rng)
    bottom, top = estimates.bottom, estimates.top
    rounding = 30 * float(np.finfo(multiplier.dtype).eps) * max(abs(bottom), abs(top))
    target = max(tolerance * estimates.spread, rounding)
    # A residual that stalls below this has met the rounding error of the longest row's sum.
    floor = rounding * max(30, int(np.diff(multiplier.network.indptr).max()) / 100)

    iteration = SubspaceIteration(multiplier, (n, width), multiplier.dtype, rng)
    interval = Interval.between(bottom, estimates.cut, top)
    degree = ceiling = _first_degree(n)
    products, worst = 0, math.inf
    while True:
        values, residuals = iteration.refine(interval, degree, top, advance)
        products += degree
        # An eigenvalue below the interval is amplified too, and may have pushed a wanted one out.
        bottom_held = values[-1] >= bottom - target
        worst, last_worst = float(residuals[:count].max()), worst
        is_rounding = 0.9 * last_worst < worst < floor
        converged = bool(bottom_held and (worst <= target or is_rounding))
        if converged or products >= MOST_PRODUCTS:
            return values, iteration.block, converged
        bottom, top = min(bottom, (values - 2 * residuals).min()), max(top, values[0])
        ceiling = min(int(ceiling * DEGREE_GROWTH), HIGHEST_DEGREE)
        # The last value lags below the eigenvalue that it will reach, by about its residual.
        hoped = min(values[-1] + residuals[-1], (values[-1] + values[count - 1]) / 2, interval.cut)
        cut = min(max(values[-1], hoped), highest_cut(bottom, values[count - 1], ceiling))
        interval = Interval.between(bottom, cut, top)
        excess = residuals[:count] / max(target, 1e-300)
        degree = interval.degree_for(values[:count], excess, ceiling) if bottom_held else ceiling


def _lanczos_estimates(multiplier: Multiplier, width: int, rng: np.random.Generator) -> _Estimates:
    """A few Lanczos steps on one vector, read as a quadrature of the density of eigenvalues."""
    n = multiplier.network.n
    vector = _random_block(n, 1, multiplier.dtype, rng)
    vector /= np.linalg.norm(vector)
    other = np.zeros_like(vector)
    diagonal: list[float] = []
    off_diagonal = [0.0]
    for _ in range(LANCZOS_STEPS):
        multiplier.step(vector, other, keep=-off_diagonal[-1])
        diagonal.append(float(np.vdot(vector, other)))
        other -= diagonal[-1] * vector
        off_diagonal.append(float(np.linalg.norm(other)))
        if off_diagonal[-1] <= 100 * np.finfo(multiplier.dtype).eps * max(*off_diagonal, *map(abs, diagonal)):
            break
        other /= off_diagonal[-1]
        vector, other = other, vector
    values, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(off_diagonal[1:-1], -1))
    errors = off_diagonal[-1] * np.abs(vectors[-1])
    eigenvalues_from = n * np.cumsum(vectors[0, ::-1] ** 2)[::-1]
    cut = values[max(int(np.sum(eigenvalues_from >= 2 * width)) - 1, 0)]
    top = values[-1] + errors[-1]
    bottom = values[0] - max(errors[0], 0.01 * (cut - values[0]))
    cut = min(cut, highest_cut(bottom, values[-1], _first_degree(n)))
    return _Estimates(float(bottom), float(top), off_diagonal[1], float(cut))


def _first_degree(n: int) -> int:
    """A random vector holds 1/sqrt(n) of each eigenvector, so the filter it needs grows as log n."""
    return max(round(0.9 * math.log(n)), 10)


def _random_block(n: int, width: int, dtype: DTypeLike, rng: np.random.Generator) -> Array:
    block = aligned_block(n, width, dtype)
    chunks, stream = row_chunks(block), rng.bit_generator
    assert isinstance(stream, np.random.PCG64)
    draws = np.cumsum([0, *(block[rows].size // 4 + 1 for rows in chunks)]).tolist()

    def fill(number: int) -> None:
        cells, own = block[chunks[number]].reshape(-1), copy(stream).advance(draws[number])
        cells[:] = own.random_raw(len(cells) // 4 + 1).view(np.int16)[: len(cells)]

    parallel_map(fill, range(len(chunks)))
    stream.advance(draws[-1])
    return block


def _cholesky_qr(block: Array) -> tuple[Array, bool]:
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
