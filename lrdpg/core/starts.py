"""The partitions from which `auto` starts its refinement."""

from collections.abc import Collection

import numpy as np

from lrdpg.core.block_chain import Chain, tally
from lrdpg.core.block_kernels import Links
from lrdpg.core.block_model import BlockModel
from lrdpg.core.dc_partition import directions
from lrdpg.core.dc_spectra import corrected_spectrum
from lrdpg.core.effort import effort_for
from lrdpg.core.kmeans import kmeans
from lrdpg.core.latent import whitened
from lrdpg.core.merging import LARGEST_K_TO_MERGE, merge_down
from lrdpg.core.multilevel import fitted_resolution, multilevel_partition
from lrdpg.core.network import Network
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array, Spectrum

KMEANS_STARTS = 4
AGREEING_SHARE = 0.95


def starting_partitions(
    network: Network,
    links: Links,
    model: BlockModel,
    spectra: dict[str, Spectrum],
    k: int,
    seed: int,
    without: Collection[str] = (),
) -> dict[str, Array]:
    """Partitions into k blocks, by the name of their start."""
    effort = effort_for(network, k)
    corrected = spectra["corrected"]
    if len(corrected.values) < k - 1:
        corrected = corrected_spectrum(network, k - 1, seed)
    points = directions(corrected, k)
    plain = whitened(network, spectra["centered"], k)
    starts = {
        "lrdpg": kmeans(plain, k, seed, KMEANS_STARTS).astype(np.int32),
        "dc-lrdpg": kmeans(points, k, seed, KMEANS_STARTS).astype(np.int32),
    }
    if effort.is_short and _agree(starts["lrdpg"], starts["dc-lrdpg"], k):
        return {"dc-lrdpg": starts["dc-lrdpg"]}
    if k <= LARGEST_K_TO_MERGE:
        if "split-merge" not in without:
            starts["split-merge"] = split_and_merged(links, model, points, k, effort.window, seed)
        if "multilevel" not in without:
            starts["multilevel"] = best_multilevel(links, model, starts["dc-lrdpg"], k, effort.tries, seed)
    return {name: labels for name, labels in starts.items() if name not in without}


def split_and_merged(links: Links, model: BlockModel, points: Array, k: int, sweeps: int, seed: int) -> Array:
    """Find 2k groups and merge them down. With only k, k-means cuts large communities and lumps small ones."""
    groups = min(2 * k, len(points))
    chain = Chain(links, model, kmeans(points, groups, seed, starts=1), groups, np.random.default_rng(seed))
    labels = chain.average(sweeps).memberships.argmax(axis=1).astype(np.int32)
    return np.asarray(merge_down(tally(links, labels, groups), k, chain.fit.corrected)[labels])


def best_multilevel(links: Links, model: BlockModel, guess: Array, k: int, tries: int, seed: int) -> Array:
    """The most likely of several multilevel partitions, at the resolution that the ``guess`` suggests."""
    resolution = fitted_resolution(tally(links, guess, k))

    def attempt(number: int) -> tuple[float, Array]:
        labels = multilevel_partition(links, k, resolution, np.random.default_rng([seed, number]))
        return model.fit(tally(links, labels, k), corrected=True).evidence, labels

    return max(parallel_map(attempt, range(tries)), key=lambda found: found[0])[1]


def _agree(first: Array, second: Array, k: int) -> bool:
    table = np.bincount(first.astype(np.int64) * k + second, minlength=k * k).reshape(k, k)
    return bool(min(table.max(axis=0).sum(), table.max(axis=1).sum()) >= AGREEING_SHARE * len(first))
