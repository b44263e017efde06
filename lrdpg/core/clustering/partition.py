"""The clustering of `auto`: choose a partition, put levels around it, and say how sure each is.

Islands are components of a few nodes. They are left out until the end, and count towards no level's k.
"""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lrdpg.core.clustering.block_model import fit_of
from lrdpg.core.clustering.graph import WeightedGraph, aggregated, pieces
from lrdpg.core.clustering.hierarchy import Level, levels_around
from lrdpg.core.clustering.labels import common_parts, compact, count, parents_of, plurality, stability
from lrdpg.core.clustering.problem import Problem, Start
from lrdpg.core.clustering.resolutions import Scan, scan_resolutions
from lrdpg.core.clustering.selection import Candidate, posterior_mean, roles, unrefined, with_k, without_k
from lrdpg.core.components import in_main_components, roots_of
from lrdpg.core.network import Network
from lrdpg.core.threads import parallel_map, serial_blas, threads_for
from lrdpg.core.types import Array, Decomposition, Details, Embedding, Memberships, Partition, Request
from lrdpg.core.weights import scaled_weights
from lrdpg.errors import InputError, warn

log = logging.getLogger(__name__)

# A choice: fewer would often miss that a node is in doubt, so its stability is then multiplied by confidence.
ENOUGH_REFITS = 4


def cluster(
    network: Network,
    fetch_spectra: Callable[[], Decomposition],
    embedding: Embedding | None,
    request: Request,
) -> Partition:
    kept = _mainland(network, request.k)
    asked = replace(request, k=request.k and request.k - _are_pooled(kept, request.k))
    with serial_blas, threads_for(len(network.indices)):
        found = _partition(Problem(network.subgraph(kept), kept, fetch_spectra, asked), request.k)
    return _with_islands(found, network, kept, request)


def _partition(problem: Problem, given_k: int | None) -> Partition:
    k, scan = problem.request.k, None if problem.wants_roles else scan_resolutions(problem)
    if scan is None:
        candidates = roles(problem)
    else:
        candidates = with_k(problem, scan, k) if k else without_k(problem, scan)
    best = posterior_mean(problem, candidates[0]) if candidates else None
    if best and scan and given_k:
        _warn_of_unmet_k(problem, scan, best, given_k)
    variant, chosen = best.variant if best else problem.communities, _finished(problem, best)
    levels, place = levels_around(problem, scan, variant, chosen) if scan else ([chosen], 0)
    number = _level_number(levels, place, problem.request.level)
    labels = levels[number].labels

    memberships = relabelled(best.memberships, best.labels, labels) if best and number == place else None
    if memberships is None:
        variant_there = variant if number <= place else problem.communities
        memberships = unrefined(variant_there, Start("", labels), problem.rng()).memberships
    stays = parallel_map(lambda level: stability(level.labels, level.refits or [level.labels]), levels)
    if len(levels[number].refits) < ENOUGH_REFITS:
        stays[number] *= memberships.of(labels).clip(max=1)

    name = best.name if best else "no clusters"
    log.info("Chose %s, with %.1f nats of evidence over no clusters.", name, chosen.evidence)
    details: Details = {
        "chosen": name,
        "evidence": {each.name: round(each.evidence, 1) for each in [*candidates[1:], best] if each},
        "weight_scale": scaled_weights(problem.network).scale,
        "used_direction": variant.is_directed,
        **({"used_dislikes": variant.dislikes is not None} if problem.network.dislikes else {}),
        "has_structure": any(level.k > 1 and level.is_supported for level in levels),
        "level": number,
        "chosen_level": place,
        "levels": list(map(_summary, levels, stays)),
    }
    columns = np.column_stack([level.labels for level in levels])
    by_level = np.column_stack(stays) if problem.request.limits_sizes else None
    return Partition(labels, memberships, details, columns, stays[number], by_level)


def _finished(problem: Problem, best: Candidate | None) -> Level:
    """Make communities connected, and keep a given k. With no candidate, the components are the clusters."""
    graph, k = problem.graph, problem.request.k
    if best is None:
        labels = problem.components * (not problem.wants_roles)
        return Level(labels, [], fit_of(graph, labels).evidence if labels.any() else 0.0)
    labels = _restored(best) if k else compact(best.labels)
    if not (best.variant.is_free or best.variant.dislikes):
        labels = connected(graph, labels)
    if k:
        labels = _filled(problem, labels, k)
    elif not problem.wants_roles:
        labels = common_parts(labels, problem.components)
    return Level(labels, best.refits, best.evidence, best.evidence > 0)


def _restored(found: Candidate) -> Array:
    """The sampler empties the clusters that the graph does not support, but the user has asked for them."""
    labels, start = found.labels, found.start.labels
    while (is_lost := np.bincount(labels, minlength=count(start)) == 0).any():
        labels = np.where(is_lost.take(start), start, labels)
    return labels


def _filled(problem: Problem, labels: Array, k: int) -> Array:
    """Each missing cluster gets a node with few edges. On two sides, only the first side counts."""
    counted = np.ones(len(labels), bool) if problem.network.sides is None else problem.network.sides == 0
    sizes = np.bincount(labels[counted], minlength=k)
    empty, labels = np.flatnonzero(sizes == 0).tolist(), labels.copy()
    for node in np.argsort(problem.graph.degrees, kind="stable") if empty else ():
        if empty and counted[node] and sizes[labels[node]] > 1:
            sizes[labels[node]] -= 1
            labels[node] = empty.pop()
    return labels


