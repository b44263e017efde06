"""From the graph's own partition and the nodes' features to the joint model's partition."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from lrdpg.core.features.axes import MOST_AXES, Axes, fit_axes
from lrdpg.core.features.choosing import REPEATS, Search, affordable_sweeps, readings_of
from lrdpg.core.features.columns import FeatureTable
from lrdpg.core.features.evidence import (
    CATEGORIES,
    NUMBER_POINTS,
    WORD_POINTS,
    Evidence,
    Reading,
    forms_of,
    link_matrices,
)
from lrdpg.core.features.markers import markers_of
from lrdpg.core.features.mixture import LINKS, Scorer, certain_by_side
from lrdpg.core.features.nesting import by_size, commonest, merged_by_features, nested_levels
from lrdpg.core.features.profiles import FULL_MATRIX
from lrdpg.core.features.refinement import MOST_SWEEPS, Run
from lrdpg.core.features.rule import FeatureRule
from lrdpg.core.features.relatedness import are_related
from lrdpg.core.features.starting import (
    GRAPH,
    SIDE_BY_SIDE,
    STEPS,
    UNSMOOTHED,
    Starts,
    side_by_side,
    smoothed_spaces,
    smoothing_name,
)
from lrdpg.core.features.trust import Trust
from lrdpg.core.memberships import Memberships
from lrdpg.core.network import Network
from lrdpg.core.threads import serial_blas
from lrdpg.core.types import Array, Details, Partition, Request
from lrdpg.errors import InputError, LrdpgWarning

WORDS_AS_COLUMNS = 16
"""Beside numbers and categories, all words together weigh in the starts as this many columns."""


@dataclass(frozen=True)
class Joint:
    """``partition`` has a row for each node that ``clustered`` marks: those with edges or features."""

    partition: Partition
    clustered: Array
    rule: FeatureRule


class Outcome(NamedTuple):
    labels: Array
    memberships: Memberships | None
    stability: Array | None
    start: str
    reading: Reading
    silenced: tuple[str, ...] = ()
    """The sources that were found to say nothing of the clusters."""


def join(whole: Network, table: FeatureTable, own: Partition, request: Request) -> Joint:
    """``whole`` and ``table`` include the nodes without edges, and ``own``, the graph's partition, does not."""
    clustered = (np.diff(whole.indptr) > 0) | table.known
    network = whole if clustered.all() else whole.subgraph(clustered)
    table = table if clustered.all() else table.take(np.flatnonzero(clustered))
    has_edges = np.diff(network.indptr) > 0
    sides = np.zeros(network.n, np.int8) if network.sides is None else network.sides.astype(np.int8)
    with serial_blas:
        blocks = {WORD_POINTS: table.words, NUMBER_POINTS: table.numbers}
        axes = {
            name: fit_axes(block, request.seed, words=name == WORD_POINTS)
            for name, block in blocks.items()
            if block.shape[1]
        }
        undirected, links = link_matrices(network, bool(own.details.get("used_direction")))
        evidence = Evidence(
            links, sides, table.known, forms_of(table, axes), np.arange(network.n, dtype=np.int32)
        )
        points = _all_points(evidence, axes, request.seed)
        own_labels = _spread(own.labels, has_edges)
        if are_related(evidence, undirected, points, own_labels, request.seed):
            starts = _starts(evidence, undirected, points, own_labels, request)
            outcome = _outcome(_runs(Search(evidence, starts, request.seed), request), own, has_edges)
        elif _has_structure(network, own, request.seed):
            outcome = _graph_alone(evidence, own, has_edges)
        else:
            outcome = _features_alone(evidence, undirected, points, request)
        if outcome.silenced:
            warnings.warn(_unrelated(outcome), LrdpgWarning, stacklevel=2)
        levels, level = _levels(outcome, own, has_edges, undirected, points)
        if request.level is not None and request.level != level:
            outcome, level = _at_level(outcome, levels, request.level), request.level
        scorer = _describing(replace(evidence, links=undirected), outcome)
        memberships = outcome.memberships or _memberships(scorer, outcome.labels)
        details = _details(own, levels, level) | {"features": _account(table, scorer, outcome, levels, level)}
    featured_side = int(np.bincount(sides[table.known]).argmax())
    rule_sides = _spread(sides, clustered, 0)
    rule = FeatureRule(
        table.columns, axes, scorer.mixture, rule_sides, featured_side, float(undirected.data.mean())
    )
    stability = memberships.of(outcome.labels) if outcome.stability is None else outcome.stability
    return Joint(Partition(outcome.labels, memberships, details, levels, stability), clustered, rule)


