"""Refinement by stochastic EM: a Gibbs sweep over the nodes, then a refit of the block model's rates.

Where the signal is faint, chance holds partitions of higher modularity than the true one, and greedy moves
end in those. A sampler leaves them. Unlike mean-field updates it does not hear its own echo, so its averages
are calibrated, and unlike belief propagation it stores nothing per edge.
"""

import math

import numpy as np
from scipy.special import entr, gammaln, softmax

from lrdpg.core.clustering.block_model import Fit, Statistics, fit, log_prior, statistics_of
from lrdpg.core.clustering.dislikes import Dislikes, Terms, add_odds, shift, with_dislikes
from lrdpg.core.clustering.graph import WeightedGraph, entries_of, fixed_chunks, volumes_of
from lrdpg.core.clustering.labels import by_size, count
from lrdpg.core.clustering.moves import BATCHED_FROM, BATCHES
from lrdpg.core.linalg.blocks import row_chunks
from lrdpg.core.linalg.compiled import compiled, compiled_with, prefetch
from lrdpg.core.threads import ENTRIES_PER_TASK, parallel_map, slices
from lrdpg.core.types import Array, Memberships
from lrdpg.progress import progress

# A choice, which bounds a node's cost: it weighs so many of the largest clusters, and its neighbours'.
# In a large graph with more clusters than that, it weighs only its neighbours' and its own.
MAJOR_CLUSTERS = 32
# A choice, which bounds the memory: among more clusters, a node keeps the probabilities of so many.
KEPT_CLUSTERS = 6
# A choice: odds of 1 in 160,000 are not worth an exponential.
NEGLIGIBLE_LOG_ODDS = -12.0
# A choice: the concentrations that are tried for the Dirichlet prior. The last stands for the block model.
CONCENTRATIONS = 2.0 ** np.arange(10)
# A choice, for speed: the nodes times clusters on which the concentration is fitted.
FITTED_CELLS = 20_000
# A choice: on one side the shares are too few to overrule the block model, and only settle doubts below this.
SURE = 0.95


