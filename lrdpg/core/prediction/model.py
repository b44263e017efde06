"""A fitted model, and the probabilities that it gives to pairs of nodes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lrdpg.core.linalg.blocks import CELLS_PER_CHUNK
from lrdpg.core.network import Network
from lrdpg.core.threads import slices
from lrdpg.core.types import Array, Embedding, Known, Partition, spread
from lrdpg.errors import InputError

if TYPE_CHECKING:
    from lrdpg.core.features.rule import FeatureRule


@dataclass(frozen=True)
class Model:
    """``network``, ``embedding`` and ``partition`` cover the nodes with edges, which ``has_edges`` marks.

    ``all_sides`` and ``all_clusters`` cover every node, for what is known of those without edges too.
    ``rule`` gives new nodes their clusters, if the fit had features. ``known`` covers every node.
    """

    has_edges: Array
    network: Network
    embedding: Embedding
    partition: Partition | None = None
    all_sides: Array | None = None
    all_clusters: Partition | None = None
    rule: "FeatureRule | None" = None
    known: Known | None = None

    def with_clusters(self, clusters: Partition) -> "Model":
        """Take the clusters of all n nodes. Features or ``known`` can give one to a node without edges."""
        beyond_edges = clusters if (clusters.labels[~self.has_edges] >= 0).any() else None
        return replace(self, partition=clusters.of_nodes(self.has_edges), all_clusters=beyond_edges)

    @cached_property
    def clusters(self) -> Partition | None:
        """A row for each of the n nodes, with the label -1 for one that has no cluster."""
        return self.all_clusters or (self.partition and self.partition.spread(self.has_edges))

    @property
    def sides(self) -> Array | None:
        """Shape (n,), for a two-sided graph."""
        if self.all_sides is None and self.network.sides is not None:
            return self.spread(self.network.sides, 0)
        return self.all_sides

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

    @property
    def has_direction(self) -> bool:
        return self.embedding.directed is not None

    @property
    def takes_counts(self) -> bool:
        """Whether a new node's edges come as counts of trials, and not as weights."""
        return self.network.trials > 1 and self.embedding.response == "edges"

    @property
    def takes_signs(self) -> bool:
        """Whether a new node's weights may be negative."""
        return not self.takes_counts and bool(self.network.dislikes or self.network.baseline)

    @cached_property
    def directed(self) -> "Model":
        """The two-sided model of directed edges, in which node i sends as row i and receives as row n + i."""
        if self.embedding.directed is None:
            raise InputError("This model has no direction. Fit a directed graph with method `auto`.")
        return Model(
            np.tile(self.has_edges, 2), self.network.senders_and_receivers(), self.embedding.directed
        )

    def signed(self, positions: Array) -> Array:
        """What to multiply another node's position by."""
        return positions if self.embedding.signs is None else positions * self.embedding.signs

    def whole_network(self) -> Network:
        """The network with the nodes that have no edges."""
        return self.network.spread(self.has_edges, self.sides)

    def spread(self, values: Array, fill: float) -> Array:
        """Turn a row per fitted node into a row per node."""
        return spread(values, self.has_edges, fill)


def confidence(partition: Partition) -> Array:
    """Each node's probability of its own cluster; NaN where the method gives no probabilities."""
    if partition.memberships is None:
        return np.full(len(partition.labels), np.nan, np.float32)
    return partition.memberships.of(partition.labels)


def pair_logits(model: Model, sources: Array, targets: Array) -> Array:
    """v_i . v_j + a_i + a_j - mu for each pair of node indices, in float64, with the signs of roles."""
    positions, offsets = model.positions, model.offsets
    logits = np.full(len(sources), -model.mu)
    for part in slices(len(logits), CELLS_PER_CHUNK // positions.shape[1]):
        i, j = sources[part], targets[part]
        ends = model.signed(positions.take(i, axis=0)), positions.take(j, axis=0)
        logits[part] += np.einsum("pc,pc->p", *ends, dtype=np.float64)
        logits[part] += offsets[i] + offsets[j]
    return logits


def pair_probabilities(model: Model, sources: Array, targets: Array, *, directed: bool = False) -> Array:
    """Each pair's probability of an edge in one trial: either way, or if ``directed`` from source to target.

    A node and itself get 0, and so do two nodes of the same side.
    """
    from scipy.special import expit

    logits = (
        pair_logits(model.directed, sources, targets + model.n)
        if directed
        else pair_logits(model, sources, targets)
    )
    sides = model.sides
    return np.where(
        sources == targets if sides is None else sides[sources] == sides[targets], 0.0, expit(logits)
    )
