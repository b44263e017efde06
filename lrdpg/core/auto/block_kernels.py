"""The compiled loops over nodes that the search for a partition needs."""

import math
from typing import NamedTuple

import numpy as np

from lrdpg.core.network import Network
from lrdpg.core.numerics.compiled import compiled, compiled_with
from lrdpg.core.types import Array

LOWEST_LOG_ODDS = -30.0


class Links(NamedTuple):
    """A symmetric CSR matrix in fixed types, so that each loop compiles once. No weights means all ones."""

    indptr: Array
    indices: Array
    weights: Array
    degrees: Array


def links_of(network: Network) -> Links:
    return Links(
        network.indptr.astype(np.int64),
        np.require(network.indices, np.int32, ["C", "W"]),
        np.empty(0, np.float32) if network.counts is None else network.counts.astype(np.float32),
        network.degrees * network.trials,
    )


def narrow(labels: Array, k: int) -> Array:
    """A copy for the loops that look up every neighbour's block. In bytes it stays in cache."""
    return labels.astype(np.uint8 if k <= 256 else np.uint32)


@compiled_with(inline="always", fastmath=True)
def _exp(x: float) -> float:
    """exp(x) = exp(x / 256)^256 for x from -30 to 0, to five digits where it matters. It vectorises."""
    x /= 256
    power = 1 + x * (1 + x * (1 / 2 + x / 6))
    for _ in range(8):
        power *= power
    return power


@compiled
def count_between(links: Links, labels: Array, k: int) -> Array:
    """The weight between each two blocks, with that inside a block counted twice."""
    indptr, indices, weights, _ = links
    between = np.zeros((k, k))
    for node in range(len(labels)):
        own = labels[node]
        for entry in range(indptr[node], indptr[node + 1]):
            between[own, labels[indices[entry]]] += weights[entry] if len(weights) else 1.0
    return between


@compiled_with(fastmath=True, error_model="numpy")
def gibbs_sweep(
    links: Links,
    masses: Array,
    rates: Array,
    log_rates: Array,
    log_shares: Array,
    uniforms: Array,
    labels: Array,
    between: Array,
    memberships: Array,
) -> float:
    """Draw each node's block given all others, and keep ``labels`` and ``between`` up to date.

    Adds each node's conditional probabilities to ``memberships``, and returns the sum of their entropies.
    """
    indptr, indices, weights, _ = links
    k = len(rates)
    neighbours, odds, expected = np.zeros(k), np.zeros(k), np.zeros(k)
    block_masses, touched = np.zeros(k), np.zeros(k + 1, np.uint32)
    for node in range(len(labels)):
        block_masses[labels[node]] += masses[node]
    for block in range(k):
        for other in range(k):
            expected[other] += rates[block, other] * block_masses[block]

    # Branches here would be coin tosses, so the loops over blocks have none.
    entropy = 0.0
    for node in range(len(labels)):
        own, mass = labels[node], masses[node]
        for block in range(k):
            neighbours[block] = 0
            odds[block] = log_shares[block] - mass * (expected[block] - mass * rates[own, block])
        for entry in range(indptr[node], indptr[node + 1]):
            neighbours[labels[np.uint32(indices[entry])]] += weights[entry] if len(weights) else 1.0
        found = np.uint32(0)
        for block in range(k):
            touched[found] = block
            found += np.uint32(neighbours[block] > 0)
        for position in range(found):
            other = touched[position]
            count = neighbours[other]
            for block in range(k):
                odds[block] += count * log_rates[other, block]

        highest = odds[0]
        for block in range(k):
            highest = max(highest, odds[block])
        total, surprise = 0.0, 0.0
        for block in range(k):
            log_odds = max(odds[block] - highest, LOWEST_LOG_ODDS)
            odds[block] = chance = _exp(log_odds)
            total += chance
            surprise -= chance * log_odds
        entropy += math.log(total) + surprise / total

        passed, left = 0, uniforms[node] * total
        for block in range(k):
            memberships[node, block] += odds[block] / total
            left -= odds[block]
            passed += left >= 0
        drawn = min(passed, k - 1)
        if drawn != own:
            labels[node] = drawn
            for block in range(k):
                expected[block] += mass * (rates[drawn, block] - rates[own, block])
                between[own, block] -= neighbours[block]
                between[block, own] -= neighbours[block]
                between[drawn, block] += neighbours[block]
                between[block, drawn] += neighbours[block]
    return entropy


