"""The four steps of a fit, for any method. The estimator and the workflow's stages both call these."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from lrdpg.core.centering import center as center
from lrdpg.core.memberships import Memberships
from lrdpg.core.methods import function_of, method_named
from lrdpg.core.network import Network
from lrdpg.core.types import Array, Centering, Decomposition, Details, Embedding, Partition, Request
from lrdpg.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Fit:
    centering: Centering
    decomposition: Decomposition
    embedding: Embedding
    partition: Partition | None


def decompose(network: Network, centering: Centering, method: str, request: Request) -> Decomposition:
    """Compute the method's spectra. A given d makes them independent of k, except for the SDPs."""
    if request.d is not None and request.d >= network.n:
        raise InputError(
            f"d = {request.d} is too large for {network.n} nodes with edges. Use d < {network.n}."
        )
    if request.d is not None and not method_named(method).decompose_needs_k:
        return _decompose(network, centering, method, replace(request, k=None))
    if request.k is not None:
        _check_k(network, request.k)
        return _decompose(network, centering, method, request)
    k, details = _estimate_k(network, request.seed)
    found = _decompose(network, centering, method, replace(request, k=max(k, 2), k_is_estimate=True))
    return replace(found, estimated_k=k, details={**found.details, "k_estimate": details})


def scale(
    network: Network, centering: Centering, decomposition: Decomposition, method: str, request: Request
) -> Embedding:
    embedding: Embedding = function_of(method, "scale")(
        network, centering, decomposition, replace(request, k=None, d=decomposition.d)
    )
    return embedding


def cluster(
    network: Network, decomposition: Decomposition, embedding: Embedding, method: str, request: Request
) -> Partition:
    """Partition the nodes. Clusters are numbered by falling size, then by their first node."""
    k = request.k or decomposition.estimated_k
    details: Details = {}
    if k is None:
        k, details["k_estimate"] = _estimate_k(network, request.seed)
    _check_k(network, k)
    if k == 1:
        found = Partition(np.zeros(network.n, np.int32), Memberships.from_dense(np.ones((network.n, 1))))
    else:
        resolved = replace(request, k=k, k_is_estimate=request.k is None)
        found = function_of(method, "cluster")(network, decomposition, embedding, resolved)
    labels, memberships = _numbered(found)
    details |= {"k": int(labels.max()) + 1, "k_was_estimated": request.k is None}
    if request.k is None:
        details["has_structure"] = details["k"] > 1
        if not details["has_structure"]:
            log.info("The graph shows no community structure: all nodes are in one cluster.")
    return Partition(labels, memberships, {**found.details, **details}, labels[:, None])


def fit(network: Network, method: str, request: Request, *, clustering: bool = True) -> Fit:
    """Run all steps on a network in which every node has an edge."""
    centering = center(network.n, float(network.degrees.sum()) / 2)
    decomposition = decompose(network, centering, method, request)
    embedding = scale(network, centering, decomposition, method, request)
    partition = cluster(network, decomposition, embedding, method, request) if clustering else None
    return Fit(centering, decomposition, embedding, partition)


def _decompose(network: Network, centering: Centering, method: str, request: Request) -> Decomposition:
    decomposition: Decomposition = function_of(method, "decompose")(network, centering, request)
    return decomposition


def _estimate_k(network: Network, seed: int) -> tuple[int, Details]:
    from lrdpg.core.counting import estimate_k

    return estimate_k(network, seed)


def _check_k(network: Network, k: int) -> None:
    if k > network.n:
        raise InputError(f"k = {k} is too large for {network.n} nodes with edges. Use k <= {network.n}.")


def _numbered(partition: Partition) -> tuple[Array, Memberships | None]:
    sizes = np.bincount(partition.labels, minlength=partition.memberships.k if partition.memberships else 0)
    first = np.full(len(sizes), len(partition.labels))
    np.minimum.at(first, partition.labels, np.arange(len(partition.labels)))
    order = np.lexsort((first, -sizes))[: np.count_nonzero(sizes)]
    number = np.full(len(sizes), -1, np.int32)
    number[order] = np.arange(len(order))
    if partition.memberships is None:
        return number[partition.labels], None
    return number[partition.labels], partition.memberships.renumbered(number)
