"""What the joint model says of itself: how much each source counted, and what marks each cluster."""

from typing import Any

import numpy as np

from lrdpg.core.clustering.labels import count, indicator, with_rest
from lrdpg.core.features.encoding import FeatureTable
from lrdpg.core.features.likelihoods import FEW_CLUSTERS
from lrdpg.core.features.mixture import LINKS, Scorer
from lrdpg.core.features.restarts import Solution
from lrdpg.core.types import Array, Details, Partition

# A choice: a cluster lists at most so many markers.
MOST_MARKERS = 5
# A choice: how far a marker's z-score must exceed sqrt(2 log m), about the largest of m that chance gives.
BEYOND_CHANCE = 0.7


def summary_of(
    table: FeatureTable, scorer: Scorer, solution: Solution, found: Partition, modelled: Array
) -> Details:
    """The balance is the features' share of the tempered log likelihood ratios of the nodes' own clusters.

    The other arguments have the nodes of ``found`` that ``modelled`` marks.
    """
    level, counts = found.details["level"], found.all_levels.max(axis=0) + 1
    levels = found.all_levels[modelled]
    k, rows = max(count(solution.labels), counts[level]), scorer.data.training_nodes(scorer.mixture.k)
    terms = scorer.terms(rows, min(scorer.mixture.k, FEW_CLUSTERS))
    graph, features = (
        np.bincount(solution.labels[rows], np.einsum("ij,ij->i", part, terms.current), k).clip(0)
        for part in (terms.graph, terms.features)
    )
    alone = float(LINKS in solution.silenced)
    balance = float(features.sum() / total) if (total := (features + graph).sum()) > 0 else alone
    shares = np.divide(features, features + graph, out=np.full(k, balance), where=features + graph > 0)
    sample = table if len(rows) == len(levels) else table.take(rows)
    markers = [
        _markers(sample, with_rest(labels[rows], size), size + int(labels.min() < 0))[:size]
        for labels, size in zip(levels.T, counts, strict=True)
    ]
    percent = round(100 * balance)
    return {
        "balance": round(balance, 4),
        "sentence": f"The features gave {percent}% of the evidence for the clusters, and the graph "
        f"{100 - percent}%.",
        "related": not solution.silenced,
        "start": solution.start,
        "trust": {name: each._asdict() for name, each in scorer.mixture.tempering.items()},
        "columns": len(table.columns),
        "nodes_with_features": int(table.known.sum()),
        "nodes_without_edges": int(np.count_nonzero(scorer.data.degrees == 0)),
        "markers": markers[level],
        "markers_by_level": markers,
        "cluster_balance": shares[: counts[level]].round(4).tolist(),
    }


def _markers(table: FeatureTable, labels: Array, k: int) -> list[list[str]]:
    """The features that set each cluster apart from all other nodes, the strongest first."""
    members, columns = indicator(labels, k).T.tocsr(), table.columns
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
