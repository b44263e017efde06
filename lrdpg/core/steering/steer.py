"""From a method's own levels to those that obey the user, with their numbers, confidence and stability."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from lrdpg.core.clustering.dislikes import Dislikes
from lrdpg.core.clustering.graph import WeightedGraph, aggregated, graph_of
from lrdpg.core.clustering.labels import common_parts, compact, count, parents_of, with_rest
from lrdpg.core.clustering.nesting import nested
from lrdpg.core.clustering.problem import Start, Variant
from lrdpg.core.clustering.selection import unrefined
from lrdpg.core.components import in_main_components
from lrdpg.core.network import Network
from lrdpg.core.steering.sizes import limited
from lrdpg.core.steps import numbers_by_size
from lrdpg.core.types import Array, Details, Known, Memberships, Partition, Request, spread
from lrdpg.errors import InputError


def steered(
    found: Partition, whole: Network, positions: Array, known: Known | None, request: Request, places: Array
) -> Partition:
    """Every argument has a row for every node. ``places`` are their numbers as the user knows them."""
    groups = np.full(whole.n, -1) if known is None else known.groups
    present = (found.labels >= 0) | (groups >= 0)
    found, network, groups = found.of_nodes(present), whole.subgraph(present), groups[present]
    own = _all_placed(found)
    graph, positions = graph_of(network), positions[present]
    levels, level, stays = own.all_levels, own.details["level"], _stability_by_level(own)
    if known is not None:
        levels, level, stays = _with_known(graph, own, positions, groups, request)
    if request.limits_sizes:
        levels, sources = _limited(graph, levels, positions, groups, request)
        # No refit has found a cut of our own, nor says anything of a node that has moved.
        stays = np.take_along_axis(np.column_stack([stays, np.tile([0, np.nan], (graph.n, 1))]), sources, 1)
        levels = levels[:, levels.max(axis=0) >= 0]
    number = level if request.level is None else request.level
    _check_level(levels, number, request)
    levels = np.column_stack([_numbered(labels, places[present]) for labels in levels.T])
    if known is not None and number == level:
        levels[:, level] = _with_given_numbers(levels[:, level], groups, known.numbers)
    labels = levels[:, number].copy()
    memberships = own.memberships
    if not np.array_equal(labels, found.labels) or known is not None:
        memberships = _memberships(network, found, labels, (groups >= 0) & (number == level), request)
    stability = None
    if own.stability is not None and memberships is not None:
        stability = np.where(np.isnan(stays[:, number]), memberships.of(labels), stays[:, number])
        stability = np.where(labels >= 0, stability, np.nan).astype(np.float32)
    details = own.details
    if known is not None:
        # The figures of the method's levels do not hold for those that were bent.
        details = {key: value for key, value in details.items() if key not in ("levels", "chosen_level")}
        details |= {"known_nodes": int(np.sum(groups >= 0)), "known_groups": len(known.names)}
    details = _details(details, network, levels, stays, number, request)
    return Partition(labels, memberships, details, levels, stability).spread(present)


def _all_placed(found: Partition) -> Partition:
    """A known node without edges starts as a cluster of its own.

    Clusters are numbered anew, since ties go by number, and the order of a file's rows must not decide them.
    """
    levels = found.all_levels
    levels = np.where(levels >= 0, levels, levels.max(axis=0) + np.cumsum(levels < 0, axis=0, dtype=np.int32))
    levels = np.column_stack([_numbered(labels, np.arange(len(labels))) for labels in levels.T])
    return replace(found, labels=levels[:, found.details["level"]], levels=levels)


def _stability_by_level(found: Partition) -> Array:
    """NaN where it is not known."""
    stays = found.level_stability
    stays = np.full(found.all_levels.shape, np.nan, np.float32) if stays is None else stays.copy()
    if found.stability is not None:
        stays[:, found.details["level"]] = found.stability
    return stays


def _with_known(
    graph: WeightedGraph, own: Partition, positions: Array, groups: Array, request: Request
) -> tuple[Array, int, Array]:
    """The levels, bent to nest with the known groups; the level of those; and the stability at each."""
    from lrdpg.core.steering.known import placed

    labels = placed(graph, own, positions, groups, request)
    guides, level = own.all_levels.T, own.details["level"]
    links = csr_array((np.ones(len(graph.indices), np.int8), graph.indices, graph.indptr), (graph.n,) * 2)
    levels, level = nested(labels, list(guides[:level]), list(guides[level:]), links)
    stays = np.full(levels.shape, np.nan, np.float32)
    if own.stability is not None:
        stays[:, level] = np.where(groups >= 0, 1, np.where(labels >= count(groups), own.stability, np.nan))
    return levels, level, stays


def _limited(
    graph: WeightedGraph, levels: Array, positions: Array, groups: Array, request: Request
) -> tuple[Array, Array]:
    """Under a largest size, a group's known nodes move as one, with the one that lies among most others."""
    known = np.flatnonzero(groups >= 0)
    if not len(known) or not request.max_size:
        return limited(graph, levels, positions, groups >= 0, request)
    cells = (common_parts(groups[known], labels[known]) for labels in levels.T)
    order = np.argsort(sum(np.bincount(cell)[cell] for cell in cells), kind="stable")
    leaders = np.arange(graph.n)
    leaders[known] = parents_of(groups[known][order], known[order])[groups[known]]
    rows, units = np.unique(leaders), compact(leaders)
    found, sources = limited(
        aggregated(graph, units), levels[rows], positions[rows], groups[rows] >= 0, request
    )
    return found[units], sources[units]


