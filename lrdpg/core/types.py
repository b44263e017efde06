"""What the stages hand to each other. Rows are the nodes of a `Network`."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from lrdpg.core.threads import parallel_map, spans
from lrdpg.errors import InputError

Array = NDArray[Any]
Details = dict[str, Any]
"""Plain JSON values that explain a result. They end up in model.json."""
Pairs = tuple[Array, Array, Array]
"""Sources, targets and a value for each pair."""


@dataclass(frozen=True)
class Baseline:
    """What was taken from a matrix of similarities, by node, and the least score that each node chose.

    Similarities that cannot be negative have a long tail, and count by their square root.
    """

    offsets: Array
    spreads: Array
    cutoffs: Array
    is_rooted: bool
    neighbours: int

    def scaled(self, values: Array) -> Array:
        return np.sqrt(values.clip(0), dtype=np.float64) if self.is_rooted else values.astype(np.float64)


@dataclass(frozen=True)
class Known:
    """Each node's group, or -1. A group has its name, and the number that its cluster should keep, or -1."""

    groups: Array
    names: list[str]
    numbers: Array


@dataclass(frozen=True)
class Request:
    """What the user asked for. ``None`` leaves ``d`` or ``k`` to be chosen from the graph."""

    d: int | None = None
    k: int | None = None
    seed: int = 0
    regression: str = "auto"
    k_is_estimate: bool = False
    structure: str = "communities"
    level: int | None = None
    min_size: int | None = None
    max_size: int | None = None

    @property
    def limits_sizes(self) -> bool:
        return bool(self.min_size or self.max_size)

    def check(self, known: Known | None) -> None:
        """Refuse wishes that contradict each other."""
        least, most = self.min_size, self.max_size
        if least and most and least > most:
            raise InputError(f"min_size is {least:,}, but max_size is only {most:,}. Change one of them.")
        if known is None:
            return
        if self.k and self.k < len(known.names):
            raise InputError(
                f"`known` has {len(known.names):,} groups, which k = {self.k} clusters cannot keep apart. "
                "Raise k, or leave it out."
            )
        sizes = np.bincount(known.groups[known.groups >= 0])
        if most and sizes.max() > most:
            raise InputError(
                f"The known group {known.names[sizes.argmax()]!r} has {sizes.max():,} nodes, which stay "
                f"together, but max_size is {most:,}. Raise that, or give fewer of them."
            )

    @property
    def published_d(self) -> int:
        """d for the published methods, in which k communities take k - 1 dimensions."""
        return self.d or max((self.k or 1) - 1, 1)


@dataclass(frozen=True)
class Centering:
    """The null model: every pair is an edge with probability ``density`` = sigmoid(-mu)."""

    density: float
    mu: float


@dataclass(frozen=True)
class Spectrum:
    """Eigenvalues, most informative first, and their unit eigenvectors as the columns of ``vectors``."""

    values: Array
    vectors: Array
    converged: bool = True


@dataclass(frozen=True)
class Decomposition:
    """A method's spectra by name, the dimension of its positions, and k where it had to be estimated."""

    spectra: dict[str, Spectrum]
    d: int
    estimated_k: int | None = None
    details: Details = field(default_factory=dict)


@dataclass(frozen=True)
class Embedding:
    """Positions, of shape (n, d), and the model that they belong to.

    Pair ij has the logit ``positions[i] @ positions[j] + offsets[i] + offsets[j] - mu``. Baselines fit no
    model, and leave ``mu``, ``log_likelihood`` and ``regression`` at ``None``.

    For roles, each term of the dot product is multiplied by its one of the d ``signs``. ``response`` says
    what the logit is of: "edges", in either direction, or in a nearly complete weighted graph "strength",
    the share of edges that are weaker than the pair's. ``directed`` is the model of the edge from i to j: of
    its 2n rows, row i is i's as a sender, and row n + j is j's as a receiver.
    """

    positions: Array
    eigenvalues: Array
    scales: Array
    mu: float | None = None
    offsets: Array | None = None
    log_likelihood: float | None = None
    regression: str | None = None
    converged: bool = True
    iterations: int = 0
    details: Details = field(default_factory=dict)
    signs: Array | None = None
    response: str = "edges"
    directed: "Embedding | None" = None