class Chain:
    """With ``free``, each pair of the major clusters has its own rate. Else it is a planted partition."""

    def __init__(
        self,
        graph: WeightedGraph,
        labels: Array,
        rng: np.random.Generator,
        free: bool = False,
        dislikes: Dislikes | None = None,
    ) -> None:
        self.graph, self.dislikes, self.rng, self.k = graph, dislikes, rng, count(labels)
        ranks = by_size(labels)
        self._labels, self._numbers = ranks.take(labels), np.argsort(ranks).astype(np.int32)
        self._statistics = statistics_of(graph, self._labels, free * MAJOR_CLUSTERS)
        self.fit, self._against = self._fitted()
        self._majors = MAJOR_CLUSTERS * (free or self.k <= MAJOR_CLUSTERS or graph.bulk <= 1)

    def average(self, sweeps: int, *, moving: bool = True) -> tuple[Memberships, float]:
        """The mean memberships over more sweeps, and the evidence summed over the partitions that they visit.

        That is their mean evidence plus their entropy, which lies between that of the nodes' conditional
        probabilities and that of their marginal ones. Bethe's approximation is about halfway. The entropy
        can repay the cost of naming the clusters, and no more.
        """
        n, is_dense = self.graph.n, self.k <= MAJOR_CLUSTERS
        sums = np.zeros((n, self.k if is_dense else KEPT_CLUSTERS), np.float32)
        clusters = np.zeros((0 if is_dense else n, KEPT_CLUSTERS), np.int32)
        evidence = surprise = 0.0
        with progress("Sampling", sweeps, "sweeps") as advance:
            for _ in range(sweeps):
                entropy = self._swept(self.rng.random(n if moving else 0, np.float32), clusters, sums)
                self.fit, self._against = self._fitted()
                prior = log_prior(self._statistics.sizes[self._statistics.sizes > 0])
                evidence += (self.fit.evidence - prior) / sweeps
                surprise -= (prior + entropy / 2) / sweeps
                advance()
        surprise -= sum(parallel_map(lambda rows: _normalized(sums[rows]), row_chunks(sums))) / 2
        found = Memberships.from_dense(sums) if is_dense else Memberships(clusters, sums, self.k)
        return found.renumbered(self._numbers), evidence - max(surprise, 0)

    def _swept(self, uniforms: Array, clusters: Array, sums: Array) -> float:
        """A large graph is swept in batches, whose chunks do not see each other's draws."""
        graph, labels = self.graph, self._labels
        fixed = self._majors, self._terms(), uniforms, clusters, sums
        if len(graph.indices) < BATCHED_FROM:
            return _sweep(graph, 0, graph.n, labels, labels, self._statistics, self._against, *fixed)

        def on_a_copy(rows: slice) -> float:
            statistics = Statistics(*map(np.copy, self._statistics))
            against = self._against._replace(volumes=self._against.volumes.copy())
            return _sweep(graph, rows.start, rows.stop, labels, drawn, statistics, against, *fixed)

        # A chunk's work must outweigh its copy.
        size = min(max(2 * ENTRIES_PER_TASK, 4 * self.k), len(graph.indices) // (2 * BATCHES))
        chunks, drawn, entropy = fixed_chunks(graph, size), labels.copy(), 0.0
        layers = [(graph, self._statistics.volumes)]
        layers += [(self.dislikes.graph, self._against.volumes)] if self.dislikes else []
        for batch in (chunks[some] for some in slices(len(chunks), len(chunks) // BATCHES // 2 * 2)):
            entropy += sum(parallel_map(on_a_copy, batch))
            rows = slice(batch[0].start, batch[-1].stop)
            for layer, volumes in layers:
                part, k = layer._replace(masses=layer.masses[rows]), len(volumes)
                volumes += volumes_of(part, drawn[rows], k) - volumes_of(part, labels[rows], k)
            labels[rows] = drawn[rows]
        self._statistics = statistics_of(graph, labels, len(self._statistics.between), len(layers[0][1]))
        return entropy

    def _fitted(self) -> tuple[Fit, Terms]:
        found = fit(self.graph, self._labels, self._statistics)
        if self.dislikes is None:
            return found, Terms.none(self.graph)
        return with_dislikes(found, self.dislikes, self._labels, self.k)

    def _terms(self) -> tuple[Array, ...]:
        """The log sizes, and what an edge gains and a unit of chance costs: inside, then between the free."""
        shared, between, precision = self.fit.shared, self.fit.between.copy(), self.graph.precision
        np.fill_diagonal(between, shared)
        inside = self.fit.inside if len(between) else np.maximum(self.fit.inside, shared)
        return (np.log(self._statistics.sizes + 1e-3),) + tuple(
            precision * term
            for rates in (inside, np.array([between.T, between]))
            for term in (np.log(rates / shared), rates - shared)
        )


def _normalized(sums: Array) -> float:
    """Make probabilities of them in place, and return their entropy."""
    sums /= np.einsum("ij->i", sums)[:, None]
    return float(entr(sums[(sums > 0) & (sums < 1)]).sum(dtype=np.float64))


@compiled_with(fastmath=True, error_model="numpy")
def _sweep(
    graph: WeightedGraph,
    first: int,
    stop: int,
    labels: Array,
    new_labels: Array,
    statistics: Statistics,
    against: Terms,
    most_majors: int,
    terms: tuple[Array, ...],
    uniforms: Array,
    clusters: Array,
    sums: Array,
) -> float:
    """Draw each node's cluster anew, add its probabilities to ``sums``, and return their entropy.

    ``gains[view, b, a]`` is for an edge from (view 0) or to (view 1) a node in a, whose other end is in b.
    """
    log_sizes, own_gains, own_costs, gains, costs = terms
    indices, weights, outgoing, masses = graph.indices, graph.weights, graph.outgoing, graph.masses
    sizes, volumes, inside, between = statistics
    k, free = len(sizes), len(between)
    majors = min(k, most_majors)
    ties, incoming, odds = np.zeros(k), np.zeros(k), np.zeros(k + 1)
    options, loads = np.zeros(k + 1, np.uint32), np.zeros((2, free))
    is_signed, room = len(against.gains) > 0, np.zeros(k)
    for major in range(majors):
        options[major] = major
    for view in range(2):
        for other in range(free):
            for cluster in range(free):
                loads[view, cluster] += costs[view, other, cluster] * volumes[other, 1 - view]
    entropy, last = 0.0, np.uint64(len(indices) - 1)
    around, is_new = np.empty(len(labels), np.uint32), np.empty(len(labels), np.bool_)
    for node in range(first, stop):
        own, found, start = labels[node], np.uint32(majors), np.uint64(graph.indptr[node])
        sent, received = masses[node, 0], masses[node, 1]
        for entry in entries_of(graph, node):
            prefetch(labels, indices[min(entry + np.uint64(48), last)])
            around[entry - start] = labels[np.uint32(indices[entry])]
        for entry in entries_of(graph, node):
            tied = around[entry - start]
            is_new[entry - start] = (tied >= majors) & (ties[tied] == 0)
            weight = weights[entry] if len(weights) else np.float32(1)
            ties[tied] += weight
            if len(outgoing):
                incoming[tied] += weight * (1 - outgoing[entry])
        if majors < k:  # Listed in a loop of their own, as in `aggregated`.
            for entry in entries_of(graph, node):
                options[found] = around[entry - start]
                found += np.uint32(is_new[entry - start])
        options[found] = own
        found += np.uint32((majors == 0) & (ties[own] == 0))
        volumes[own, 0] -= sent
        volumes[own, 1] -= received
        for place in range(found):
            cluster = options[place]
            by_chance = sent * volumes[cluster, 1] + received * volumes[cluster, 0]
            odds[place] = (
                log_sizes[cluster] + ties[cluster] * own_gains[cluster] - by_chance * own_costs[cluster]
            )
        if is_signed:
            shift(against, node, int(np.int64(own)), -1.0)
            add_odds(against, node, labels, options[:found], room, odds)
        for other in range(free):
            odds[other] -= sent * loads[0, other] + received * loads[1, other]
            if own < free:
                odds[other] += sent * received * (costs[0, own, other] + costs[1, own, other])
            if not len(outgoing):
                incoming[other] = ties[other] * (sent == 0)
            for view in range(2):
                tie = incoming[other] if view else ties[other] - incoming[other]
                if tie > 0:
                    for cluster in range(free):
                        odds[cluster] += tie * gains[view, other, cluster]

        highest, total, surprise = -1e300, 0.0, 0.0
        for place in range(found):
            highest = max(highest, odds[place])
        for place in range(found):
            log_odds = odds[place] - highest
            odds[place] = math.exp(log_odds) if log_odds > NEGLIGIBLE_LOG_ODDS else 0.0
            total += odds[place]
            surprise -= odds[place] * log_odds
        entropy += math.log(total) + surprise / total if total > 1 else 0.0

        drawn, left = own, uniforms[node] * total if len(uniforms) else -1.0
        for place in range(found):
            if odds[place]:
                drawn = options[place] if left >= 0 else drawn
                left -= odds[place]
                slot = int(np.int64(place))
                if len(clusters):
                    slot = 0
                    for other in range(clusters.shape[1]):
                        if clusters[node, other] == options[place] and sums[node, other]:
                            slot = other
                            break
                        slot = other if sums[node, other] < sums[node, slot] else slot
                    if odds[place] / total > sums[node, slot]:
                        clusters[node, slot] = options[place]
                sums[node, slot] += odds[place] / total

        volumes[drawn, 0] += sent
        volumes[drawn, 1] += received
        if is_signed:
            shift(against, node, int(np.int64(drawn)), 1.0)
        if drawn != own:
            new_labels[node] = drawn
            for cluster, sign in ((int(np.int64(own)), -1.0), (int(np.int64(drawn)), 1.0)):
                sizes[cluster] += sign
                inside[cluster] += sign * ties[cluster]
                if cluster < free:
                    for other in range(free):
                        into = incoming[other] if len(outgoing) or sent != received else ties[other] / 2
                        between[cluster, other] += sign * (ties[other] - into)
                        between[other, cluster] += sign * into
                        loads[0, other] += sign * costs[0, cluster, other] * received
                        loads[1, other] += sign * costs[1, cluster, other] * sent
        for place in range(found):
            ties[options[place]] = incoming[options[place]] = 0
    return entropy


def dirichlet_multinomial(graph: WeightedGraph, memberships: Memberships, labels: Array) -> Memberships:
    """The memberships, where nodes differ in how they share their edges among the clusters.

    A block model takes all members of a cluster to be alike. In real networks some keep to it and some mix,
    and an edge to the first kind says more: a rare word says more of a document than a common one. So each
    node gets shares of its own, under a Dirichlet prior around its cluster's. On two sides this is a mixture
    of multinomials.
    """
    k, sides, labels = memberships.k, (graph.masses[:, 0] == 0).astype(np.int32), labels.copy()
    sample = np.arange(0, graph.n, graph.n * k // FITTED_CELLS + 1)
    nodes = np.flatnonzero(graph.is_two_sided | (memberships.of(labels) < SURE))
    voters, chances, degrees = _neighbours(graph, nodes), None, graph.precision * graph.degrees
    for _ in range(3):
        blocks, ties = sides * k + labels, _ties(graph, labels, sample, k)
        shares = np.column_stack([np.bincount(blocks[sample], column, 2 * k) for column in ties.T]) + 1 / k
        shares /= shares.sum(axis=1, keepdims=True)
        concentration = _concentration(ties, shares[blocks[sample]])
        if concentration == CONCENTRATIONS[-1] or not len(nodes):
            break
        sizes, volumes = (
            np.bincount(blocks, each, 2 * k).reshape(2, k)[sides[nodes]] for each in (None, degrees)
        )
        volumes[np.arange(len(nodes)), labels[nodes]] -= degrees[nodes]
        scores = np.log(sizes + 0.5) - degrees[nodes, None] * np.log(volumes.clip(1))
        expected = _ties(graph, labels, np.flatnonzero(voters), k)
        expected += (concentration * shares).astype(np.float32)[blocks[voters]]
        _add_votes(graph, labels, nodes, np.cumsum(voters) - 1, expected, np.log(expected), scores)
        if chances is None:
            chances, labels = memberships.dense(), memberships.likeliest()
        chances[nodes] = softmax(scores, axis=1)
        labels[nodes] = chances[nodes].argmax(axis=1)
    return memberships if chances is None else Memberships.from_dense(chances)


def _concentration(ties: Array, shares: Array) -> float:
    """The one under which the ties are likeliest, as draws of a Dirichlet-multinomial."""
    totals, seen = CONCENTRATIONS[:, None], ties > 0
    # Without weights, few cells and rows are distinct.
    pairs, of_pairs = np.unique(shares[seen] + 1j * ties[seen], return_counts=True)
    sums, of_sums = np.unique(ties.sum(axis=1), return_counts=True)
    cells = (gammaln(totals * pairs.real + pairs.imag) - gammaln(totals * pairs.real)) @ of_pairs
    rows = (gammaln(totals) - gammaln(totals + sums)) @ of_sums
    return float(CONCENTRATIONS[np.argmax(cells + rows)])


@compiled
def _neighbours(graph: WeightedGraph, nodes: Array) -> Array:
    found = np.zeros(len(graph.sizes), np.bool_)
    for node in nodes:
        for entry in entries_of(graph, node):
            found[graph.indices[entry]] = True
    return found


@compiled
def _ties(graph: WeightedGraph, labels: Array, nodes: Array, k: int) -> Array:
    ties = np.zeros((len(nodes), k), np.float32)
    for place, node in enumerate(nodes):
        for entry in entries_of(graph, node):
            weight = graph.precision * (graph.weights[entry] if len(graph.weights) else 1)
            ties[place, labels[graph.indices[entry]]] += weight
    return ties


@compiled
def _add_votes(
    graph: WeightedGraph,
    labels: Array,
    nodes: Array,
    rows: Array,
    expected: Array,
    logs: Array,
    scores: Array,
) -> None:
    """Node i has the row ``rows[i]`` of ``expected``, and of its ``logs``."""
    for place, node in enumerate(nodes):
        for entry in entries_of(graph, node):
            other, own = rows[graph.indices[entry]], labels[node]
            weight = graph.precision * (graph.weights[entry] if len(graph.weights) else 1)
            for cluster in range(scores.shape[1]):
                scores[place, cluster] += weight * logs[other, cluster]
            # A node's own edge says nothing of where its neighbour's edges go.
            scores[place, own] += weight * np.log(max(1 - weight / expected[other, own], 1e-9))
