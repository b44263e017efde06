"""The logistic regression that weighs the evidence for a missing edge. It learns from edges that it hides."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import expit, log_expit

from lrdpg.core import steps
from lrdpg.core.network import Network
from lrdpg.core.node_order import Names, Order
from lrdpg.core.prediction.candidates import Candidates, by_falling_degree, matrix_of
from lrdpg.core.prediction.model import Model
from lrdpg.core.threads import serial_blas
from lrdpg.core.types import Array, Request
from lrdpg.errors import InputError, held_warnings

MISSING_SHARE = 0.1
"""The share of the true edges that the probabilities take to be missing, and that is hidden to learn from."""
# Ten events for each coefficient, by the rule of Peduzzi et al. (1996).
LEAST_EDGES = 100
# Choices of time against noise: a small graph hides one tenth after another, and most non-edges are left out.
ENOUGH_HIDDEN, MOST_ROUNDS, NON_EDGES_PER_ROUND = 1_000, 5, 50_000
# The coefficients' normal prior. Its means are round figures of what real networks teach: for the first
# columns of the evidence, and for each local rule. The intercept is all but free.
PRIOR_OF_MODEL, PRIOR_OF_RULE, INTERCEPT_PRECISION = (0.25, 1, 0, 0, 0, 0, 0), 1, 0.01


@dataclass(frozen=True)
class Regression:
    """``hidden_edges`` counts those that it learned from."""

    slopes: Array
    intercept: float
    hidden_edges: int = 0

    def logits(self, evidence: Array) -> Array:
        """Term by term, so that a pair's value does not depend on which others are asked for."""
        return np.asarray(
            sum(map(np.multiply, self.slopes.astype(np.float32), evidence)) + np.float64(self.intercept)
        )


def learned(model: Model, method: str, request: Request) -> Regression | None:
    """``None`` if the graph is too small. ``model`` is as for `Candidates`."""
    edges = model.network.edge_count
    if edges < LEAST_EDGES:
        return None
    request = request if method == "auto" else replace(request, d=model.positions.shape[1])
    examples, hidden_edges = [], 0
    for turn in range(min(int(ENOUGH_HIDDEN / (MISSING_SHARE * edges)) + 1, MOST_ROUNDS)):
        rest, hidden = hide(model.network, MISSING_SHARE, request.seed, turn)
        try:
            with held_warnings():
                # The empty `Order` says that the nodes' order owes nothing to a file's already.
                rest_model, rows = by_falling_degree(fitted_to(rest, method, request, Order()))
        except InputError:  # Too few nodes are left for the dimension that was asked for.
            continue
        del rest
        examples.append(_examples(Candidates(rest_model), hidden, rows, request.seed))
        hidden_edges += hidden.nnz // (1 if model.has_direction else 2)
    if not examples:
        return None
    slopes, intercept = _maximum_a_posteriori(*map(np.hstack, zip(*examples, strict=True)))
    return Regression(slopes, intercept, hidden_edges)


def unlearned(candidates: Candidates) -> Regression:
    """The prior's slopes, with the intercept at which the shortlists hold the edges taken to be missing."""
    targets, evidence = candidates.shortlist(candidates.sample)
    prior = Regression(_prior(len(evidence)), 0)
    logits = prior.logits(evidence)[targets >= 0]
    missing = candidates.sent[candidates.sample].nnz * MISSING_SHARE / (1 - MISSING_SHARE)
    if not len(logits):
        return prior
    missing = min(missing, len(logits) / 2)
    limits = -logits.max() - 50, 50 - logits.min()
    return replace(prior, intercept=brentq(lambda shift: expit(logits + shift).sum() - missing, *limits))


