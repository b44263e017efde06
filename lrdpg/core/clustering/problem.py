"""One graph to be clustered, and how hard to try. That follows its size and never the clock."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lrdpg.core.clustering.graph import WeightedGraph, graph_of, pieces
from lrdpg.core.network import Network
from lrdpg.core.types import Array, Decomposition, Request, Spectrum

WORK = 1_000_000
"""Entries of the matrix that each step of the search may visit. All effort derives from it."""


@dataclass(frozen=True)
class Problem:
    """``network`` is the part of the decomposed graph that the mask ``kept`` marks."""

    network: Network
    kept: Array
    decomposition: Decomposition
    request: Request

    @cached_property
    def graph(self) -> WeightedGraph:
        return graph_of(self.network)

    @cached_property
    def components(self) -> Array:
        return pieces(self.graph, np.zeros(self.graph.n, np.int32))

    @cached_property
    def spectra(self) -> dict[str, Spectrum]:
        rows, stored = slice(None) if self.kept.all() else self.kept, self.decomposition.spectra
        return {name: replace(each, vectors=each.vectors[rows]) for name, each in stored.items()}

    @property
    def shown_clusters(self) -> int:
        """One more than the eigenvalues that stand out from the noise."""
        return int(self.decomposition.details["signal"]) + 1

    @property
    def has_direction(self) -> bool:
        return self.network.directed and self.network.sides is None and self.network.counts is None

    @property
    def wants_roles(self) -> bool:
        return self.request.structure == "roles"

    @property
    def effort(self) -> float:
        """How many passes over the graph `WORK` pays for."""
        return WORK / len(self.network.indices)

    @property
    def replicates(self) -> int:
        """An even number, since threads come in pairs."""
        return 2 * int(np.clip(self.effort, 1, 4))

    @property
    def sweeps(self) -> int:
        """Between two looks at the evidence."""
        return int(np.clip(4 * self.effort, 1, 15))

    def rng(self, *purpose: object) -> np.random.Generator:
        """A stream of its own for each purpose, so that the order of the threads does not matter."""
        return np.random.default_rng([self.request.seed, zlib.crc32(repr(purpose).encode())])
