"""Bend the levels of one partition to nest with another."""

from typing import Any

import numpy as np

from lrdpg.core.clustering.labels import compact, plurality
from lrdpg.core.types import Array

# A choice: a finer level with fewer clusters than so many times the last is not worth a look.
LEAST_GROWTH = 1.2


def nested(labels: Array, coarser: list[Array], finer: list[Array], links: Any) -> tuple[Array, int]:
    """Bend other partitions, each list coarse to fine, into levels; and say which level ``labels`` is."""
    above, below = [labels], [labels]
    for guide in reversed(coarser):
        merged = plurality(above[-1], guide)[above[-1]]
        if 1 < len(np.unique(merged)) < above[-1].max() + 1:
            above.append(compact(merged))
    for guide in finer:
        split = _split(below[-1], guide, links)
        if len(np.unique(split)) >= LEAST_GROWTH * (below[-1].max() + 1):
            below.append(compact(split))
    return np.column_stack(above[::-1] + below[1:]).astype(np.int32), len(above) - 1


def _split(labels: Array, guide: Array, links: Any) -> Array:
    """Each of the guide's clusters goes to one of ours. Other nodes join the part they link to most."""
    parents = plurality(guide, labels)
    strays = np.flatnonzero((guide < 0) | (parents[guide] != labels))
    parts = guide.copy()
    parts[strays] = -1
    stars = links[strays].tocoo()
    votes = np.where(labels[strays[stars.row]] == labels[stars.col], parts[stars.col], -1)
    voted = np.unique(stars.row[votes >= 0])
    largest = plurality(labels, parts)
    has_parts = np.bincount(labels, parts >= 0) > 0
    parts[strays] = np.where(has_parts, largest, len(parents) + np.arange(len(largest)))[labels[strays]]
    if len(voted):
        parts[strays[voted]] = plurality(stars.row, votes)[voted]
    return parts
