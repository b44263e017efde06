"""The scale on which a graph's weights count."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lrdpg.core.network import Network
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array

SAMPLE_SIZE = 200_000
ENTRIES_PER_CHUNK = 1 << 17
DROPPED_BITS = 14
LIGHTEST = np.float32(1e-12)
_CACHE = "_scaled_weights"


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
    if _CACHE not in vars(network):
        vars(network)[_CACHE] = _scaled(network)
    scaled: ScaledWeights = vars(network)[_CACHE]
    return scaled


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
