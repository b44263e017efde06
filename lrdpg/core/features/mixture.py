"""The joint model, fitted by mean-field EM: given its cluster, a node draws links and features independently.

A node's log odds of a cluster are the prior, plus each source's tempered log likelihood ratio.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, issparse

from lrdpg.core.features import kernels
from lrdpg.core.features.axes import Axes, subsample
from lrdpg.core.features.encoding import FeatureTable
from lrdpg.core.features.likelihoods import (
    FEW_CLUSTERS,
    BlockModel,
    Gaussians,
    Multinomials,
    Tempering,
    fit_tempering,
    rows_of,
)
from lrdpg.core.linalg.operators import sparse_product
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array, Memberships

LINKS, WORDS, CATEGORIES = "links", "words", "categories"
WORD_POINTS, NUMBER_POINTS = "word_points", "number_points"
Sources = tuple[str, ...]
"""The features that one model uses beside the links. Words count either as coordinates or one by one."""

# The log prior of an empty cluster: below any score, but finite, so that 0 times it is 0.
IMPOSSIBLE = -1e6
# A choice, which bounds the memory: a node keeps the probabilities of so many clusters.
KEPT_CLUSTERS = 8
# A choice: half a megabyte of float32 scores, which stays in the cache.
CELLS_PER_CHUNK = 1 << 17
# Choices, for speed: the samples on which the distributions are estimated, the tempering is fitted and a run
# is judged. Cells are nodes times clusters.
TRAINING_NODES, TRAINING_PER_CLUSTER = 20_000, 100
CALIBRATION_NODES, CALIBRATION_CELLS = 1500, 50_000
JUDGED_NODES, JUDGED_CELLS, LEAST_NODES = 8000, 1_000_000, 100
# Choices: the most sweeps, those after which the tempering is refitted, and the share of moves that ends EM.
MOST_SWEEPS, CALIBRATED_AT, SETTLED_SHARE = 16, (3, 8), 2e-3
# A choice: all nodes move at once, and would oscillate unless this share of the old memberships stayed.
DAMPING = 0.3
# A choice, for speed: in a large graph, a node that is this sure of its cluster after a sweep is left alone.
SURE = 0.999
# A choice, added to the clusters' entropy, so that of equally clear partitions the finer one wins.
NAMING_COST = 0.25


@dataclass(frozen=True)
class Data:
    """The nodes' links, and their features' ``matrices`` by source. ``known`` marks the nodes that have any.

    ``links`` has a row per node, and a column per node or, with direction, one for out and one for in.
    Within the model each side of a graph has clusters of its own: cluster c on side s is c + k s.
    """

    links: Any
    sides: Array
    known: Array
    matrices: dict[str, Any]
    scored: Array
    """The nodes whose links are all there, and so can be scored."""
    origin: Array | None = None
    """Of a sample, each node's number in the whole graph."""

    @property
    def n(self) -> int:
        return len(self.known)

    @cached_property
    def side_count(self) -> int:
        return int(self.sides.max(initial=0)) + 1

    @cached_property
    def degrees(self) -> Array:
        return np.asarray(np.diff(self.links.indptr))

    def training_nodes(self, k: int) -> Array:
        """The nodes that the clusters' distributions are estimated from."""
        return subsample(self.scored, max(TRAINING_NODES, TRAINING_PER_CLUSTER * k), 0)

    def seen_through_links(self, memberships: Memberships) -> Memberships:
        """For the columns of ``links``: with direction, in-neighbours have clusters of their own."""
        if self.links.shape[1] == len(memberships.clusters):
            return memberships
        clusters = np.vstack([memberships.clusters, memberships.clusters + np.int32(memberships.k)])
        return Memberships(clusters, np.vstack([memberships.probabilities] * 2), 2 * memberships.k)

    def cluster_count(self, memberships: Memberships) -> int:
        """On the first side, which is the one that k counts."""
        counted = (self.sides == 0) & (memberships.probabilities[:, 0] > 0)
        return int(np.count_nonzero(np.bincount(memberships.clusters[counted, 0])))

    def without_links(self) -> "Data":
        nothing = csr_array((self.n, self.n), dtype=np.float32)
        return replace(self, links=nothing, sides=np.zeros_like(self.sides))

    def around(self, nodes: Array) -> "Data":
        """Some nodes and their neighbours, which is enough to score the former."""
        stars = self.links[nodes].tocoo()
        direction, ends = np.divmod(stars.col, self.n)
        kept = np.union1d(nodes, ends)
        scored = np.searchsorted(kept, nodes).astype(np.int32)
        columns = (np.searchsorted(kept, ends) + direction * len(kept)).astype(np.int32)
        shape = (len(kept), len(kept) * self.links.shape[1] // self.n)
        links = csr_array((stars.data, (scored[stars.row], columns)), shape=shape)
        matrices = {name: matrix[kept] for name, matrix in self.matrices.items()}
        return Data(links, self.sides[kept], self.known[kept], matrices, scored, kept)


def matrices_of(table: FeatureTable, axes: dict[str, Axes]) -> dict[str, Any]:
    blocks = {WORD_POINTS: table.words, NUMBER_POINTS: table.numbers}
    points = {name: axes[name].coordinates(block) for name, block in blocks.items() if name in axes}
    counts = {WORDS: table.words, CATEGORIES: table.categories}
    return points | {name: matrix for name, matrix in counts.items() if matrix.shape[1]}


@dataclass(frozen=True)
class Mixture:
    log_prior: Array
    """Shape (sides, k)."""
    links: BlockModel
    distributions: dict[str, Gaussians | Multinomials]
    tempering: dict[str, Tempering]

    @property
    def k(self) -> int:
        return int(self.log_prior.shape[1])


class Terms(NamedTuple):
    """The parts of some nodes' log odds of their candidates, and their ``current`` probabilities.

    Each has the shape (nodes, candidates).
    """

    candidates: Array
    prior: Array
    graph: Array
    features: Array
    current: Array

    @property
    def total(self) -> Array:
        return np.asarray(self.prior + self.graph + self.features)


@dataclass(frozen=True)
class Scorer:
    """A mixture applied to nodes that have ``memberships``, and whose links lead to ``neighbours``."""

    mixture: Mixture
    data: Data
    memberships: Memberships
    neighbours: Memberships | Array
    is_training: Array

    @classmethod
    def fit(
        cls, data: Data, sources: Sources, memberships: Memberships, tempering: dict[str, Tempering]
    ) -> "Scorer":
        """The M-step: estimate the clusters' distributions from the memberships."""
        k = memberships.k
        rows, is_few = data.training_nodes(k), k <= FEW_CLUSTERS
        own = Memberships(rows_of(memberships.clusters, rows), rows_of(memberships.probabilities, rows), k)
        seen, stars = data.seen_through_links(memberships), rows_of(data.links, rows)
        members, neighbours = as_matrix(own, is_few), as_matrix(seen, is_few)
        ties = sparse_product(stars, neighbours) if is_few else stars @ neighbours
        distributions: dict[str, Gaussians | Multinomials] = {}
        for name in sources:
            matrix = rows_of(data.matrices[name], rows)
            distributions[name] = (Multinomials if issparse(matrix) else Gaussians).fit(matrix, members)
        on_side = data.sides[rows, None] == np.arange(data.side_count)
        sizes = np.asarray(members.T @ on_side.astype(np.float32)).T
        # A cluster that the sample missed is small, not absent.
        occupied = np.zeros(sizes.shape, bool)
        placed = memberships.probabilities[:, 0] > 0
        occupied[data.sides[placed], memberships.clusters[placed, 0]] = True
        sizes = (sizes + 0.5) * occupied
        log_prior = np.full(sizes.shape, IMPOSSIBLE, np.float32)
        log_prior[occupied] = np.log((sizes / sizes.sum(axis=1, keepdims=True).clip(1e-9))[occupied])
        links = BlockModel.fit(ties, members, data.side_count)
        is_training = np.zeros(data.n, bool)
        is_training[rows] = True
        mixture = Mixture(log_prior, links, distributions, tempering)
        return cls(mixture, data, memberships, neighbours if is_few else seen, is_training)

    @classmethod
    def of_labels(cls, data: Data, sources: Sources, labels: Array) -> "Scorer":
        """The calibrated mixture of hard labels, of which some may be -1."""
        return cls.fit(data, sources, one_hot(labels, int(labels.max()) + 1, data.sides), {}).calibrated()

    def tempered(self, tempering: dict[str, Tempering]) -> "Scorer":
        return replace(self, mixture=replace(self.mixture, tempering=tempering))

    def calibrated(self) -> "Scorer":
        """Temper each source by how well it alone predicts the nodes' likeliest clusters."""
        k = self.mixture.k
        rows = self.data.scored[self.memberships.probabilities[self.data.scored, 0] > 0]
        rows = subsample(rows, max(min(CALIBRATION_NODES, CALIBRATION_CELLS // k), LEAST_NODES), 1)
        _, _, scores = self._scores(rows, k)
        prior, labels = self.mixture.log_prior[self.data.sides[rows]], self.memberships.clusters[rows, 0]
        return self.tempered({name: fit_tempering(*found, prior, labels) for name, found in scores.items()})

    def terms(self, rows: Array, width: int) -> Terms:
        candidates, current, scores = self._scores(rows, width)
        tempered = {name: self.mixture.tempering[name].of(*found) for name, found in scores.items()}
        if width == self.mixture.k:
            prior = self.mixture.log_prior[self.data.sides[rows]]
        else:
            prior = self.mixture.log_prior[self.data.sides[rows, None], candidates]
            prior[candidates < 0] = 2 * IMPOSSIBLE
        graph = tempered.pop(LINKS)
        return Terms(candidates, prior, graph, sum(tempered.values(), np.zeros_like(graph)), current)

    def updated(self, rows: Array, damping: float = 0.0) -> Memberships:
        """The E-step for some nodes, all at once. ``damping`` is the share of the old values that stays."""
        k = self.mixture.k
        clusters, probabilities = self.memberships.clusters.copy(), self.memberships.probabilities.copy()
        # Links narrow the choice among many clusters; a node without any, or without a cluster, tries all.
        narrowed = (self.data.degrees[rows] > 0) & (probabilities[rows, 0] > 0)
        groups = [(rows[narrowed], min(k, FEW_CLUSTERS)), (rows[~narrowed], k)]
        chunks = [
            (group[chunk], width)
            for group, width in groups
            for chunk in slices(len(group), CELLS_PER_CHUNK // width)
        ]

        def update(chunk: tuple[Array, int]) -> None:
            terms = self.terms(*chunk)
            clusters[chunk[0]], probabilities[chunk[0]] = kernels.likeliest(
                terms.candidates, terms.total, terms.current, damping, clusters.shape[1]
            )

        parallel_map(update, chunks)
        return Memberships(clusters, probabilities, k)

    def _scores(self, rows: Array, width: int) -> tuple[Array, Array, dict[str, tuple[Array, Array]]]:
        data, blocks, rows = self.data, self.mixture.links, rows.astype(np.int32)
        own = self.memberships.clusters[rows], self.memberships.probabilities[rows]
        candidates, graph = blocks.scores(data.links, rows, self.neighbours, own[0][:, 0].copy(), width)
        current = kernels.probabilities_of(candidates, *own)
        held = current * self.is_training[rows, None]
        scores = {
            name: each.scores(data.matrices[name], rows, candidates, held)
            for name, each in self.mixture.distributions.items()
        }
        return candidates, current, {LINKS: (graph, data.degrees[rows]), **scores}


class Criteria(NamedTuple):
    """What a fit is judged by, in nats a node. No node's features shape the distribution that scores them."""

    information: float
    """The mutual information of a node's links and its features, by way of its cluster."""
    likelihood: float
    """The tempered log likelihood ratio of links, features and clusters together, against no clusters."""
    score: float
    """The sum of both, where the features count only for what they tell of a node's cluster.

    Otherwise sharp groups that the graph knows nothing of, such as batches, would outweigh everything.
    """
    entropy: float
    """What it takes to name a node's cluster."""

    @property
    def nmi(self) -> float:
        """The normalised mutual information: the share of a node's cluster that both sources tell."""
        return self.information / (self.entropy + NAMING_COST)


def fit_by_em(data: Data, sources: Sources, labels: Array, sweeps: int, keep_k: bool) -> Scorer:
    """Start from labels, of which some may be -1. With ``keep_k``, no cluster is lost."""
    scorer = Scorer.of_labels(data, sources, labels)
    for sweep in range(1, sweeps + 1):
        old, rows = scorer.memberships, data.scored
        if sweep > 1 and len(rows) > TRAINING_NODES:
            rows = rows[old.probabilities[rows, 0] < SURE]
        memberships = scorer.updated(rows, DAMPING if sweep < sweeps else 0.0)
        if keep_k:
            _keep_clusters(old, memberships, data.sides == 0)
        scorer = Scorer.fit(data, sources, memberships, scorer.mixture.tempering)
        if sweep in CALIBRATED_AT:
            scorer = scorer.calibrated()
        if sweep > 1 and np.mean(old.clusters[:, 0] != memberships.clusters[:, 0]) < SETTLED_SHARE:
            break
    return scorer


def criteria_of(scorer: Scorer) -> Criteria:
    data, k = scorer.data, scorer.mixture.k
    rows = subsample(data.scored, max(min(JUDGED_NODES, JUDGED_CELLS // k), LEAST_NODES), 2)
    terms = scorer.terms(rows, k)
    _, prior, graph, features, current = terms
    information = _log_sum_exp(terms.total) - _log_sum_exp(prior + graph) - _log_sum_exp(prior + features)
    # An edge is in the scores of both its ends.
    expected = current * (prior + graph / 2 + features - np.log(current.clip(1e-9)))
    naming = -np.einsum("ij,ij->i", np.exp(prior), prior)
    known = data.known[rows] if data.known[rows].any() else slice(None)
    shared, likelihood = float(information[known].mean()), float(expected.sum() / len(rows))
    score = shared + likelihood - float(_log_sum_exp(prior + features).mean())
    return Criteria(shared, likelihood, score if data.links.nnz else likelihood, float(naming[known].mean()))


def _keep_clusters(old: Memberships, new: Memberships, counted: Array) -> None:
    """A cluster that all its nodes would leave keeps the one that is most attached to it."""
    was = np.where(counted & (old.probabilities[:, 0] > 0), old.clusters[:, 0], old.k)
    existed = np.bincount(was, minlength=old.k + 1)[: old.k] > 0
    while (is_lost := existed & (np.bincount(new.clusters[counted, 0], minlength=old.k) == 0)).any():
        members = np.flatnonzero(np.isin(was, np.flatnonzero(is_lost)))
        attachment = Memberships(new.clusters[members], new.probabilities[members], new.k).of(was[members])
        members = members[np.argsort(-attachment, kind="stable")]
        kept = members[np.unique(was[members], return_index=True)[1]]
        new.clusters[kept], new.probabilities[kept] = old.clusters[kept], old.probabilities[kept]


def _log_sum_exp(scores: Array) -> Array:
    best = scores.max(axis=1)
    return np.asarray(best + np.log(np.einsum("ij->i", np.exp(scores - best[:, None]))))


def one_hot(labels: Array, k: int, sides: Array | None = None) -> Memberships:
    """Memberships that leave no doubt, and none for a label of -1. A second side's are numbered from k."""
    if sides is not None and sides.any():
        labels, k = np.where(labels < 0, -1, labels + k * sides.astype(np.int32)), 2 * k
    clusters = np.zeros((len(labels), min(k, KEPT_CLUSTERS)), np.int32)
    probabilities = np.zeros(clusters.shape, np.float32)
    clusters[:, 0], probabilities[:, 0] = np.maximum(labels, 0), labels >= 0
    return Memberships(clusters, probabilities, k)


def as_matrix(memberships: Memberships, dense: bool) -> Any:
    if dense:
        return kernels.unpacked(memberships.clusters, memberships.probabilities, memberships.k)
    rows, places = np.nonzero(memberships.probabilities)
    ends = np.searchsorted(rows, np.arange(len(memberships.clusters) + 1))
    parts = (memberships.probabilities[rows, places], memberships.clusters[rows, places], ends)
    return csr_array(parts, shape=(len(memberships.clusters), memberships.k))