@compiled
def climb_modularity(links: Links, resolution: float, order: Array, labels: Array, keep_all: bool) -> int:
    """Move each node in turn to the neighbouring group that raises modularity most. Return how many moved.

    With ``keep_all``, the last node of a group stays in it.
    """
    indptr, indices, weights, degrees = links
    n = len(labels)
    volumes, ties = np.zeros(n), np.zeros(n)
    sizes, touched = np.zeros(n, np.int32), np.zeros(n, np.int32)
    total = 0.0
    for node in range(n):
        volumes[labels[node]] += degrees[node]
        sizes[labels[node]] += 1
        total += degrees[node]

    moved = 0
    for node in order:
        own = labels[node]
        if keep_all and sizes[own] == 1:
            continue
        count = 0
        for entry in range(indptr[node], indptr[node + 1]):
            if indices[entry] != node:
                group = labels[indices[entry]]
                if ties[group] == 0:
                    touched[count] = group
                    count += 1
                ties[group] += weights[entry] if len(weights) else 1.0
        volumes[own] -= degrees[node]
        price = resolution * degrees[node] / total
        best, best_gain = own, ties[own] - price * volumes[own] + 1e-9
        for position in range(count):
            group = touched[position]
            gain = ties[group] - price * volumes[group]
            ties[group] = 0
            if gain > best_gain:
                best, best_gain = group, gain
        volumes[best] += degrees[node]
        sizes[own] -= 1
        sizes[best] += 1
        labels[node] = best
        moved += best != own
    return moved


@compiled
def sum_over_groups(links: Links, groups: Array, by_group: Array) -> tuple[Array, Array, Array]:
    """The CSR arrays of the graph of groups, with loops. ``by_group`` lists the nodes group by group."""
    indptr, indices, weights, _ = links
    count = groups[by_group[-1]] + 1
    room = min(len(indices), np.int64(count) * count)
    new_indptr = np.zeros(count + 1, np.int64)
    new_indices, new_weights = np.empty(room, np.int32), np.empty(room, np.float32)
    places = np.full(count, -1, np.int64)
    filled = 0
    for node in by_group:
        group = groups[node]
        for entry in range(indptr[node], indptr[node + 1]):
            other = groups[indices[entry]]
            if places[other] < new_indptr[group]:
                places[other] = filled
                new_indices[filled], new_weights[filled] = other, 0
                filled += 1
            new_weights[places[other]] += weights[entry] if len(weights) else 1.0
        new_indptr[group + 1] = filled
    return new_indptr, new_indices[:filled], new_weights[:filled]


@compiled
def weight_inside(links: Links, labels: Array) -> Array:
    """The weight of each node's edges into its own block."""
    indptr, indices, weights, _ = links
    inside = np.zeros(len(labels))
    for node in range(len(labels)):
        for entry in range(indptr[node], indptr[node + 1]):
            inside[node] += (labels[indices[entry]] == labels[node]) * (
                weights[entry] if len(weights) else 1.0
            )
    return inside


@compiled_with(error_model="numpy")
def loyalty_votes(links: Links, labels: Array, inside: Array, prior_in: Array, prior_out: Array) -> Array:
    """For each node and block, sum how far its neighbours' log odds of an inside edge exceed the block's."""
    indptr, indices, weights, degrees = links
    votes = np.zeros((len(labels), len(prior_in)), np.float32)
    for node in range(len(labels)):
        for entry in range(indptr[node], indptr[node + 1]):
            voter, weight = indices[entry], weights[entry] if len(weights) else 1.0
            block = labels[voter]
            # The edge that carries the vote is no evidence of the voter's loyalty.
            others_in = inside[voter] - weight * (block == labels[node])
            others_out = degrees[voter] - weight - others_in
            odds = (1 + others_in / prior_in[block]) / (1 + others_out / prior_out[block])
            votes[node, block] += weight * math.log(odds)
    return votes
