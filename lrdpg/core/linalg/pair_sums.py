"""The part of the likelihood that does not involve the edges: softplus of the logit, summed over all pairs.

The coefficients are the d scales and then the intercept. `ExactPairs` takes all pairs, in tiles that fit the
cache. `SampledPairs` estimates the sum and its Hessian without bias, from a stratified sample of tiles.

For that sample, nodes are ranked by how much they can contribute, cut into bands of growing size, and dealt
at random into groups. A tile pairs two groups, and a stratum two bands. Each stratum gets tiles in proportion
to its influence (Neyman allocation), so the pairs among hubs are summed exactly, and its tiles use all of its
groups equally often.
"""

from collections.abc import Callable

import numpy as np

from lrdpg.core.linalg.blocks import CELLS_PER_CHUNK, row_chunks
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array

PairSum = Callable[[Array], tuple[float, Array]]
"""From coefficients to the sum and its gradient."""

SATURATED = 60.0
"""Beyond this logit, either way, softplus is a straight line in any precision: e^-60 is 1e-26."""
# Choices: an exact tile, or a chunk of sampled ones, is 384 kB of float32 and stays in a core's own cache.
TILE_ROWS, TILE_COLUMNS = 128, 768
GROUP, TILES_PER_CHUNK = 32, 96
# Choices that set the sample's variance. Any values leave it without bias.
BAND_GROWTH = 1.5
PROBES_PER_BAND = 8
EVEN_SHARE = 0.1
"""This share of the tiles is spread evenly, in case the coefficients that guide the rest are poor."""


def _right_rows(vectors: Array, offsets: Array) -> Array:
    """The rows (x_i, 1, a_i)."""
    rows = np.empty((len(vectors), vectors.shape[1] + 2), vectors.dtype)
    rows[:, :-2], rows[:, -2], rows[:, -1] = vectors, 1, offsets
    return rows


def _left_rows(rows: Array, coefficients: Array) -> Array:
    """The rows (s x_i, a_i + intercept, 1), whose products with `_right_rows` are the logits."""
    result: Array = rows * np.append(coefficients, 0).astype(rows.dtype)
    result[..., -2] += rows[..., -1]
    result[..., -1] = 1
    return result


def _saturate(logits: Array) -> Array | float:
    """Clip tiles of logits in place, so that exp stays in range. Return the softplus that each tile loses."""
    if logits.max() <= SATURATED and logits.min() >= -SATURATED:
        return 0.0
    lost = np.maximum(logits - SATURATED, 0).sum(axis=(-2, -1), dtype=np.float64)
    np.clip(logits, -SATURATED, SATURATED, out=logits)
    return np.asarray(lost)


def _softplus_sums(logits: Array, scratch: Array) -> Array:
    """Return each tile's sum of softplus, and leave the probabilities in place of the logits."""
    lost = _saturate(logits)
    odds, cells = np.exp(logits, out=logits), (*logits.shape[:-2], -1)
    totals = np.add(odds, 1, out=scratch)
    # NumPy vectorises log1p only for AVX-512. What log(1 + x) loses to rounding is put back instead.
    terms = (odds - (totals - 1)) / totals
    odds /= totals
    terms += np.log(totals, out=totals)
    return np.asarray(terms.reshape(cells).sum(axis=-1), np.float64) + lost


