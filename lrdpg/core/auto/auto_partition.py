"""The clustering of `auto`: choose a partition, put levels around it, and say how sure it is."""

import logging
import warnings

import numpy as np

from lrdpg.core.auto.agreement import carried, stability
from lrdpg.core.auto.candidates import Candidate
from lrdpg.core.auto.free_k import without_k
from lrdpg.core.auto.given_k import with_k
from lrdpg.core.auto.groups import compact
from lrdpg.core.auto.levels import Level, nested_levels
from lrdpg.core.auto.merging import connected, pieces
from lrdpg.core.auto.outline import outline
from lrdpg.core.auto.planted import PlantedChain, weight_inside
from lrdpg.core.auto.priors import DECISIVE_NATS
from lrdpg.core.auto.problem import Problem
from lrdpg.core.auto.roles import roles
from lrdpg.core.auto.scan import Scan, scanned
from lrdpg.core.corrected.components import component_roots, in_main_components
from lrdpg.core.memberships import Memberships
from lrdpg.core.network import Network
from lrdpg.core.threads import serial_blas
from lrdpg.core.types import Array, Decomposition, Details, Embedding, Partition, Request
from lrdpg.errors import InputError, LrdpgWarning

log = logging.getLogger(__name__)

RIVALS_SHARE = 0.25
"""About how often another seed chooses the next level."""
ENOUGH_REFITS = 4
"""Fewer would often miss that a node is in doubt, so its stability is then multiplied by its confidence."""


def cluster(
    network: Network, decomposition: Decomposition, embedding: Embedding, request: Request
) -> Partition:
    kept = in_main_components(network)
    if np.count_nonzero(kept) < (request.k or 0):
        kept = np.ones(network.n, bool)
    problem = Problem(network.subgraph(kept), kept, decomposition, embedding, request)
    with serial_blas:
        found = _partition(problem)
    return found if kept.all() else _with_small_components(found, network, kept, request)


def _partition(problem: Problem) -> Partition:
    if problem.wants_roles:
        scan, candidates = Scan(), roles(problem)
    else:
        scan = scanned(problem, outline(problem))
        candidates = (
            with_k(problem, scan, problem.request.k) if problem.request.k else without_k(problem, scan)
        )
    # Without any, the components are the clusters.
    best = (
        candidates[0] if candidates else Candidate("no clusters", np.zeros(problem.links.n, np.int32), 0, 0)
    )
    labels = _finished(problem, best)
    has_levels = best.is_assortative and labels.max() > 0
    levels = nested_levels(problem, labels, scan) if has_levels else [Level(labels)]
    number = _level_number(levels, problem.request.level)
    labels, rung = levels[number].labels, levels[number].rung
    memberships = carried(best.memberships, best.labels, labels) if best.memberships and not rung else None
    if memberships is None:
        memberships = (
            PlantedChain(problem.links, labels, problem.rng("memberships")).conditional().led_by(labels)
        )
    refits = [stop.labels for stop in rung.stops] if rung else best.refits or [labels]
    stays = stability(labels, refits)
    if best.rivals and not rung:
        stays += RIVALS_SHARE * (stability(labels, best.rivals) - stays)
    if len(refits) < ENOUGH_REFITS:
        stays *= memberships.of(labels).clip(max=1)
    details = _verdict(problem, best, candidates) | {"level": number}
    details["has_structure"] = bool(best.evidence > DECISIVE_NATS or scan.supported)
    return Partition(labels, memberships, details, np.column_stack([each.labels for each in levels]), stays)


def _finished(problem: Problem, best: Candidate) -> Array:
    """Make communities connected, and keep a given k."""
    k, labels = problem.request.k, compact(best.labels)
    if best.is_assortative and not problem.wants_roles:
        parts = pieces(problem.links, labels)
        if parts.max() > labels.max():
            labels = connected(problem.links, labels, parts)
            labels = labels if k else pieces(problem.links, labels)
    return _filled(problem, labels, k) if k else labels


def _filled(problem: Problem, labels: Array, k: int) -> Array:
    """Each missing cluster gets a node that hangs loosely on its own. On two sides, only the first counts."""
    counted = np.ones(len(labels), bool) if problem.network.sides is None else problem.network.sides == 0
    sizes = np.bincount(labels[counted], minlength=k)
    empty = np.flatnonzero(sizes == 0).tolist()
    if not empty:
        return labels
    warnings.warn(
        f"The graph supports only {k - len(empty)} of the k = {k} clusters, so the rest hold one node "
        "each. Use a smaller k, or leave k out to have it chosen.",
        LrdpgWarning,
        stacklevel=2,
    )
    labels = labels.copy()
    for node in np.argsort(weight_inside(problem.links, labels), kind="stable"):
        if empty and counted[node] and sizes[labels[node]] > 1:
            sizes[labels[node]] -= 1
            labels[node] = empty.pop()
    return labels


def _level_number(levels: list[Level], wanted: int | None) -> int:
    if wanted is None:
        return next(number for number, level in enumerate(levels) if level.rung is None)
    if wanted >= len(levels):
        counts = ", ".join(f"level {number} has {level.k}" for number, level in enumerate(levels))
        raise InputError(f"There is no level {wanted}: {counts} clusters. Choose one of those, or give k.")
    return wanted


def _with_small_components(found: Partition, network: Network, kept: Array, request: Request) -> Partition:
    """Each is a cluster of its own. With k given, or without structure, they join the largest cluster."""
    whole, sizes = found.spread(kept), np.bincount(found.labels)
    assert whole.levels is not None and whole.memberships is not None and whole.stability is not None
    levels, memberships, small = whole.levels, whole.memberships, ~kept
    if request.k or len(sizes) == 1 or request.structure == "roles":
        levels[small] = found.all_levels[np.argmax(found.all_levels[:, -1] == _commonest_leaf(found, sizes))]
        largest = np.argsort(-sizes, kind="stable")[: memberships.clusters.shape[1]]
        memberships.clusters[small, : len(largest)] = largest
        memberships.probabilities[small, : len(largest)] = sizes[largest] / sizes[largest].sum()
        whole.stability[small] = len(sizes) == 1
    else:
        components = compact(component_roots(network.indptr, network.indices)[small])
        levels[small] = found.all_levels.max(axis=0) + 1 + components[:, None]
        memberships.clusters[small, 0], memberships.probabilities[small, 0] = len(sizes) + components, 1
        memberships = Memberships(
            memberships.clusters, memberships.probabilities, len(sizes) + int(components.max()) + 1
        )
        whole.stability[small] = 1
    return Partition(levels[:, found.details["level"]], memberships, found.details, levels, whole.stability)


def _commonest_leaf(found: Partition, sizes: Array) -> int:
    return int(np.bincount(found.all_levels[found.labels == sizes.argmax(), -1]).argmax())


def _verdict(problem: Problem, best: Candidate, candidates: list[Candidate]) -> Details:
    evidence = {each.name: round(float(each.evidence), 1) for each in candidates}
    log.info("Chose %s, with %.1f nats of evidence over no clusters.", best.name, best.evidence)
    return {
        "chosen": best.name,
        "evidence": evidence,
        "weight_scale": problem.weights.scale,
        "used_direction": best.uses_direction,
    }
