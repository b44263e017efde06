"""The clustering of `auto`: choose a partition, put levels around it, and say how sure each is."""

import logging
from dataclasses import replace

import numpy as np

from lrdpg.core.clustering.agreement import carried, common_parts, stability
from lrdpg.core.clustering.block_model import fit_of
from lrdpg.core.clustering.blocks import roles
from lrdpg.core.clustering.candidates import Candidate, Reading, Start, as_it_is, averaged
from lrdpg.core.clustering.free_k import without_k
from lrdpg.core.clustering.given_k import filled, restored, warn_of_unmet_k, with_k
from lrdpg.core.clustering.graph import compact
from lrdpg.core.clustering.hierarchy import Level, levels_around
from lrdpg.core.clustering.islands import are_pooled, mainland, with_islands
from lrdpg.core.clustering.ladder import ladder_of
from lrdpg.core.clustering.merging import connected
from lrdpg.core.clustering.problem import Problem
from lrdpg.core.network import Network
from lrdpg.core.threads import parallel_map, serial_blas
from lrdpg.core.types import Array, Decomposition, Details, Embedding, Partition, Request
from lrdpg.core.weights import scaled_weights
from lrdpg.errors import InputError

log = logging.getLogger(__name__)

ENOUGH_REFITS = 4
"""Fewer would often miss that a node is in doubt, so its stability is then multiplied by its confidence."""


def cluster(
    network: Network, decomposition: Decomposition, embedding: Embedding, request: Request
) -> Partition:
    kept = mainland(network, request.k)
    asked = replace(request, k=request.k and request.k - are_pooled(kept, request.k))
    with serial_blas:
        found = _partition(Problem(network.subgraph(kept), kept, decomposition, asked), request.k)
    return with_islands(found, network, kept, request)


def _partition(problem: Problem, given_k: int | None) -> Partition:
    k, ladder = problem.request.k, None if problem.wants_roles else ladder_of(problem)
    if ladder is None:
        candidates = roles(problem)
    else:
        candidates = with_k(problem, ladder, k) if k else without_k(problem, ladder)
    best = averaged(problem, candidates[0]) if candidates else None
    if best and ladder and given_k:
        warn_of_unmet_k(problem, ladder, best, given_k)
    reading, chosen = best.reading if best else Reading(problem.graph), _finished(problem, best)
    levels, place = levels_around(problem, ladder, reading, chosen) if ladder else ([chosen], 0)
    number = _level_number(levels, place, problem.request.level)
    labels = levels[number].labels

    memberships = carried(best.memberships, best.labels, labels) if best and number == place else None
    if memberships is None:
        reading_there = reading if number <= place else Reading(problem.graph)
        memberships = as_it_is(reading_there, Start("", labels), problem.rng()).memberships
    stays = parallel_map(lambda level: stability(level.labels, level.refits or [level.labels]), levels)
    if len(levels[number].refits) < ENOUGH_REFITS:
        stays[number] *= memberships.of(labels).clip(max=1)

    name = best.name if best else "no clusters"
    log.info("Chose %s, with %.1f nats of evidence over no clusters.", name, chosen.evidence)
    details: Details = {
        "chosen": name,
        "evidence": {each.name: round(each.evidence, 1) for each in [*candidates[1:], best] if each},
        "weight_scale": scaled_weights(problem.network).scale,
        "used_direction": reading.is_directed,
        "has_structure": any(level.k > 1 and level.is_supported for level in levels),
        "level": number,
        "chosen_level": place,
        "levels": list(map(_summary, levels, stays)),
    }
    columns = np.column_stack([level.labels for level in levels])
    return Partition(labels, memberships, details, columns, stays[number])


def _finished(problem: Problem, best: Candidate | None) -> Level:
    """Make communities connected, and keep a given k. With no candidate, the components are the clusters."""
    graph, k = problem.graph, problem.request.k
    if best is None:
        labels = problem.components * (not problem.wants_roles)
        return Level(labels, [], fit_of(graph, labels).evidence if labels.any() else 0.0)
    labels = restored(best) if k else compact(best.labels)
    if not best.reading.is_free:
        labels = connected(graph, labels)
    if k:
        labels = filled(problem, labels, k)
    elif not problem.wants_roles:
        labels = common_parts(labels, problem.components)
    return Level(labels, best.refits, best.evidence, best.evidence > 0)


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
