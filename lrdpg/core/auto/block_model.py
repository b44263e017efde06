"""The Poisson block model with a full matrix of rates, fitted to a partition's tallies.

The edge from i to j has the rate t_i t_j w_ab for blocks a and b. The plain model has t = 1, and the
degree-corrected model t = degree, in and out together: separate corrections would explain direction away.
On two sides, edges run from the first to the second. The rates inside blocks share one gamma prior and those
between blocks another. Each prior's width is fitted, so this is a planted partition where that will do.
"""

from dataclasses import dataclass

import numpy as np

from lrdpg.core.auto.groups import Links
from lrdpg.core.auto.priors import constant_rate, log_prior, pooled
from lrdpg.core.types import Array

DEGREE_SHAPES = 2 ** np.arange(-3, 16, 0.5)
DEGREE_CLASSES_PER_LOG = 200
ENTRIES_FOR_DIRECTION = 200_000


@dataclass(frozen=True)
class BlockFit:
    """``evidence`` is log p(graph, partition) - log p(graph | no blocks), in nats.

    ``contrast`` is the share of the weight that lies elsewhere than it would without blocks. For
    communities, that is their modularity.
    """

    corrected: bool
    rates: Array
    evidence: float
    contrast: float
    is_assortative: bool


class BlockModel:
    """``outgoing`` is the share of each entry's weight that leaves its row, and empty without direction."""

    def __init__(self, links: Links, outgoing: Array, sides: Array | None) -> None:
        if len(outgoing):
            # Whether a pair is joined may be certain, as in a tournament, while the direction is a toss.
            some = slice(None, None, len(outgoing) // ENTRIES_FOR_DIRECTION + 1)
            weights = links.weights[some].astype(np.float64)
            tosses = np.sum((weights * (2 * outgoing[some] - 1)) ** 2) / weights.sum()
            links = links._replace(precision=float(1 / max(tosses, 1 / links.precision)))
        self.links, self.outgoing, self.sides = links, outgoing, sides
        self.is_symmetric = sides is None and not len(outgoing)
        # Column 0 says whether a node sends edges, and column 1 whether it receives them.
        ends = np.ones((links.n, 2)) if sides is None else np.column_stack([1 - sides, sides])
        self.masses = {False: ends.astype(np.float64), True: ends * links.degrees[:, None]}
        groups = [links.degrees] if sides is None else [links.degrees[sides == side] for side in (0, 1)]
        self.degree_evidence = sum(_degree_evidence(links.precision * degrees) for degrees in groups)

    def tallies(self, labels: Array, between: Array) -> Array:
        """``between`` with six more rows: for each model the blocks' two masses, and their loops."""
        k = len(between)
        rows = [
            np.bincount(labels, values, k)
            for masses in self.masses.values()
            for values in (*masses.T, masses[:, 0] * masses[:, 1])
        ]
        return np.vstack([between, *rows])

    def fit(self, tallies: Array, corrected: bool | None = None) -> BlockFit:
        """Fit the plain or the corrected model, or the one that has more evidence."""
        if corrected is None:
            return max(self.fit(tallies, False), self.fit(tallies, True), key=lambda fit: fit.evidence)
        k = tallies.shape[1]
        senders, receivers, loops = tallies[k + 3 * corrected :][:3]
        edges = self.links.precision * np.maximum(tallies[:k], 0)
        pairs = np.maximum(np.outer(senders, receivers) - np.diag(loops), 0)
        pairs *= edges.sum() / max(pairs.sum(), 1e-300)
        contrast = float(np.abs(edges - pairs).sum() / edges.sum() / 2)
        # A symmetric matrix holds each pair twice.
        share = 0.5 if self.is_symmetric else 1
        apart = np.arange(k)[:, None] < np.arange(k) if self.is_symmetric else ~np.eye(k, dtype=bool)
        inside = share * edges.diagonal(), share * pairs.diagonal()
        pool_in, pool_out = pooled(*inside), pooled(edges[apart], pairs[apart])
        rates = pool_out.rates(edges, pairs)
        np.fill_diagonal(rates, pool_in.rates(*inside))

        evidence = pool_in.evidence + pool_out.evidence + log_prior(self.sizes(tallies))
        evidence -= constant_rate(share * edges.sum(), share * edges.sum())
        evidence += corrected * self.degree_evidence - max(self.degree_evidence, 0)
        is_assortative = bool(np.trace(edges - pairs) > contrast * edges.sum() / 2)
        rates *= edges.sum() / max(senders.sum() * receivers.sum() - loops.sum(), 1e-300)
        return BlockFit(corrected, rates, evidence, contrast, is_assortative)

    def sizes(self, tallies: Array) -> Array:
        k = tallies.shape[1]
        return np.asarray(tallies[k] if self.sides is None else tallies[k] + tallies[k + 1])


def _degree_evidence(degrees: Array) -> float:
    """Of a rate for each node, over one for all."""
    classes = np.rint(DEGREE_CLASSES_PER_LOG * np.log(degrees / degrees.min())).astype(np.intp)
    repeats = np.bincount(classes)
    means, repeats = np.bincount(classes, degrees)[repeats > 0] / repeats[repeats > 0], repeats[repeats > 0]
    varied = pooled(means, np.ones(len(means)), DEGREE_SHAPES, repeats).evidence
    return varied - constant_rate(degrees.sum(), len(degrees))
