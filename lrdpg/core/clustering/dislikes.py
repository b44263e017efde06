"""Negative edges, as a second planted partition whose rates are lower inside the clusters than between.

The rates are fitted, so dislikes that fall anywhere have no say. A pair that is a like cannot be a dislike
too, and counts towards no rate: else a dense graph's likes would be heard twice.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from lrdpg.core.clustering.block_model import Fit, fit, log_prior, statistics_of
from lrdpg.core.clustering.graph import WeightedGraph, entries_of, graph_of
from lrdpg.core.linalg.compiled import compiled
from lrdpg.core.linalg.eigen import top_eigenpairs
from lrdpg.core.linalg.operators import GraphOperator
from lrdpg.core.network import Network
from lrdpg.core.types import Array, Spectrum

# A choice: the spectrum only gives starts, so a rough one will do.
TOLERANCE = 0.03


class Dislikes(NamedTuple):
    """``taken`` has the likes' pairs, each weighted by what chance would give it of the dislikes."""

    graph: WeightedGraph
    taken: WeightedGraph

    @classmethod
    def of(cls, network: Network, likes: WeightedGraph) -> "Dislikes | None":
        if network.dislikes is None or not network.dislikes.edge_count:
            return None
        graph = graph_of(network.dislikes)
        ends = np.repeat(graph.masses, np.diff(likes.indptr), axis=0), graph.masses[likes.indices, ::-1]
        weights = np.einsum("ij,ij->i", *ends).astype(np.float32)
        return cls(graph, likes._replace(weights=weights, total=float(weights.sum(dtype=np.float64)) / 2))


class Terms(NamedTuple):
    """For the sampler: each cluster's volumes, what a dislike in it gains, and what chance there costs."""

    dislikes: Dislikes
    volumes: Array
    gains: Array
    costs: Array

    @classmethod
    def none(cls, graph: WeightedGraph) -> "Terms":
        return cls(Dislikes(graph, graph), np.empty((0, 2)), np.empty(0), np.empty(0))


def with_dislikes(likes: Fit, dislikes: Dislikes, labels: Array, k: int) -> tuple[Fit, Terms]:
    """The fit of both layers. The dislikes add to it only if they avoid the clusters."""
    graph, statistics = dislikes.graph, statistics_of(dislikes.graph, labels, k=k)
    inside = statistics_of(dislikes.taken, labels, k=k).inside
    own = fit(graph, labels, statistics, (inside, dislikes.taken.total))
    rates = np.minimum(own.inside, own.shared)
    gains, costs = graph.precision * np.log(rates / own.shared), graph.precision * (rates - own.shared)
    evidence = own.evidence - log_prior(statistics.sizes[statistics.sizes > 0])
    if own.modularity < 0 < evidence:
        likes = replace(likes, evidence=likes.evidence + evidence, contrast=likes.contrast - own.modularity)
    return likes, Terms(dislikes, statistics.volumes, gains, costs)


def signed_spectrum(likes: WeightedGraph, dislikes: WeightedGraph, count: int, seed: int) -> Spectrum:
    """The leading eigenpairs of the likes less the dislikes, centred and corrected for the degrees."""

    def matrix(graph: WeightedGraph) -> csr_array:
        weights = graph.weights if len(graph.weights) else np.ones(len(graph.indices), np.float32)
        return csr_array((weights, graph.indices, graph.indptr), (graph.n, graph.n))

    signed, degrees = matrix(likes) - matrix(dislikes), likes.degrees + dislikes.degrees
    chance = degrees / degrees.sum() * np.sqrt(2 * max(likes.total - dislikes.total, 0))
    network = Network(signed.indptr, signed.indices.astype(np.int32), signed.data)
    operator = GraphOperator(network, (degrees + degrees.mean()) ** -0.5, chance)
    found = top_eigenpairs(operator, min(count, likes.n), seed, TOLERANCE)
    return replace(found, values=found.values.clip(1e-9))


@compiled
def shift(terms: Terms, node: int, cluster: int, sign: float) -> None:
    """Add a node to a cluster's volumes, or take it out."""
    for side in range(2):
        terms.volumes[cluster, side] += sign * terms.dislikes.graph.masses[node, side]


@compiled
def add_odds(terms: Terms, node: int, labels: Array, options: Array, room: Array, odds: Array) -> None:
    """To the log odds of each option. ``room`` has a number for each cluster, and is 0 before and after."""
    (graph, taken), volumes, gains, costs = terms
    for layer, factors in ((graph, gains), (taken, costs)):
        for entry in entries_of(layer, node):
            cluster = labels[layer.indices[entry]]
            room[cluster] += factors[cluster] * (layer.weights[entry] if len(layer.weights) else 1.0)
    for place, cluster in enumerate(options):
        by_chance = graph.masses[node, 0] * volumes[cluster, 1] + graph.masses[node, 1] * volumes[cluster, 0]
        odds[place] += room[cluster] - by_chance * costs[cluster]
    for layer in (graph, taken):
        for entry in entries_of(layer, node):
            room[labels[layer.indices[entry]]] = 0
