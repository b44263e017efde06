"""From the graph's own partition and the nodes' features to the joint model's partition and its levels."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack

from lrdpg.core.clustering.labels import count, plurality, with_rest
from lrdpg.core.clustering.nesting import nested
from lrdpg.core.features.axes import fit_axes
from lrdpg.core.features.encoding import FeatureTable
from lrdpg.core.features.likelihoods import Tempering
from lrdpg.core.features.mixture import (
    LINKS,
    MOST_SWEEPS,
    NUMBER_POINTS,
    WORD_POINTS,
    Data,
    Scorer,
    matrices_of,
)
from lrdpg.core.features.relatedness import are_related
from lrdpg.core.features.restarts import Restarts, Run, Solution, affordable_sweeps, pooled, usable_sources
from lrdpg.core.features.rule import FeatureRule
from lrdpg.core.features.starts import GRAPH, UNSMOOTHED, Starts, all_points, centres_of, starts_of
from lrdpg.core.features.summary import summary_of
from lrdpg.core.network import Network
from lrdpg.core.steps import numbered
from lrdpg.core.threads import serial_blas
from lrdpg.core.types import Array, Memberships, Partition, Request, spread
from lrdpg.core.weights import scaled_weights
from lrdpg.errors import InputError, warn

# Choices: the z-score of a relation that may change the graph's clusters, and where it has none to lose.
SURELY, PROBABLY = 4.5, 3.0
# A choice: if links and features agree on less than this share of a node's cluster, one decides alone.
NEGLIGIBLE = 0.04
# A choice, for speed: Ward's merging takes a time of k squared.
MOST_K_TO_MERGE = 2000
IGNORED_FEATURES = (
    "Linked nodes are hardly more alike in their features than others, so the graph alone gave the clusters. "
    "If they should be, check that the features' rows belong to the right nodes."
)
IGNORED_GRAPH = (
    "The graph shows no structure and no relation to the features, so the features alone gave the clusters."
)


def join(
    whole: Network,
    table: FeatureTable,
    own: Partition,
    request: Request,
    places: Array,
    steer: Callable[[Partition], Partition] | None = None,
) -> tuple[Partition, FeatureRule]:
    """The clusters of all nodes, with -1 for one that has neither edges nor features, and the rule for more.

    ``own`` is the graph's partition of its nodes with edges. ``whole`` and ``table`` have all nodes, and
    ``places`` are their numbers as the user knows them. ``steer`` has the last word on the clusters.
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
        undirected, links = _link_matrices(network, bool(own.details.get("used_direction")))
        data = Data(links, sides, table.known, matrices_of(table, axes), np.arange(network.n, dtype=np.int32))
        points = all_points(data, axes, request.seed)
        has_structure = _has_structure(network, own, request.seed)
        solution = _solution(data, undirected, points, own, has_structure, request)
        levels, level = _levels(solution, own.spread(data.degrees > 0), undirected, points)
        if request.level is not None and request.level != level:
            solution, level = _at_level(solution, levels, request.level), request.level
        found = Partition(solution.labels, solution.memberships, own.details | {"level": level}, levels)
        found = numbered(found, places[clustered])
        solution = solution._replace(labels=found.labels)
        final = _final_mixture(replace(data, links=undirected), solution)
        memberships = found.memberships or _memberships(final, found.labels)
        stability = memberships.of(found.labels) if solution.stability is None else solution.stability
        found = replace(found, memberships=memberships, stability=stability)
        k = found.details["k"] = count(found.labels)
        found = found.spread(clustered)
        if steer is not None:
            found = steer(found)
            solution = solution._replace(labels=with_rest(found.labels[clustered], count(found.labels)))
            final = _final_mixture(replace(data, links=undirected), solution)
        found.details["features"] = summary_of(table, final, solution, found, clustered)
    if request.k and request.level is None and k < request.k:
        warn(f"The features tell only {k} of the k = {request.k} clusters apart. Use a smaller k.")
    if solution.start != GRAPH or request.k is None:
        found.details["has_structure"] = k > 1
    featured_side, edge_weight = int(np.bincount(sides[table.known]).argmax()), float(undirected.data.mean())
    rule = FeatureRule(
        table.columns, axes, final.mixture, spread(sides, clustered, 0), featured_side, edge_weight
    )
    return found, rule


def _with_supported_levels(own: Partition) -> Partition:
    """The figures of the graph's levels do not hold for the joint model's, which could not be marked."""
    if "levels" not in own.details:
        return own
    details = dict(own.details)
    levels, level = details.pop("levels"), details.pop("chosen_level")
    kept = [number for number, each in enumerate(levels) if each["supported"] or number == level]
    return replace(own, details=details | {"level": kept.index(level)}, levels=own.all_levels[:, kept])


