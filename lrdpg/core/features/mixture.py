"""The joint model: given its cluster, a node draws its links and its features independently.

A node's log odds of a cluster are the prior, plus each source's log likelihood ratio as far as it is trusted.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse

from lrdpg.core.features import scoring_loops
from lrdpg.core.features.evidence import Evidence, Reading
from lrdpg.core.features.principal_axes import some_of
from lrdpg.core.features.profiles import (
    FULL_MATRIX,
    CountProfile,
    LinkProfile,
    NormalProfile,
    as_matrix,
)
from lrdpg.core.features.trust import Trust, calibrated
from lrdpg.core.memberships import Memberships
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array

LINKS = "links"
PLACES = 8
CELLS_PER_CHUNK = 1 << 17
CALIBRATION_NODES, CALIBRATION_CELLS, LEAST_NODES = 1500, 50_000, 100


class Terms(NamedTuple):
    """The parts of some nodes' log odds of their candidates, each of shape (nodes, candidates)."""

    candidates: Array
    prior: Array
    graph: Array
    features: Array
    believed: Array

    @property
    def total(self) -> Array:
        return np.asarray(self.prior + self.graph + self.features)


@dataclass(frozen=True)
class Mixture:
    log_prior: Array
    """Shape (sides, k)."""
    links: LinkProfile
    profiles: dict[str, NormalProfile | CountProfile]
    trust: dict[str, Trust]

    @property
    def k(self) -> int:
        return int(self.log_prior.shape[1])


