"""A matrix of correlations or similarities as a graph of nearest neighbours, less what all its nodes share.

A common factor, such as the market, joins everything. So each entry loses its row's and its column's mean,
which is the paper's centring with offsets, and is divided by the geometric mean of their spreads, or else
the nodes that vary most would be everybody's neighbours. Each node then chooses those with its top scores.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lrdpg.core.linalg.compiled import compiled
from lrdpg.core.threads import slices
from lrdpg.core.types import Array, Baseline, Pairs

# A choice: 15 neighbours among 400 nodes. With fewer than a multiple of log n, a cluster falls to pieces.
NEIGHBOURS_PER_LOG = 2.5
# A choice: the temporaries stay in a core's own cache.
PAIRS_PER_CHUNK = 1 << 16


def neighbour_count(n: int) -> int:
    """
    >>> [neighbour_count(n) for n in (20, 400, 20_000)]
    [6, 15, 25]
    """
    return max(min(round(NEIGHBOURS_PER_LOG * math.log(n)), n // 3), 1)


def nearest_neighbours(n: int, parts: Sequence[Pairs]) -> tuple[Pairs, Baseline]:
    """The pairs that either node chooses, in order. The weight is the score, once for each that does.

    A pair that is in none of the ``parts`` counts as unknown. Ties are all chosen, so order has no say.
    """
    baseline = _baseline(n, parts)
    best = np.zeros((n, baseline.neighbours), np.float32)
    for sources, targets, values in _chunks(parts):
        _keep_best(sources, targets, _scores(baseline, sources, targets, values), best)
    baseline.cutoffs[:] = best[:, 0]
    chosen = []
    for sources, targets, values in _chunks(parts):
        scores = _scores(baseline, sources, targets, values)
        weights = _weights(baseline, scores, baseline.cutoffs.take(sources), baseline.cutoffs.take(targets))
        chosen.append([each[weights > 0] for each in (sources, targets, weights)])
    sources, targets, weights = map(np.concatenate, zip(*chosen, strict=True))
    order = np.lexsort((targets, sources))
    return (sources[order], targets[order], weights[order]), baseline


def neighbours_of_new(baseline: Baseline, rows: Any) -> Any:
    """The same for new nodes, whose values with the known ones are the ``rows`` of a CSR matrix."""
    found = rows.copy()
    for span in map(slice, rows.indptr[:-1], rows.indptr[1:]):
        if len(known := rows.indices[span]):
            residuals = baseline.scaled(rows.data[span]) - baseline.offsets[known]
            residuals -= residuals.mean()
            spreads = np.sqrt(residuals.std() * baseline.spreads[known])
            scores = residuals / np.where(spreads > 0, spreads, np.inf)
            cutoff = np.sort(scores)[-baseline.neighbours :][0]
            found.data[span] = _weights(baseline, scores, cutoff, baseline.cutoffs[known])
    found.eliminate_zeros()
    return found


def _baseline(n: int, parts: Sequence[Pairs]) -> Baseline:
    counts, sums, squares = np.zeros((3, n))
    is_rooted = all(values.min(initial=0) >= 0 for _, _, values in parts)
    baseline = Baseline(np.zeros(n), np.ones(n), np.zeros(n, np.float32), is_rooted, 0)
    for sources, targets, values in _chunks(parts):
        scaled = baseline.scaled(values)
        for ends in (sources, targets):
            counts += np.bincount(ends, None, n)
            sums += np.bincount(ends, scaled, n)
    offsets = sums / counts.clip(1) - sums.sum() / counts.sum() / 2
    for sources, targets, values in _chunks(parts):
        squared = (baseline.scaled(values) - offsets.take(sources) - offsets.take(targets)) ** 2
        for ends in (sources, targets):
            squares += np.bincount(ends, squared, n)
    spreads = np.sqrt(squares / counts.clip(1)).clip(1e-100)
    return Baseline(offsets, spreads, baseline.cutoffs, is_rooted, neighbour_count(int(np.sum(counts > 0))))


def _chunks(parts: Sequence[Pairs]) -> Iterator[Pairs]:
    for sources, targets, values in parts:
        for chunk in slices(len(values), PAIRS_PER_CHUNK):
            yield sources[chunk], targets[chunk], values[chunk]


def _scores(baseline: Baseline, sources: Array, targets: Array, values: Array) -> Array:
    offsets, spreads = baseline.offsets, baseline.spreads
    residuals = baseline.scaled(values) - (offsets.take(sources) + offsets.take(targets))
    return np.asarray(residuals / np.sqrt(spreads.take(sources) * spreads.take(targets)), np.float32)


def _weights(baseline: Baseline, scores: Array, first_cutoffs: Array, second_cutoffs: Array) -> Array:
    """A root is undone, which keeps a module that is smaller than its nodes' choice apart from the next."""
    sizes = scores.clip(0) ** (1 + baseline.is_rooted)
    return np.asarray(sizes * (scores >= first_cutoffs) + sizes * (scores >= second_cutoffs))


@compiled
def _keep_best(sources: Array, targets: Array, scores: Array, best: Array) -> None:
    """Each row of ``best`` holds its node's highest scores so far, in rising order."""
    for pair, score in enumerate(scores):
        for node in (sources[pair], targets[pair]):
            place = 0
            while place < best.shape[1] and best[node, place] < score:
                if place:
                    best[node, place - 1] = best[node, place]
                place += 1
            if place:
                best[node, place - 1] = score
