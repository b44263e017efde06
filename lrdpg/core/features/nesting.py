"""Coarser and finer partitions around the joint model's clusters."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from lrdpg.core.types import Array

MOST_K_TO_MERGE = 2000


def by_size(labels: Array, k: int = 0) -> Array:
    """Each cluster's number by falling size, then by its first node; -1 for an empty one."""
    present, first, sizes = np.unique(labels, return_index=True, return_counts=True)
    numbers = np.full(max(k, present[-1] + 1), -1, np.int32)
    numbers[present[np.lexsort((first, -sizes))]] = np.arange(len(present))
    return numbers


def commonest(groups: Array, values: Array) -> Array:
    """The commonest value in each group, of those that are not -1; 0 for a group without any."""
    counted = (groups >= 0) & (values >= 0)
    shape = (int(groups.max()) + 1, max(int(values.max()), 0) + 1)
    table = coo_array((np.ones(counted.sum()), (groups[counted], values[counted])), shape=shape).tocsr()
    return np.asarray(table.argmax(axis=1), np.int32).ravel()


def nested_levels(labels: Array, coarser: list[Array], finer: list[Array], links: Any) -> tuple[Array, int]:
    """Bend other partitions, each list coarse to fine, into levels; and say which level ``labels`` is."""
    above, below = [labels], [labels]
    for guide in reversed(coarser):
        merged = commonest(above[-1], guide)[above[-1]]
        if 1 < len(np.unique(merged)) < above[-1].max() + 1:
            above.append(by_size(merged)[merged])
    for guide in finer:
        split = _split(below[-1], guide, links)
        if len(np.unique(split)) > below[-1].max() + 1:
            below.append(by_size(split)[split])
    return np.column_stack(above[::-1] + below[1:]).astype(np.int32), len(above) - 1


def merged_by_features(labels: Array, points: Array) -> list[Array]:
    """Ward's merging of the clusters' centres, stopped before its largest jump; nothing for a few clusters."""
    from scipy.cluster.hierarchy import fcluster, ward

    k = int(labels.max()) + 1
    if not 4 <= k <= MOST_K_TO_MERGE:
        return []
    members = csr_array((np.ones(len(labels), np.float32), labels, np.arange(len(labels) + 1)))
    tree = ward(members.T @ points / np.bincount(labels)[:, None])
    merges = int(np.diff(tree[:, 2]).argmax()) + 1
    return [fcluster(tree, k - merges, "maxclust")[labels]]


def _split(labels: Array, guide: Array, links: Any) -> Array:
    """Each of the guide's clusters goes to one of ours. Its other nodes join the part that they link to most."""
    parents = commonest(guide, labels)
    strays = np.flatnonzero((guide < 0) | (parents[guide] != labels))
    parts = guide.copy()
    parts[strays] = -1
    stars = links[strays].tocoo()
    votes = np.where(labels[strays[stars.row]] == labels[stars.col], parts[stars.col], -1)
    voted = np.unique(stars.row[votes >= 0])
    largest = commonest(labels, parts)
    has_parts = np.bincount(labels, parts >= 0) > 0
    parts[strays] = np.where(has_parts, largest, len(parents) + np.arange(len(largest)))[labels[strays]]
    if len(voted):
        parts[strays[voted]] = commonest(stars.row, votes)[voted]
    return parts
