"""Local moves with contraction, which raise modularity at a given resolution.

That is the likelihood of a degree-corrected planted partition (Newman 2016). A pass costs the same whatever
the number of clusters.
"""

import numpy as np

from lrdpg.core.auto.groups import Links, compact, contracted, fetch_ahead, volumes_of
from lrdpg.core.auto.planted import fit_groups
from lrdpg.core.numerics.compiled import compiled
from lrdpg.core.types import Array

MOST_PASSES = 12
SETTLED_SHARE = 0.002
LEAST_FIRST_RESOLUTION = 4.0
DESCENT = 2.0
GROUP_RESOLUTION = 2.0
NODES_IN_CACHE = 4096
LONGEST_RUN = 64
ANYWHERE = np.empty(0, np.int32)


def search(
    links: Links,
    resolution: float,
    rng: np.random.Generator,
    start: Array | None = None,
    within: Array = ANYWHERE,
) -> Array:
    """Move nodes, then the groups that they form, and so on up. On the way down, move each level again."""
    labels = compact(climbed(links, resolution, rng, np.arange(links.n) if start is None else start, within))
    k = labels.max() + 1
    if k == links.n or k == 1:
        return labels
    if len(within):
        parents = np.empty(k, np.int32)
        parents[labels] = within
    above = search(contracted(links, labels), resolution, rng, None, parents if len(within) else within)
    if above.max() + 1 == k:
        return labels
    return compact(climbed(links, resolution, rng, above[labels], within))


def finest(links: Links, rng: np.random.Generator) -> Array:
    """As `search`, at a resolution that follows the rates of the groups so far, from the highest down.

    It ends at the finest partition that is the optimum of its own rates, so small clusters are not lumped.
    """
    sparsity = max(links.n**2 / len(links.indices), 3)
    resolution = max(sparsity / np.log(sparsity), LEAST_FIRST_RESOLUTION)
    graphs, contractions = [links], []
    while True:
        groups = compact(climbed(graphs[-1], resolution, rng, np.arange(graphs[-1].n)))
        has_merged = groups.max() + 1 < graphs[-1].n
        if has_merged:
            contractions.append(groups)
            graphs.append(contracted(graphs[-1], groups))
        fit, previous = fit_groups(graphs[-1]), resolution
        # Groups without evidence are chance, and so are their rates.
        resolution = max(min(fit.resolution, resolution if fit.evidence > 0 else resolution / DESCENT), 1)
        if not has_merged and resolution > 0.9 * previous:
            break
    labels = np.arange(graphs.pop().n)
    while contractions:
        labels = climbed(graphs.pop(), resolution, rng, labels[contractions.pop()])
    return compact(labels)


def reshuffled(links: Links, resolution: float, rng: np.random.Generator, labels: Array) -> Array:
    """Move tight groups between the clusters as wholes, the largest first. No cluster is made or lost."""
    labels = labels.astype(np.int32, copy=False)
    groups = compact(climbed(links, resolution * GROUP_RESOLUTION, rng, np.arange(links.n), labels))
    if groups.max() + 1 < links.n:
        parents = np.empty(groups.max() + 1, np.int32)
        parents[groups] = labels
        labels = reshuffled(contracted(links, groups), resolution, rng, parents)[groups]
    return climbed(links, resolution, rng, labels, keep_all=True)


def climbed(
    links: Links,
    resolution: float,
    rng: np.random.Generator,
    start: Array,
    within: Array = ANYWHERE,
    *,
    keep_all: bool = False,
    settled_share: float = SETTLED_SHARE,
) -> Array:
    """Move each node to the neighbouring cluster that gains most, among those of its part of ``within``."""
    labels = start.astype(np.int32)
    members = np.bincount(labels) if keep_all else np.empty(0, np.int64)
    volumes = volumes_of(links, labels, labels.max() + 1)
    order, waiting, price = _order(links.n, rng), np.ones(links.n, np.bool_), float(resolution / links.total)
    within = within.astype(np.int32, copy=False)
    for _ in range(MOST_PASSES):
        moved = _move(links, price, order[waiting[order]], labels, volumes, within, members, waiting)
        if moved <= settled_share * links.n:
            break
    return labels


def _order(n: int, rng: np.random.Generator) -> Array:
    """Random, but in runs of neighbouring rows where the graph does not fit in the cache."""
    run = min(1 + n // NODES_IN_CACHE, LONGEST_RUN)
    order = (
        run * rng.permutation(-(-n // run)).astype(np.int32)[:, None] + np.arange(run, dtype=np.int32)
    ).ravel()
    return np.asarray(order[order < n])


@compiled
def _move(
    links: Links,
    price: float,
    nodes: Array,
    labels: Array,
    volumes: Array,
    within: Array,
    members: Array,
    waiting: Array,
) -> int:
    indptr, indices, weights, masses = links[:4]
    ties, touched = np.zeros(len(volumes), np.float32), np.empty(len(volumes) + 1, np.uint32)
    moved = 0
    for position in range(len(nodes)):
        node = nodes[position]
        if len(members) and members[labels[node]] == 1:
            continue
        waiting[node] = False
        fetch_ahead(links, nodes, position)
        count = np.uint32(0)
        for entry in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            other = np.uint32(indices[entry])
            if len(within) and within[other] != within[node]:
                continue
            group = np.uint32(labels[other])
            touched[count] = group
            count += np.uint32(ties[group] == 0)
            ties[group] += weights[entry] if len(weights) else np.float32(1)
        own = np.uint32(labels[node])
        first, second = price * masses[node, 0], price * masses[node, 1]
        best = own
        best_gain = (
            ties[own]
            - first * (volumes[own, 1] - masses[node, 1])
            - second * (volumes[own, 0] - masses[node, 0])
            + 1e-9
        )
        for place in range(count):
            group = touched[place]
            gain = ties[group] - first * volumes[group, 1] - second * volumes[group, 0]
            ties[group] = 0
            if gain > best_gain:
                best, best_gain = group, gain
        if best != own:
            moved += 1
            labels[node] = best
            if len(members):
                members[own] -= 1
                members[best] += 1
            for side in range(2):
                volumes[own, side] -= masses[node, side]
                volumes[best, side] += masses[node, side]
            for entry in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
                other = np.uint32(indices[entry])
                waiting[other] |= labels[other] != best
    return moved
