"""The pairs of nodes in which two graphs differ, and which of them to swap in each draw.

If the graphs have the same probabilities, a pair in which they differ is as likely to differ the other way.
If their logits differ by a constant, all ways with the same number of gains are equally likely. If they
differ by a term for each node, so are all ways in which each node has the same number of gains. Both
directions of a pair are swapped together, so reciprocity does no harm.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lrdpg.core.comparison.pooling import Kind, Matrix, entries, joined_pairs
from lrdpg.core.linalg.compiled import compiled
from lrdpg.core.types import Array

ALLOWANCES = ("none", "density", "degrees")
SAME, IN_PRESENCE, IN_WEIGHT = 0, 1, 2
# Weights are stored in single precision, so a smaller log ratio is rounding.
SAME_WEIGHT = 1e-5
# A choice: it sets how fast the chain mixes, and the p-value is exact for any.
LONGEST_WALK_PER_VERTEX = 20


@dataclass(frozen=True)
class Differences:
    """The second graph less the first, for each pair where that is not 0.

    ``ends``, ``values`` and ``changes`` have the shape (2, pairs). Row 0 is the edge from ``ends[0]`` to
    ``ends[1]`` and row 1 the edge back. A change is `SAME`, `IN_PRESENCE` or `IN_WEIGHT`.
    """

    ends: Array
    values: Array
    changes: Array

    def __len__(self) -> int:
        return int(self.ends.shape[1])


def on_one_scale(a: Matrix, b: Matrix) -> tuple[Matrix, Matrix]:
    """Remove a constant factor between the weights."""
    ends = a.multiply(b).maximum(0).tocoo().coords
    if not len(ends[0]):
        return a, b
    # A ratio that occurs, so that whole weights which are equal but for the factor become equal.
    return a, b / np.quantile(entries(b, *ends) / entries(a, *ends), 0.5, method="lower")


def differences_of(a: Matrix, b: Matrix, kind: Kind, allow: str) -> Differences:
    ends = np.array(joined_pairs(a - b))
    rows, columns = ends.ravel(), ends[::-1].ravel()
    first, second = entries(a, rows, columns), entries(b, rows, columns)
    values = entries(kind.scaled(b) - kind.scaled(a), rows, columns)
    changes = np.where(np.sign(first) != np.sign(second), IN_PRESENCE, SAME)
    both = np.flatnonzero((first * second > 0) & (values != 0))
    ratios = np.log(second[both] / first[both])
    both, ratios = both[np.abs(ratios) > SAME_WEIGHT], ratios[np.abs(ratios) > SAME_WEIGHT]
    if allow == "degrees" and len(both):
        ratios = _without_node_factors(rows[both], columns[both] + a.shape[0] * kind.directed, ratios)
    changes[both[np.abs(ratios) > SAME_WEIGHT]] = IN_WEIGHT
    if allow != "none":
        # Once a shift is allowed for, the sizes of differences are not exchangeable, but their signs are.
        size = np.abs(values[both]).mean() if len(both) else 0
        values = np.sign(values)
        values[both] = size * np.sign(ratios * first[both])
    values, changes = (values * (changes != SAME)).reshape(2, -1), changes.reshape(2, -1)
    differs = changes.any(axis=0)
    return Differences(ends[:, differs], values[:, differs].astype(np.float32), changes[:, differs])


def _without_node_factors(sources: Array, targets: Array, ratios: Array) -> Array:
    from scipy.sparse.linalg import lsqr

    nodes = np.column_stack([sources, targets]).ravel()
    design = sparse.csr_array((np.bincount(nodes)[nodes] ** -0.5, nodes, np.arange(0, len(nodes) + 1, 2)))
    return np.asarray(ratios - design @ lsqr(design, ratios, atol=1e-10, btol=1e-10)[0])


def swaps_of(differences: Differences, allow: str, draws: int, rng: np.random.Generator) -> Array:
    """A bit for each pair and draw, packed along the draws from the lowest bit. Draw 0 swaps nothing."""
    shape = len(differences), -(-draws // 8)
    if allow == "none" or not len(differences):
        swaps = rng.integers(256, size=shape, dtype=np.uint8)
        swaps[:, 0] &= 0b11111110
        return swaps
    strata, ends, gains = _strata(differences)
    states = (
        _permuted_gains(strata, gains[0], rng)
        if allow == "density"
        else _markov_chain(strata, ends, gains, draws, rng)
    )
    by_draw = np.zeros(shape[::-1], np.uint8)
    for draw, swapped in zip(range(1, draws), states, strict=False):
        by_draw[draw // 8] |= swapped.view(np.uint8) << draw % 8
    return np.ascontiguousarray(by_draw.T)


def _strata(differences: Differences) -> tuple[Array, Array, Array]:
    """Sort the pairs by how they differ, since a shift favours a pair with two gains twice as much.

    Returns each pair's stratum, a vertex for each of its ends, and whether that end counts it as a gain. The
    null hypothesis fixes the gains of each vertex: a node within a stratum and, where the pairs of that
    stratum have a direction, as their source or their target.
    """
    turned = differences.changes[0] < differences.changes[1]
    nodes, values, changes = (
        np.where(turned, rows[::-1], rows)
        for rows in (differences.ends, differences.values, differences.changes)
    )
    strata = (changes[0] * (IN_WEIGHT + 1) + changes[1]) * 2 + (values[0] * values[1] < 0)
    one_way = changes[0] != changes[1]
    vertices = (2 * strata + np.array([[0], [1]]) * one_way) * (int(nodes.max()) + 1) + nodes
    gains = np.array([values[0] > 0, np.where(one_way, values[0], values[1]) > 0])
    return strata, np.unique(vertices.ravel(), return_inverse=True)[1].reshape(2, -1), gains


def _permuted_gains(strata: Array, gains: Array, rng: np.random.Generator) -> Iterator[Array]:
    members = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
    state = gains.copy()
    while True:
        for pairs in members:
            state[pairs] = rng.permutation(gains[pairs])
        yield state ^ gains


def _markov_chain(
    strata: Array, ends: Array, gains: Array, draws: int, rng: np.random.Generator
) -> Iterator[Array]:
    """Run a reversible chain both ways from the data, which take a random place in it.

    The p-value is then exact however slowly the chain mixes (Besag and Clifford, 1989).
    """
    order = np.argsort(ends.ravel(), kind="stable")
    starts = np.append(0, np.cumsum(np.bincount(ends.ravel())))
    columns = order % len(strata), ends[::-1].ravel()[order], gains.ravel()[order], gains[::-1].ravel()[order]
    slots = np.column_stack(columns).astype(np.int32)
    # A walk is about as long as its stratum has vertices, so these swap each pair about once.
    vertices = len(starts) - 1
    walks = -(-len(strata) * len(np.unique(strata)) // vertices)
    path = np.empty(LONGEST_WALK_PER_VERTEX * vertices, np.int32)
    before = int(rng.integers(draws))
    for steps in (before, draws - 1 - before):
        swapped = np.zeros(len(strata), bool)
        for seed in rng.integers(2**63, size=steps):
            _swap_closed_walks(starts, slots, swapped, walks, path, seed)
            yield swapped


@compiled
def _swap_closed_walks(
    starts: Array, slots: Array, swapped: Array, walks: int, path: Array, seed: int
) -> None:
    """Swap along walks that leave each vertex by a gain if they made one on arriving, and else by a loss.

    A walk and its reverse are equally likely. One that has not closed within ``path`` is undone. A slot holds
    a pair, the vertex at its far end, and whether it is a gain at the near and at the far end.
    """
    state = np.uint64(seed)
    for _ in range(walks):
        low, high, home, length = 0, len(slots), -1, 0
        wanted = first = False
        while True:
            # Knuth's linear congruential generator for MMIX.
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            slot = low + np.int64((state >> np.uint64(32)) * np.uint64(high - low) >> np.uint64(32))
            pair, vertex = slots[slot, 0], slots[slot, 1]
            is_gain = (slots[slot, 2] == 1) != swapped[pair]
            if length == 0:
                home, first = int(np.searchsorted(starts, slot, side="right")) - 1, is_gain
            elif is_gain != wanted:
                continue
            swapped[pair] = not swapped[pair]
            path[length] = pair
            length += 1
            wanted = (slots[slot, 3] == 1) != swapped[pair]
            if vertex == home and wanted == first:
                break
            if length == len(path):
                for pair in path:
                    swapped[pair] = not swapped[pair]
                break
            low, high = starts[vertex], starts[vertex + 1]
