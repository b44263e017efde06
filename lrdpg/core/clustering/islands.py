"""Islands: components of a few nodes. The search leaves them out, and they count towards no level's k."""

import warnings

import numpy as np

from lrdpg.core.clustering.agreement import plurality
from lrdpg.core.clustering.graph import compact, count
from lrdpg.core.corrected.components import component_roots, in_main_components
from lrdpg.core.memberships import Memberships
from lrdpg.core.network import Network
from lrdpg.core.types import Array, Partition, Request
from lrdpg.errors import LrdpgWarning


def mainland(network: Network, k: int | None) -> Array:
    """The nodes outside the islands, or all if those are too few for k clusters."""
    kept = in_main_components(network)
    counted = kept if network.sides is None else kept & (network.sides == 0)
    return kept if np.count_nonzero(counted) >= (k or 0) else np.ones(network.n, bool)


def are_pooled(kept: Array, k: int | None) -> bool:
    """Whether the islands take one of the k clusters, since they would swamp any other."""
    return k is not None and k > 2 and bool(np.count_nonzero(~kept) > np.count_nonzero(kept) / (k - 1))


def with_islands(found: Partition, network: Network, kept: Array, request: Request) -> Partition:
    """Each island is a cluster of its own. With a given k, or roles, only at the finer levels."""
    if kept.all():
        return found
    whole, apart, is_pooled = found.spread(kept), ~kept, are_pooled(kept, request.k)
    number, chosen = found.details["level"], found.details["chosen_level"]
    assert whole.levels is not None and whole.memberships is not None and whole.stability is not None
    islands = compact(component_roots(network.indptr, network.indices)[apart])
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
    labels = levels[:, number]
    memberships = Memberships(clusters, chances, count(labels)).led_by(labels)
    figures = {
        "levels": summaries,
        "islands": count(islands),
        "largest_island": int(np.bincount(islands).max()),
    }
    return Partition(labels, memberships, found.details | figures, levels, whole.stability)


def _warn_of_joining(islands: Array, is_pooled: bool, request: Request) -> None:
    found = "1 island" if count(islands) == 1 else f"{count(islands):,} islands"
    place = "share one of the k clusters" if is_pooled else "are listed with the largest cluster"
    remedy = " Leave k out to give each island a cluster of its own." if request.structure != "roles" else ""
    warnings.warn(
        f"No edge ties {found} (small components) to the rest of the graph. The {len(islands):,} nodes there "
        f"{place}, at a stability of 0.{remedy}",
        LrdpgWarning,
        stacklevel=2,
    )
