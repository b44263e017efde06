"""One graph to be clustered, and how hard to try. That follows its size and never the clock."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lrdpg.core.auto.links import NO_WEIGHTS, Links, links_of, perturbed
from lrdpg.core.network import Network
from lrdpg.core.numerics.eigen import top_eigenpairs
from lrdpg.core.numerics.operators import GraphOperator
from lrdpg.core.types import Array, Decomposition, Embedding, Request, Spectrum
from lrdpg.core.weights import ScaledWeights, scaled_weights

# Work is counted in visits to an entry of the matrix.
WORK_OF_REPLICATES = 1.5e6
MOST_REPLICATES = 10
WORK_PER_WINDOW = 3e6
LONGEST_WINDOW = 15
EVEN_DEGREES = 0.5
START_TOLERANCE = 1e-2


@dataclass(frozen=True)
class Task:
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

    @cached_property
    def spectra(self) -> dict[str, Spectrum]:
        rows = slice(None) if self.kept.all() else self.kept
        return {name: replace(each, vectors=each.vectors[rows]) for name, each in self.decomposition.spectra.items()}

    @property
    def wants_roles(self) -> bool:
        return self.request.structure == "roles"

    @property
    def replicates(self) -> int:
        """An even number, since threads come in pairs."""
        return int(np.clip(WORK_OF_REPLICATES / len(self.network.indices), 2, MOST_REPLICATES)) // 2 * 2

    @property
    def is_large(self) -> bool:
        return len(self.network.indices) > WORK_OF_REPLICATES

    @property
    def window(self) -> int:
        """The number of sweeps between two looks at the evidence."""
        return int(np.clip(WORK_PER_WINDOW / len(self.network.indices), 2, LONGEST_WINDOW))

    @property
    def shown_clusters(self) -> int | None:
        """The number of clusters that the spectrum shows, if it has any and then reaches the noise."""
        details = self.decomposition.details
        return details["signal"] + 1 if details.get("complete") and details["signal"] else None

    def copy(self, number: int) -> Links:
        """The graph with perturbed edges, in the same way for the same number."""
        return perturbed(self.links, self.rng("edges", number))

    def plain_spectrum(self, count: int) -> Spectrum | None:
        """Algorithm 1's, where degrees are alike enough for it to say anything."""
        network = self.network
        if network.weights is not None or network.sides is not None or self.is_large:
            return None
        if network.degrees.std() > EVEN_DEGREES * network.degrees.mean():
            return None
        if "centered" in self.spectra and len(self.spectra["centered"].values) >= count:
            return self.spectra["centered"]
        density = network.degrees.mean() / (network.n - 1)
        centered = GraphOperator(network, rank_one=np.full(network.n, np.sqrt(density)))
        return top_eigenpairs(centered, count, self.request.seed, START_TOLERANCE)

    def rng(self, *purpose: object) -> np.random.Generator:
        """A stream of its own for each purpose, so that the order of the threads does not matter."""
        return np.random.default_rng([self.request.seed, zlib.crc32(repr(purpose).encode())])