def _spread(values: Array, among: Array, fill: float = -1) -> Array:
    spread = np.full((len(among), *values.shape[1:]), fill, values.dtype)
    spread[among] = values
    return spread


def _all_points(evidence: Evidence, axes: dict[str, Axes], seed: int) -> Array:
    """All kinds of feature side by side, at their own distances."""
    scales = {WORD_POINTS: np.float32(WORDS_AS_COLUMNS**0.5), NUMBER_POINTS: np.float32(1)}
    parts = [evidence.forms[name] * (axes[name].spreads * scales[name]) for name in axes]
    if CATEGORIES in evidence.forms:
        levels = fit_axes(evidence.forms[CATEGORIES], seed)
        parts.append(levels.coordinates(evidence.forms[CATEGORIES]) * levels.spreads)
    return np.asarray(parts[0]) if len(parts) == 1 else np.hstack(parts)


def _has_structure(network: Network, own: Partition, seed: int) -> bool:
    if "has_structure" in own.details:
        return bool(own.details["has_structure"])
    from lrdpg.core.counting import estimate_k

    return estimate_k(network.without_isolated()[0], seed)[0] > 1


def _starts(evidence: Evidence, links: Any, points: Array, own: Array, request: Request) -> Starts:
    is_small = affordable_sweeps(evidence, 10) > 2 * MOST_SWEEPS
    steps, axes = (STEPS[-1], MOST_AXES) if is_small else (2, 16 if (request.k or 0) <= 16 else 32)
    spaces = smoothed_spaces(links, points, evidence.known, steps, axes, request.seed)
    if is_small and (both := side_by_side(links, spaces[smoothing_name(1)], own)) is not None:
        spaces[SIDE_BY_SIDE] = both
    return Starts(spaces, WORD_POINTS in evidence.forms, np.flatnonzero(evidence.sides == 0), own)


def _runs(search: Search, request: Request) -> list[Run]:
    return search.without_k() if request.k is None else search.with_k(request.k)