def hide(network: Network, share: float, seed: int, turn: int = 0) -> tuple[Network, Any]:
    """The network without about ``share`` of its edges, and those as a matrix. Each turn hides others.

    A directed graph loses each direction of a pair on its own.
    """
    # A pair's draw is the product of its ends' odd numbers: multiplicative hashing.
    own = np.random.default_rng(seed).integers(2**32, size=(2, network.n), dtype=np.uint32) | np.uint32(1)
    lengths, width = np.diff(network.indptr), np.uint32(share * 2**32)

    def is_drawn(of_rows: Array, of_columns: Array) -> Array:
        return np.asarray(np.repeat(of_rows, lengths) * of_columns.take(network.indices) // width == turn)

    if network.weights is None or network.reverse is None:
        is_hidden = is_drawn(own[0], own[0])
        rest = network.with_entries(~is_hidden)
    else:
        is_hidden = is_drawn(*own) & (network.weights > 0)
        weights, reverse = network.weights * ~is_hidden, network.reverse * ~is_drawn(*own[::-1])
        rest = replace(network, weights=weights, reverse=reverse).with_entries((weights > 0) | (reverse > 0))
    return rest, matrix_of(network.with_entries(is_hidden))


def fitted_to(network: Network, method: str, request: Request, names: Names = None) -> Model:
    """The positions alone, of a network that may have nodes without edges."""
    with_edges = network.without_isolated()[0]
    embedding = steps.fit(replace(with_edges), method, request, names, clustering=False).embedding
    return Model(np.diff(network.indptr) > 0, with_edges, embedding, all_sides=network.sides)


def _examples(candidates: Candidates, hidden: Any, rows: Array, seed: int) -> tuple[Array, Array, Array]:
    """Shortlisted pairs' evidence, whether each was hidden, and how many pairs it stands for."""
    targets, evidence = candidates.shortlist(candidates.sample)
    lines, places = np.nonzero(targets >= 0)
    is_hidden = hidden[rows[candidates.sample[lines]], rows[targets[lines, places]]] > 0
    weight = max(len(lines) / NON_EDGES_PER_ROUND, 1)
    kept = is_hidden | (np.random.default_rng(seed).random(len(lines)) < 1 / weight)
    return evidence[:, lines[kept], places[kept]], is_hidden[kept], np.where(is_hidden[kept], 1, weight)


def _prior(columns: int) -> Array:
    return np.array([*PRIOR_OF_MODEL, *[PRIOR_OF_RULE] * (columns - len(PRIOR_OF_MODEL))], float)


def _maximum_a_posteriori(evidence: Array, is_hidden: Array, weights: Array) -> tuple[Array, float]:
    """Learning from positive and unlabelled examples (Elkan and Noto 2008).

    Of the true edges that the smaller graph lacks, only some were hidden here. The others were missing
    before, and pass for non-edges. So the regression is of being true, and a known share of those is hidden.
    """
    hidden = MISSING_SHARE * (1 - MISSING_SHARE)
    labelled = hidden / (hidden + MISSING_SHARE)
    means, spreads = evidence.mean(axis=1, dtype=float), evidence.std(axis=1, dtype=float) + 1e-3
    standard = np.vstack([(evidence - means[:, None]) / spreads[:, None], np.ones(len(weights))])
    prior = np.append(_prior(len(means)) * spreads, np.log((is_hidden.sum() + 0.5) / weights.sum()))
    precisions = np.append(spreads**-2, INTERCEPT_PRECISION)

    def loss(coefficients: Array) -> tuple[float, Array]:
        logits, pull = coefficients @ standard, precisions * (coefficients - prior)
        chances = labelled * expit(logits)
        likelihood = weights @ np.where(is_hidden, log_expit(logits), np.log1p(-chances))
        slopes = weights * (is_hidden - chances) * (1 - chances / labelled) / (1 - chances)
        return pull @ (coefficients - prior) / 2 - likelihood, pull - standard @ slopes

    with serial_blas:
        found = minimize(loss, prior, jac=True, method="L-BFGS-B").x
    slopes = found[:-1] / spreads
    # The odds of being true are in proportion to the missing share, which is smaller in the whole graph.
    return slopes, float(found[-1] - slopes @ means + np.log1p(-labelled))
