"""What the joint model says of itself: how much each source counted, and what marks each cluster."""

import numpy as np

from lrdpg.core.features.encoding import FeatureTable
from lrdpg.core.features.markers import markers_of
from lrdpg.core.features.mixture import LINKS, Scorer
from lrdpg.core.features.outcomes import Outcome
from lrdpg.core.features.profiles import FULL_MATRIX
from lrdpg.core.types import Array, Details


def account_of(table: FeatureTable, scorer: Scorer, outcome: Outcome, levels: Array, level: int) -> Details:
    """The balance is the features' share of the trusted log likelihood ratios of the nodes' own clusters."""
    k, rows = int(outcome.labels.max()) + 1, scorer.evidence.learners(scorer.mixture.k)
    terms = scorer.terms(rows, min(scorer.mixture.k, FULL_MATRIX))
    graph, features = (
        np.bincount(outcome.labels[rows], np.einsum("ij,ij->i", part, terms.believed), k).clip(0)
        for part in (terms.graph, terms.features)
    )
    alone = float(LINKS in outcome.silenced)
    balance = float(features.sum() / total) if (total := (features + graph).sum()) > 0 else alone
    shares = np.divide(features, features + graph, out=np.full(k, balance), where=features + graph > 0)
    sample = table if len(rows) == len(levels) else table.take(rows)
    markers = [markers_of(sample, labels[rows], int(labels.max()) + 1) for labels in levels.T]
    percent = round(100 * balance)
    return {
        "balance": round(balance, 4),
        "sentence": f"The features gave {percent}% of the evidence for the clusters, and the graph "
        f"{100 - percent}%.",
        "related": not outcome.silenced,
        "start": outcome.start,
        "trust": {name: trust._asdict() for name, trust in scorer.mixture.trust.items()},
        "columns": len(table.columns),
        "nodes_with_features": int(table.known.sum()),
        "nodes_without_edges": int(np.count_nonzero(scorer.evidence.degrees == 0)),
        "markers": markers[level],
        "markers_by_level": markers,
        "cluster_balance": shares.round(4).tolist(),
    }
