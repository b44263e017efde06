"""Place new nodes in a fitted model, and in its clusters, from their edges to its nodes.

With the known positions held fixed, a new node's row of the adjacency matrix is a logistic regression: its
edge to j has the logit v . v_j + a + a_j - mu, in the unknowns v and, where the model has offsets, a.

Throughout, ``edges`` holds a row of weights or counts for each new node, and ``peers`` marks the fitted nodes
on the new ones' side.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csr_array, hstack, vstack
from scipy.special import expit, softmax

from lrdpg.core.clustering.labels import count, indicator, with_rest
from lrdpg.core.embedding.degree_corrected import REGULARIZATION
from lrdpg.core.linalg.blocks import unit_rows
from lrdpg.core.network import Network
from lrdpg.core.prediction.model import Model
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array
from lrdpg.core.weights import scaled_weights, undirected_view, weight_quantiles
from lrdpg.errors import InputError, warn

if TYPE_CHECKING:
    from lrdpg.core.features.encoding import FeatureTable

# A choice. A node with few edges often has no finite maximum of the likelihood. A normal prior, this many
# times as wide as the fitted nodes lie, gives it one and barely moves the others.
PRIOR_WIDTH = 2.0
# Sampling s of a node's non-edges adds about degree / s to its variance, in proportion: here 1% at most.
SAMPLE_PER_EDGE = 100
LEAST_SAMPLE = 8192
# Choices for Newton's method. The tolerance is a share of the loss.
MOST_STEPS, TOLERANCE = 200, 1e-10
# A choice: this many nodes give a classifier's accuracy with a standard error below 1%.
TRIAL_NODES = 5000
# A choice: their table is dense, and so many clusters are never drawn without degree correction.
PLAIN_BLOCKS_UP_TO = 1000
# Choices that bound the memory.
NODES_PER_CHUNK, SCORES_PER_CHUNK = 1 << 16, 1 << 21

Classifier = Callable[[Array, Any], Array]
"""From nodes' positions (q, d) and sparse edges into each cluster (q, k) to each cluster's score (q, k)."""


@dataclass(frozen=True)
class Placement:
    """Where q new nodes lie. One without edges to fitted nodes has position 0, infinite errors and label -1.

    Attributes
    ----------
    positions, standard_errors : arrays of shape (q, d)
        The errors take the fitted nodes' positions as known.
    offsets : array of shape (q,)
        Zeros if the model has none.
    labels, confidence : arrays of shape (q,), or None if the model has no clusters
        Each node's cluster, and its probability of that cluster. Features alone can give it one.
    sides : array of shape (q,), or None unless the graph has two sides
        The side opposite to the node's neighbours; -1 without any.
    out_positions, in_positions : arrays of shape (q, d'), or None unless ``incoming`` was given
        Where the node lies as a sender and as a receiver.
    """

    positions: Array
    standard_errors: Array
    offsets: Array
    labels: Array | None = None
    confidence: Array | None = None
    sides: Array | None = None
    out_positions: Array | None = None
    in_positions: Array | None = None


def place(
    model: Model,
    edges: Any,
    *,
    clustering: bool = True,
    incoming: Any = None,
    features: "FeatureTable | None" = None,
) -> Placement:
    """Place each row of ``edges``, a CSR matrix of weights or counts of shape (q, model.n), on its own.

    With ``incoming``, of the same shape, ``edges`` go from the new nodes and those come to them.
    """
    if model.network.baseline is not None:
        from lrdpg.core.similarity import neighbours_of_new

        edges = neighbours_of_new(model.network.baseline, edges)
    if model.network.trials > 1:  # Layers may have both.
        unused: dict[str, Any] = (
            {"weights": None, "dislikes": None} if model.takes_counts else {"counts": None, "trials": 1}
        )
        model = replace(model, network=replace(model.network, **unused))
    dislikes = None
    if model.network.dislikes is not None:
        dislikes = -edges.minimum(0) if incoming is None else -edges.minimum(0) - incoming.minimum(0)
        edges, incoming = edges.maximum(0), None if incoming is None else incoming.maximum(0)
    either_way = edges if incoming is None else edges + incoming
    found = _placed(
        model, either_way, clustering and model.partition is not None and model.rule is None, dislikes
    )
    if clustering and model.rule is not None and model.clusters is not None:
        from lrdpg.core.features.rule import assign_new

        labels, confidence = assign_new(model.rule, model.clusters.labels, either_way, features)
        found = replace(found, labels=labels, confidence=confidence)
    if incoming is None:
        return found
    nothing = csr_array(edges.shape)
    sent, received = (
        _placed(model.directed, hstack(halves, format="csr"), False).positions
        for halves in ((nothing, edges), (incoming, nothing))
    )
    return replace(found, out_positions=sent, in_positions=received)


def _placed(model: Model, edges: Any, clustering: bool, dislikes: Any = None) -> Placement:
    edges = edges if model.has_edges.all() else edges[:, np.flatnonzero(model.has_edges)]
    network, (q, d) = model.network, (edges.shape[0], model.embedding.positions.shape[1])
    estimates = np.tile(np.append(np.zeros(d), model.offsets.min()), (q, 1))
    errors = np.full((q, d + 1), np.inf)
    labels, confidence = np.full(q, -1, np.int32), np.zeros(q, np.float32)
    sides = _sides_of(edges, network.sides)
    _ = model.mu  # A baseline is refused even where no node has an edge.
    for side in np.unique(sides[sides >= 0]):
        rows = np.flatnonzero(sides == side)
        peers = np.ones(network.n, bool) if network.sides is None else network.sides == side
        estimates[rows], errors[rows] = _Regression(model, peers).solve_all(edges[rows])
        if (
            model.embedding.details.get("weighted")
            and network.trials == 1
            and model.embedding.response == "edges"
        ):
            estimates[rows, :d], errors[rows, :d] = _nystrom_positions(model, edges[rows], peers)
        if clustering:
            own = None if dislikes is None else dislikes[rows][:, np.flatnonzero(model.has_edges)]
            labels[rows], confidence[rows] = _assigned(model, edges[rows], own, estimates[rows, :d], peers)
    found = Placement(estimates[:, :d].copy(), errors[:, :d].copy(), estimates[:, d].copy())
    found = found if network.sides is None else replace(found, sides=sides)
    return replace(found, labels=labels, confidence=confidence) if clustering else found


def _sides_of(edges: Any, fitted_sides: Array | None) -> Array:
    """Each new node's side: 0 if the graph has only one, and -1 for a node without edges."""
    degrees = np.diff(edges.indptr)
    to_first = np.zeros(len(degrees)) if fitted_sides is None else edges.sign() @ (fitted_sides == 0)
    if (both := (to_first > 0) & (to_first < degrees)).any():
        raise InputError(
            f"New node number {int(both.argmax()) + 1:,} has edges to both sides of a two-sided graph. "
            "Keep those to one side."
        )
    return np.where(degrees > 0, to_first > 0, -1).astype(np.int8)


class _Regression:
    """Writes (v, a) as mean + axes @ z with z standard normal, which also pins down unused dimensions.

    The prior is that of the ``peers``, the fitted nodes on the new ones' side.
    """

    def __init__(self, model: Model, peers: Array) -> None:
        positions, offsets = model.embedding.positions, model.offsets[model.has_edges]
        fitted = np.column_stack([positions, offsets]).astype(np.float64)
        self.mean = fitted[peers].mean(axis=0)
        variances, axes = np.linalg.eigh(np.cov(fitted[peers], rowvar=False, ddof=int(peers.sum() > 1)))
        self.axes = axes * (PRIOR_WIDTH * np.sqrt(np.maximum(variances, 0)))
        fitted[:, :-1], fitted[:, -1] = model.signed(positions), 1
        self.design = fitted @ self.axes
        self.base = fitted @ self.mean + offsets - model.mu
        self.model, self.trials = model, model.network.trials
        self.partners = np.flatnonzero(peers if model.network.sides is None else ~peers)

    def solve_all(self, edges: Any) -> tuple[Array, Array]:
        """The estimates of (v, a) and their errors, for rows that all have edges."""
        successes = edges.data if self.trials > 1 else np.ones(edges.nnz)
        if self.model.embedding.response == "strength":
            successes = weight_quantiles(self.model.network, edges.data)
        sizes = [_sample_size(int(degree), len(self.partners)) for degree in np.diff(edges.indptr)]
        samples = {size: _sample(self.model, self.partners, size) for size in set(sizes)}

        def solve(row: int) -> tuple[Array, Array, bool]:
            own = slice(edges.indptr[row], edges.indptr[row + 1])
            return self.solve(edges.indices[own], successes[own], *samples[sizes[row]])

        estimates, errors, converged = zip(*parallel_map(solve, range(len(sizes))), strict=True)
        if failures := converged.count(False):
            message = f"The placement of {failures:,} new nodes did not converge. Fit fewer dimensions."
            warn(message)
        return np.array(estimates), np.array(errors)

    def solve(
        self, neighbours: Array, counts: Array, sample: Array, weights: Array
    ) -> tuple[Array, Array, bool]:
        """Return the posterior mode of (v, a), its standard errors, and whether Newton's method converged."""
        non_neighbours = ~np.isin(sample, neighbours, assume_unique=True)
        rows = np.concatenate([neighbours, sample[non_neighbours]])
        trials = self.trials * np.concatenate([np.ones(len(neighbours)), weights[non_neighbours]])
        design, base = self.design[rows], self.base[rows]
        observed = counts @ design[: len(neighbours)]

        def loss(z: Array) -> tuple[float, Array]:
            logits = base + design @ z
            softplus = np.maximum(logits, 0) + np.log1p(np.exp(-np.abs(logits)))
            return float(trials @ softplus - observed @ z + z @ z / 2), logits

        z = np.zeros(design.shape[1])
        value, logits = loss(z)
        for _ in range(MOST_STEPS):
            chances = expit(logits)
            gradient = (trials * chances) @ design - observed + z
            hessian = (design.T * (trials * chances * (1 - chances))) @ design + np.eye(len(z))
            step = np.linalg.solve(hessian, gradient)
            decrement = float(gradient @ step)
            if converged := decrement < TOLERANCE * (1 + abs(value)):
                z -= step
                break
            length = 1.0
            while (trial := loss(z - length * step))[0] > value - length * decrement / 10:
                length /= 2
            z, (value, logits) = z - length * step, trial
        variances = np.einsum("ij,ji->i", self.axes, np.linalg.solve(hessian, self.axes.T))
        return self.mean + self.axes @ z, np.sqrt(np.maximum(variances, 0)), converged


def _sample_size(degree: int, n: int) -> int:
    """Powers of two, so that nodes share samples."""
    return min(max(1 << (SAMPLE_PER_EDGE * degree).bit_length(), LEAST_SAMPLE), n)


def _sample(model: Model, partners: Array, size: int) -> tuple[Array, Array]:
    """About ``size`` of the partners and the number that each stands for. Hubs and outliers are favoured."""
    if size == len(partners):
        return partners, np.ones(size)
    degrees = model.network.degrees[partners]
    lengths = np.square(model.embedding.positions).sum(axis=1, dtype=np.float64)[partners]
    importance = 1 + degrees / degrees.mean() + lengths / (lengths.mean() or 1)
    chances = np.minimum(importance * (size / importance.sum()), 1)
    drawn = np.flatnonzero(np.random.default_rng(size).random(len(partners)) < chances)
    return partners[drawn], 1 / chances[drawn]


def _nystrom_positions(model: Model, edges: Any, peers: Array) -> tuple[Array, Array]:
    """Positions and standard errors where edges have weights, which a regression on the edges would lose.

    A fitted node lies at the weighted mean of its neighbours, divided by each axis's eigenvalue, and so does
    a new one (Nyström's extension). The errors are those of such a mean.
    """
    degrees, values = undirected_view(model.network).degrees, model.embedding.eigenvalues
    partners = peers if model.network.sides is None else ~peers
    fitted = model.embedding.positions.astype(np.float64)
    fitted -= np.average(fitted[partners], axis=0, weights=degrees[partners])
    weights = _scaled_like(model.network, edges)
    totals = weights.sum(axis=1)[:, None] + REGULARIZATION * degrees[peers].mean()
    stretch = np.divide(1, values, out=np.zeros(len(values)), where=values != 0) / totals
    return weights @ fitted * stretch, np.sqrt(weights.power(2) @ fitted**2) * np.abs(stretch)


def _scaled_like(network: Network, edges: Any) -> Any:
    """The new edges, with their weights on the scale of the network's own."""
    assert network.weights is not None
    own, first = np.unique(network.weights, return_index=True)
    scaled = scaled_weights(network).forward
    values = (
        np.ones(edges.nnz) if scaled is None else np.interp(edges.data, own[own > 0], scaled[first][own > 0])
    )
    return csr_array((values, edges.indices, edges.indptr), edges.shape)


def _assigned(model: Model, edges: Any, dislikes: Any, positions: Array, peers: Array) -> tuple[Array, Array]:
    """The clusters of the rows of ``edges`` (q, fitted nodes), and each one's block-model probability.

    The methods draw their clusters differently: by distance, by direction, or by a block model with or
    without degree correction. All four classifiers are tried on fitted nodes, and the one that best gives
    back their clusters decides for the new ones. With ``dislikes`` it is the block model of both signs.
    """
    assert model.partition is not None
    network, fitted, k = (
        model.network,
        model.embedding.positions,
        count((model.all_clusters or model.partition).labels),
    )
    labels = with_rest(model.partition.labels, k)
    uses_weights = model.partition.uses_weights and network.weights is not None
    if uses_weights:
        edges, network = _scaled_like(network, edges), undirected_view(network)
    elif network.trials == 1:
        edges = edges.sign()
    members = indicator(labels, count(labels), np.ones(network.n))
    own = indicator(labels, count(labels), peers.astype(float))
    tried = np.sort(np.random.default_rng(0).permutation(np.flatnonzero(peers))[:TRIAL_NODES])
    between, tried_links = _links_by_cluster(network, members, own, tried)
    sizes = own.sum(axis=0)
    log_sizes = np.log(sizes, out=np.full(len(sizes), -np.inf), where=sizes > 0)
    block_models = [_degree_corrected_blocks(between, log_sizes)]
    if len(sizes) <= PLAIN_BLOCKS_UP_TO and not uses_weights:
        across = np.outer(sizes, members.sum(axis=0) - sizes)
        pairs = np.outer(sizes, sizes) - np.diag(sizes) if network.sides is None else across
        block_models.append(_plain_blocks(between.toarray(), network.trials * pairs, sizes, log_sizes))
    centroids = [_nearest_centroid(fitted, own, view) for view in (np.asarray, unit_rows)]

    def scores(classifier: Classifier, positions: Array, links: Any) -> Iterator[tuple[slice, Array]]:
        for rows in slices(len(positions), SCORES_PER_CHUNK // len(sizes)):
            yield rows, classifier(positions[rows], links[rows])

    def choices(classifier: Classifier, positions: Array, links: Any) -> Array:
        return np.concatenate([part.argmax(axis=1) for _, part in scores(classifier, positions, links)])

    links = edges @ members
    if (against := model.network.dislikes) is not None and against.edge_count:
        liked, spurned = block_models[0], _links_by_cluster(against, members, own, tried)
        disliked = _degree_corrected_blocks(spurned[0], np.zeros(len(sizes)))
        block_models = [lambda x, both: liked(x, both[:, : len(sizes)]) + disliked(x, both[:, len(sizes) :])]
        links, tried_links = (
            hstack([links, dislikes.sign() @ members], "csr"),
            hstack([tried_links, spurned[1]], "csr"),
        )
        centroids = []
    classifiers = block_models + centroids
    agreement = [
        np.count_nonzero(choices(classifier, fitted[tried], tried_links) == labels[tried])
        for classifier in classifiers
    ]
    found = choices(classifiers[np.argmax(agreement)], positions, links)
    chances = scores(classifiers[np.argmax(agreement[: len(block_models)])], positions, links)
    chosen = [np.take_along_axis(softmax(part, axis=1), found[rows, None], 1) for rows, part in chances]
    return np.where(found < k, found, -1), (found < k) * np.concatenate(chosen)[:, 0]


def _links_by_cluster(network: Network, members: Any, own: Any, tried: Array) -> tuple[Any, Any]:
    """The edge ends from each cluster's ``own`` nodes into each cluster, and those from each tried node."""
    k = members.shape[1]
    between, tried_links = csr_array((k, k)), []
    for chunk in slices(network.n, NODES_PER_CHUNK):
        indptr = network.indptr[chunk.start : chunk.stop + 1]
        entries = slice(indptr[0], indptr[-1])
        counts = np.ones(indptr[-1] - indptr[0]) if network.counts is None else network.counts[entries]
        rows = csr_array((counts, network.indices[entries], indptr - indptr[0]), (len(indptr) - 1, network.n))
        links = rows @ members
        between += own[chunk].T @ links
        tried_links.append(links[tried[(chunk.start <= tried) & (tried < chunk.stop)] - chunk.start])
    return between, vstack(tried_links, format="csr")


def _degree_corrected_blocks(between: Any, log_sizes: Array) -> Classifier:
    """An edge from cluster r goes to s with the probability (between[r, s] + 1 / k) / (their sum over s)."""
    gains, log_totals = (between.T * len(log_sizes)).log1p().tocsr(), np.log1p(between.sum(axis=1))
    return lambda _, links: (links @ gains).toarray() - np.outer(links.sum(axis=1), log_totals) + log_sizes


def _plain_blocks(between: Array, pairs: Array, sizes: Array, log_sizes: Array) -> Classifier:
    densities = (between + 0.5) / (pairs + 1)
    if_unlinked = (np.log1p(-densities) * pairs).sum(axis=1) / np.maximum(sizes, 1) + log_sizes
    return lambda _, links: links @ np.log(densities / (1 - densities)).T + if_unlinked


def _nearest_centroid(fitted: Array, members: Any, view: Callable[[Array], Array]) -> Classifier:
    sizes = members.sum(axis=0)
    centroids = (members.T @ view(fitted)) / np.maximum(sizes, 1)[:, None]
    halves = np.where(sizes > 0, np.square(centroids).sum(axis=1) / 2, np.inf)
    return lambda positions, _: view(positions) @ centroids.T - halves
