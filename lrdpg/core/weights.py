"""The scale on which a graph's weights count."""

from dataclasses import dataclass

import numpy as np

from lrdpg.core.network import Network
from lrdpg.core.types import Array


@dataclass(frozen=True)
class ScaledWeights:
    """A float32 for each entry of a network, which no constant factor in its weights changes.

    ``forward`` is the edge from the entry's row to its column, and ``None`` stands for all ones.
    ``backward`` is the edge the other way, and ``None`` for an undirected graph. 0 is no edge.
    """

    scale: str
    forward: Array | None = None
    backward: Array | None = None

    @property
    def undirected(self) -> Array | None:
        """Both directions as one symmetric weight."""
        return self.forward if self.backward is None else self.forward + self.backward


def scaled_weights(network: Network) -> ScaledWeights:
    if network.weights is None:
        return ScaledWeights("binary")
    present = network.weights[network.weights > 0]
    if present.min() == present.max():
        name, scale = "binary", lambda weights: weights > 0
    else:
        name, scale = "log", lambda weights: np.log2(1 + weights / np.median(present))
    both = (network.weights, network.reverse)
    return ScaledWeights(name, *(None if w is None else scale(w).astype(np.float32) for w in both))