@dataclass(frozen=True)
class Scorer:
    """A mixture applied to nodes that hold ``beliefs``, and whose links lead to ``neighbours``."""

    mixture: Mixture
    evidence: Evidence
    beliefs: Memberships
    neighbours: Memberships | Array
    is_learner: Array

    @classmethod
    def fit(
        cls, evidence: Evidence, reading: Reading, beliefs: Memberships, trust: dict[str, Trust]
    ) -> "Scorer":
        """Estimate the clusters' profiles from the beliefs."""
        rows, is_few = evidence.learners(beliefs.k), beliefs.k <= FULL_MATRIX

        def rows_of(matrix: Any) -> Any:
            return matrix if len(rows) == evidence.n else matrix[rows]

        members = as_matrix(
            Memberships(rows_of(beliefs.clusters), rows_of(beliefs.probabilities), beliefs.k), is_few
        )
        seen = evidence.seen_through_links(beliefs)
        neighbours = as_matrix(seen, is_few)
        tallies = (
            scoring_loops.product(evidence.links, neighbours, rows)
            if is_few
            else rows_of(evidence.links) @ neighbours
        )
        profiles: dict[str, NormalProfile | CountProfile] = {}
        for name in reading:
            form = evidence.forms[name]
            profiles[name] = (CountProfile if issparse(form) else NormalProfile).fit(rows_of(form), members)
        on_side = evidence.sides[rows, None] == np.arange(evidence.side_count)
        sizes = np.asarray(members.T @ on_side.astype(np.float32)).T
        # A cluster that the sample missed is small, not absent.
        occupied = np.zeros(sizes.shape, bool)
        placed = beliefs.probabilities[:, 0] > 0
        occupied[evidence.sides[placed], beliefs.clusters[placed, 0]] = True
        sizes = (sizes + 0.5) * occupied
        log_prior = np.full(sizes.shape, scoring_loops.IMPOSSIBLE, np.float32)
        log_prior[occupied] = np.log((sizes / sizes.sum(axis=1, keepdims=True).clip(1e-9))[occupied])
        link_profile = LinkProfile.fit(tallies, members, evidence.side_count)
        is_learner = np.zeros(evidence.n, bool)
        is_learner[rows] = True
        mixture = Mixture(log_prior, link_profile, profiles, trust)
        return cls(mixture, evidence, beliefs, neighbours if is_few else seen, is_learner)

    def trusting(self, trust: dict[str, Trust]) -> "Scorer":
        return replace(self, mixture=replace(self.mixture, trust=trust))

    def calibrated(self) -> "Scorer":
        """Choose the trust in each source by how well it alone predicts the nodes' likeliest clusters."""
        k = self.mixture.k
        rows = self.evidence.scored[self.beliefs.probabilities[self.evidence.scored, 0] > 0]
        rows = some_of(rows, max(min(CALIBRATION_NODES, CALIBRATION_CELLS // k), LEAST_NODES), 1)
        _, _, scores = self._scores(rows, k)
        prior, labels = self.mixture.log_prior[self.evidence.sides[rows]], self.beliefs.clusters[rows, 0]
        return self.trusting({name: calibrated(*found, prior, labels) for name, found in scores.items()})

    def terms(self, rows: Array, width: int) -> Terms:
        candidates, believed, scores = self._scores(rows, width)
        trusted = {name: self.mixture.trust[name].of(*found) for name, found in scores.items()}
        prior = self.mixture.log_prior[self.evidence.sides[rows]] if width == self.mixture.k else None
        if prior is None:
            prior = self.mixture.log_prior[self.evidence.sides[rows, None], candidates]
            prior[candidates < 0] = 2 * scoring_loops.IMPOSSIBLE
        graph = trusted.pop(LINKS)
        return Terms(candidates, prior, graph, sum(trusted.values(), np.zeros_like(graph)), believed)

    def updated(self, rows: Array, inertia: float = 0.0) -> Memberships:
        """New beliefs for some nodes, all at once. ``inertia`` is the share of the old ones that stays."""
        k = self.mixture.k
        clusters, probabilities = self.beliefs.clusters.copy(), self.beliefs.probabilities.copy()
        # Links narrow the choice among many clusters; a node without any, or without a cluster, tries all.
        narrowed = (self.evidence.degrees[rows] > 0) & (probabilities[rows, 0] > 0)
        groups = [(rows[narrowed], min(k, FULL_MATRIX)), (rows[~narrowed], k)]
        chunks = [
            (group[chunk], width)
            for group, width in groups
            for chunk in slices(len(group), CELLS_PER_CHUNK // width)
        ]

        def update(chunk: tuple[Array, int]) -> None:
            terms = self.terms(*chunk)
            clusters[chunk[0]], probabilities[chunk[0]] = scoring_loops.likeliest(
                terms.candidates, terms.total, terms.believed, inertia, clusters.shape[1]
            )

        parallel_map(update, chunks)
        return Memberships(clusters, probabilities, k)

    def _scores(self, rows: Array, width: int) -> tuple[Array, Array, dict[str, tuple[Array, Array]]]:
        evidence, profile, rows = self.evidence, self.mixture.links, rows.astype(np.int32)
        own = self.beliefs.clusters[rows], self.beliefs.probabilities[rows]
        candidates, graph = profile.scores(evidence.links, rows, self.neighbours, own[0][:, 0].copy(), width)
        believed = scoring_loops.believed(candidates, *own)
        held = believed * self.is_learner[rows, None]
        scores = {
            name: profile.scores(evidence.forms[name], rows, candidates, held)
            for name, profile in self.mixture.profiles.items()
        }
        return candidates, believed, {LINKS: (graph, evidence.degrees[rows]), **scores}


def certain(labels: Array, k: int) -> Memberships:
    """Beliefs that leave no doubt, and none for a label of -1."""
    clusters = np.zeros((len(labels), min(k, PLACES)), np.int32)
    probabilities = np.zeros(clusters.shape, np.float32)
    clusters[:, 0], probabilities[:, 0] = np.maximum(labels, 0), labels >= 0
    return Memberships(clusters, probabilities, k)


def certain_by_side(labels: Array, k: int, sides: Array) -> Memberships:
    """As `certain`, with the second side's clusters numbered from k."""
    split = np.where(labels < 0, -1, labels + k * sides.astype(np.int32))
    return certain(split, k * (int(sides.max(initial=0)) + 1))