@dataclass(frozen=True)
class Memberships:
    """Each node's t likeliest ``clusters`` out of ``k``, and their ``probabilities``, both of shape (n, t).

    Their size does not grow with k. Every other cluster has probability 0, and so has a place that is not
    needed, whatever cluster it names.
    """

    clusters: NDArray[np.int32]
    probabilities: NDArray[np.float32]
    k: int

    @classmethod
    def from_dense(cls, matrix: NDArray[np.floating]) -> "Memberships":
        k = matrix.shape[1]
        clusters = np.broadcast_to(np.arange(k, dtype=np.int32), matrix.shape)
        return cls(clusters, matrix.astype(np.float32, copy=False), k)

    def dense(self, rows: slice | Array = slice(None)) -> NDArray[np.float32]:
        """Some or all rows of the (n, k) matrix."""
        clusters, probabilities = self.clusters[rows], self.probabilities[rows]
        if self.clusters.strides[0] == 0 and np.array_equal(np.sort(self.clusters[0]), np.arange(self.k)):
            return probabilities.take(np.argsort(self.clusters[0]), axis=1)
        matrix = np.zeros((len(clusters), self.k), np.float32)
        row, place = np.nonzero(probabilities)
        matrix[row, clusters[row, place]] = probabilities[row, place]
        return matrix

    def of(self, labels: NDArray[np.integer]) -> NDArray[np.float32]:
        """Each node's probability of the cluster that ``labels`` gives it."""
        return _by_rows(
            lambda rows: np.einsum(
                "ij,ij->i", self.probabilities[rows], self.clusters[rows] == labels[rows, None]
            ),
            self.probabilities,
        )

    def likeliest(self) -> NDArray[np.int32]:
        places = _by_rows(lambda rows: self.probabilities[rows].argmax(axis=1), self.probabilities)[:, None]
        return np.take_along_axis(self.clusters, places, axis=1)[:, 0]

    def led_by(self, labels: NDArray[np.int32]) -> "Memberships":
        """Where a node was put into another than its likeliest cluster, the two swap their probabilities."""
        likeliest = self.likeliest()
        rows = np.flatnonzero(likeliest != labels)
        if not len(rows):
            return self
        clusters, old, new = self.clusters.copy(), likeliest[rows, None], labels[rows, None]
        clusters[rows] = np.where(
            clusters[rows] == old, new, np.where(clusters[rows] == new, old, clusters[rows])
        )
        return Memberships(clusters, self.probabilities, self.k)

    def renumbered(self, numbers: NDArray[np.int32]) -> "Memberships":
        """Give cluster c the number ``numbers[c]``. Those numbered -1 are dropped."""
        if len(numbers) == self.k and (numbers == np.arange(self.k)).all():
            return self
        is_dense = self.clusters.strides[0] == 0
        clusters, probabilities = numbers.take(self.clusters[: 1 if is_dense else None]), self.probabilities
        if numbers.min() < 0:
            probabilities = np.where(clusters >= 0, probabilities, np.float32(0))
            probabilities /= np.einsum("ij->i", probabilities)[:, None]
            np.maximum(clusters, 0, out=clusters)
        return Memberships(
            np.broadcast_to(clusters, probabilities.shape), probabilities, int(numbers.max()) + 1
        )


@dataclass(frozen=True)
class Partition:
    """A cluster per node, and what else the method can say of it.

    ``levels`` holds nested partitions as the columns of an (n, L) array, coarse to fine, and ``labels`` is
    one of them. ``stability`` says how often each node stays with its cluster in refits, from 0 to 1.
    ``level_stability`` says so for every level. It serves the limits on size, and is not kept.
    """

    labels: Array
    memberships: Memberships | None = None
    details: Details = field(default_factory=dict)
    levels: Array | None = None
    stability: Array | None = None
    level_stability: Array | None = None

    @property
    def all_levels(self) -> Array:
        """``levels``, or the labels as the only one."""
        return self.labels[:, None] if self.levels is None else self.levels

    @property
    def uses_weights(self) -> bool:
        return self.details.get("weight_scale") not in (None, "binary")

    def of_nodes(self, kept: Array) -> "Partition":
        """The rows that the mask ``kept`` marks. Clusters keep their numbers."""
        return self if kept.all() else self._with_rows(lambda values, _: values[kept])

    def spread(self, present: Array) -> "Partition":
        """Put the rows where ``present`` is true. The others have the label -1, and no stability."""
        return self if present.all() else self._with_rows(lambda values, fill: spread(values, present, fill))

    def reordered(self, rows: Array | None) -> "Partition":
        if rows is None:
            return self
        # A row that is only repeated, as the clusters of dense memberships are, needs no copy.
        return self._with_rows(lambda values, _: taken(values, rows) if values.strides[0] else values)

    def _with_rows(self, change: Callable[[Array, float], Array]) -> "Partition":
        old = self.memberships
        return Partition(
            change(self.labels, -1),
            old and Memberships(change(old.clusters, 0), change(old.probabilities, 0), old.k),
            self.details,
            None if self.levels is None else change(self.levels, -1),
            None if self.stability is None else change(self.stability, np.nan),
            None if self.level_stability is None else change(self.level_stability, np.nan),
        )


@dataclass(frozen=True)
class PredictedLinks:
    """A row per candidate, grouped by source. ``ranks`` start at 1, for a source's likeliest.

    ``reasons`` holds nodes, as (p, `REASONS`) padded with -1. Where ``are_shared``, they are neighbours of
    both ends. Elsewhere they are like one end, and joined to the other. ``is_reciprocal`` says that the
    target has an edge to the source.
    """

    REASONS: ClassVar[int] = 3

    sources: Array
    targets: Array
    probabilities: Array
    ranks: Array
    reasons: Array
    are_shared: Array
    is_reciprocal: Array

    def __getitem__(self, rows: Array | slice) -> "PredictedLinks":
        return PredictedLinks(*(getattr(self, each.name)[rows] for each in fields(self)))


def taken(values: Array, rows: Array) -> Array:
    """``values[rows]``, on all threads."""
    values, found = np.ascontiguousarray(values), np.empty((len(rows), *values.shape[1:]), values.dtype)
    parallel_map(lambda some: values.take(rows[some], 0, found[some], "clip"), spans(len(rows), found.size))
    return found


def _by_rows(compute: Callable[[slice], Array], matrix: Array) -> Array:
    return np.concatenate(parallel_map(compute, spans(len(matrix), matrix.size) or [slice(0)]))


def spread(values: Array, present: Array, fill: float) -> Array:
    """Turn a row for each true entry of ``present`` into a row for each entry."""
    if len(values) == len(present):
        return values
    whole = np.full((len(present), *values.shape[1:]), fill, values.dtype)
    whole[present] = values
    return whole
