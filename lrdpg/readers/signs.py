"""Correlations and similarities: recognising them, and the graph of neighbours that stands for them."""

from dataclasses import replace

import numpy as np

from lrdpg.core.weights import NEARLY_COMPLETE_FROM
from lrdpg.readers.entries import Entries
from lrdpg.readers.graph import Graph
from lrdpg.readers.source import Source

# A choice: fewer nodes have too few neighbours to choose from.
FEWEST_SIMILAR = 12
# Choices: the bounds on the largest similarity. Rounding can leave it above 1, and far less is another unit.
LEAST_TOP, HIGHEST_TOP = 0.001, 1.001
# A choice: so many weights show whether they are whole.
SAMPLED_WEIGHTS = 10_000
# A choice: variances within this factor of each other change few neighbours.
UNEVEN_FROM = 4


def may_be_similarities(n: int, pairs: int) -> bool:
    return n >= FEWEST_SIMILAR and pairs >= NEARLY_COMPLETE_FROM * n * (n - 1) / 2


def are_similarities(graph: Graph, source: Source) -> bool:
    """Nearly all pairs have a fraction, and some are negative or none is above 1. Counts have neither."""
    options, weights = source.options, graph.edge_weights
    is_plain = not (graph.directed or graph.layers) and graph.sides is None
    if options.weights == "similarities":
        if weights is None or not is_plain:
            raise source.error(
                "`weights: similarities` needs one weight for each pair, without direction, layers or two "
                "sides. Unset it, or set `directed: false`, `layer_column: none` or `bipartite: false`."
            )
        return True
    if weights is None or not is_plain or options.weights or options.threshold is not None:
        return False
    n, some = len(graph.ids) - graph.report["isolated_nodes"], weights[:: len(weights) // SAMPLED_WEIGHTS + 1]
    return bool(
        may_be_similarities(n, sum(len(values) for _, _, values in graph.signed_parts()))
        and (some % 1).any()
        and (graph.negative is not None or max(weights.min(), LEAST_TOP) < weights.max() <= HIGHEST_TOP)
    )


def warn_of_covariances(entries: Entries, source: Source) -> None:
    if entries.weights is None:
        return
    own = entries.weights[entries.sources == entries.targets]
    if len(own) >= FEWEST_SIMILAR and 0 < UNEVEN_FROM * own.min() < own.max():
        source.warn(
            f"the diagonal runs from {own.min():.3g} to {own.max():.3g}. If these are covariances, give "
            "correlations instead, or the clusters will partly follow the nodes' variances."
        )


def with_neighbours(graph: Graph, source: Source) -> Graph:
    from lrdpg.core.similarity import nearest_neighbours

    (sources, targets, weights), baseline = nearest_neighbours(len(graph.ids), graph.signed_parts())
    if not len(weights) or not np.isfinite(weights).all():
        raise source.error("no pair is more alike than its nodes are to all others. Check the weights.")
    report = graph.report | {"neighbours_per_node": baseline.neighbours}
    neighbours = replace(
        graph,
        sources=sources,
        targets=targets,
        edge_weights=weights,
        negative=None,
        baseline=baseline,
        report=report,
    )
    return replace(graph, neighbours=neighbours, report=report)
