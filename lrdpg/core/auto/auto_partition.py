"""The clustering of `auto`: choose a partition, put levels around it, and say how sure it is."""

import logging
import warnings

import numpy as np

from lrdpg.core.auto.agreement import plurality, stability
from lrdpg.core.auto.candidates import DECISIVE_NATS, Candidate
from lrdpg.core.auto.free_k import without_k
from lrdpg.core.auto.given_k import with_k
from lrdpg.core.auto.levels import Level, nested_levels
from lrdpg.core.auto.links import compact
from lrdpg.core.auto.merging import connected, pieces
from lrdpg.core.auto.planted import planted_memberships, weight_inside
from lrdpg.core.auto.scan import scan, supported
from lrdpg.core.auto.starts import position_starts
from lrdpg.core.auto.task import Task
from lrdpg.core.corrected.components import component_roots, in_main_components
from lrdpg.core.memberships import Memberships
from lrdpg.core.network import Network
from lrdpg.core.threads import serial_blas
from lrdpg.core.types import Array, Decomposition, Details, Embedding, Partition, Request
from lrdpg.errors import InputError, LrdpgWarning

log = logging.getLogger(__name__)


def cluster(
    network: Network, decomposition: Decomposition, embedding: Embedding, request: Request
) -> Partition:
    kept = in_main_components(network)
    if np.count_nonzero(kept) < (request.k or 0):
        kept = np.ones(network.n, bool)
    task = Task(network.subgraph(kept), kept, decomposition, embedding, request)
    with serial_blas:
        found = _partition(task)
    return found if kept.all() else _with_small_components(found, network, kept, request)


def _partition(task: Task) -> Partition:
    k, shown = task.request.k, task.shown_clusters
    start = compact(position_starts(task, shown)["positions"](0)) if task.is_large and shown else None
    rungs = [] if task.wants_roles else scan(task, start)
    sound = supported(task, rungs)
    candidates = with_k(task, rungs, k) if k else without_k(task, rungs, sound)
    if not candidates:  # Large components are clusters all the same.
        candidates = [
            Candidate(
                "no clusters", np.zeros(task.links.n, np.int32), 0, 0, is_assortative=not task.wants_roles
            )
        ]
    best = candidates[0]
    labels = _finished(task, best)
    levels = nested_levels(task, labels, sound) if best.is_assortative and labels.max() else [Level(labels)]
    number = _level_number(levels, task.request.level)
    level = levels[number]
    if level.rung is None and best.chances is not None:
        memberships = _carried(Memberships.from_dense(best.chances), best.labels, labels)
    else:
        memberships = planted_memberships(task.links, level.labels, task.rng("memberships")).led_by(
            level.labels
        )
    refits = best.refits if level.rung is None else [stop.labels for stop in level.rung.stops]
    details = _verdict(task, candidates) | {"level": number}
    details["has_structure"] = bool(best.evidence > DECISIVE_NATS or sound)
    matrix = np.column_stack([each.labels for each in levels])
    return Partition(level.labels, memberships, details, matrix, stability(level.labels, refits or [labels]))


def _finished(task: Task, best: Candidate) -> Array:
    """Make communities connected, and keep a given k."""
    k, labels = task.request.k, compact(best.labels)
    if best.is_assortative and not task.wants_roles:
        labels = connected(task.links, labels)
        labels = labels if k else pieces(task.links, labels)
    return _filled(task, labels, k) if k else labels


def _filled(task: Task, labels: Array, k: int) -> Array:
    """Each cluster that is missing, on two sides from the first, gets a node that hangs loosely on its own."""
    counted = np.ones(len(labels), bool) if task.network.sides is None else task.network.sides == 0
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
    for node in np.argsort(weight_inside(task.links, labels), kind="stable"):
        if empty and counted[node] and sizes[labels[node]] > 1:
            sizes[labels[node]] -= 1
            labels[node] = empty.pop()
    return labels


def _carried(memberships: Memberships, old: Array, new: Array) -> Memberships:
    """The memberships of ``old``, for ``new``, which numbers the clusters anew and moves a few nodes."""
    heirs, k = plurality(old, new), int(new.max()) + 1
    merging = np.zeros((memberships.k, k), np.float32)
    merging[np.unique(old), heirs[np.unique(old)]] = 1
    chances = memberships.probabilities @ merging + 1e-12
    return Memberships.from_dense(chances / chances.sum(axis=1, keepdims=True)).led_by(new)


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
        components = compact(component_roots(network)[small])
        levels[small] = found.all_levels.max(axis=0) + 1 + components[:, None]
        memberships.clusters[small, 0], memberships.probabilities[small, 0] = len(sizes) + components, 1
        memberships = Memberships(
            memberships.clusters, memberships.probabilities, len(sizes) + int(components.max()) + 1
        )
        whole.stability[small] = 1
    return Partition(levels[:, found.details["level"]], memberships, found.details, levels, whole.stability)


def _commonest_leaf(found: Partition, sizes: Array) -> int:
    return int(np.bincount(found.all_levels[found.labels == sizes.argmax(), -1]).argmax())


def _verdict(task: Task, candidates: list[Candidate]) -> Details:
    best = candidates[0]
    evidence = {each.name: round(float(each.evidence), 1) for each in candidates}
    log.info("Chose %s, with %.1f nats of evidence over no clusters.", best.name, best.evidence)
    return {
        "chosen": best.name,
        "evidence": evidence,
        "weight_scale": task.weights.scale,
        "used_direction": best.uses_direction,
    }
