"""A second opinion on k, from the block model's evidence.

The spectrum misses communities whose eigenvalues lie inside the noise, and counts every small clique.
"""

import numpy as np

from lrdpg.core.block_chain import Chain, tally
from lrdpg.core.block_kernels import Links
from lrdpg.core.block_model import BlockModel
from lrdpg.core.loyalty import loyalty_varies
from lrdpg.core.merging import LARGEST_K_TO_MERGE, merging_path
from lrdpg.core.types import Array

MOST_SPLITS = 4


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
        chain = Chain(links, model, 2 * labels + rng.integers(2, size=len(labels)), 2 * k, rng)
        chain.settle(2 * window)
        halves = chain.average(window).memberships.argmax(axis=1).astype(np.int32)
        labels = _merged_to_best(links, model, halves, 2 * k)
        previous, k = k, int(labels.max()) + 1
        if k <= previous:
            break
    return k


def _merged_to_best(links: Links, model: BlockModel, labels: Array, k: int) -> Array:
    tallies = tally(links, labels, k)
    path = merging_path(tallies, model.best_fit(tallies).corrected)
    blocks, _ = max(path, key=lambda step: model.best_fit(step[1]).evidence)
    return np.asarray(blocks[labels])