class ExactPairs:
    """Walks the upper triangle, or with ``sides`` the pairs across them, a band of rows for each task."""

    def __init__(
        self,
        vectors: Array,
        offsets: Array,
        advance: Callable[[int], None],
        sides: Array | None = None,
    ) -> None:
        self.rows = self.partners = _right_rows(vectors, offsets)
        self.is_triangle = sides is None
        if sides is not None:
            self.rows, self.partners = sorted((self.rows[sides == side] for side in (0, 1)), key=len)
        self.columns = np.ascontiguousarray(self.partners.T)
        self.advance = advance

    def __call__(self, coefficients: Array) -> tuple[float, Array]:
        """The sum and its gradient."""
        left = _left_rows(self.rows, coefficients)
        bands = slices(len(self.rows), TILE_ROWS)
        if len(self.partners) <= TILE_COLUMNS:
            parts = [self._band(left, band) for band in bands]
        else:
            parts = parallel_map(lambda band: self._band(left, band), bands)
        return sum(value for value, _ in parts), np.sum([gradient for _, gradient in parts], axis=0)

    def _band(self, left: Array, band: slice) -> tuple[float, Array]:
        n, height = len(self.partners), band.stop - band.start
        first = band.start if self.is_triangle else 0
        memory = np.empty((2, height * min(TILE_COLUMNS, n - first)), self.rows.dtype)
        value, pulls = 0.0, np.zeros(self.rows[band].shape)
        for start in range(first, n, TILE_COLUMNS):
            others = slice(start, min(start + TILE_COLUMNS, n))
            tile, scratch = memory[:, : height * (others.stop - start)].reshape(2, height, -1)
            np.matmul(left[band], self.columns[:, others], out=tile)
            if self.is_triangle and start == first:
                np.copyto(tile[:, :height], -SATURATED, where=np.tri(height, dtype=bool))
            value += float(_softplus_sums(tile, scratch))
            pulls += tile @ self.partners[others]
        self.advance(height * (n - first) - self.is_triangle * height * (height + 1) // 2)
        return value, np.einsum("ij,ij->j", pulls, self.rows[band])[:-1]


def without_loops(pair_sum: PairSum, vectors: Array, offsets: Array) -> PairSum:
    """Take the pairs (i, n + i) out of a sum across the n senders and the n receivers."""
    products = np.multiply(*np.split(vectors, 2))
    offset = np.add(*np.split(offsets, 2))

    def corrected(coefficients: Array) -> tuple[float, Array]:
        value, gradient = pair_sum(coefficients)
        tile = (products @ coefficients[:-1].astype(products.dtype) + offset + float(coefficients[-1]))[None]
        loops = float(_softplus_sums(tile, np.empty_like(tile)))
        return value - loops, gradient - np.append(tile[0] @ products, tile.sum())

    return corrected


def _sigmoid(logits: Array) -> Array:
    return np.asarray(1 / (1 + np.exp(-np.clip(logits, -SATURATED, SATURATED))))


def null_factors(offsets: Array, intercept: float) -> Array:
    """Numbers q for which q_i q_j is near the probability of pair ij at zero scales."""
    return np.sqrt(_sigmoid(2 * offsets + intercept))


def sums_by_side(
    moments: Callable[[Array, Array], Array], vectors: Array, offsets: Array, sides: Array | None
) -> Array:
    """Add up ``moments(vectors, offsets)`` over chunks of rows, for all nodes or for each of two sides."""

    def add_up(rows: slice) -> list[Array]:
        parts = [slice(None)] if sides is None else [sides[rows] == side for side in (0, 1)]
        return [moments(vectors[rows][part], offsets[rows][part]) for part in parts]

    return np.asarray(np.sum(parallel_map(add_up, row_chunks(vectors)), axis=0))


def null_sums(vectors: Array, offsets: Array, intercept: float, sides: Array | None = None) -> Array:
    """The sums over the pairs of q_i q_j x_ic x_jc for each c, and then of q_i q_j."""

    def moments(vectors: Array, offsets: Array) -> Array:
        factors = null_factors(offsets.astype(np.float64), intercept)
        columns = np.vstack([vectors.T, np.ones_like(factors)])
        return np.array([columns @ factors, np.square(columns, out=columns) @ factors**2])

    first, second = sums_by_side(moments, vectors, offsets, sides).transpose(1, 0, 2)
    return np.asarray((first[0] ** 2 - second[0]) / 2 if sides is None else first[0] * first[1])


class Strata:
    """The nodes in bands and groups that suit coefficients near ``guide``, and the pairs of bands to sample.

    ``order`` holds the node in each place of the groups, or -1, and ``ends`` where each band's groups end.
    """

    def __init__(
        self,
        vectors: Array,
        offsets: Array,
        guide: Array,
        rng: np.random.Generator,
        sides: Array | None = None,
    ) -> None:
        self.vectors, self.offsets = vectors, offsets
        lengths = _lengths(vectors, guide[:-1])
        influence = _influence(lengths, lengths, 2 * offsets + float(guide[-1]))
        self.order, self.ends, self.pairs = _bands(influence, sides, rng)
        self.spreads = _spreads(lengths, offsets, guide[-1], self.order, self.ends * GROUP)


class SampledPairs:
    """About ``pairs`` pairs, or all if there are no more."""

    def __init__(self, strata: Strata, pairs: int, rng: np.random.Generator) -> None:
        left, right, self.weights = _tiles(strata, pairs / GROUP**2, rng)
        used, slots = np.unique([left, right], return_inverse=True)
        self.left, self.right = slots.reshape(2, -1)
        self.groups = _gathered(strata.vectors, strata.offsets, strata.order, used)
        self.columns = np.ascontiguousarray(self.groups.transpose(0, 2, 1))
        self.chunks = slices(len(self.weights), TILES_PER_CHUNK)
        self.correction, self.intercept = np.zeros(strata.vectors.shape[1] + 1), 0.0

    def use_control_variate(self, null: Array, intercept: float) -> None:
        """Cancel the sampling error that the sum shares with `null_sums`, whose exact value is ``null``."""
        rows = self.groups[..., :-1]
        factors = null_factors(self.groups[..., -1], intercept)
        totals = np.matmul(factors[:, None], rows)[:, 0].astype(np.float64)
        estimate = self.weights @ (totals[self.left] * totals[self.right])
        is_own = self.left == self.right
        own = self.left[is_own]
        estimate -= self.weights[is_own] @ np.square(rows[own] * factors[own, :, None]).sum(axis=1)
        self.correction, self.intercept = null - estimate, intercept

    def __call__(self, coefficients: Array) -> tuple[float, Array]:
        """The sum and its gradient."""
        scaled = _left_rows(self.groups, coefficients)

        def add_up(chunk: slice) -> tuple[float, Array]:
            right, tiles = self._logits(chunk, scaled)
            sums = _softplus_sums(tiles, np.empty_like(tiles))
            pulls = right @ tiles.transpose(0, 2, 1)
            gradients = np.einsum("tci,tci->tc", pulls, self.columns[self.left[chunk]])
            return float(self.weights[chunk] @ sums), self.weights[chunk] @ gradients[:, :-1]

        parts = parallel_map(add_up, self.chunks)
        from_null = np.append(coefficients[:-1], 1 + coefficients[-1] - self.intercept)
        value = sum(value for value, _ in parts) + self.correction @ from_null
        return float(value), np.sum([gradient for _, gradient in parts], axis=0) + self.correction

    def hessian(self, coefficients: Array) -> Array:
        """Entry ce is the sum of p(1 - p) (x_ic x_ie) (x_jc x_je): a bilinear form in each tile."""
        scaled, size = _left_rows(self.groups, coefficients), len(coefficients)
        first, second = np.triu_indices(size)
        # Fourth powers of a long unit vector's entries would underflow in float32.
        units = 1 / np.maximum(np.abs(self.columns[: 2 * GROUP, :-1]).max(axis=(0, 2)), 1e-6)

        def products(groups: Array) -> Array:
            columns = self.columns[groups, :-1] * units[:, None]
            result: Array = columns.take(first, axis=1)
            result *= columns.take(second, axis=1)
            return result

        def add_up(chunk: slice) -> Array:
            _, tiles = self._logits(chunk, scaled)
            _saturate(tiles)
            odds = np.exp(tiles, out=tiles)
            complements = 1 / (1 + odds)
            pulls = products(self.left[chunk]) @ (odds * complements * complements)
            return np.asarray(
                self.weights[chunk] @ np.einsum("tpj,tpj->tp", pulls, products(self.right[chunk]))
            )

        chunks = slices(len(self.weights), min(TILES_PER_CHUNK, CELLS_PER_CHUNK // (len(first) * GROUP)))
        hessian = np.empty((size, size))
        hessian[first, second] = hessian[second, first] = np.sum(parallel_map(add_up, chunks), axis=0)
        return np.asarray(hessian / np.outer(units, units.astype(np.float64)) ** 2)

    def _logits(self, chunk: slice, scaled: Array) -> tuple[Array, Array]:
        right = self.columns[self.right[chunk]]
        tiles = scaled[self.left[chunk]] @ right
        tiles.reshape(len(tiles), -1)[self.left[chunk] == self.right[chunk], :: GROUP + 1] = -SATURATED
        return right, tiles


def _lengths(vectors: Array, scales: Array) -> Array:
    scales = scales.astype(vectors.dtype)
    parts = parallel_map(lambda rows: np.sqrt(np.square(vectors[rows]) @ scales), row_chunks(vectors))
    return np.concatenate(parts)


def _influence(length: Array, other_length: Array, null_logit: Array) -> Array:
    """A bound on a pair's share of the gradient, reached where the two positions point the same way."""
    product = length * other_length
    return np.asarray((product + 0.01) * _sigmoid(product + null_logit))


def _bands(influence: Array, sides: Array | None, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    members = [np.arange(len(influence))] if sides is None else [np.flatnonzero(sides == s) for s in (0, 1)]
    ends = [_band_ends(-(-len(nodes) // GROUP)) for nodes in members]
    order = [
        np.append(nodes[_ranked(influence[nodes], own * GROUP, rng)], np.full(-len(nodes) % GROUP, -1))
        for nodes, own in zip(members, ends, strict=True)
    ]
    if sides is None:
        return order[0], ends[0], np.array(np.triu_indices(len(ends[0])))
    across = np.indices((len(ends[0]), len(ends[1]))).reshape(2, -1) + [[0], [len(ends[0])]]
    return np.concatenate(order), np.append(ends[0], ends[0][-1] + ends[1]), across


def _band_ends(groups: int) -> Array:
    ends = [1]
    while ends[-1] < groups:
        ends.append(max(int(ends[-1] * BAND_GROWTH), ends[-1] + 1))
    return np.array([*ends[:-1], groups])


def _ranked(influence: Array, ends: Array, rng: np.random.Generator) -> Array:
    """The nodes by falling influence, in random order within each band."""
    # The top 16 bits of a positive float32 rank it to within 1%, and 16-bit keys sort in linear time.
    keys = ~(influence.astype(np.float32).view(np.uint32) >> 15).astype(np.uint16)
    order: Array = np.argsort(keys, kind="stable")
    for band in np.split(order, ends[:-1]):
        rng.shuffle(band)
    return order


def _spreads(lengths: Array, offsets: Array, intercept: float, order: Array, ends: Array) -> Array:
    """For each pair of bands, the root mean square influence among a few of their nodes."""
    starts = np.append(0, ends[:-1])
    places = starts[:, None] + np.arange(PROBES_PER_BAND)
    nodes = order[np.maximum.accumulate(np.where(order[places] < 0, 0, places), axis=1).ravel()]
    length, offset = lengths[nodes].astype(np.float64), offsets[nodes].astype(np.float64)
    influence = _influence(length[:, None], length, offset[:, None] + offset + intercept)
    squares = np.square(influence).reshape(len(ends), PROBES_PER_BAND, -1, PROBES_PER_BAND)
    return np.asarray(np.sqrt(squares.mean(axis=(1, 3))))


def _tiles(strata: Strata, budget: float, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """The two groups of each tile, and its weight."""
    ends, (first, second) = strata.ends, strata.pairs
    sizes = np.diff(ends, prepend=0)
    available = sizes[first] * sizes[second]
    # A band meets itself in both orders, so each of those tiles counts half.
    shares = np.where(first == second, 0.5, 1.0)
    rates = _rates(strata.spreads[first, second] * shares, available, budget)
    counts = np.minimum(rates * available + rng.random(len(rates)), available).astype(np.int64)
    stratum = np.repeat(np.arange(len(counts)), counts)
    turn = np.arange(len(stratum)) - (np.cumsum(counts) - counts)[stratum]
    # Walking both bands in step, and slipping by one after each full cycle, meets no tile twice.
    slip = turn // np.lcm(sizes[first], sizes[second])[stratum]
    left, right = (
        (ends - sizes)[band][stratum] + (steps + rng.integers(sizes[band])[stratum]) % sizes[band][stratum]
        for band, steps in ((first, turn), (second, turn + slip))
    )
    return left, right, (shares / rates)[stratum]


def _rates(spreads: Array, available: Array, budget: float) -> Array:
    """The share of each stratum to take: in proportion to its spread, and at most all."""
    rates = np.ones(len(spreads))
    is_open = np.full(len(spreads), available.sum() > budget)
    even = EVEN_SHARE * budget / available.sum()
    while is_open.any():
        left_over = (1 - EVEN_SHARE) * budget - available[~is_open].sum()
        rates[is_open] = even + spreads[is_open] * max(left_over, 0) / (spreads[is_open] @ available[is_open])
        if rates[is_open].max() <= 1:
            break
        is_open &= rates < 1
    return np.minimum(rates, 1)


def _gathered(vectors: Array, offsets: Array, order: Array, groups: Array) -> Array:
    """The groups' `_right_rows`. A side's last group is filled up with nodes that join nobody."""
    gathered = np.empty((len(groups), GROUP, vectors.shape[1] + 2), vectors.dtype)

    def gather(chunk: slice) -> None:
        places = (groups[chunk, None] * GROUP + np.arange(GROUP)).ravel()
        nodes = order.take(places)
        rows = _right_rows(vectors.take(nodes, axis=0), offsets[nodes])
        rows[nodes < 0] = np.append(np.zeros(vectors.shape[1] + 1), -1e6)
        gathered[chunk] = rows.reshape(-1, *gathered.shape[1:])

    parallel_map(gather, slices(len(groups), 256))
    return gathered
