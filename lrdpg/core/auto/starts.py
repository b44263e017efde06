"""The partitions from which `auto` starts its refinement."""

from collections.abc import Callable, Collection

import numpy as np

from lrdpg.core.auto.block_chain import Chain, tally
from lrdpg.core.auto.block_kernels import Links
from lrdpg.core.auto.block_model import BlockModel
from lrdpg.core.auto.effort import effort_for
from lrdpg.core.auto.latent import whitened
from lrdpg.core.auto.loyalty import loyalty_varies
from lrdpg.core.auto.merging import LARGEST_K_TO_MERGE, merge_down
from lrdpg.core.auto.multilevel import fitted_resolution, multilevel_partition
from lrdpg.core.corrected.dc_partition import directions
from lrdpg.core.corrected.dc_spectra import corrected_spectrum
from lrdpg.core.network import Network
from lrdpg.core.numerics.kmeans import kmeans
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array, Spectrum

FEWEST_KMEANS_RUNS = 6
AGREEING_SHARE = 0.9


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

    def likeliest(attempt: Callable[[int], Array], is_corrected: bool) -> Array:
        """The evidence judges the tries, since their own scores favour blocks of equal size."""
        tries = parallel_map(attempt, range(seed * effort.tries, (seed + 1) * effort.tries))
        if len(tries) == 1:
            return tries[0]
        return max(tries, key=lambda labels: model.fit(tally(links, labels, k), is_corrected).evidence)

    runs = max(FEWEST_KMEANS_RUNS // effort.tries, 1)
    starts = {
        "lrdpg": likeliest(lambda draw: kmeans(plain, k, draw, runs), False),
        "dc-lrdpg": likeliest(lambda draw: kmeans(points, k, draw, runs), True),
    }

    def confirms(name: str) -> bool:
        """A large graph's search ends once two starts agree on a block model that fits."""
        found = starts["dc-lrdpg"]
        return effort.is_short and _agree(starts[name], found, k) and not loyalty_varies(links, found)

    if confirms("lrdpg"):
        return {"dc-lrdpg": starts["dc-lrdpg"]}
    if k <= LARGEST_K_TO_MERGE and "split-merge" not in without:
        starts["split-merge"] = split_and_merged(links, model, points, k, effort.window, seed)
        if confirms("split-merge"):
            return {"split-merge": starts["split-merge"]}
    if k <= LARGEST_K_TO_MERGE and "multilevel" not in without:
        resolution = fitted_resolution(tally(links, starts["dc-lrdpg"], k))
        starts["multilevel"] = likeliest(
            lambda draw: multilevel_partition(links, k, resolution, np.random.default_rng(draw)), True
        )
    return {name: labels for name, labels in starts.items() if name not in without}


def split_and_merged(links: Links, model: BlockModel, points: Array, k: int, sweeps: int, seed: int) -> Array:
    """Find 2k groups and merge them down. Asked for k, k-means cuts large groups and lumps small ones."""
    groups = min(2 * k, len(points))
    chain = Chain(links, model, kmeans(points, groups, seed, starts=1), groups, np.random.default_rng(seed))
    labels = chain.average(sweeps).memberships.argmax(axis=1).astype(np.int32)
    return np.asarray(merge_down(tally(links, labels, groups), k, chain.fit.corrected)[labels])


def _agree(first: Array, second: Array, k: int) -> bool:
    """Whether each block of either partition lies mostly in one block of the other."""
    table = np.bincount(first.astype(np.int64) * k + second, minlength=k * k).reshape(k, k)
    return all((table.max(axis=side) > AGREEING_SHARE * table.sum(axis=side)).all() for side in (0, 1))
