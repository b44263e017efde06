"""Each node's likeliest missing edges by the model and the local evidence together, with their reasons."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import expit

from lrdpg.core.linalg.compiled import compiled, prefetch
from lrdpg.core.node_order import Names
from lrdpg.core.prediction.candidates import Candidates, by_falling_degree
from lrdpg.core.prediction.link_regression import LEAST_EDGES, learned, unlearned
from lrdpg.core.prediction.missing_links import joined
from lrdpg.core.prediction.model import Model
from lrdpg.core.steps import seen_by
from lrdpg.core.threads import parallel_map, side_by_side, slices
from lrdpg.core.types import Array, PredictedLinks, Request
from lrdpg.errors import warn

REASONS = PredictedLinks.REASONS
# Choices that set only the memory and the time.
LINKS_PER_BATCH, NODES_PER_CHUNK, FILTER_MASK = 1 << 24, 1 << 11, (1 << 14) - 1

Rows = tuple[Array, Array]


class LinkPredictor:
    """Learns when it is made, with ``method`` and ``request`` as they were in the fit."""

    def __init__(self, model: Model, method: str, request: Request, count: int, names: Names = None) -> None:
        _ = model.mu  # A baseline has none, and says so.
        self._places, self._count = np.full(model.n, -1), min(count, model.network.n - 1)
        model, self._rows = by_falling_degree(replace(model, network=seen_by(method, model.network)), names)
        self._places[self._rows] = np.arange(model.n)
        self.kind = model.network.kind
        regression, self._candidates = side_by_side(
            lambda: learned(model, method, request), lambda: Candidates(model, count)
        )
        self.regression = regression or unlearned(self._candidates)
        if regression is None:
            warn(
                f"This graph is too small to learn from hidden edges, which takes {LEAST_EDGES} edges and "
                "more nodes than dimensions. Its candidates are ranked by a fixed rule, and their "
                "probabilities are only rough.",
                stacklevel=3,
            )
        if model.network.baseline is not None:
            warn(
                "Every pair of this matrix was measured, so none is missing. The candidates are pairs that "
                "the graph of nearest neighbours lacks.",
                stacklevel=3,
            )

    def links(self, nodes: Array | None = None) -> Iterator[PredictedLinks]:
        """In at least one batch, for ``nodes`` or for all. Nodes without edges take no part."""
        wanted = self._places if nodes is None else self._places[nodes]
        wanted = wanted[wanted >= 0]
        for batch in slices(len(wanted), LINKS_PER_BATCH // self._count) or [slice(0)]:
            yield self._links_of(wanted[batch])

    def by_simple_rule(self, nodes: Array) -> tuple[str, tuple[Array, Array]]:
        """For comparison: a rule's name, and the sources and targets that it would choose."""
        name, paths = self._candidates.simple_rule()
        ends = paths.strongest(self._places[nodes], self._count)[0]
        return name, (nodes[np.nonzero(ends >= 0)[0]], self._rows[ends[ends >= 0]])

    def _links_of(self, nodes: Array) -> PredictedLinks:
        candidates, shape = self._candidates, (len(nodes), self._count)
        matrices = (
            candidates.model.network,
            candidates.sent,
            candidates.like_senders,
            candidates.like_receivers,
        )
        rows = [(each.indptr, each.indices) for each in matrices]
        targets, probabilities = np.empty(shape, np.int32), np.empty(shape)
        reasons, flags = np.empty((*shape, REASONS), np.int32), np.empty((*shape, 2), bool)
        row_of = np.append(self._rows, -1).astype(np.int32)

        def predict(lines: Array) -> None:
            ends, evidence = candidates.shortlist(nodes[lines])
            logits = np.where(ends >= 0, self.regression.logits(evidence), -np.inf)
            best = np.argsort(-logits, axis=1, kind="stable")[:, : self._count]
            ends, logits = (np.take_along_axis(each, best, axis=1) for each in (ends, logits))
            found, flags[lines] = _explained(nodes[lines], ends, *rows)
            targets[lines], reasons[lines] = row_of.take(ends), row_of.take(found)
            probabilities[lines] = expit(logits)

        # In their own order, the nodes' rows are read from end to end.
        order = np.argsort(nodes)
        parallel_map(predict, [order[chunk] for chunk in slices(len(nodes), NODES_PER_CHUNK)])
        sources, ranks = np.broadcast_arrays(
            row_of[nodes, None], np.arange(1, self._count + 1, dtype=np.int32)
        )
        kept = np.flatnonzero(targets >= 0) if (targets < 0).any() else slice(None)
        columns = sources, targets, probabilities, ranks, reasons, flags[..., 0], flags[..., 1]
        return PredictedLinks(*(each.reshape(-1, *each.shape[2:])[kept] for each in columns))


@compiled
def _explained(
    sources: Array, targets: Array, neighbours: Rows, sent: Rows, like_senders: Rows, like_receivers: Rows
) -> tuple[Array, Array]:
    """For targets of shape (q, count): the reasons, and then ``are_shared`` and ``is_reciprocal``.

    The shared neighbours of the lowest degree say most, and they come last in a row. A Bloom filter of the
    source's neighbours stays in the cache, and spares most searches.
    """
    (indptr, indices), (sent_bounds, sent_to) = neighbours, sent
    (sender_bounds, senders), (receiver_bounds, receivers) = like_senders, like_receivers
    reasons, flags = np.full((*targets.shape, REASONS), -1, np.int32), np.zeros((*targets.shape, 2), np.bool_)
    may_be_near = np.zeros(FILTER_MASK + 1, np.bool_)

    def is_near(source: int, other: int) -> bool:
        return bool(may_be_near[other & FILTER_MASK]) and joined(indptr, indices, source, other)

    for line, source in enumerate(sources):
        for soon in targets[min(line + 2, len(sources) - 1)]:
            prefetch(indptr, soon)
            prefetch(receiver_bounds, soon)
        for soon in targets[min(line + 1, len(sources) - 1)]:
            prefetch(indices, indptr[soon])
            prefetch(indices, indptr[soon + 1] - 1)
            prefetch(receivers, receiver_bounds[soon])
        for entry in range(indptr[source], indptr[source + 1]):
            may_be_near[indices[entry] & FILTER_MASK] = True
        for rank, target in enumerate(targets[line]):
            if target < 0:
                break
            # A hub's row is not read: it is looked for in the shorter rows of the source's neighbours.
            is_hub = indptr[target + 1] - indptr[target] > 8 * (indptr[source + 1] - indptr[source])
            read, found = source if is_hub else target, 0
            for entry in range(indptr[read + 1] - 1, indptr[read] - 1, -1):
                other = indices[entry]
                if joined(indptr, indices, other, target) if is_hub else is_near(source, other):
                    reasons[line, rank, found] = other
                    found += 1
                    if found == REASONS:
                        break
            flags[line, rank, 0], flags[line, rank, 1] = found > 0, is_near(source, target)
            for entry in range(receiver_bounds[target], 0 if found else receiver_bounds[target + 1]):
                other = receivers[entry]
                is_worth_a_search = found < REASONS and may_be_near[other & FILTER_MASK]
                if is_worth_a_search and joined(sent_bounds, sent_to, source, other):
                    reasons[line, rank, found] = other
                    found += 1
            for entry in range(sender_bounds[source], 0 if found else sender_bounds[source + 1]):
                other = senders[entry]
                if found < REASONS and joined(sent_bounds, sent_to, other, target):
                    reasons[line, rank, found] = other
                    found += 1
        for entry in range(indptr[source], indptr[source + 1]):
            may_be_near[indices[entry] & FILTER_MASK] = False
    return reasons, flags