def connected(graph: WeightedGraph, labels: Array) -> Array:
    """Each cluster keeps its largest piece. The others join the neighbour to which they are tied most."""
    parts = pieces(graph, labels)
    if count(parts) == np.count_nonzero(np.bincount(labels)):
        return labels
    groups, owners = aggregated(graph, parts), parents_of(parts, labels)
    order = np.argsort(-groups.sizes, kind="stable")
    is_placed = np.zeros(groups.n, bool)
    is_placed[order[np.unique(owners[order], return_index=True)[1]]] = True
    by_tie = np.argsort(groups.weights, kind="stable")
    rows, columns = np.repeat(np.arange(groups.n), np.diff(groups.indptr))[by_tie], groups.indices[by_tie]
    while (joins := is_placed[columns] & ~is_placed[rows]).any():
        owners[rows[joins]], is_placed[rows[joins]] = owners[columns[joins]], True
    return np.asarray(owners.take(parts))


def relabelled(memberships: Memberships, old: Array, new: Array) -> Memberships | None:
    """The memberships for ``new`` labels, which number the ``old`` anew and move a few nodes.

    ``None`` if clusters were merged.
    """
    used = np.flatnonzero(np.bincount(old))
    numbers = np.full(memberships.k, -1, np.int32)
    numbers[used] = plurality(old, new)[used]
    if len(np.unique(numbers[used])) < len(used):
        return None
    return replace(memberships.renumbered(numbers), k=int(new.max()) + 1).led_by(new)


def _level_number(levels: list[Level], chosen: int, wanted: int | None) -> int:
    if wanted is not None and wanted >= len(levels):
        counts = ", ".join(f"level {number} has {level.k}" for number, level in enumerate(levels))
        raise InputError(f"There is no level {wanted}: {counts} clusters. Choose one of those, or give k.")
    return chosen if wanted is None else wanted


def _summary(level: Level, stays: Array) -> Details:
    return {
        "k": level.k,
        "evidence": round(float(level.evidence), 1),
        "stability": round(float(stays.mean()), 3),
        "supported": bool(level.is_supported),
    }


def _mainland(network: Network, k: int | None) -> Array:
    """The nodes outside the islands, or all if those are too few for k clusters."""
    kept = in_main_components(network)
    counted = kept if network.sides is None else kept & (network.sides == 0)
    return kept if np.count_nonzero(counted) >= (k or 0) else np.ones(network.n, bool)


def _are_pooled(kept: Array, k: int | None) -> bool:
    """Whether the islands take one of the k clusters, since they would swamp any other."""
    return k is not None and k > 2 and bool(np.count_nonzero(~kept) > np.count_nonzero(kept) / (k - 1))


def _with_islands(found: Partition, network: Network, kept: Array, request: Request) -> Partition:
    """Each island is a cluster of its own. With a given k, or roles, only at the finer levels."""
    if kept.all():
        return found
    whole, apart, is_pooled = found.spread(kept), ~kept, _are_pooled(kept, request.k)
    number, chosen = found.details["level"], found.details["chosen_level"]
    assert whole.levels is not None and whole.memberships is not None and whole.stability is not None
    islands = compact(roots_of(network)[apart])
    levels, sizes, summaries = whole.levels, np.bincount(found.labels), list(found.details["levels"])
    clusters, chances = whole.memberships.clusters, whole.memberships.probabilities
    levels[apart] = found.all_levels.max(axis=0) + 1 + islands[:, None]
    joined = chosen + 1 if request.k or request.structure == "roles" else 0
    largest = np.bincount(found.all_levels[:, chosen]).argmax()
    for level, labels in enumerate(found.all_levels.T[:joined]):
        host = count(labels) if is_pooled else plurality(found.all_levels[:, chosen], labels)[largest]
        levels[apart, level] = host
        summaries[level] = summaries[level] | {"k": count(levels[:, level])}
    if number < joined and not is_pooled:
        likeliest = np.argsort(-sizes, kind="stable")[: clusters.shape[1]]
        clusters[apart, : len(likeliest)] = likeliest
        chances[apart, : len(likeliest)] = sizes[likeliest] / sizes[likeliest].sum()
    else:
        clusters[apart, 0], chances[apart, 0] = levels[apart, number], 1
    if number < joined:
        _warn_of_joining(islands, is_pooled, request)
    whole.stability[apart] = number >= joined
    if whole.level_stability is not None:
        whole.level_stability[apart] = np.arange(levels.shape[1]) >= joined
    labels = levels[:, number]
    memberships = Memberships(clusters, chances, count(labels)).led_by(labels)
    figures = {
        "levels": summaries,
        "islands": count(islands),
        "largest_island": int(np.bincount(islands).max()),
    }
    return replace(whole, labels=labels, memberships=memberships, details=found.details | figures)


def _warn_of_joining(islands: Array, is_pooled: bool, request: Request) -> None:
    found = "1 island" if count(islands) == 1 else f"{count(islands):,} islands"
    place = "share one of the k clusters" if is_pooled else "are listed with the largest cluster"
    remedy = " Leave k out to give each island a cluster of its own." if request.structure != "roles" else ""
    warn(
        f"No edge ties {found} (small components) to the rest of the graph. The {len(islands):,} nodes there "
        f"{place}, at a stability of 0.{remedy}"
    )


def _warn_of_unmet_k(problem: Problem, scan: Scan, found: Candidate, k: int) -> None:
    """``k`` is the user's, of which the islands may have taken one."""
    pool = k - (problem.request.k or k)
    supported, components = max(found.k, round(scan.likeliest.k)) + pool, count(problem.components) + pool
    if components > k:
        message = (
            f"The graph has {components:,} components, so with k = {k} some share a cluster though no edge "
            "joins them. Leave k out to keep them apart."
        )
    elif supported < k:
        message = (
            f"The graph supports only {supported} of the k = {k} clusters, so some cut through the others. "
            "Use a smaller k, or leave k out to have it chosen."
        )
    else:
        return
    warn(message)
