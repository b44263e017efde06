"""One graph to be clustered, the block models that may be fitted to it, and k-means starts for those."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lrdpg.core.clustering.block_model import Fit, degree_evidence, fit_of
from lrdpg.core.clustering.dislikes import Dislikes, signed_spectrum, with_dislikes
from lrdpg.core.clustering.gibbs import MAJOR_CLUSTERS, Chain
from lrdpg.core.clustering.graph import WeightedGraph, graph_of, without_degrees
from lrdpg.core.clustering.labels import by_size, compact, count
from lrdpg.core.clustering.triangles import closed_share
from lrdpg.core.components import roots_of
from lrdpg.core.embedding.auto import centered_spectrum, spectra
from lrdpg.core.linalg.blocks import unit_rows
from lrdpg.core.linalg.kmeans import kmeans
from lrdpg.core.network import Network
from lrdpg.core.types import Array, Decomposition, Request, Spectrum

# A choice: the entries of the matrix that each step may visit. All effort follows from it, never the clock.
WORK = 1_000_000
# A choice: a graph is rich in triangles if more than this share of its edges lie in one.
RICH_SHARE = 1 / 2
# A choice: a start from k-means is the best of so many runs.
KMEANS_RUNS = 5
# A choice: more groups than this show in the likes alone, since each is spared few dislikes.
SIGNED_VECTORS = 16


@dataclass(frozen=True)
class Problem:
    """``network`` is the part of the decomposed graph that the mask ``kept`` marks."""

    network: Network
    kept: Array
    fetch_spectra: Callable[[], Decomposition]
    request: Request

    @cached_property
    def decomposition(self) -> Decomposition:
        return self.fetch_spectra()

    @cached_property
    def graph(self) -> WeightedGraph:
        return graph_of(self.network)

    @cached_property
    def communities(self) -> "Variant":
        return Variant(self.graph, dislikes=Dislikes.of(self.network, self.graph))

    @cached_property
    def signed_spectrum(self) -> Spectrum:
        assert self.communities.dislikes is not None
        wanted = max(self.request.k or 0, SIGNED_VECTORS)
        return signed_spectrum(self.graph, self.communities.dislikes.graph, wanted, self.request.seed)

    @cached_property
    def components(self) -> Array:
        return compact(roots_of(self.network))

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
        """How many passes over the graph `WORK` pays for. A hasty search has less than one."""
        return 1 / self.graph.bulk if self.is_hasty else WORK / len(self.network.indices)

    @cached_property
    def is_hasty(self) -> bool:
        """Whether the graph is large, and so rich in triangles that local moves find its clusters at once."""
        return self.graph.bulk > 1 and closed_share(self.graph) > RICH_SHARE

    @property
    def replicates(self) -> int:
        """An even number, since threads come in pairs."""
        return 2 * int(np.clip(self.effort, 1, 4))

    @property
    def sweeps(self) -> int:
        """Between two looks at the evidence."""
        return int(np.clip(4 * self.effort, 1, 15))

    def rng(self, *purpose: object) -> np.random.Generator:
        """A stream of its own for each purpose, so that the order of the threads does not matter.

        The purpose is part of the seed: another word gives another result.
        """
        return np.random.default_rng([self.request.seed, zlib.crc32(repr(purpose).encode())])


@dataclass(frozen=True)
class Variant:
    """A form of the block model: communities, or if it ``is_free`` a rate for each pair of clusters.

    A plain one has no degree correction. So that all evidence is over the same null model, it gives up the
    ``degree_term``, which is what the degrees explain. Only communities have ``dislikes``.
    """

    graph: WeightedGraph
    is_free: bool = False
    is_plain: bool = False
    degree_term: float = 0.0
    dislikes: Dislikes | None = None

    @classmethod
    def of_blocks(cls, problem: Problem, *, directed: bool = False, plain: bool = False) -> "Variant":
        graph = graph_of(problem.network, directed=True) if directed else problem.graph
        if not plain:
            return cls(graph, is_free=True)
        # A role may well be a degree, such as that of a hub.
        return cls(without_degrees(graph), True, True, 0.0 if problem.wants_roles else degree_evidence(graph))

    @property
    def is_directed(self) -> bool:
        return bool(len(self.graph.outgoing))

    @property
    def name(self) -> str:
        correction = "plain" if self.is_plain else "degree-corrected"
        return f"{'directed ' * self.is_directed}{correction} {'blocks' if self.is_free else 'communities'}"

    def fit(self, labels: Array) -> Fit:
        free = self.is_free * MAJOR_CLUSTERS
        found = fit_of(self.graph, by_size(labels).take(labels), free)
        if self.dislikes is not None:
            found = with_dislikes(found, self.dislikes, labels, count(labels))[0]
        return replace(found, evidence=found.evidence - self.degree_term)

    def chain(self, labels: Array, rng: np.random.Generator) -> Chain:
        return Chain(self.graph, labels, rng, self.is_free, self.dislikes)


class Start(NamedTuple):
    source: str
    labels: Array


def position_starts(problem: Problem, variant: Variant, k: int) -> list[Start]:
    """k-means on each view of the positions."""
    return [
        Start(source, kmeans_labels(points, k, problem.rng(source, k, number)))
        for source, points in _views(problem, variant, k).items()
        for number in range(problem.replicates // 2)
    ]


def _views(problem: Problem, variant: Variant, k: int) -> dict[str, Array]:
    network, found, seed = problem.network, problem.spectra, problem.request.seed
    if variant.is_plain and not problem.wants_roles:
        spectrum = found.get("centered")
        if spectrum is None or len(spectrum.values) < k - 1:
            spectrum = centered_spectrum(network, k - 1, seed)
        return {"Algorithm 1's positions": _whitened(network, spectrum, k - 1)}
    shortest = min(len(each.values) for each in found.values())
    if problem.effort > 1 and k > 2 and shortest < min(k + 1, network.n - 1):
        found = spectra(network, k + 1, seed, problem.request.structure)
    views = {"the positions": directions([found["corrected"]], k + 1)}
    if variant.is_directed:
        views["the out- and in-positions"] = directions([found["out"], found["in"]], k)
    if variant.dislikes is not None:
        views["the signed spectrum"] = directions([problem.signed_spectrum], k - 1)
    if variant.is_plain:
        views["the degrees"] = np.log(problem.graph.degrees)[:, None]
    return views


def kmeans_labels(points: Array, k: int, rng: np.random.Generator) -> Array:
    return compact(kmeans(points, k, int(rng.integers(2**32)), KMEANS_RUNS))


def directions(spectra: list[Spectrum], count: int) -> Array:
    """Unit rows of the top eigenvectors, weighted by eigenvalue. A row's length is mostly degree."""
    points = np.hstack(
        [each.vectors[:, :count] * np.abs(each.values[:count]).astype(np.float32) for each in spectra]
    )
    return unit_rows(points, out=points)


def _whitened(network: Network, spectrum: Spectrum, count: int) -> Array:
    """Algorithm 1's top eigenvectors in units of their error, so that a direction counts by what it knows.

    In a spiked Wigner matrix, a signal of r times the noise gives an eigenvalue of r + 1/r times the noise,
    and coordinates whose error has 1 / (r^2 - 1) of their variance.
    """
    density = network.degrees.mean() / network.n
    noise = np.sqrt(network.n * density * (1 - density) / network.trials)
    halves = np.maximum(spectrum.values[:count] / (2 * noise), 1.001)
    signal = halves + np.sqrt(halves**2 - 1)
    return np.asarray(spectrum.vectors[:, :count] * np.sqrt(network.n * (signal**2 - 1)).astype(np.float32))
