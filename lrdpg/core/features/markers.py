"""The features that set each cluster apart from all other nodes."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from lrdpg.core.features.encoding import FeatureTable
from lrdpg.core.types import Array

MOST_MARKERS = 5
BEYOND_CHANCE = 0.7
"""How far a marker's z-score must exceed the largest that so many clusters and features give by chance."""


def markers_of(table: FeatureTable, labels: Array, k: int) -> list[list[str]]:
    """Each cluster's markers, the strongest first."""
    ends = np.arange(len(labels) + 1, dtype=np.int32)
    members = csr_array((np.ones(len(labels), np.float32), labels, ends), shape=(len(labels), k)).T.tocsr()
    columns = table.columns
    numbers = [f"{way} {number.name}" for way in ("high", "low") for number in columns.numbers]
    names = [*columns.word_names, *columns.level_names, *numbers]
    found = [
        _excesses(members, table.words),
        _excesses(members, table.categories),
        _shifts(members, table.numbers),
    ]
    offsets = np.cumsum([0, table.words.shape[1], table.categories.shape[1]])
    clusters, features, scores = (
        np.concatenate(part)
        for part in zip(*((c, f + at, z) for (c, f, z), at in zip(found, offsets, strict=True)), strict=True)
    )
    strong = np.flatnonzero(scores > np.sqrt(2 * np.log(max(k * len(names), 4))) + BEYOND_CHANCE)
    markers: list[list[str]] = [[] for _ in range(k)]
    strong = strong[np.lexsort((features[strong], -scores[strong], clusters[strong]))]
    ranks = np.arange(len(strong)) - np.searchsorted(clusters[strong], clusters[strong])
    for index in strong[ranks < MOST_MARKERS]:
        markers[clusters[index]].append(names[features[index]])
    return markers


def _excesses(members: Any, counts: Any) -> tuple[Array, Array, Array]:
    """The root of the binomial deviance of the counts that a cluster has more than its share of."""
    seen = (members @ counts).tocoo().astype(np.float64)
    total, share = seen.sum(axis=0)[seen.col], (seen.sum(axis=1) / max(seen.sum(), 1))[seen.row]
    more = (seen.data > total * share) & (share < 1)
    inside, total, share = seen.data[more], total[more], share[more]
    outside = (total - inside).clip(1e-9)
    deviance = inside * np.log(inside / (total * share)) + outside * np.log(outside / (total * (1 - share)))
    return seen.row[more], seen.col[more], np.sqrt(2 * deviance.clip(0))


def _shifts(members: Any, numbers: Array) -> tuple[Array, Array, Array]:
    """The z-scores of the clusters' means. Low means follow the high ones, as further features."""
    present = (~np.isnan(numbers)).astype(np.float32)
    totals = present.sum(axis=0).clip(1)
    centred = np.nan_to_num(numbers - np.nansum(numbers, axis=0) / totals)
    sizes = members @ present
    variances = np.square(centred).sum(axis=0) / totals * sizes * (1 - sizes / totals)
    scores = np.where(variances > 1e-6, members @ centred / np.sqrt(variances.clip(1e-6)), 0)
    clusters, features = np.nonzero(np.abs(scores) > 1)
    found = scores[clusters, features]
    return clusters, features + numbers.shape[1] * (found < 0), np.abs(found)
