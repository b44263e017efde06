"""A partition found by moving whole groups of nodes.

Real networks are made of many small tight groups. They capture the top eigenvectors, and no move of a single
node can shift one. So contract them as Louvain does, merge what is left down to k, and undo the contraction
level by level, moving the groups of each level between the k blocks.
"""

import numpy as np

from lrdpg.core.auto.block_kernels import Links, climb_modularity, count_between, narrow, sum_over_groups
from lrdpg.core.auto.block_model import Tallies
from lrdpg.core.auto.merging import merge_down
from lrdpg.core.types import Array

MAX_PASSES = 8
SETTLED_SHARE = 0.01
GROUPS_TO_MERGE = 64


def fitted_resolution(tallies: Tallies) -> float:
    """The resolution at which modularity is the likelihood of the planted partition that fits ``tallies``."""
    total = tallies.between.sum()
    inside = np.clip(tallies.between.trace() / total, 0.01, 0.99)
    by_chance = np.clip(np.sum((tallies.between.sum(axis=1) / total) ** 2), 1e-6, 0.99)
    within, between = inside / by_chance, (1 - inside) / (1 - by_chance)
    return float((within - between) / np.log(within / between)) if within > between else 1.0


def multilevel_partition(links: Links, k: int, resolution: float, rng: np.random.Generator) -> Array:
    """Return a block from 0 to k - 1 for each node."""
    graphs, contractions = [links], []
    sizes: Array = np.ones(len(links.degrees))
    while True:
        alone = np.arange(len(sizes), dtype=np.int32)
        used, groups = np.unique(_climbed(graphs[-1], resolution, alone, rng, False), return_inverse=True)
        if not k <= len(used) < len(sizes):
            break
        contractions.append(groups.astype(np.int32))
        graphs.append(_contracted(graphs[-1], contractions[-1]))
        sizes = np.bincount(groups, sizes)

    labels = _merged(graphs[-1], sizes, k)
    while contractions:
        labels = _climbed(graphs.pop(), resolution, labels, rng, True)[contractions.pop()]
    return labels


def _climbed(
    links: Links, resolution: float, labels: Array, rng: np.random.Generator, keep_all: bool
) -> Array:
    order = rng.permutation(len(labels))
    for _ in range(MAX_PASSES):
        if climb_modularity(links, resolution, order, labels, keep_all) <= SETTLED_SHARE * len(labels):
            break
    return labels


def _contracted(links: Links, groups: Array) -> Links:
    indptr, indices, weights = sum_over_groups(links, groups, np.argsort(groups, kind="stable"))
    return Links(indptr, indices, weights, np.bincount(groups, links.degrees))


def _merged(links: Links, sizes: Array, k: int) -> Array:
    """Merging is cubic, so it sees only the heaviest groups. The others are dealt out among those."""
    count = min(len(sizes), max(GROUPS_TO_MERGE, 2 * k))
    hands = np.empty(len(sizes), np.int32)
    hands[np.argsort(-links.degrees, kind="stable")] = np.arange(len(sizes)) % count
    tallies = Tallies(
        count_between(links, narrow(hands, count), count), np.bincount(hands, sizes), np.zeros(count)
    )
    return np.asarray(merge_down(tallies, k, corrected=True)[hands])
