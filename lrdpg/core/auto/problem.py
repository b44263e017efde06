"""One graph to be clustered, and how hard to try. That follows its size and never the clock."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lrdpg.core.auto.groups import NO_WEIGHTS, Links, links_of, perturbed
from lrdpg.core.embedding.auto_spectra import centered_spectrum, may_suit_algorithm_1, spectra
from lrdpg.core.network import Network
from lrdpg.core.types import Array, Decomposition, Embedding, Request, Spectrum
from lrdpg.core.weights import ScaledWeights, scaled_weights

# Work is counted in visits to an entry of the matrix.
WORK_OF_REPLICATES = 1.5e6
MOST_REPLICATES = 10
WORK_PER_WINDOW = 3e6
LONGEST_WINDOW = 15


@dataclass(frozen=True)
class Problem:
    """``network`` is the part of the fitted graph that the mask ``kept`` marks."""

    network: Network
    kept: Array
    decomposition: Decomposition
    embedding: Embedding
    request: Request

    @cached_property
    def weights(self) -> ScaledWeights:
        return scaled_weights(self.network)

    @cached_property
    def links(self) -> Links:
        return links_of(self.network, self.weights.undirected)

    @cached_property
    def outgoing(self) -> Array:
        """The share of each entry's weight that leaves its row; empty where direction has no meaning."""
        if self.weights.backward is None or self.network.sides is not None or self.network.counts is not None:
            return NO_WEIGHTS
        return np.asarray(self.weights.forward / self.links.weights, np.float32)

    @property
    def stored_spectra(self) -> dict[str, Spectrum]:
        """The decomposition's, on the nodes that were kept."""
        rows, stored = slice(None) if self.kept.all() else self.kept, self.decomposition.spectra
        return {name: replace(each, vectors=each.vectors[rows]) for name, each in stored.items()}

    def spectra(self, k: int) -> dict[str, Spectrum]:
        """The stored spectra, or longer ones if k clusters need them and the graph is not large."""
        stored = self.decomposition.spectra
        count = min(k + 1, self.network.n - 1)
        if (
            self.is_large
            or k == 2
            or all(len(each.values) >= count for name, each in stored.items() if name != "centered")
        ):
            return self.stored_spectra
        return spectra(self.network, count, self.request.seed, self.request.structure)

    @property
    def wants_roles(self) -> bool:
        return self.request.structure == "roles"

    @property
    def replicates(self) -> int:
        """An even number, since threads come in pairs."""
        return int(np.clip(WORK_OF_REPLICATES / len(self.network.indices), 2, MOST_REPLICATES)) // 2 * 2

    @property
    def is_small(self) -> bool:
        return self.window == LONGEST_WINDOW

    @property
    def is_large(self) -> bool:
        return len(self.network.indices) > WORK_OF_REPLICATES

    @property
    def window(self) -> int:
        """The number of sweeps between two looks at the evidence."""
        return int(np.clip(WORK_PER_WINDOW / len(self.network.indices), 2, LONGEST_WINDOW))

    @property
    def shown_clusters(self) -> int | None:
        """The number of clusters that the spectrum shows, if it reaches the noise."""
        details = self.decomposition.details
        return details["signal"] + 1 if details["complete"] else None

    @property
    def may_have_flows(self) -> bool:
        """On a large graph, blocks are sought in the direction only if it adds to what the spectrum shows."""
        details = self.decomposition.details
        if not self.network.directed or self.is_large and details["directed_d"] <= details["signal"]:
            return False
        return bool(len(self.outgoing))

    def copy(self, number: int) -> Links:
        """The graph with perturbed edges, in the same way for the same number."""
        return perturbed(self.links, self.rng("edges", number))

    def plain_spectrum(self, count: int) -> Spectrum | None:
        """Algorithm 1's, where degrees are alike enough for it to say anything."""
        if not may_suit_algorithm_1(self.network):
            return None
        stored = self.decomposition.spectra.get("centered")
        if stored is not None and len(stored.values) >= count and self.kept.all():
            return stored
        return centered_spectrum(self.network, count, self.request.seed)

    def rng(self, *purpose: object) -> np.random.Generator:
        """A stream of its own for each purpose, so that the order of the threads does not matter."""
        return np.random.default_rng([self.request.seed, zlib.crc32(repr(purpose).encode())])
