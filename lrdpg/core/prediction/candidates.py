"""Each node's shortlist of missing edges, and the evidence for each.

Two local rules stand beside the model. Resource allocation (Zhou, Lü and Zhang 2009) counts a pair's shared
neighbours, each as one over its degree. Nearest neighbours, as in collaborative filtering, asks what share of
the nodes most like one end are joined to the other.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array

from lrdpg.core.linalg.blocks import CELLS_PER_CHUNK, unit_rows
from lrdpg.core.network import Network
from lrdpg.core.node_order import Names, Order, names_of, rows_in_order
from lrdpg.core.prediction.model import Model
from lrdpg.core.prediction.paths import Paths
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array
from lrdpg.core.weights import scaled_weights

# Choices of time against detail: a shortlist's least and greatest length, the pairs in all shortlists, the
# leaders that stand for all nodes and the pairs that they may score, and the nodes that stand for the graph.
LENGTHS, SHORTLISTED_PAIRS = (20, 100), 4 * 10**6
LEAST_LEADERS, LEADERS_PAIRS = 64, 3 * 10**7
SAMPLED_NODES = 10_000
# A choice of time against memory: so many leaders share one pass over the positions.
LEADERS_AT_ONCE = 4
# Choices from trials on real networks, where half or twice as much does nearly as well. A similar node's vote
# goes by this power of its similarity. A rule's sum counts by its logarithm from this share of a usual best.
SHARPNESS, KNEE = 4, 0.3


def by_falling_degree(model: Model, names: Names = None) -> tuple[Model, Array]:
    """The model of the nodes with edges, in the order that `Candidates` needs, and their rows."""
    network = model.network
    rows = rows_in_order(network, names_of(names, model.has_edges))
    rows = rows[np.argsort(-np.diff(network.indptr)[rows], kind="stable")]
    rows = rows if network.sides is None else rows[np.argsort(network.sides[rows], kind="stable")]
    ordered = Model(
        np.ones(network.n, bool), network.reordered(rows), Order(rows).of_embedding(model.embedding)
    )
    return ordered, np.flatnonzero(model.has_edges)[rows]


class Candidates:
    """Of a model whose nodes all have edges, and are numbered by side and then by falling degree.

    ``sent`` holds the edges from each row to its columns. ``like_senders`` holds the nodes that send most
    like the row's, and ``like_receivers`` those that receive most like it. A shortlist has room for twice
    ``count``.
    """

    def __init__(self, model: Model, count: int = 0) -> None:
        self.model, network, n = model, model.network, model.n
        usual = int(np.clip(SHORTLISTED_PAIRS // n, *LENGTHS))
        self.length = min(max(usual, 2 * count), n - 1)
        self.sample = np.arange(0, n, n // SAMPLED_NODES + 1)
        self.sent, received = sent, _ = _arcs(network)
        self.like_senders = self.like_receivers = _votes(sent, received, usual // 4)
        if network.directed:
            self.like_receivers = _votes(received, sent, usual // 4)
        terms = [(self.like_senders, sent), (sent, self.like_receivers.T.tocsr())]
        if network.sides is None:
            terms.append(_resource_allocation(network, scaled_weights(network).undirected))
        if network.directed:
            terms.append((eye_array(n, dtype=np.float32, format="csr"), received))
        if network.directed and network.sides is None:
            terms.append((sent, _by_rows(sent, 1 / network.degrees)))
        self._known = known = sent if network.dislikes is None else sent + matrix_of(network.dislikes)
        self._paths = Paths([*terms, _likeliest(model, known, self.length + 1)], known)
        edges = _of_edges(model)
        degrees = np.concatenate([np.diff(each.indptr) for each in (sent, received)])[: edges.n]
        own = edges.offsets, np.linalg.norm(edges.positions, axis=1).clip(1e-12), np.log(degrees.clip(1))
        # All that a pair needs of an end lies in one row, which is fetched from memory at once.
        self._ends = np.concatenate([np.column_stack(own), edges.positions], axis=1, dtype=np.float32)
        best = self._paths.strongest(self.sample, usual)[1][:-1].max(axis=2).mean(axis=1)
        best[:2] = best[:2] if network.directed else best[:2].mean()
        self._knees = (KNEE * best).clip(1e-20)

    def shortlist(self, nodes: Array) -> tuple[Array, Array]:
        """The targets, of shape (q, length) and padded with -1, and their evidence, as (columns, q, length).

        The columns are the model's log probability; the positions' cosine; the two ends' log degrees; the
        local rules' total times each of those and itself, without which pairs of low degree seem too sure;
        and the local rules. An undirected pair has the same evidence from either end.
        """
        targets, sums = self._paths.strongest(nodes, self.length)
        first, second = np.repeat(nodes, self.length), targets.ravel()
        local = list(np.log1p(sums[:-1].reshape(len(self._knees), -1) / self._knees[:, None]))
        if not self.model.has_direction:
            local[:2] = np.where(second < first, local[1::-1], local[:2])
            first, second = np.minimum(first, second), np.maximum(first, second)
        model = _of_edges(self.model)
        ours, theirs = (self._ends.take(rows, axis=0) for rows in (first, second + (model.n - self.model.n)))
        offsets, lengths, degrees = zip(ours.T[:3], theirs.T[:3], strict=True)
        products = np.einsum("pc,pc->p", model.signed(ours[:, 3:]), theirs[:, 3:])
        logits = products + offsets[0] + offsets[1] - np.float32(model.mu)
        cosines = (products / (lengths[0] * lengths[1])).clip(-1, 1)
        log_probabilities = np.minimum(logits, 0) - np.log1p(np.exp(-np.abs(logits)))
        total = sum(local)
        columns = [
            log_probabilities,
            cosines,
            *degrees,
            *(total * each for each in (*degrees, total)),
            *local,
        ]
        return targets, np.array(columns, np.float32).reshape(len(columns), *targets.shape)

    def simple_rule(self) -> tuple[str, Paths]:
        """Resource allocation without weights, or across two sides item-based nearest neighbours."""
        network = self.model.network
        if network.sides is None:
            return "resource_allocation", Paths([_resource_allocation(network)], self._known)
        similar = _most_similar(self.sent.T.tocsr(), self.sent, self.length)
        return "item_neighbours", Paths([(self.sent, similar.T.tocsr())], self._known)


def matrix_of(network: Network, values: Array | None = None) -> Any:
    values = np.ones(len(network.indices), np.float32) if values is None else values
    return csr_array((values, network.indices, network.indptr), shape=(network.n, network.n))


def _resource_allocation(network: Network, weights: Array | None = None) -> tuple[Any, Any]:
    """As a term of `Paths`, which is quicker if the second matrix holds only ones."""
    matrix = matrix_of(network, weights)
    shares = (1 / matrix.sum(axis=1)).astype(np.float32).take(matrix.indices)
    return matrix_of(network, matrix.data * shares), matrix


def _most_similar(sent: Any, received: Any, count: int, damping: float = 0) -> Any:
    """For each row, the ``count`` others with the highest cosine, and that cosine.

    A shared neighbour counts as its degree to the power of -``damping``.
    """
    own, shared = (np.diff(each.indptr).clip(1).astype(np.float32) for each in (sent, received))
    back = _by_rows(received, shared**-damping)
    back.data *= (own**-0.5)[back.indices]
    ends, sums = Paths([(sent, back)]).strongest(np.arange(len(own)), count)
    return _by_rows(_padded_rows(ends, sums[0]), own**-0.5)


def _votes(sent: Any, received: Any, count: int) -> Any:
    """Each row adds up to 1, and starts with its most similar node."""
    similar = _most_similar(sent, received, count, damping=0.5)
    similar.data **= SHARPNESS
    return _by_rows(similar, 1 / similar.sum(axis=1).clip(1e-30))


def _likeliest(model: Model, known: Any, count: int) -> tuple[Any, Any]:
    """The model's own best partners, each as one over its rank, as a term of `Paths`.

    They fill the shortlists where few paths lead. In a large graph a node takes those of the nearest of a
    sample of leaders: cluster pruning (Chierichetti et al. 2007).
    """
    n, edges = model.n, _of_edges(model)
    senders, receivers, offsets = edges.positions[:n], edges.signed(edges.positions[-n:]), edges.offsets[-n:]
    step = n // max(LEADERS_PAIRS // n, LEAST_LEADERS) + 1
    leader_of, ends = np.arange(n), np.full((n, count), -1, np.int32)

    def follow(side: slice, other: slice) -> None:
        leaders, width = np.arange(n)[side][::step], min(count, other.stop - other.start)
        axes = unit_rows(senders[leaders])

        def assign(rows: slice) -> None:
            leader_of[side][rows] = leaders[(senders[side][rows] @ axes.T).argmax(axis=1)]

        def rank(rows: slice) -> None:
            scores, (lines, columns) = (
                senders[leaders[rows]] @ receivers[other].T,
                known[leaders[rows]].nonzero(),
            )
            scores += offsets[other]
            scores[lines, columns - other.start] = -np.inf
            best = np.argpartition(scores, -width, axis=1)[:, -width:]
            order = np.argsort(-np.take_along_axis(scores, best, axis=1), axis=1, kind="stable")
            ends[leaders[rows], :width] = np.take_along_axis(best, order, axis=1) + other.start

        if step > 1:
            parallel_map(assign, slices(side.stop - side.start, CELLS_PER_CHUNK // len(leaders)))
        parallel_map(rank, slices(len(leaders), max(CELLS_PER_CHUNK // n, LEADERS_AT_ONCE)))

    if model.sides is None:
        follow(slice(0, n), slice(0, n))
    else:
        first, second = slice(0, split := np.count_nonzero(model.sides == 0)), slice(split, n)
        follow(first, second)
        follow(second, first)
    shares = np.broadcast_to(1 / np.arange(1, count + 1, dtype=np.float32), ends.shape)
    return _padded_rows(leader_of[:, None], np.ones((n, 1), np.float32)), _padded_rows(ends, shares)


def _of_edges(model: Model) -> Model:
    return model.directed if model.has_direction else model


def _arcs(network: Network) -> tuple[Any, Any]:
    """The edges that each row sends, and those that it receives, as ones."""
    if network.weights is None or network.reverse is None:
        return (both := matrix_of(network)), both
    plain = Network(network.indptr, network.indices)
    return matrix_of(plain.with_entries(network.weights > 0)), matrix_of(
        plain.with_entries(network.reverse > 0)
    )


def _by_rows(matrix: Any, factors: Array) -> Any:
    values = matrix.data * np.repeat(factors.astype(np.float32), np.diff(matrix.indptr))
    return csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def _padded_rows(columns: Array, values: Array) -> Any:
    """A square matrix from each row's columns, of which -1 is none."""
    present, n = columns >= 0, len(columns)
    index_type: Any = np.int32 if present.size < 2**31 else np.int64
    indptr = np.append(0, np.cumsum(present.sum(axis=1))).astype(index_type)
    return csr_array((values[present], columns[present].astype(index_type), indptr), shape=(n, n))
