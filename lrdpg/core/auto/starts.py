"""The partitions into k clusters from which the samplers start."""

from collections.abc import Callable

import numpy as np

from lrdpg.core.auto.groups import compact, contracted
from lrdpg.core.auto.latent import whitened
from lrdpg.core.auto.merging import merged
from lrdpg.core.auto.moves import reshuffled, search
from lrdpg.core.auto.planted import PlantedChain, fit_groups
from lrdpg.core.auto.problem import Problem
from lrdpg.core.auto.scan import Scan
from lrdpg.core.numerics.kmeans import kmeans
from lrdpg.core.types import Array, Spectrum

Start = Callable[[int], Array]
"""Gives the labels of the try with this number."""

PLAIN_STARTS = ("Algorithm 1", "degrees")
DIRECTED_START = "out- and in-positions"
KMEANS_RUNS = 10
LEAST_RESOLUTION = 0.7
SPARE_GROUPS = 1.5
SHORTEST_ROW = 1e-30


def position_starts(problem: Problem, k: int) -> dict[str, Start]:
    """k-means on each view of the positions that the graph has."""
    spectra = problem.spectra(k)
    views = {"positions": lambda: directions([spectra["corrected"]], k + 1)}
    if problem.network.directed and problem.network.sides is None:
        views[DIRECTED_START] = lambda: directions([spectra["out"], spectra["in"]], k)
    if problem.wants_roles:
        views["degrees"] = lambda: np.log(problem.links.degrees)[:, None]
    elif (plain := problem.plain_spectrum(k - 1)) is not None:
        views["Algorithm 1"] = lambda: whitened(problem.network, plain, k)
    runs = KMEANS_RUNS if problem.is_large else 1 + KMEANS_RUNS // problem.replicates // 2

    def start(name: str) -> Start:
        return lambda number: kmeans(
            views[name](), k, int(problem.rng(name, k, number).integers(2**32)), runs
        )

    return {name: start(name) for name in views}


def community_starts(problem: Problem, scan: Scan, k: int) -> dict[str, Start]:
    """Real networks are full of small tight groups. They capture eigenvectors, and only move as wholes."""

    def finer(number: int, least: float) -> Array:
        """A replicate's coarsest partition into so many groups, if need be beyond what the graph supports."""
        own = [rung.stops[number] for rung in scan.rungs if rung.resolution > 0.99]
        labels = next((stop for stop in reversed(own) if stop.merged.max() + 1 >= least), own[0]).labels
        resolution, rng = scan.rungs[0].resolution, problem.rng("finer", number)
        while labels.max() + 1 < min(least, problem.links.n):
            resolution *= 1.5
            labels = search(problem.links, resolution, rng)
        return labels

    def sampled(number: int) -> Array:
        groups = finer(number, SPARE_GROUPS * k)
        chain = PlantedChain(problem.links, groups, problem.rng("sampled", number))
        chain.average(problem.window)
        labels = compact(chain.average(problem.window // 2)[0].likeliest())
        return merged(problem.links, labels if labels.max() + 1 >= k else groups, k)

    def joined(number: int) -> Array:
        labels, rng = merged(problem.links, finer(number, k), k), problem.rng("merged", number)
        resolution = fit_groups(contracted(problem.links, labels)).resolution
        return reshuffled(problem.links, max(resolution, LEAST_RESOLUTION), rng, labels)

    starts: dict[str, Start] = {"merged communities": joined}
    return starts if problem.is_large else starts | {"sampled communities": sampled}


def directions(spectra: list[Spectrum], count: int) -> Array:
    """Unit rows of the top eigenvectors, weighted by eigenvalue. A row's length is mostly degree."""
    points = np.hstack(
        [each.vectors[:, :count] * np.abs(each.values[:count]).astype(np.float32) for each in spectra]
    )
    points /= np.maximum(np.sqrt(np.einsum("ij,ij->i", points, points)), SHORTEST_ROW)[:, None]
    return points
