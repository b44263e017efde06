"""The nodes as the joint model sees them: their links, and their features in the forms that it can score."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack

from lrdpg.core.features.encoding import FeatureTable
from lrdpg.core.features.principal_axes import Axes, some_of
from lrdpg.core.memberships import Memberships
from lrdpg.core.network import Network
from lrdpg.core.types import Array
from lrdpg.core.weights import scaled_weights

LEARNERS, LEARNERS_PER_CLUSTER = 20_000, 100

WORD_POINTS, NUMBER_POINTS, WORDS, CATEGORIES = "word_points", "number_points", "words", "categories"
Reading = tuple[str, ...]
"""The forms of the features that one model uses. Words count either as coordinates or one by one."""


@dataclass(frozen=True)
class Evidence:
    """``links`` has a row per node, and a column per node or, with direction, one for out and one for in.

    Within the model each side of a graph has clusters of its own: cluster c on side s is c + k s.
    """

    links: Any
    sides: Array
    known: Array
    forms: dict[str, Any]
    scored: Array
    """The nodes whose links are all there, and so can be scored."""

    @property
    def n(self) -> int:
        return len(self.known)

    @cached_property
    def side_count(self) -> int:
        return int(self.sides.max(initial=0)) + 1

    @cached_property
    def degrees(self) -> Array:
        return np.asarray(np.diff(self.links.indptr))

    def learners(self, k: int) -> Array:
        """The nodes that the clusters' profiles are estimated from."""
        return some_of(self.scored, max(LEARNERS, LEARNERS_PER_CLUSTER * k), 0)

    def seen_through_links(self, beliefs: Memberships) -> Memberships:
        """Beliefs for the columns of ``links``: with direction, in-neighbours have clusters of their own."""
        if self.links.shape[1] == len(beliefs.clusters):
            return beliefs
        clusters = np.vstack([beliefs.clusters, beliefs.clusters + np.int32(beliefs.k)])
        return Memberships(clusters, np.vstack([beliefs.probabilities] * 2), 2 * beliefs.k)

    def without_links(self) -> "Evidence":
        return replace(
            self, links=csr_array((self.n, self.n), dtype=np.float32), sides=np.zeros_like(self.sides)
        )

    def around(self, nodes: Array) -> tuple["Evidence", Array]:
        """Some nodes and their neighbours, which is enough to score the former; and which nodes these are."""
        stars = self.links[nodes].tocoo()
        direction, ends = np.divmod(stars.col, self.n)
        kept = np.union1d(nodes, ends)
        scored = np.searchsorted(kept, nodes).astype(np.int32)
        columns = (np.searchsorted(kept, ends) + direction * len(kept)).astype(np.int32)
        shape = (len(kept), len(kept) * self.links.shape[1] // self.n)
        links = csr_array((stars.data, (scored[stars.row], columns)), shape=shape)
        forms = {name: form[kept] for name, form in self.forms.items()}
        return Evidence(links, self.sides[kept], self.known[kept], forms, scored), kept


def forms_of(table: FeatureTable, axes: dict[str, Axes]) -> dict[str, Any]:
    blocks = {WORD_POINTS: table.words, NUMBER_POINTS: table.numbers}
    points = {name: axes[name].coordinates(block) for name, block in blocks.items() if name in axes}
    counts = {WORDS: table.words, CATEGORIES: table.categories}
    return points | {name: matrix for name, matrix in counts.items() if matrix.shape[1]}


def link_matrices(network: Network, directed: bool) -> tuple[Any, Any]:
    """The weights without direction, and as the model uses them.

    They are divided by their dispersion over all pairs, so that they carry the evidence that counts would.
    """
    scaled, shape = scaled_weights(network), (network.n, network.n)
    indices, indptr = (
        np.require(array, requirements=["C", "W"]) for array in (network.indices, network.indptr)
    )
    weights = scaled.undirected if scaled.undirected is not None else network.counts
    weights = np.ones(len(indices), np.float32) if weights is None else weights.astype(np.float32)
    total, squares = weights.sum(dtype=np.float64), np.square(weights).sum(dtype=np.float64)
    pairs = network.n**2 if network.sides is None else 2.0 * np.bincount(network.sides).prod(dtype=float)
    unit = np.float32(max(squares / total - total / pairs, 0.01 * squares / total))
    weights /= unit
    undirected = csr_array((weights, indices, indptr), shape=shape)
    if not directed or scaled.forward is None or scaled.backward is None:
        return undirected, undirected
    both = [csr_array((w / unit, indices, indptr), shape=shape) for w in (scaled.forward, scaled.backward)]
    split = hstack(both, format="csr", dtype=np.float32)
    split.eliminate_zeros()
    return undirected, split
