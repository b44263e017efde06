"""The clusters of all nodes, from the graph, any features, and what the user says of them."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lrdpg.core import steps
from lrdpg.core.network import Network
from lrdpg.core.node_order import Names, names_of
from lrdpg.core.prediction.model import Model
from lrdpg.core.steps import seen_by
from lrdpg.core.threads import serial_blas
from lrdpg.core.types import Array, Decomposition, Known, Partition, Request

if TYPE_CHECKING:
    from lrdpg.core.features.encoding import FeatureTable


def asked_of_the_edges(request: Request, known: Known | None, features: "FeatureTable | None") -> Request:
    """With features or known groups, ``level`` counts the levels that result."""
    request.check(known)
    return request if known is None and features is None else replace(request, level=None)


def clustered(
    model: Model,
    spectra: Decomposition,
    method: str,
    request: Request,
    features: "FeatureTable | None" = None,
    names: Names = None,
    own: Partition | None = None,
) -> Model:
    """The model with its clusters. ``own`` is the answer to `asked_of_the_edges`, if that is at hand."""
    known = model.known
    free = request if known is None else replace(request, level=None)
    if own is None:
        asked, fitted_names = asked_of_the_edges(request, known, features), names_of(names, model.has_edges)
        own = steps.cluster(model.network, spectra, model.embedding, method, asked, fitted_names)
    is_steered = known is not None or request.limits_sizes
    if features is None and not is_steered:
        return replace(model, partition=own, all_clusters=None, rule=None)
    whole, order = steps.ordered_for(method, seen_by(method, model.whole_network()), names)
    rows = np.arange(model.n) if order.rows is None else order.rows

    def steer(found: Partition) -> Partition:
        from lrdpg.core.steering.steer import steered

        in_order = known and replace(known, groups=known.groups[rows])
        with serial_blas:
            return steered(found, whole, model.positions[rows], in_order, request, rows)

    own = own.spread(model.has_edges).reordered(order.rows)
    if features is None:
        return replace(model.with_clusters(steer(own).reordered(order.back.rows)), rule=None)
    from lrdpg.core.features.joint import join

    own = own.of_nodes(model.has_edges[rows])
    clusters, rule = join(whole, features.take(rows), own, free, rows, steer if is_steered else None)
    rule = replace(rule, sides=order.back.of(rule.sides))
    return replace(model.with_clusters(clusters.reordered(order.back.rows)), rule=rule)


def also_in(model: Model, method: str) -> list[str | None]:
    """Each node's further clusters. A role's members need no ties to each other."""
    if model.partition is None or model.embedding.signs is not None:
        return [None] * model.n
    rows = np.flatnonzero(model.has_edges)
    return further_clusters(seen_by(method, model.network), model.partition.labels, rows, model.n)


def further_clusters(network: Network, labels: Array, rows: Array, n: int) -> list[str | None]:
    """A text such as "4, 2" for each of n rows. The network's node i has the row ``rows[i]``."""
    from lrdpg.core.clustering.graph import graph_of
    from lrdpg.core.clustering.ties import overlaps

    cells: list[str | None] = [None] * n
    if labels.max() > 0:
        nodes, clusters = overlaps(graph_of(network), labels.astype(np.int32))
        for row, cluster in zip(rows[nodes].tolist(), clusters.tolist(), strict=True):
            cells[row] = f"{cells[row]}, {cluster}" if cells[row] else str(cluster)
    return cells


def support_of(model: Model, layers: Iterable[Network]) -> Array | None:
    """For each node, the number of layers that support its cluster. Roles need no ties, and have none."""
    from lrdpg.core.support import is_supported

    if model.clusters is None or model.embedding.signs is not None:
        return None
    return np.asarray(sum(is_supported(layer, model.clusters.labels).astype(np.int32) for layer in layers))
