"""The partitions into k clusters from which the samplers start."""

from collections.abc import Callable

import numpy as np

from lrdpg.core.auto.latent import whitened
from lrdpg.core.auto.links import compact, contracted
from lrdpg.core.auto.merging import merged
from lrdpg.core.auto.moves import reshuffled, search
from lrdpg.core.auto.planted import PlantedChain, fit_groups
from lrdpg.core.auto.scan import Scan
from lrdpg.core.auto.task import Task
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


def position_starts(task: Task, k: int) -> dict[str, Start]:
    """k-means on each view of the positions that the graph has."""
    spectra = task.spectra(k)
    views = {"positions": lambda: directions([spectra["corrected"]], k + 1)}
    if task.network.directed and task.network.sides is None:
        views[DIRECTED_START] = lambda: directions([spectra["out"], spectra["in"]], k)
    if task.wants_roles:
        views["degrees"] = lambda: np.log(task.links.degrees)[:, None]
    elif (plain := task.plain_spectrum(k - 1)) is not None:
        views["Algorithm 1"] = lambda: whitened(task.network, plain, k)
    runs = KMEANS_RUNS if task.is_large else 1 + KMEANS_RUNS // task.replicates // 2

    def start(name: str) -> Start:
        return lambda number: kmeans(views[name](), k, int(task.rng(name, k, number).integers(2**32)), runs)

    return {name: start(name) for name in views}


def community_starts(task: Task, scan: Scan, k: int) -> dict[str, Start]:
    """Real networks are full of small tight groups. They capture eigenvectors, and only move as wholes."""

    def finer(number: int, least: float) -> Array:
        """A replicate's coarsest partition into so many groups, if need be beyond what the graph supports."""
        own = [rung.stops[number] for rung in scan.rungs if rung.resolution > 0.99]
        labels = next((stop for stop in reversed(own) if stop.merged.max() + 1 >= least), own[0]).labels
        resolution, rng = scan.rungs[0].resolution, task.rng("finer", number)
        while labels.max() + 1 < min(least, task.links.n):
            resolution *= 1.5
            labels = search(task.links, resolution, rng)
        return labels

    def sampled(number: int) -> Array:
        groups = finer(number, SPARE_GROUPS * k)
        chain = PlantedChain(task.links, groups, task.rng("sampled", number))
        chain.average(task.window)
        labels = compact(chain.average(task.window // 2)[0].likeliest())
        return merged(task.links, labels if labels.max() + 1 >= k else groups, k)

    def joined(number: int) -> Array:
        labels, rng = merged(task.links, finer(number, k), k), task.rng("merged", number)
        resolution = fit_groups(contracted(task.links, labels)).resolution
        return reshuffled(task.links, max(resolution, LEAST_RESOLUTION), rng, labels)

    starts: dict[str, Start] = {"merged communities": joined}
    return starts if task.is_large else starts | {"sampled communities": sampled}


def directions(spectra: list[Spectrum], count: int) -> Array:
    """Unit rows of the top eigenvectors, weighted by eigenvalue. A row's length is mostly degree."""
    points = np.hstack(
        [each.vectors[:, :count] * np.abs(each.values[:count]).astype(np.float32) for each in spectra]
    )
    points /= np.maximum(np.sqrt(np.einsum("ij,ij->i", points, points)), SHORTEST_ROW)[:, None]
    return points
