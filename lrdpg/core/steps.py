"""The four steps of a fit, for any method. The estimator and the workflow's stages both call these."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from lrdpg.core.centering import center as center
from lrdpg.core.centering import center_of
from lrdpg.core.methods import function_of, method_named, spectra_need_k
from lrdpg.core.network import Network
from lrdpg.core.node_order import Names, Order, in_order
from lrdpg.core.threads import parallel_map, shared, side_by_side
from lrdpg.core.types import (
    Array,
    Centering,
    Decomposition,
    Details,
    Embedding,
    Memberships,
    Partition,
    Request,
)
from lrdpg.errors import InputError, held_warnings, warn

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Fit:
    centering: Centering
    decomposition: Decomposition
    embedding: Embedding
    partition: Partition | None


def decompose(
    network: Network, centering: Centering, method: str, request: Request, names: Names = None
) -> Decomposition:
    """Compute the method's spectra."""
    if request.d is not None and request.d >= network.n:
        raise InputError(
            f"d = {request.d} is too large for {network.n} nodes with edges. Use d < {network.n}."
        )
    network, centering = _seen_with_centering(method, network, centering)
    if not spectra_need_k(method, request.d):
        network, order = ordered_for(method, network, names)
        return order.back.of_spectra(_decompose(network, centering, method, replace(request, k=None)))
    if request.k is not None:
        _check_k(network, request.k)
        return _decompose(network, centering, method, request)
    k, details = _estimate_k(network, request.seed)
    found = _decompose(network, centering, method, replace(request, k=max(k, 2), k_is_estimate=True))
    return replace(found, estimated_k=k, details={**found.details, "k_estimate": details})


def scale(
    network: Network,
    centering: Centering,
    decomposition: Decomposition,
    method: str,
    request: Request,
    names: Names = None,
) -> Embedding:
    network, centering = _seen_with_centering(method, network, centering)
    network, order = ordered_for(method, network, names)
    decomposition, request = order.of_spectra(decomposition), replace(request, k=None, d=decomposition.d)
    embedding: Embedding = function_of(method, "scale")(network, centering, decomposition, request)
    return order.back.of_embedding(embedding)


def cluster(
    network: Network,
    decomposition: Decomposition | Callable[[], Decomposition],
    embedding: Embedding | None,
    method: str,
    request: Request,
    names: Names = None,
) -> Partition:
    """Partition the nodes. Clusters are numbered by falling size, then by their first node.

    A method that has levels does not read the ``embedding``, and fetches the spectra only if it needs them.
    """
    network, k = seen_by(method, network), request.k
    fetch = decomposition if callable(decomposition) else lambda: decomposition
    details: Details = {}
    if k is None and not method_named(method).has_levels:
        k = fetch().estimated_k
        if k is None:
            k, details["k_estimate"] = _estimate_k(network, request.seed)
    if k is not None:
        _check_k(network, k)
    if request.level and (k == 1 or not method_named(method).has_levels):
        raise InputError(
            f"There is no level {request.level}: only method `auto` has several, and not for k = 1. "
            "Leave `level` out."
        )
    if k == 1:
        found = Partition(np.zeros(network.n, np.int32), Memberships.from_dense(np.ones((network.n, 1))))
    else:
        network, order = ordered_for(method, network, names)
        spectra = (lambda: order.of_spectra(fetch())) if method_named(method).has_levels else fetch()
        found = function_of(method, "cluster")(network, spectra, embedding, replace(request, k=k))
        found = found.reordered(order.back.rows)
    found = numbered(found)
    details |= {"k": int(found.labels.max()) + 1, "k_was_estimated": request.k is None}
    if request.k is None:
        details["has_structure"] = found.details.get("has_structure", details["k"] > 1)
        if not details["has_structure"]:
            log.info("The graph shows no community structure.")
    return replace(found, details={**found.details, **details})


def fit(
    network: Network, method: str, request: Request, names: Names = None, *, clustering: bool = True
) -> Fit:
    """Run all steps on a network in which every node has an edge."""
    centering = center_of(network)
    if clustering and method_named(method).has_levels:
        return _fit_side_by_side(network, centering, method, request, names)
    decomposition = decompose(network, centering, method, request, names)
    embedding = scale(network, centering, decomposition, method, request, names)
    partition = cluster(network, decomposition, embedding, method, request, names) if clustering else None
    return Fit(centering, decomposition, embedding, partition)


