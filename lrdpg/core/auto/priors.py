"""Pieces of a partition's evidence: its log-probability with the rates integrated out, in nats."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from lrdpg.core.types import Array

DECISIVE_NATS = 3.0
"""Odds of twenty to one."""
RATE_SHAPES = np.array([0.5, 2, 8, 32, 128, 512, 1e4, 1e6])


class Pool(NamedTuple):
    """A gamma prior that was fitted to the rates of several Poisson counts."""

    evidence: float
    shape: float
    mean: float

    def rates(self, counts: Array, exposures: Array) -> Array:
        """Each rate, drawn towards the mean as far as the rates are alike."""
        return np.asarray((counts + self.shape) / (exposures + self.shape / self.mean))


def pooled(
    counts: Array, exposures: Array, shapes: Array = RATE_SHAPES, repeats: Array | None = None
) -> Pool:
    repeats = np.ones(len(counts)) if repeats is None else repeats
    total, exposure = float(counts @ repeats), float(exposures @ repeats)
    mean = (total + 0.5) / max(exposure, 1e-9)
    shape = shapes[:, None]
    cells = gammaln(shape + counts) - gammaln(shape) - (shape + counts) * np.log1p(exposures * mean / shape)
    evidence = cells @ repeats + total * np.log(mean / shapes)
    # The price of fitting the mean: half the log of the information about it.
    evidence -= np.log1p(np.minimum(total, shapes * repeats.sum())) / 2
    best = int(evidence.argmax())
    return Pool(float(evidence[best]), float(shapes[best]), mean)


def constant_rate(count: float, exposure: float) -> float:
    """The evidence of one rate for all."""
    return (
        float(count * (np.log(count / exposure) - 1) - np.log1p(count) / 2)
        if count > 0 and exposure > 0
        else 0.0
    )


def log_prior(sizes: Array) -> float:
    """Of one numbering of a partition, if the clusters' shares are uniform on the simplex."""
    k = len(sizes)
    return float(gammaln(sizes + 1).sum() + gammaln(k) - gammaln(sizes.sum() + k))
