"""From the graph's own partition and the nodes' features to the joint model's partition."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lrdpg.core.features.account import account_of
from lrdpg.core.features.choosing import Search, affordable_sweeps, readings_of
from lrdpg.core.features.encoding import FeatureTable
from lrdpg.core.features.evidence import (
    CATEGORIES,
    NUMBER_POINTS,
    WORD_POINTS,
    Evidence,
    forms_of,
    link_matrices,
)
from lrdpg.core.features.mixture import LINKS, Scorer, certain_by_side
from lrdpg.core.features.nesting import merged_by_features, nested_levels
from lrdpg.core.features.outcomes import Outcome, graph_alone, pooled
from lrdpg.core.features.principal_axes import MOST_AXES, Axes, fit_axes
from lrdpg.core.features.refinement import MOST_SWEEPS, Run
from lrdpg.core.features.relatedness import are_related
from lrdpg.core.features.rule import FeatureRule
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
from lrdpg.core.steps import numbered
from lrdpg.core.threads import serial_blas
from lrdpg.core.types import Array, Partition, Request, spread
from lrdpg.errors import InputError, LrdpgWarning

WORDS_AS_COLUMNS = 16
"""Beside numbers and categories, all words together weigh in the starts as this many columns."""
SURELY, PROBABLY = 4.5, 3.0
"""The evidence of a relation that is needed to change the graph's clusters, and where it has none to lose."""
NEGLIGIBLE = 0.04
"""If links and features agree on less than this share of a node's cluster, one of them decides alone."""
IGNORED_FEATURES = (
    "Linked nodes are hardly more alike in their features than others, so the graph alone gave the clusters. "
    "If they should be, check that the features' rows belong to the right nodes."
)
IGNORED_GRAPH = (
    "The graph shows no structure and no relation to the features, so the features alone gave the clusters."
)


@dataclass(frozen=True)
class Joint:
    """``partition`` has a row for each node that ``clustered`` marks: those with edges or features."""

    partition: Partition
    clustered: Array
    rule: FeatureRule


def join(whole: Network, table: FeatureTable, own: Partition, request: Request, places: Array) -> Joint:
    """``own`` is the graph's partition of its nodes with edges. ``whole`` and ``table`` have all nodes.

    ``places`` are the nodes' numbers as the user knows them.
    """
    own = _with_supported_levels(own)
    clustered = (np.diff(whole.indptr) > 0) | table.known
    network = whole.subgraph(clustered)
    table = table if clustered.all() else table.take(np.flatnonzero(clustered))
    sides = np.zeros(network.n, np.int8) if network.sides is None else network.sides.astype(np.int8)
    with serial_blas:
        axes = {
            name: fit_axes(block, request.seed, words=name == WORD_POINTS)
            for name, block in ((WORD_POINTS, table.words), (NUMBER_POINTS, table.numbers))
            if block.shape[1]
        }
        undirected, links = link_matrices(network, bool(own.details.get("used_direction")))
        evidence = Evidence(
            links, sides, table.known, forms_of(table, axes), np.arange(network.n, dtype=np.int32)
        )
        points = _all_points(evidence, axes, request.seed)
        outcome = _outcome(
            evidence, undirected, points, own, _has_structure(network, own, request.seed), request
        )
        levels, level = _levels(outcome, own.spread(evidence.degrees > 0), undirected, points)
        if request.level is not None and request.level != level:
            outcome, level = _at_level(outcome, levels, request.level), request.level
        found = Partition(outcome.labels, outcome.memberships, own.details | {"level": level}, levels)
        found = numbered(found, places[clustered])
        outcome = outcome._replace(labels=found.labels)
        final = _describing(replace(evidence, links=undirected), outcome)
        memberships = found.memberships or _memberships(final, found.labels)
        stability = memberships.of(found.labels) if outcome.stability is None else outcome.stability
        found = replace(found, memberships=memberships, stability=stability)
        k = int(found.labels.max()) + 1
        found.details.update(k=k, features=account_of(table, final, outcome, found.all_levels, level))
    if request.k and request.level is None and k < request.k:
        message = f"The features tell only {k} of the k = {request.k} clusters apart. Use a smaller k."
        warnings.warn(message, LrdpgWarning, stacklevel=2)
    if outcome.start != GRAPH or request.k is None:
        found.details["has_structure"] = k > 1
    featured_side, edge_weight = int(np.bincount(sides[table.known]).argmax()), float(undirected.data.mean())
    rule = FeatureRule(
        table.columns, axes, final.mixture, spread(sides, clustered, 0), featured_side, edge_weight
    )
    return Joint(found, clustered, rule)