def _link_matrices(network: Network, directed: bool) -> tuple[Any, Any]:
    """The weights without direction, and as the model uses them.

    They are divided by their dispersion over all pairs, so that they tell as much as counts would.
    """
    scaled, shape = scaled_weights(network), (network.n, network.n)
    indices, indptr = (
        np.require(array, requirements=["C", "W"]) for array in (network.indices, network.indptr)
    )
    weights = scaled.undirected if scaled.undirected is not None else network.counts
    weights = np.ones(len(indices), np.float32) if weights is None else weights.astype(np.float32)
    total, squares = weights.sum(dtype=np.float64), np.square(weights).sum(dtype=np.float64)
    pairs = network.n**2 if network.sides is None else 2.0 * np.bincount(network.sides).prod(dtype=float)
    unit = np.float32(max(squares / total - total / pairs, 0.01 * squares / total))
    weights /= unit
    undirected = csr_array((weights, indices, indptr), shape=shape)
    if not directed or scaled.forward is None or scaled.backward is None:
        return undirected, undirected
    both = [csr_array((w / unit, indices, indptr), shape=shape) for w in (scaled.forward, scaled.backward)]
    split = hstack(both, format="csr", dtype=np.float32)
    split.eliminate_zeros()
    return undirected, split


def _has_structure(network: Network, own: Partition, seed: int) -> bool:
    if "has_structure" in own.details:
        return bool(own.details["has_structure"])
    from lrdpg.core.counting import estimate_k

    return estimate_k(network.without_isolated()[0], seed)[0] > 1


def _solution(
    data: Data, links: Any, points: Array, own: Partition, has_structure: bool, request: Request
) -> Solution:
    """Both sources if they are related. Else the graph, unless it has no structure."""

    def best(among: Data, starts: Starts) -> list[Run]:
        restarts = Restarts(among, starts, request.seed)
        return restarts.without_k() if request.k is None else restarts.with_k(request.k)

    has_edges = data.degrees > 0
    whole = own.spread(has_edges)
    if are_related(data, links, points, whole.labels, SURELY if has_structure else PROBABLY, request.seed):
        is_small = affordable_sweeps(data, 10) > 2 * MOST_SWEEPS
        runs = best(data, starts_of(data, links, points, whole, request, is_small=is_small))
        if runs[0].criteria.information > NEGLIGIBLE * runs[0].criteria.entropy:
            return pooled(runs, whole.stability)
    if has_structure or data.known.sum() < (request.k or 1):
        warn(IGNORED_FEATURES)
        return _graph_alone(data, own, has_edges)
    warn(IGNORED_GRAPH)
    starts = Starts({UNSMOOTHED: points}, WORD_POINTS in data.matrices, np.flatnonzero(data.known))
    return pooled(best(data.without_links(), starts))._replace(silenced=(LINKS,))


def _graph_alone(data: Data, own: Partition, has_edges: Array) -> Solution:
    """Nothing speaks for a node without edges, so it joins its side's largest cluster."""
    sources, labels = usable_sources(data, count(own.labels))[0], spread(own.labels, has_edges, -1)
    if has_edges.all():
        return Solution(labels, own.memberships, own.stability, GRAPH, sources, sources)
    labels[~has_edges] = plurality(data.sides, labels)[data.sides[~has_edges]]
    stability = None if own.stability is None else spread(own.stability, has_edges, 0)
    return Solution(labels, None, stability, GRAPH, sources, sources)


def _final_mixture(data: Data, solution: Solution) -> Scorer:
    """The mixture of the final clusters, without direction, which new nodes' edges do not have."""
    usable = usable_sources(data, count(solution.labels))
    sources = solution.sources if solution.sources in usable else usable[0]
    scorer = Scorer.of_labels(data, sources, solution.labels)
    return scorer.tempered(scorer.mixture.tempering | dict.fromkeys(solution.silenced, Tempering(0.0)))


def _memberships(scorer: Scorer, labels: Array) -> Memberships:
    k, found = count(labels), scorer.updated(scorer.data.scored)
    return Memberships(found.clusters % k, found.probabilities, k).led_by(labels)


def _at_level(solution: Solution, levels: Array, level: int) -> Solution:
    if not 0 <= level < levels.shape[1]:
        sizes = ", ".join(f"{i} ({k + 1} clusters)" for i, k in enumerate(levels.max(axis=0)))
        raise InputError(f"There is no level {level}. With these features the levels are: {sizes}.")
    return solution._replace(labels=levels[:, level].copy(), memberships=None, stability=None)


def _levels(solution: Solution, own: Partition, links: Any, points: Array) -> tuple[Array, int]:
    """The graph's levels, bent to fit. Its coarser ones only serve above clusters that grew from its own."""
    guides, last = [] if LINKS in solution.silenced else list(own.all_levels.T), solution.labels.max()
    coarser = [guide for guide in guides if guide.max() < last]
    if solution.start != GRAPH:
        coarser = _merged_by_features(solution.labels, points)
    level = own.details.get("level", 0)
    finer = [
        guide
        for i, guide in enumerate(guides)
        if guide.max() > last and (solution.start != GRAPH or i > level)
    ]
    return nested(solution.labels, coarser, finer, links)


def _merged_by_features(labels: Array, points: Array) -> list[Array]:
    """Ward's merging of the clusters' centres, up to its largest jump; nothing for a few clusters."""
    from scipy.cluster.hierarchy import fcluster, ward

    k = count(labels)
    if not 4 <= k <= MOST_K_TO_MERGE:
        return []
    tree = ward(centres_of(labels, points))
    merges = int(np.diff(tree[:, 2]).argmax()) + 1
    return [fcluster(tree, k - merges, "maxclust")[labels]]
