"""Improve one start by mean-field EM, and measure the result."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lrdpg.core.features.evidence import LEARNERS, Evidence, Reading
from lrdpg.core.features.mixture import LEAST_NODES, Scorer, certain_by_side
from lrdpg.core.features.principal_axes import some_of
from lrdpg.core.features.trust import Trust, log_sum_exp
from lrdpg.core.memberships import Memberships
from lrdpg.core.types import Array

MOST_SWEEPS = 16
CALIBRATED_AT = (3, 8)
INERTIA = 0.3
SETTLED_SHARE = 2e-3
SURE = 0.999
"""In a large graph, nodes that are this sure of their cluster after a sweep are left alone."""
NAMING_COST = 0.25
"""Added to the clusters' entropy, so that of equally clear partitions the finer one wins."""
JUDGED_NODES, JUDGED_CELLS = 8000, 1_000_000


class Merit(NamedTuple):
    """In nats a node. All of it is by prediction: no node's features shape the profile that scores them."""

    agreement: float
    """How much likelier a node's features are beside its own links than beside another node's."""
    likelihood: float
    """The trusted log likelihood ratio of links, features and clusters together, against no clusters."""
    worth: float
    """Agreement and likelihood, where the features count only for what they tell of a node's cluster.

    Otherwise sharp groups that the graph knows nothing of, such as batches, would outweigh everything.
    """
    entropy: float
    """What it takes to name a node's cluster."""

    @property
    def clarity(self) -> float:
        """The share of a node's cluster that its links and its features both tell."""
        return self.agreement / (self.entropy + NAMING_COST)


@dataclass(frozen=True)
class Run:
    start: str
    reading: Reading
    scorer: Scorer
    merit: Merit

    @property
    def beliefs(self) -> Memberships:
        return self.scorer.beliefs

    @property
    def trust(self) -> dict[str, Trust]:
        return self.scorer.mixture.trust


def refine(evidence: Evidence, reading: Reading, start: str, labels: Array, sweeps: int, keep_k: bool) -> Run:
    """Start from labels, of which some may be -1. With ``keep_k``, no cluster is lost."""
    beliefs = certain_by_side(labels, int(labels.max()) + 1, evidence.sides)
    scorer = Scorer.fit(evidence, reading, beliefs, {}).calibrated()
    for sweep in range(1, sweeps + 1):
        old, rows = scorer.beliefs, evidence.scored
        if sweep > 1 and len(rows) > LEARNERS:
            rows = rows[old.probabilities[rows, 0] < SURE]
        beliefs = scorer.updated(rows, INERTIA if sweep < sweeps else 0.0)
        if keep_k:
            _keep_clusters(old, beliefs, evidence.sides == 0)
        scorer = Scorer.fit(evidence, reading, beliefs, scorer.mixture.trust)
        if sweep in CALIBRATED_AT:
            scorer = scorer.calibrated()
        if sweep > 1 and np.mean(old.clusters[:, 0] != beliefs.clusters[:, 0]) < SETTLED_SHARE:
            break
    return Run(start, reading, scorer, merit_of(scorer))


def _keep_clusters(old: Memberships, new: Memberships, counted: Array) -> None:
    """A cluster that all its nodes would leave keeps the one that is most attached to it."""
    was = np.where(counted & (old.probabilities[:, 0] > 0), old.clusters[:, 0], old.k)
    existed = np.bincount(was, minlength=old.k + 1)[: old.k] > 0
    while len(
        lost := np.flatnonzero(existed & (np.bincount(new.clusters[counted, 0], minlength=old.k) == 0))
    ):
        members = np.flatnonzero(np.isin(was, lost))
        attachment = Memberships(new.clusters[members], new.probabilities[members], new.k).of(was[members])
        members = members[np.argsort(-attachment, kind="stable")]
        kept = members[np.unique(was[members], return_index=True)[1]]
        new.clusters[kept], new.probabilities[kept] = old.clusters[kept], old.probabilities[kept]


def first_side_count(beliefs: Memberships, evidence: Evidence) -> int:
    counted = (evidence.sides == 0) & (beliefs.probabilities[:, 0] > 0)
    return int(np.count_nonzero(np.bincount(beliefs.clusters[counted, 0])))


def merit_of(scorer: Scorer) -> Merit:
    evidence, k = scorer.evidence, scorer.mixture.k
    rows = some_of(evidence.scored, max(min(JUDGED_NODES, JUDGED_CELLS // k), LEAST_NODES), 2)
    terms = scorer.terms(rows, k)
    prior, graph, features, believed = terms.prior, terms.graph, terms.features, terms.believed
    agreement = log_sum_exp(terms.total) - log_sum_exp(prior + graph) - log_sum_exp(prior + features)
    # An edge is in the scores of both its ends.
    expected = believed * (prior + graph / 2 + features - np.log(believed.clip(1e-9)))
    naming = -np.einsum("ij,ij->i", np.exp(prior), prior)
    known = evidence.known[rows] if evidence.known[rows].any() else slice(None)
    shared, likelihood = float(agreement[known].mean()), float(expected.sum() / len(rows))
    worth = shared + likelihood - float(log_sum_exp(prior + features).mean())
    return Merit(shared, likelihood, worth if evidence.links.nnz else likelihood, float(naming[known].mean()))
