"""Place the other nodes in the groups of the known ones, or leave them in clusters that are new.

Three classifiers vote: the known nodes in a node's clusters at every level, label spreading along the edges
(Zhou and others 2004), and ridge regression on its position. Their weights are those that best predict
known nodes that were left out (stacking), so groups need not be communities.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array
from scipy.special import chdtrc, log_softmax, pdtr

from lrdpg.core.clustering.graph import WeightedGraph, entries_of
from lrdpg.core.clustering.labels import compact, count, parents_of, plurality
from lrdpg.core.linalg.blocks import CELLS_PER_CHUNK, unit_rows
from lrdpg.core.linalg.compiled import compiled
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array, Memberships, Partition, Request
from lrdpg.errors import warn

# A choice: how often an even sample of known nodes may pass for an uneven one.
FALSE_ALARM = 0.01
# Choices: a group's worth is drawn towards the mean as if this much of a further node had that.
USUAL_NODES, EM_ROUNDS = 0.2, 30
# A choice: the user is told where one group is known so many times better than another.
VERY_UNEVEN = 20
# Choices: a cluster's shares start from its parent's, which count as so many nodes; and the ridge's penalty.
PARENT_NODES, PENALTY = 1.0, 0.3
# Choices for spreading: the share that each step passes on, the sweeps, and the groups that a node keeps.
PASSED_ON, SWEEPS, KEPT_GROUPS = 0.9, 12, 8
# A choice: a node forgets a group of which it has less than this share of its largest amount.
NEGLIGIBLE_SHARE = 0.02
# Choices: the votes' weights where too few nodes are known to learn them, and their prior's deviation.
USUAL_WEIGHTS, WEIGHT_SPREAD = np.array([4.0, 3.0, 2.0]), 2.0
# Choices: a fifth of the known nodes is left out at a time, until so many have been.
FOLDS, ENOUGH_LEFT_OUT = 5, 1000


def placed(
    graph: WeightedGraph, found: Partition, positions: Array, groups: Array, request: Request
) -> Array:
    """Each node's cluster. ``groups`` is -1 where unknown. They keep their numbers; new clusters follow."""
    new, g = _new_clusters(found, groups, request.k), count(groups)
    labels = np.where(groups >= 0, groups, np.where(new >= 0, g + new, -1))
    if len(waiting := np.flatnonzero(labels < 0)):
        points = np.column_stack([unit_rows(positions.astype(np.float32)), np.ones(graph.n, np.float32)])
        worth = _inverse_rates(np.where(new < 0, found.labels, -1), groups)
        if worth.min() * VERY_UNEVEN < 1:
            warn(
                "Much more of some groups is known than of others. That is allowed for, but the best known "
                "may still take too many nodes. Give more members of the others, or fewer of those."
            )

        def voters(seen: Array) -> Callable[[Array], Array]:
            return _voters(graph, found.all_levels, points, seen, worth)

        usual = USUAL_WEIGHTS * (1, request.structure != "roles", 1)
        weights = _stacked(voters, groups, worth, usual, np.random.default_rng(request.seed))
        votes = voters(groups)
        for part in slices(len(waiting), CELLS_PER_CHUNK // g + 1):
            labels[waiting[part]] = (votes(waiting[part]) @ weights).argmax(axis=1)
    labels = compact(labels)
    if request.k and count(labels) < request.k:
        warn(f"The known nodes leave too few others for k = {request.k}: there are {count(labels)} clusters.")
    return labels


def _new_clusters(found: Partition, groups: Array, k: int | None) -> Array:
    """A number for each node of a cluster that no known group accounts for, and -1 for the others.

    With k, these are the clusters with the smallest share of known nodes. Without, they have none or
    improbably few, at the chosen level or a finer one that has evidence. The cluster that holds most of a
    group is its home, however few they are.
    """
    labels, is_known = found.labels, groups >= 0
    if k:
        sizes = np.bincount(labels)
        is_home = np.bincount(plurality(groups, labels), None, len(sizes)) > 0
        order = np.lexsort((-sizes, np.bincount(labels, is_known) / sizes, is_home))
        return np.where(np.isin(labels, order[: k - count(groups)]), labels, -1)
    new = np.where(np.bincount(labels, is_known)[labels] == 0, labels, -1)
    level, summaries = found.details["level"], found.details.get("levels", ())
    finer = [number for number, each in enumerate(summaries) if number > level and each["supported"]]
    above = np.zeros_like(labels)
    for parts in found.all_levels.T[[level, *finer]]:
        is_open = new < 0
        rates = np.bincount(above, is_known & is_open) / np.bincount(above, is_open).clip(1)
        expected = rates[parents_of(parts, above)] * np.bincount(parts, is_open)
        is_new = pdtr(np.bincount(parts, is_known), expected) < FALSE_ALARM / count(parts)
        is_new[plurality(groups, parts)] = False
        new, above = np.where(is_open & is_new[parts], count(new) + parts, new), parts
    return new


def _inverse_rates(labels: Array, groups: Array) -> Array:
    """What a known node of each group counts for: how many nodes it stands for, over the most for any group.

    A user may know half of one group and three nodes of another. So where the known nodes are no even sample
    of the clusters, each cluster's nodes are shared out among them, by their worth, until that settles (EM).
    """
    known, g = np.flatnonzero((groups >= 0) & (labels >= 0)), count(groups)
    own, homes, sizes = groups[known], labels[known], np.bincount(labels + 1)[1:]
    worth, counts = np.ones(g), np.bincount(own, None, g)
    seen = np.bincount(homes, None, len(sizes))[sizes > 0]
    expected = sizes[sizes > 0] / sizes.sum() * len(known)
    if len(seen) < 2 or chdtrc(len(seen) - 1, np.sum((seen - expected) ** 2 / expected)) > FALSE_ALARM:
        return worth
    for _ in range(EM_ROUNDS):
        shared = np.bincount(own, worth[own] * sizes[homes] / np.bincount(homes, worth[own])[homes], g)
        worth = (shared + USUAL_NODES * shared.sum() / len(known)) / (counts + USUAL_NODES)
    return np.asarray(worth / worth.max())


def _voters(
    graph: WeightedGraph, levels: Array, points: Array, groups: Array, worth: Array
) -> Callable[[Array], Array]:
    """A function from q nodes to the three classifiers' scores, of shape (q, g, 3)."""
    known = np.flatnonzero(groups >= 0)
    own, g = groups[known], len(worth)
    tables = [csr_array((worth[own], (level[known], own)), (count(level), g)) for level in levels.T]
    totals = [table.sum(axis=1) + PARENT_NODES for table in tables]
    amounts = np.zeros((graph.n, min(g, KEPT_GROUPS)), np.float32)
    kept = np.zeros(amounts.shape, np.int32)
    _spread(graph, groups.astype(np.int32), worth, kept, amounts)
    spread = Memberships(kept, amounts / amounts.sum(axis=1, keepdims=True).clip(1e-30), g)
    seen = points[known].astype(np.float64)
    sums = csr_array((worth[own], (own, np.arange(len(known)))), (g, len(known))) @ seen
    slopes = np.linalg.solve(seen.T * worth[own] @ seen + PENALTY * np.eye(seen.shape[1]), sums.T)

    def votes(nodes: Array) -> Array:
        shares, left = csr_array((len(nodes), g)), np.ones((len(nodes), 1))
        for clusters, table, total in zip(levels[nodes].T[::-1], tables[::-1], totals[::-1], strict=True):
            left = left / total[clusters, None]
            shares, left = shares + table[clusters].multiply(left), PARENT_NODES * left
        by_levels = shares.toarray() + left / g
        return np.stack([by_levels, spread.dense(nodes), points[nodes] @ slopes], axis=2)

    return votes


def _stacked(
    voters: Callable[[Array], Callable[[Array], Array]],
    groups: Array,
    worth: Array,
    usual: Array,
    rng: np.random.Generator,
) -> Array:
    """The weights of a conditional logit, fitted to the votes on known nodes that were left out."""
    known = rng.permutation(np.flatnonzero(groups >= 0))
    known = known[np.bincount(groups[known])[groups[known]] > 1]
    if count(groups) < 2 or not len(known):
        return usual
    size, known = -(-len(known) // FOLDS), known[:ENOUGH_LEFT_OUT]

    def votes_on(fold: slice) -> Array:
        seen = groups.copy()
        seen[known[fold]] = -1
        return voters(seen)(known[fold])

    votes = np.concatenate(parallel_map(votes_on, slices(len(known), size)))
    right, counts = votes[np.arange(len(known)), groups[known]], worth[groups[known]]
    # A few nodes of great worth tell no more than a few nodes: this is their effective number (Kish).
    counts = counts * counts.sum() / (counts @ counts)

    def loss(weights: Array) -> tuple[float, Array]:
        logs, gaps = log_softmax(votes @ weights, axis=1), (weights - usual) / WEIGHT_SPREAD
        slope = counts @ (np.einsum("ig,igv->iv", np.exp(logs), votes) - right) + gaps / WEIGHT_SPREAD
        return gaps @ gaps / 2 - counts @ logs[np.arange(len(known)), groups[known]], slope

    return np.asarray(minimize(loss, usual, jac=True, bounds=[(0, None)] * len(usual)).x)


@compiled
def _spread(graph: WeightedGraph, groups: Array, worth: Array, kept: Array, amounts: Array) -> None:
    """Gauss-Seidel sweeps of label spreading, in which a node keeps only its largest ``amounts``.

    A known node sends out its worth, whatever its degree, as in personalised PageRank.
    """
    scales = 1 / np.sqrt(graph.masses[:, 0] + graph.masses[:, 1] + 1e-30)
    sums, reached = np.zeros(len(worth)), np.empty(len(worth) + 1, np.uint32)
    lengths, width = np.zeros(len(groups), np.uint8), kept.shape[1]
    for _ in range(SWEEPS):
        for node, own in enumerate(groups):
            found = 0
            if own >= 0:
                sums[own], reached[0], found = worth[own] * scales[node], own, 1
            for entry in entries_of(graph, node):
                other = np.uint32(graph.indices[entry])
                weight = graph.weights[entry] if len(graph.weights) else np.float32(1)
                weight *= PASSED_ON * scales[node] * scales[other]
                for slot in range(lengths[other]):
                    reached[found] = group = np.uint32(kept[other, slot])
                    found += sums[group] == 0
                    sums[group] += weight * amounts[other, slot]
            least, length = 0.0, 0
            for place in range(found):
                least = max(least, NEGLIGIBLE_SHARE * sums[reached[place]], 1e-20)
            for slot in range(width):
                amounts[node, slot] = 0
            for place in range(found):
                group = reached[place]
                if sums[group] > least:
                    # Insertion sort, from which the smallest falls off the end.
                    slot, length = min(length, width - 1), min(length + 1, width)
                    while slot and amounts[node, slot - 1] < sums[group]:
                        kept[node, slot], amounts[node, slot] = kept[node, slot - 1], amounts[node, slot - 1]
                        slot -= 1
                    kept[node, slot], amounts[node, slot] = group, sums[group]
                    least = max(least, amounts[node, width - 1])
                sums[group] = 0
            lengths[node] = length
