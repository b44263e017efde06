"""Which graph is in which group and block, and the permutations that this allows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lrdpg.core.types import Array


@dataclass(frozen=True)
class Design:
    """Each graph's group and block, numbered from 0. Without blocks, all graphs are in block 0."""

    groups: Array
    blocks: Array

    @cached_property
    def contrasts(self) -> Array:
        """An orthonormal basis, a row per graph, of the differences between groups within blocks."""
        indicators = np.eye(self.groups.max() + 1)[self.groups]
        basis, values, _ = np.linalg.svd(self.within_blocks(indicators), full_matrices=False)
        return np.asarray(basis[:, values > 1e-8])

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.blocks) - int(self.blocks.max()) - 1

    def within_blocks(self, values: Array) -> Array:
        """Subtract from each graph's row the mean of its block."""
        return np.asarray(values - means_by(self.blocks, values)[self.blocks])

    def permuted_contrasts(self, draws: int, rng: np.random.Generator) -> Array:
        """Shape (graphs, contrasts, draws). Draw 0 is as observed."""
        slots = np.argsort(self.blocks, kind="stable")
        orders = np.empty((draws, len(slots)), np.int64)
        orders[:, slots] = np.argsort(self.blocks + rng.random(orders.shape), axis=1)
        orders[0] = np.arange(len(slots))
        return np.ascontiguousarray(self.contrasts.astype(np.float32)[orders].transpose(1, 2, 0))

    def least_p_value(self) -> float:
        """The share of permutations that only rename the groups, and so tie with the data."""
        from scipy.special import gammaln

        counts = np.zeros((self.groups.max() + 1, self.blocks.max() + 1))
        np.add.at(counts, (self.groups, self.blocks), 1)
        alike = np.unique(counts, axis=0, return_counts=True)[1]
        ties = gammaln(counts + 1).sum() + gammaln(alike + 1).sum()
        return float(np.exp(ties - gammaln(counts.sum(axis=0) + 1).sum()))


def means_by(codes: Array, values: Array) -> Array:
    """The mean row of each code, in double precision."""
    from scipy.sparse import csr_array

    return np.asarray(csr_array((1 / np.bincount(codes)[codes], (codes, np.arange(len(codes))))) @ values)
