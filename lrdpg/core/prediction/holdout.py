"""Held-out link prediction: hide a share of the edges, fit the rest, and score the hidden ones."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lrdpg.core.network import Network
from lrdpg.core.prediction.candidates import SAMPLED_NODES, matrix_of
from lrdpg.core.prediction.link_regression import fitted_to, hide
from lrdpg.core.prediction.model import Model, pair_logits
from lrdpg.core.prediction.predicted_links import LinkPredictor
from lrdpg.core.types import Array, Details, Request
from lrdpg.errors import InputError, held_warnings, warn

# A choice: non-edges cost nothing to hold out, and more of them steady the scores of a small graph.
LEAST_NON_EDGES = 10_000
RECALL_AT = 10


@dataclass(frozen=True)
class Split:
    """The graph to fit, and the test pairs as (sources, targets).

    ``log_odds`` is the log of the graph's non-edges per training edge.
    """

    training: Network
    edges: tuple[Array, Array]
    non_edges: tuple[Array, Array]
    log_odds: float


def evaluate(
    network: Network, method: str, request: Request, share: float
) -> tuple[dict[str, float], Details]:
    """The scores, and an account of the split. The fit, with its choice of d, sees only ``training``."""
    parts = split(network, share, request.seed)
    with held_warnings() as held:
        try:
            model = fitted_to(parts.training, method, request)
            recalls = _recalls(network, parts, model, method, request, share)
        except InputError as error:
            raise InputError(f"Without the held-out edges: {error} Or hold out fewer.") from None
    for message in dict.fromkeys(held):
        warn(f"Without the held-out edges: {message}")
    details = {
        "held_out_edges": len(parts.edges[0]),
        "non_edges": len(parts.non_edges[0]),
        "nodes_left_without_edges": network.n - model.network.n,
        "d": model.positions.shape[1],
        "converged": model.embedding.converged,
    }
    logits = pair_logits(model, *parts.edges), pair_logits(model, *parts.non_edges)
    return link_scores(*logits, parts.log_odds) | recalls, details


def _recalls(
    network: Network, parts: Split, model: Model, method: str, request: Request, share: float
) -> dict[str, float]:
    """Of `LinkPredictor` and a simple rule: the hidden edges in ten candidates, of those that ten can hold.

    A sample of the nodes counts, and of two sides only the first. Nodes that are left without edges do not.
    """
    if model.has_direction:  # Directed edges go missing one at a time, and not in pairs.
        rest, hidden = hide(network, share, request.seed)
        try:
            model = fitted_to(rest, method, request)
        except InputError:  # Too little is left of a tiny graph.
            return {}
    else:
        hidden = matrix_of(Network.from_edges(network.n, *parts.edges))
    counts = (hidden @ model.has_edges) * model.has_edges
    nodes = np.flatnonzero(counts * (1 if model.sides is None else model.sides == 0))
    if not len(nodes):
        return {}
    nodes, predictor = (
        nodes[:: len(nodes) // SAMPLED_NODES + 1],
        LinkPredictor(model, method, request, RECALL_AT),
    )
    links = next(predictor.links(nodes))
    rule, rules_pairs = predictor.by_simple_rule(nodes)
    found = {"recall": (links.sources, links.targets), f"{rule}_recall": rules_pairs}
    room = np.minimum(counts[nodes], RECALL_AT).sum()
    return {f"{name}_at_{RECALL_AT}": float(hidden[pairs].sum() / room) for name, pairs in found.items()}


def split(network: Network, share: float, seed: int) -> Split:
    """Draw the hidden edges and the non-edges, both uniformly and without replacement.

    A pair is hidden in both directions, and a two-sided graph's non-edges lie across its sides.
    """
    n, m = network.n, network.edge_count
    non_edges = network.pair_count - m
    if m < 2 or non_edges == 0:
        raise InputError(
            f"Holding out needs at least two edges, and a pair that is not one. This graph has {m:,} and "
            f"{non_edges:,}, so its predictions cannot be scored."
        )
    hidden = min(max(round(share * m), 1), m - 1)
    # A stream of its own, so that the split is unrelated to the fit's random start.
    rng = np.random.default_rng([seed, m])
    sources, targets, upper = network.upper()
    kept = np.ones(m, bool)
    kept[rng.choice(m, hidden, replace=False, shuffle=False)] = False
    drawn = rng.choice(non_edges, min(max(hidden, LEAST_NON_EDGES), non_edges), replace=False, shuffle=False)
    if network.sides is None:
        absent = _non_edges(n, sources, targets, np.sort(drawn))
    else:
        absent = _non_edges_across(network.sides, sources, targets, np.sort(drawn))
    counts, weights, reverse = (
        None if values is None else values[upper][kept]
        for values in (network.counts, network.weights, network.reverse)
    )
    training = Network.from_edges(
        n,
        sources[kept],
        targets[kept],
        counts,
        network.trials,
        weights=weights,
        reverse=reverse,
        sides=network.sides,
    )
    return Split(
        replace(training, dislikes=network.dislikes),
        (sources[~kept], targets[~kept]),
        absent,
        math.log(non_edges / (m - hidden)),
    )


def link_scores(edge_logits: Array, non_edge_logits: Array, log_odds: float) -> dict[str, float]:
    """AUC, and log-losses in nats in which edges and non-edges weigh half each.

    A model speaks of a random pair, but a test pair is an edge half the time. ``log_loss`` adds ``log_odds``
    to each logit to allow for that, so knowing only the density scores log 2. ``raw_log_loss`` does not.

    >>> round(link_scores(np.array([2.0, 0.0]), np.array([0.0, -1.0]), 0.0)["auc"], 3)
    0.875
    """
    ordered, probes = np.sort(non_edge_logits), np.sort(edge_logits)
    beaten = np.searchsorted(ordered, probes, "left") + np.searchsorted(ordered, probes, "right")

    def loss(shift: float) -> float:
        missed, invented = np.logaddexp(0, -edge_logits - shift), np.logaddexp(0, non_edge_logits + shift)
        return float(missed.mean() + invented.mean()) / 2

    return {
        "auc": float(beaten.mean()) / (2 * len(ordered)),
        "log_loss": loss(log_odds),
        "raw_log_loss": loss(0),
    }


def _non_edges_across(sides: Array, sources: Array, targets: Array, ranks: Array) -> tuple[Array, Array]:
    """The non-edges of the given ranks, counting along the rows of the first side by the second."""
    first, second = (np.flatnonzero(sides == side) for side in (0, 1))
    terms = np.empty(len(sides), np.int64)
    terms[first], terms[second] = np.arange(len(first)) * len(second), np.arange(len(second))
    non_edges_before = np.sort(terms[sources] + terms[targets]) - np.arange(len(sources))
    rows, columns = np.divmod(ranks + np.searchsorted(non_edges_before, ranks, "right"), len(second))
    return first[rows], second[columns]


def _non_edges(n: int, sources: Array, targets: Array, ranks: Array) -> tuple[Array, Array]:
    """The non-edges of the given ranks, counting along the rows of the upper triangle."""
    row_starts = np.concatenate([[0], np.cumsum(np.arange(n - 1, 0, -1, dtype=np.int64))])
    non_edges_before = row_starts[sources] + (targets - sources - 1) - np.arange(len(sources))
    pairs = ranks + np.searchsorted(non_edges_before, ranks, "right")
    rows = np.searchsorted(row_starts, pairs, "right") - 1
    return rows, pairs - row_starts[rows] + rows + 1
