"""Which terms a cluster has more of than chance gives, by the hypergeometric test."""

from dataclasses import dataclass

import numpy as np

from lrdpg.core.scores import contingency_cells, q_values
from lrdpg.core.types import Array


@dataclass(frozen=True)
class Annotations:
    """Node ``nodes[i]`` has the term ``terms[i]``, a place in ``names``.

    The pairs are distinct and in the order of the terms, which all have a node. A term's description is empty
    unless its name is only an accession number.
    """

    nodes: Array
    terms: Array
    names: list[str]
    descriptions: list[str]


def enrichment(annotations: Annotations, labels: Array) -> dict[str, Array]:
    """A row for each cluster and term that share a node: cluster by cluster, the smallest p-value first.

    The background is the annotated nodes, in a cluster or not. Every term is tested in every cluster that has
    one of those, so the pairs that share no node count towards the q-values too.
    """
    from scipy.stats import hypergeom

    annotated, owners = np.unique(annotations.nodes), labels[annotations.nodes]
    sizes, background = np.bincount(labels[annotated] + 1)[1:], len(annotated)
    clusters, terms, overlaps = contingency_cells(owners + 1, annotations.terms)
    clusters, terms, overlaps = clusters[clusters > 0] - 1, terms[clusters > 0], overlaps[clusters > 0]
    counts = overlaps, sizes[clusters], np.bincount(annotations.terms)[terms]
    # Most tests repeat another's three numbers.
    keys = np.unique(counts[1] * (background + 1) + counts[2], return_inverse=True)[1] * (background + 1)
    _, first, which = np.unique(keys + overlaps, return_index=True, return_inverse=True)
    p_values = hypergeom.sf(overlaps[first] - 1, background, counts[2][first], counts[1][first])[which]
    fold = overlaps / counts[1] / (counts[2] / background)
    table = {
        "cluster": clusters,
        "term": terms,
        **dict(zip(("overlap", "cluster_size", "term_size"), counts, strict=True)),
        "background": np.full(len(terms), background),
        "fold": fold,
        "p_value": p_values,
        "q_value": q_values(p_values, int(np.count_nonzero(sizes)) * len(annotations.names)),
    }
    # The second key orders the p-values that have run down to 0.
    order = np.lexsort((-overlaps * np.log(fold), p_values, clusters))
    return {name: column[order] for name, column in table.items()}
