"""The scale on which a graph's weights count, and each kind of graph as the solvers take it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lrdpg.core.network import Network
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array

# A choice: this many entries give the median to a fraction of a per cent.
SAMPLE_SIZE = 200_000
# A choice: a chunk stays in a core's own cache.
ENTRIES_PER_CHUNK = 1 << 17
# Of a float32's 24 significant bits, this leaves 10: three digits.
DROPPED_BITS = 14
# A choice: its square is still a float32.
LIGHTEST = np.float32(1e-12)
# A choice, as a share of all pairs.
NEARLY_COMPLETE_FROM = 0.8


@dataclass(frozen=True)
class ScaledWeights:
    """A float32 for each entry of a network, which no constant factor in its weights changes.

    ``forward`` is the edge from the entry's row to its column, and ``None`` stands for all ones.
    ``backward`` is the edge the other way, and ``None`` for an undirected graph. 0 is no edge.
    """

    scale: str
    forward: Array | None = None
    backward: Array | None = None

    @cached_property
    def undirected(self) -> Array | None:
        """Both directions as one symmetric weight."""
        return self.forward if self.backward is None else self.forward + self.backward


def scaled_weights(network: Network) -> ScaledWeights:
    """Weights count as log2(1 + weight / median), which leaves the light ones in proportion.

    A few heavy edges would otherwise outvote all others. So none of m edges counts for more than twice the
    one whose rank is the root of m.
    """
    return network.cached("_scaled_weights", lambda: _scaled(network))


def _scaled(network: Network) -> ScaledWeights:
    weights, reverse = network.weights, network.reverse
    if weights is None or not len(weights):
        return ScaledWeights("binary")
    if weights.max() == weights.min(where=weights > 0, initial=np.inf):
        if reverse is None:
            return ScaledWeights("binary")
        if weights.max() == 1:
            return ScaledWeights("binary", weights, reverse)
        return ScaledWeights("binary", np.sign(weights), np.sign(reverse))
    some = np.maximum(weights, weights if reverse is None else reverse)[:: len(weights) // SAMPLE_SIZE + 1]
    median = np.median(some)
    outlying = np.quantile(some, 1 - (len(weights) / 2) ** -0.5, method="lower")
    ceiling = np.float32(2 * np.log2(1 + outlying / median))

    def rescaled(values: Array) -> Array:
        result = np.empty(len(values), np.float32)

        def fill(chunk: slice) -> None:
            result[chunk] = np.minimum(np.log1p(values[chunk] / median) / np.float32(np.log(2)), ceiling)
            _round(result[chunk])

        parallel_map(fill, slices(len(values), ENTRIES_PER_CHUNK))
        return result

    return ScaledWeights("log", rescaled(weights), None if reverse is None else rescaled(reverse))


def _round(values: Array) -> None:
    """To three digits, in place, so that the rounding errors of another unit vanish. No edge gets lost."""
    np.maximum(values, LIGHTEST, out=values, where=values > 0)
    bits = values.view(np.uint32)
    bits += np.uint32(1 << (DROPPED_BITS - 1))
    bits &= ~np.uint32((1 << DROPPED_BITS) - 1)


def undirected_view(network: Network) -> Network:
    """A symmetric network whose counts are the scaled weights, with both directions added."""
    weights = scaled_weights(network).undirected
    return network if weights is None else _with_values(network, weights)


def directed_view(network: Network) -> Network:
    """A two-sided network whose counts are the scaled weights from senders to receivers."""
    scaled = scaled_weights(network)
    cover = Network(network.indptr, network.indices, weights=scaled.forward, reverse=scaled.backward)
    cover = cover.senders_and_receivers()
    return cover if cover.weights is None else _with_values(cover, cover.weights)


def weight_quantiles(network: Network, weights: Array | None = None) -> Array:
    """For each entry, or each of ``weights``, the share of the edges that are weaker. Ties count half."""
    assert network.weights is not None
    own = network.weights if network.reverse is None else network.weights + network.reverse
    values, places, counts = np.unique(own, return_inverse=True, return_counts=True)
    shares = ((np.cumsum(counts) - counts / 2) / len(own)).astype(np.float32)
    return np.asarray(shares[places] if weights is None else np.interp(weights, values, shares))


def response_of(network: Network) -> tuple[str, Network]:
    """What the regression fits: its name, and the network that holds it.

    Where nearly all pairs are joined, only their weights tell them apart.
    """
    if network.weights is not None and network.degrees.sum() / 2 >= NEARLY_COMPLETE_FROM * network.pair_count:
        return "strength", strengths_of(network)
    return "edges", network


def strengths_of(network: Network) -> Network:
    """A network whose counts are `weight_quantiles`."""
    is_plain = network.weights is None
    return _with_values(
        network, np.full(len(network.indices), 0.5) if is_plain else weight_quantiles(network)
    )


def _with_values(network: Network, values: Array) -> Network:
    return Network(
        network.indptr, network.indices, values.astype(np.float32, copy=False), sides=network.sides
    )
