"""Counts and scores of a partition.

These agree with scikit-learn's, whose import alone outlasts a small job. benchmarks/by_hand.py has the times.
"""

import numpy as np

from lrdpg.core.threads import slices
from lrdpg.core.types import Array

# The customary level.
FALSE_DISCOVERY_RATE = 0.05
# The hypergeometric terms beyond this many standard deviations are below rounding error.
TAIL_WIDTH = 12
# A choice: up to this many cells for each node, counting in a whole table is quicker than sorting.
DENSE_CELLS_PER_NODE = 4


def contingency(
    first: Array, second: Array, weights: Array | None = None, shape: tuple[int, int] | None = None
) -> Array:
    """Count the nodes, or add their weights, for each label of ``first`` (rows) and of ``second`` (columns).

    With a ``shape``, labels are row and column numbers. Without, each label that occurs has one, in order.

    >>> contingency(np.array([0, 0, 7]), np.array([-1, 1, 1])).tolist()
    [[1, 1], [0, 1]]
    """
    if shape is None:
        first, second = (np.unique(labels, return_inverse=True)[1] for labels in (first, second))
        shape = int(first.max()) + 1, int(second.max()) + 1
    cells = first.astype(np.int64) * shape[1] + second
    return np.bincount(cells, weights, shape[0] * shape[1]).reshape(shape)


def contingency_cells(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """The rows, columns and counts of `contingency`'s cells that are not empty, for labels from 0.

    It takes memory in proportion to the nodes, however many clusters there are.
    """
    height, width = int(first.max()) + 1, int(second.max()) + 1
    if height * width > DENSE_CELLS_PER_NODE * len(first):
        used, counts = np.unique(first.astype(np.int64) * width + second, return_counts=True)
    else:
        table = contingency(first, second, shape=(height, width)).ravel()
        used = np.flatnonzero(table)
        counts = table[used]
    return used // width, used % width, counts


def ranks_in_groups(groups: Array) -> Array:
    """For each item, how many earlier ones are in its group.

    >>> ranks_in_groups(np.array([2, 0, 2, 2, 0])).tolist()
    [0, 0, 1, 2, 1]
    """
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    places = np.empty(len(groups), np.intp)
    places[order] = np.arange(len(groups)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return places


def q_values(p_values: Array, tests: int | None = None) -> Array:
    """Benjamini and Hochberg's: the least false discovery rate at which each is found.

    Any further ``tests`` have a p-value of 1, and need not be listed, as they would for SciPy.

    >>> q_values(np.array([0.03, 0.01]), tests=4).tolist()
    [0.06, 0.04]
    """
    order, found = np.argsort(p_values), np.empty(len(p_values))
    bounds = p_values[order] * ((tests or len(order)) / np.arange(1, len(order) + 1))
    found[order] = np.minimum.accumulate(bounds[::-1])[::-1].clip(max=1)
    return found


def normalized_jaccard(truth: Array, found: Array) -> float:
    """The paper's score: (best summed per-community recall - 1) / (k - 1), for k >= 2 true communities.

    >>> normalized_jaccard(np.array([0, 0, 1, 1]), np.array([1, 1, 1, 0]))
    0.5
    """
    return _normalized_jaccard(contingency(truth, found))


def agreement(truth: Array, found: Array) -> dict[str, float | int | None]:
    """All scores against known labels. The normalized Jaccard is ``None`` for a single true community."""
    truth, found = (np.unique(labels, return_inverse=True)[1] for labels in (truth, found))
    table = contingency(truth, found, shape=(truth.max() + 1, found.max() + 1))
    return {
        "normalized_jaccard": _normalized_jaccard(table) if len(table) > 1 else None,
        "ami": _adjusted_mutual_information(table),
        "ari": adjusted_rand_index(truth, found),
        "misclassified": int(table.sum() - _best_matching(table)),
    }


def adjusted_rand_index(first: Array, second: Array) -> float:
    """The share of the pairs in one cluster that both agree on, beyond chance. Labels count from 0."""
    both, rows, columns = (
        float(sizes @ (sizes - 1))
        for sizes in (contingency_cells(first, second)[2], np.bincount(first), np.bincount(second))
    )
    by_chance = rows * columns / max(len(first) * (len(first) - 1), 1)
    return 1.0 if both == rows == columns else (both - by_chance) / ((rows + columns) / 2 - by_chance)


def modularity(sources: Array, targets: Array, labels: Array, counts: Array | None = None) -> float:
    """Newman's modularity, from each edge given once. A node with the label -1 is on its own."""
    labels = np.where(labels >= 0, labels, labels.max() + np.cumsum(labels < 0, dtype=labels.dtype))
    k = int(labels.max()) + 1
    volumes, inside = np.zeros(k), 0.0
    for part in slices(len(sources), max(k, 1 << 18)):
        first, second = labels.take(sources[part]), labels.take(targets[part])
        weights = np.ones(len(first)) if counts is None else counts[part].astype(np.float64)
        volumes += np.bincount(first, weights, k) + np.bincount(second, weights, k)
        inside += weights[first == second].sum()
    return float(2 * inside / volumes.sum() - np.sum((volumes / volumes.sum()) ** 2))


def _best_matching(table: Array) -> float:
    from scipy.optimize import linear_sum_assignment

    return float(table[linear_sum_assignment(table, maximize=True)].sum())


def _normalized_jaccard(table: Array) -> float:
    return (_best_matching(table / table.sum(axis=1, keepdims=True)) - 1) / (len(table) - 1)


def _identical(table: Array) -> bool:
    return bool(np.count_nonzero(table) == table.shape[0] == table.shape[1])


def _entropy(sizes: Array) -> float:
    shares = sizes[sizes > 0] / sizes.sum()
    return float(-np.sum(shares * np.log(shares)))


def _adjusted_mutual_information(table: Array) -> float:
    if _identical(table):
        return 1.0
    rows, columns = table.sum(axis=1), table.sum(axis=0)
    mean_entropy = (_entropy(rows) + _entropy(columns)) / 2
    information = 2 * mean_entropy - _entropy(table)
    expected = _expected_mutual_information(rows, columns)
    return (information - expected) / (mean_entropy - expected)


def _expected_mutual_information(rows: Array, columns: Array) -> float:
    from scipy.special import gammaln

    n = int(rows.sum())
    b, b_repeats = (values[:, None] for values in np.unique(columns, return_counts=True))
    total = 0.0
    for a, a_repeats in zip(*np.unique(rows, return_counts=True), strict=True):
        mean = a * b / n
        reach = TAIL_WIDTH * (np.sqrt(mean) + 2)
        low = np.maximum(np.maximum(1, a + b - n), np.floor(mean - reach))
        high = np.minimum(np.minimum(a, b), np.ceil(mean + reach))
        steps = low + np.arange((high - low).max() + 1)
        shared = np.minimum(steps, high)
        log_chance = (
            gammaln(a + 1) + gammaln(b + 1) + gammaln(n - a + 1) + gammaln(n - b + 1) - gammaln(n + 1)
        )
        for cell in (shared, a - shared, b - shared, n - a - b + shared):
            log_chance = log_chance - gammaln(cell + 1)
        terms = shared / n * np.log(shared / mean) * np.exp(log_chance)
        total += a_repeats * np.sum(b_repeats * terms * (steps <= high))
    return float(total)
