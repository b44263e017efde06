"""A second opinion on k, from the block model's evidence.

The spectrum misses communities whose eigenvalues lie inside the noise, and counts every small clique.
"""

import numpy as np
from scipy.sparse import csr_array

from lrdpg.core.auto.block_chain import Chain, tally
from lrdpg.core.auto.block_kernels import Links
from lrdpg.core.auto.block_model import BlockModel
from lrdpg.core.auto.loyalty import loyalty_varies
from lrdpg.core.auto.merging import LARGEST_K_TO_MERGE, merging_path
from lrdpg.core.types import Array

MOST_SPLITS = 4
POWER_STEPS = 30


def revised_k(links: Links, model: BlockModel, labels: Array, window: int, seed: int) -> int:
    """Halve every block, refine, and merge back to the best evidence; again for as long as k grows.

    Where nodes differ more than a block model allows, as in most real networks, the evidence asks for ever
    more blocks to make up for it. There k may only fall.
    """
    rng = np.random.default_rng(seed)
    k = int(labels.max()) + 1
    for _ in range(MOST_SPLITS):
        if 2 * k > min(len(labels), LARGEST_K_TO_MERGE) or loyalty_varies(links, labels):
            return int(_merged_to_best(links, model, labels, k).max()) + 1
        chain = Chain(links, model, _halved(links, labels, rng), 2 * k, rng)
        chain.settle(window)
        halves = chain.average(window).memberships.argmax(axis=1).astype(np.int32)
        labels = _merged_to_best(links, model, halves, 2 * k)
        previous, k = k, int(labels.max()) + 1
        if k <= previous:
            break
    return k


def _halved(links: Links, labels: Array, rng: np.random.Generator) -> Array:
    """Cut each block by the sign of a lazy random walk's slowest mode inside it, all blocks at once."""
    n = len(labels)
    is_inside = np.repeat(labels, np.diff(links.indptr)) == labels[links.indices]
    weights = is_inside * (links.weights if len(links.weights) else 1.0)
    inside = csr_array((weights, links.indices, links.indptr), shape=(n, n))
    masses = inside.sum(axis=1) + inside.sum() / n + 1
    mode = rng.standard_normal(n)
    for _ in range(POWER_STEPS):
        mode = mode / 4 + inside @ mode / masses
        mode -= (np.bincount(labels, masses * mode) / np.maximum(np.bincount(labels, masses), 1))[labels]
    return np.asarray(2 * labels + (mode > 0))


def _merged_to_best(links: Links, model: BlockModel, labels: Array, k: int) -> Array:
    tallies = tally(links, labels, k)
    path = merging_path(tallies, model.best_fit(tallies).corrected)
    blocks, _ = max(path, key=lambda step: model.best_fit(step[1]).evidence)
    return np.asarray(blocks[labels])