def _check_level(levels: Array, number: int, request: Request) -> None:
    if number < levels.shape[1]:
        return
    counts = ", ".join(
        f"level {at} has {len(set(labels.tolist()) - {-1})}" for at, labels in enumerate(levels.T)
    )
    others = f"Of such clusters, {counts}. Choose one of those levels, or a smaller min_size."
    if request.min_size:
        raise InputError(
            f"Level {number} has no cluster of min_size = {request.min_size:,} nodes. "
            + (others if counts else "Choose a smaller min_size.")
        )
    raise InputError(f"There is no level {number}: {counts} clusters. Choose one of those.")


def _numbered(labels: Array, places: Array) -> Array:
    numbers = numbers_by_size(labels[labels >= 0], places[labels >= 0])
    return np.asarray(np.append(numbers, np.int32(-1))[labels])


def _with_given_numbers(labels: Array, groups: Array, wanted: Array) -> Array:
    """Groups that came with a number keep it, so that cluster 3 of an earlier run is cluster 3 again."""
    k, homes = count(labels), parents_of(groups[groups >= 0], labels[groups >= 0])
    keeps, numbers = (wanted >= 0) & (wanted < k), np.full(k + 1, -1, np.int32)
    numbers[homes[keeps]] = wanted[keeps]
    numbers[np.flatnonzero(numbers[:k] < 0)] = np.setdiff1d(np.arange(k), wanted[keeps])
    return np.asarray(numbers[labels])


def _memberships(
    network: Network, own: Partition, labels: Array, is_given: Array, request: Request
) -> Memberships:
    """The block model's, given all other nodes' clusters. Those without one form a further cluster in it."""
    k, has_edges = count(labels), network.degrees > 0
    is_directed = bool(own.details.get("used_direction"))
    fitted, is_free = network.without_isolated()[0], is_directed or request.structure == "roles"
    graph = graph_of(fitted, directed=is_directed)
    variant = Variant(graph, is_free, dislikes=None if is_free else Dislikes.of(fitted, graph))
    start = Start("", with_rest(labels, k)[has_edges])
    found = unrefined(variant, start, np.random.default_rng(0)).memberships
    clusters, chances = (spread(each, has_edges, 0).copy() for each in (found.clusters, found.probabilities))
    is_sure = is_given | ~has_edges
    chances[is_sure | (labels < 0)] = chances[clusters == k] = clusters[clusters == k] = 0
    clusters[is_sure, 0], chances[is_sure, 0] = labels[is_sure].clip(0), labels[is_sure] >= 0
    if own.memberships is not None:
        # Only features placed these.
        by_features = ~has_edges & ~is_given
        chances[by_features, 0] *= own.memberships.of(own.labels)[by_features]
    return Memberships(clusters, chances, k)


def _details(
    found: Details, network: Network, levels: Array, stays: Array, number: int, request: Request
) -> Details:
    """A level's evidence is of the clusters that were found, so it goes."""
    details = found | {"k": count(levels[:, number]), "level": number}
    details["level_sizes"] = (levels.max(axis=0) + 1).tolist()
    details |= {name: size for name in ("min_size", "max_size") if (size := getattr(request, name))}
    if "levels" in found:
        mainland = in_main_components(network)[:, None] & (levels >= 0)
        is_measured = mainland & ~np.isnan(stays[:, : levels.shape[1]])
        details["levels"] = [
            {
                "k": len(np.unique(labels[counts])),
                "evidence": None,
                "stability": round(float(stay[measured].mean()), 3) if measured.any() else None,
                "supported": summary["supported"],
            }
            for summary, labels, stay, counts, measured in zip(
                found["levels"], levels.T, stays.T, mainland.T, is_measured.T, strict=False
            )
        ]
    return details