def _with_supported_levels(own: Partition) -> Partition:
    """The figures of the graph's levels do not hold for the joint model's, which could not be marked."""
    if "levels" not in own.details:
        return own
    details = dict(own.details)
    levels, level = details.pop("levels"), details.pop("chosen_level")
    kept = [number for number, each in enumerate(levels) if each["supported"] or number == level]
    return replace(own, details=details | {"level": kept.index(level)}, levels=own.all_levels[:, kept])


def _outcome(
    evidence: Evidence, links: Any, points: Array, own: Partition, has_structure: bool, request: Request
) -> Outcome:
    """Both sources if they are related. Else the graph, unless it has no structure."""

    def best(among: Evidence, starts: Starts) -> list[Run]:
        search = Search(among, starts, request.seed)
        return search.without_k() if request.k is None else search.with_k(request.k)

    has_edges = evidence.degrees > 0
    whole = own.spread(has_edges)
    if are_related(
        evidence, links, points, whole.labels, SURELY if has_structure else PROBABLY, request.seed
    ):
        runs = best(evidence, _starts(evidence, links, points, whole, request))
        if runs[0].merit.agreement > NEGLIGIBLE * runs[0].merit.entropy:
            return pooled(runs, whole.stability)
    if has_structure or evidence.known.sum() < (request.k or 1):
        warnings.warn(IGNORED_FEATURES, LrdpgWarning, stacklevel=3)
        return graph_alone(evidence, own, has_edges)
    warnings.warn(IGNORED_GRAPH, LrdpgWarning, stacklevel=3)
    starts = Starts({UNSMOOTHED: points}, WORD_POINTS in evidence.forms, np.flatnonzero(evidence.known))
    return pooled(best(evidence.without_links(), starts))._replace(silenced=(LINKS,))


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


def _starts(evidence: Evidence, links: Any, points: Array, own: Partition, request: Request) -> Starts:
    is_small = affordable_sweeps(evidence, 10) > 2 * MOST_SWEEPS
    steps, axes = (STEPS[-1], MOST_AXES) if is_small else (2, 16 if (request.k or 0) <= 16 else 32)
    spaces = smoothed_spaces(links, points, evidence.known, steps, axes, request.seed)
    if is_small and (both := side_by_side(links, spaces[smoothing_name(1)], own.labels)) is not None:
        spaces[SIDE_BY_SIDE] = both
    finer = tuple(labels for labels in own.all_levels.T if is_small and labels.max() > own.labels.max())
    return Starts(
        spaces, WORD_POINTS in evidence.forms, np.flatnonzero(evidence.sides == 0), own.labels, finer
    )


def _levels(outcome: Outcome, own: Partition, links: Any, points: Array) -> tuple[Array, int]:
    """The graph's levels, bent to fit. Its coarser ones only serve above clusters that grew from its own."""
    guides, last = [] if LINKS in outcome.silenced else list(own.all_levels.T), outcome.labels.max()
    coarser = [guide for guide in guides if guide.max() < last]
    if outcome.start != GRAPH:
        coarser = merged_by_features(outcome.labels, points)
    level = own.details.get("level", 0)
    finer = [
        guide
        for i, guide in enumerate(guides)
        if guide.max() > last and (outcome.start != GRAPH or i > level)
    ]
    return nested_levels(outcome.labels, coarser, finer, links)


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
    k, found = int(labels.max()) + 1, scorer.updated(scorer.evidence.scored)
    return Memberships(found.clusters % k, found.probabilities, k).led_by(labels)
