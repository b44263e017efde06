"""A fitted model, with all that prediction needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lrdpg.core.network import Network
from lrdpg.core.types import Array, Embedding, Partition
from lrdpg.errors import InputError


@dataclass(frozen=True)
class Model:
    """``network``, ``embedding`` and ``partition`` cover the nodes with edges, which ``has_edges`` marks."""

    has_edges: Array
    network: Network
    embedding: Embedding
    partition: Partition | None = None

    @property
    def n(self) -> int:
        return len(self.has_edges)

    @property
    def mu(self) -> float:
        if self.embedding.mu is None:
            raise InputError("This method fits no edge probabilities. Use auto, lrdpg or dc-lrdpg.")
        return self.embedding.mu

    @cached_property
    def positions(self) -> Array:
        """Shape (n, d); the origin for a node without edges."""
        return self.spread(self.embedding.positions, 0)

    @cached_property
    def offsets(self) -> Array:
        """Shape (n,); a node without edges is taken to be as unsociable as the least sociable with any."""
        offsets = self.embedding.offsets
        return np.zeros(self.n) if offsets is None else self.spread(offsets, offsets.min())

    def spread(self, values: Array, fill: float) -> Array:
        """Turn a row per fitted node into a row per node."""
        if len(values) == self.n:
            return values
        whole = np.full((self.n, *values.shape[1:]), fill, values.dtype)
        whole[self.has_edges] = values
        return whole


def confidence(partition: Partition) -> Array:
    """Each node's probability of its own cluster; NaN where the method gives no probabilities."""
    if partition.memberships is None:
        return np.full(len(partition.labels), np.nan, np.float32)
    return partition.memberships.of(partition.labels)