def _fit_side_by_side(
    network: Network, centering: Centering, method: str, request: Request, names: Names
) -> Fit:
    """The search needs no scales, and the spectra late or never. Each uses threads that the other leaves."""
    warned: list[list[str]] = [[], [], []]

    def run(number: int, step: Callable[..., Any], *arguments: Any) -> Any:
        with held_warnings() as warned[number]:
            return step(network, *arguments, method, request, names)

    ordered_for(method, network, names)  # It is cached, so that not both do it.
    spectra = shared(lambda: run(0, decompose, centering))
    embedding, partition = side_by_side(
        lambda: run(1, scale, centering, spectra()), lambda: run(2, cluster, spectra, None)
    )
    for message in chain(*warned):
        warn(message, stacklevel=4)
    return Fit(centering, spectra(), embedding, partition)


def ordered_for(method: str, network: Network, names: Names) -> tuple[Network, Order]:
    """The published methods take the nodes as they come."""
    return in_order(network, names) if method_named(method).has_levels else (network, Order())


def _decompose(network: Network, centering: Centering, method: str, request: Request) -> Decomposition:
    decomposition: Decomposition = function_of(method, "decompose")(network, centering, request)
    return decomposition


def _estimate_k(network: Network, seed: int) -> tuple[int, Details]:
    from lrdpg.core.counting import estimate_k

    return estimate_k(network, seed)


def _check_k(network: Network, k: int) -> None:
    n = network.n if network.sides is None else int(np.count_nonzero(network.sides == 0))
    if k > n:
        where = "" if network.sides is None else " on the first side"
        raise InputError(f"k = {k} is too large for {n} nodes with edges{where}. Use k <= {n}.")


def numbered(partition: Partition, places: Array | None = None) -> Partition:
    """Number the clusters of each level by falling size, then by their first node's place."""
    places = np.arange(len(partition.labels)) if places is None else places
    memberships, level = partition.memberships, partition.details.get("level", 0)

    def renumbered(index: int) -> tuple[Array, Array]:
        labels = np.ascontiguousarray(partition.all_levels[:, index])
        new = numbers_by_size(labels, places, memberships.k if memberships and index == level else 0)
        return new, new.take(labels)

    numbers, columns = zip(*parallel_map(renumbered, range(partition.all_levels.shape[1])), strict=True)
    levels = np.column_stack(columns)
    details = {**partition.details, "level": level, "level_sizes": [int(new.max()) + 1 for new in numbers]}
    memberships = memberships and memberships.renumbered(numbers[level])
    labels = levels[:, level].copy()
    return replace(partition, labels=labels, memberships=memberships, details=details, levels=levels)


def numbers_by_size(labels: Array, places: Array, k: int = 0) -> Array:
    """The new number of each cluster; -1 for an empty one."""
    sizes = np.bincount(labels, minlength=k)
    first = np.full(len(sizes), places.max())
    np.minimum.at(first, labels, places)
    order = np.lexsort((first, -sizes))[: np.count_nonzero(sizes)]
    numbers = np.full(len(sizes), -1, np.int32)
    numbers[order] = np.arange(len(order))
    return numbers


def seen_by(method: str, network: Network) -> Network:
    """The network without what the method ignores."""
    found = method_named(method)
    if found.uses_weights:
        return network
    sides = network.sides if found.uses_sides else None
    if network.weights is None and network.dislikes is None and sides is network.sides:
        return network
    return replace(network, weights=None, reverse=None, sides=sides, dislikes=None)


def _seen_with_centering(method: str, network: Network, centering: Centering) -> tuple[Network, Centering]:
    """`seen_by`, and the null model of what is left."""
    seen = seen_by(method, network)
    return seen, centering if seen is network else center_of(seen)


def warn_of_unused_signs(method: str, request: Request, *, has_dislikes: bool) -> None:
    if has_dislikes and (request.structure == "roles" or not method_named(method).uses_weights):
        subject = "`structure: roles`" if method_named(method).uses_weights else f"method `{method}`"
        warn(
            f"With {subject}, negative weights are not edges, and were left out. "
            "Set `threshold: 0` if that is right.",
            stacklevel=4,
        )


def ignored_by(method: str, kind: dict[str, bool], request: Request) -> list[str]:
    """A sentence for each thing that the graph or the user says, and the method does not use.

    >>> ignored_by("lrdpg", {"weighted": True, "directed": False, "bipartite": True}, Request())
    ['Method `lrdpg` ignores the weights: every edge counts the same. Method `auto` uses them.']
    """
    found = method_named(method)
    if found.uses_weights:
        return []
    one_sided = kind["bipartite"] and not found.uses_sides
    wants_roles = request.structure == "roles"
    unused = {
        "the weights: every edge counts the same. Method `auto` uses them": kind["weighted"],
        "direction: an edge either way joins a pair. Method `auto` uses it": kind["directed"],
        "the two sides, and may merely tell them apart. Method `auto` uses them": one_sided,
        "`structure: roles`, and looks for communities. Method `auto` finds roles": wants_roles,
    }
    return [f"Method `{method}` ignores {what}." for what, applies in unused.items() if applies]
