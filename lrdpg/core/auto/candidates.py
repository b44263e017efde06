"""A partition that may become the answer, and what it is worth."""

from dataclasses import dataclass, field

import numpy as np

from lrdpg.core.auto.agreement import rand_index
from lrdpg.core.memberships import Memberships
from lrdpg.core.types import Array


@dataclass(frozen=True)
class Candidate:
    """``evidence`` is in nats over no clusters, and ``contrast`` is as in `BlockFit`.

    ``refits`` are what the same search finds in perturbed copies of the graph, and ``rivals`` are other
    levels that it might as well have chosen. ``memberships`` are from the sampler that gave ``labels``.
    """

    name: str
    labels: Array
    evidence: float
    contrast: float
    memberships: Memberships | None = None
    refits: list[Array] = field(default_factory=list)
    rivals: list[Array] = field(default_factory=list)
    is_assortative: bool = True
    uses_direction: bool = False

    @property
    def k(self) -> int:
        return int(np.count_nonzero(np.bincount(self.labels)))

    @property
    def merit(self) -> float:
        return merit(self.contrast, float(np.mean([rand_index(self.labels, refit) for refit in self.refits])))


def merit(contrast: float, agreement: float) -> float:
    """What a partition explains, times the chance that two refits both keep a pair of its nodes together."""
    return contrast * max(agreement, 0) ** 2
