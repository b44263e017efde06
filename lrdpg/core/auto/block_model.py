"""The Poisson block model: its rates and its evidence, from the tallies of a partition.

Pair ij has the rate t_i t_j w_ab for blocks a and b. The plain model has t = 1; the degree-corrected model
has t = degree. The rates inside blocks share one gamma prior and those between blocks another. Each prior's
width is fitted, so the model is a planted partition where that will do, and a full matrix where not.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from lrdpg.core.network import Network
from lrdpg.core.types import Array

RATE_SHAPES = np.array([0.5, 2, 8, 32, 128, 512, 1e4, 1e6])
DEGREE_SHAPES = 2 ** np.arange(-3, 16, 0.5)


@dataclass(frozen=True)
class Tallies:
    """All that the model sees of a partition. ``between`` counts an edge inside a block twice."""

    between: Array
    sizes: Array
    squared_degrees: Array


@dataclass(frozen=True)
class BlockFit:
    """``evidence`` is log p(graph, partition) - log p(graph | constant density), in nats."""

    corrected: bool
    rates: Array
    evidence: float


class BlockModel:
    def __init__(self, network: Network) -> None:
        self.n = network.n
        # A binomial count varies less than a Poisson one, and so says more, by 1 / (1 - density).
        self.weight = 1 / (1 - network.degrees.mean() / network.n)
        degrees, repeats = np.unique(network.degrees * (network.trials * self.weight), return_counts=True)
        self.degree_evidence = _pooled(degrees, np.ones(len(degrees)), DEGREE_SHAPES, repeats)[0]
        self.degree_evidence -= _constant_rate(degrees @ repeats, network.n)

    def best_fit(self, tallies: Tallies) -> BlockFit:
        return max(self.fit(tallies, False), self.fit(tallies, True), key=lambda fit: fit.evidence)

    def fit(self, tallies: Tallies, corrected: bool) -> BlockFit:
        k = len(tallies.sizes)
        masses = tallies.between.sum(axis=1) if corrected else tallies.sizes
        own_pairs = tallies.squared_degrees if corrected else tallies.sizes
        edges, pairs = tallies.between * self.weight, np.outer(masses, masses) * self.weight
        edges_in, pairs_in = edges.diagonal() / 2, np.maximum(masses**2 - own_pairs, 0) * self.weight / 2
        upper = np.arange(k)[:, None] < np.arange(k)

        evidence_in, shape_in, mean_in = _pooled(edges_in, pairs_in, RATE_SHAPES)
        evidence_out, shape_out, mean_out = _pooled(edges[upper], pairs[upper], RATE_SHAPES)
        rates = (edges + shape_out) / (pairs + shape_out / mean_out)
        np.fill_diagonal(rates, (edges_in + shape_in) / (pairs_in + shape_in / mean_in))

        evidence = evidence_in + evidence_out + _log_prior(tallies.sizes)
        evidence -= _constant_rate(edges.sum() / 2, pairs_in.sum() + pairs[upper].sum())
        return BlockFit(corrected, rates, evidence + (self.degree_evidence if corrected else 0))

    @property
    def evidence_without_blocks(self) -> float:
        return max(self.degree_evidence, 0.0)


def _pooled(
    counts: Array, exposures: Array, shapes: Array, repeats: Array | None = None
) -> tuple[float, float, float]:
    """Fit a gamma prior to the rates of Poisson counts. Return the log evidence, its shape and its mean."""
    repeats = np.ones(len(counts)) if repeats is None else repeats
    total, exposure = float(counts @ repeats), float(exposures @ repeats)
    mean = (total + 0.5) / max(exposure, 0.5)
    shape = shapes[:, None]
    cells = gammaln(shape + counts) - gammaln(shape) - (shape + counts) * np.log1p(exposures * mean / shape)
    evidence = cells @ repeats + total * np.log(mean / shapes)
    # The price of fitting the mean: half the log of the information about it.
    evidence -= np.log1p(np.minimum(total, shapes * repeats.sum())) / 2
    best = int(evidence.argmax())
    return float(evidence[best]), float(shapes[best]), mean


def _constant_rate(count: float, exposure: float) -> float:
    return float(count * (np.log(count / exposure) - 1) - np.log1p(count) / 2)


def _log_prior(sizes: Array) -> float:
    """Block shares are uniform on the simplex."""
    k = len(sizes)
    return float(gammaln(sizes + 1).sum() + gammaln(k) - gammaln(sizes.sum() + k))