def _labels_of(run: Run) -> Array:
    """Both sides' clusters under one set of numbers."""
    return np.asarray(run.beliefs.clusters[:, 0] % (run.beliefs.k // run.scorer.evidence.side_count))


def _outcome(runs: list[Run], own: Partition | None, has_edges: Array) -> Outcome:
    """The best run. A node's stability is its mean probability of its cluster's match in the leading runs."""
    best, found = runs[0], runs[0].beliefs
    k = found.k // best.scorer.evidence.side_count
    numbers = by_size(_labels_of(best), k)
    labels = numbers[_labels_of(best)]
    memberships = Memberships(found.clusters % k, found.probabilities, k).renumbered(numbers)
    leading = [run.beliefs for run in runs[: REPEATS + 1] if run.reading == best.reading]
    split = found.clusters[:, 0]
    stability = np.mean(
        [other.of(commonest(split, other.clusters[:, 0])[split]) for other in leading], axis=0
    )
    if best.start == GRAPH and len(leading) == 1 and own is not None and own.stability is not None:
        stability = np.minimum(stability, _spread(own.stability, has_edges, 1))
    return Outcome(labels, memberships, stability.astype(np.float32), best.start, best.reading)


def _graph_alone(evidence: Evidence, own: Partition, has_edges: Array) -> Outcome:
    """Nothing speaks for a node without edges, so it joins its side's largest cluster."""
    reading, labels = readings_of(evidence, int(own.labels.max()) + 1)[0], _spread(own.labels, has_edges)
    if has_edges.all():
        return Outcome(labels, own.memberships, own.stability, GRAPH, reading, reading)
    labels[~has_edges] = commonest(evidence.sides, labels)[evidence.sides[~has_edges]]
    stability = None if own.stability is None else _spread(own.stability, has_edges, 0)
    return Outcome(by_size(labels)[labels], None, stability, GRAPH, reading, reading)


def _features_alone(evidence: Evidence, links: Any, points: Array, request: Request) -> Outcome:
    """A node without features can only join its side's largest cluster."""
    starts = Starts({UNSMOOTHED: points}, WORD_POINTS in evidence.forms, np.flatnonzero(evidence.known))
    runs = _runs(
        Search(replace(evidence, sides=evidence.sides * 0).without_links(), starts, request.seed), request
    )
    return _outcome(runs, None, evidence.known)._replace(silenced=(LINKS,))


def _unrelated(outcome: Outcome) -> str:
    used = "graph shows no structure, so the features" if LINKS in outcome.silenced else "graph"
    return (
        f"Linked nodes are no more alike in their features than others are{', and the' if LINKS in outcome.silenced else ', so the'} "
        f"{used} alone gave the clusters. Check that the features' rows belong to the right nodes."
    )


def _levels(
    outcome: Outcome, own: Partition, has_edges: Array, links: Any, points: Array
) -> tuple[Array, int]:
    guides = [] if own.levels is None or LINKS in outcome.silenced else list(_spread(own.levels, has_edges).T)
    last = outcome.labels.max()
    coarser = [guide for guide in guides if guide.max() < last]
    if outcome.start != GRAPH:
        coarser = merged_by_features(outcome.labels, points)
    return nested_levels(outcome.labels, coarser, [guide for guide in guides if guide.max() > last], links)


def _at_level(outcome: Outcome, levels: Array, level: int) -> Outcome:
    if not 0 <= level < levels.shape[1]:
        sizes = ", ".join(f"{i} ({k + 1} clusters)" for i, k in enumerate(levels.max(axis=0)))
        raise InputError(f"There is no level {level}. With these features the levels are: {sizes}.")
    return outcome._replace(labels=levels[:, level].copy(), memberships=None, stability=None)


def _describing(evidence: Evidence, outcome: Outcome) -> Scorer:
    """The mixture of the final clusters, without direction, which new nodes' edges do not have."""
    k = int(outcome.labels.max()) + 1
    usable = readings_of(evidence, k)
    reading = outcome.reading if outcome.reading in usable else usable[0]
    scorer = Scorer.fit(
        evidence, reading, certain_by_side(outcome.labels, k, evidence.sides), {}
    ).calibrated()
    return scorer.trusting(scorer.mixture.trust | dict.fromkeys(outcome.silenced, Trust(0.0)))


def _memberships(scorer: Scorer, labels: Array) -> Memberships:
    """Half the probability stays with the given cluster, so that it remains the likeliest."""
    k, found = int(labels.max()) + 1, scorer.updated(scorer.evidence.scored, 0.5)
    return Memberships(found.clusters % k, found.probabilities, k)


def _details(own: Partition, levels: Array, level: int) -> Details:
    sizes = (levels.max(axis=0) + 1).tolist()
    structure = {"has_structure": sizes[level] > 1} if "has_structure" in own.details else {}
    return own.details | structure | {"k": sizes[level], "level": level, "level_sizes": sizes}


def _account(table: FeatureTable, scorer: Scorer, outcome: Outcome, levels: Array, level: int) -> Details:
    """The balance is the features' share of the trusted log likelihood ratios of the nodes' own clusters."""
    k, rows = int(outcome.labels.max()) + 1, scorer.evidence.learners(scorer.mixture.k)
    terms = scorer.terms(rows, min(scorer.mixture.k, FULL_MATRIX))
    graph, features = (
        np.bincount(outcome.labels[rows], np.einsum("ij,ij->i", part, terms.believed), k).clip(0)
        for part in (terms.graph, terms.features)
    )
    alone = float(LINKS in outcome.silenced)
    balance = float(features.sum() / total) if (total := (features + graph).sum()) > 0 else alone
    shares = np.divide(features, features + graph, out=np.full(k, balance), where=features + graph > 0)
    sample = table if len(rows) == len(levels) else table.take(rows)
    markers = [markers_of(sample, labels[rows], int(labels.max()) + 1) for labels in levels.T]
    percent = round(100 * balance)
    return {
        "balance": round(balance, 4),
        "sentence": f"The features gave {percent}% of the evidence for the clusters, and the graph {100 - percent}%.",
        "related": not outcome.silenced,
        "start": outcome.start,
        "trust": {name: trust._asdict() for name, trust in scorer.mixture.trust.items()},
        "columns": len(table.columns),
        "nodes_with_features": int(table.known.sum()),
        "nodes_without_edges": int(np.count_nonzero(scorer.evidence.degrees == 0)),
        "markers": markers[level],
        "markers_by_level": markers,
        "cluster_balance": shares.round(4).tolist(),
    }
