"""Products with the adjacency matrix, and with its centred and scaled forms."""

from dataclasses import dataclass

import numpy as np

from lrdpg.core.network import Network
from lrdpg.core.types import Array


def product(network: Network, block: Array) -> Array:
    """Return A @ block for a block of shape (n,) or (n, b): in float32 if it is float32, else in float64."""
    dtype = np.float32 if block.dtype == np.float32 else np.float64
    return np.asarray(network.matrix @ block, dtype)


@dataclass(frozen=True)
class GraphOperator:
    """The symmetric matrix weight * S (A - uu') S + diag(diagonal), for S = diag(scaling), u = rank_one."""

    network: Network
    scaling: Array | None = None
    rank_one: Array | None = None
    diagonal: Array | None = None
    weight: float = 1.0

    @property
    def n(self) -> int:
        return self.network.n

    def __call__(self, block: Array) -> Array:
        columns = block.reshape(self.n, -1)
        scaled = columns if self.scaling is None else columns * self.scaling[:, None]
        result = product(self.network, scaled)
        if self.rank_one is not None:
            result -= np.outer(self.rank_one, self.rank_one @ scaled)
        result *= self.weight if self.scaling is None else self.weight * self.scaling[:, None]
        if self.diagonal is not None:
            result += self.diagonal[:, None] * columns
        return result.reshape(block.shape).astype(np.float32 if block.dtype == np.float32 else np.float64)
