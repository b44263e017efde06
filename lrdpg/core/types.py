"""What the stages hand to each other. Rows are the nodes of a `Network`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lrdpg.core.memberships import Memberships

Array = NDArray[Any]
Details = dict[str, Any]
"""Plain JSON values that explain a result. They end up in model.json."""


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
class Partition:
    """A cluster per node, and what else the method can say of it.

    ``levels`` holds nested partitions as the columns of an (n, L) array, coarse to fine, and ``labels`` is
    one of them. ``stability`` says how often each node stays with its cluster in refits, from 0 to 1.
    """

    labels: Array
    memberships: Memberships | None = None
    details: Details = field(default_factory=dict)
    levels: Array | None = None
    stability: Array | None = None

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
        return self._with_rows(lambda values, _: values.take(rows, axis=0) if values.strides[0] else values)

    def _with_rows(self, change: Callable[[Array, float], Array]) -> "Partition":
        old = self.memberships
        return Partition(
            change(self.labels, -1),
            old and Memberships(change(old.clusters, 0), change(old.probabilities, 0), old.k),
            self.details,
            None if self.levels is None else change(self.levels, -1),
            None if self.stability is None else change(self.stability, np.nan),
        )


def spread(values: Array, present: Array, fill: float) -> Array:
    """Turn a row for each true entry of ``present`` into a row for each entry."""
    if len(values) == len(present):
        return values
    whole = np.full((len(present), *values.shape[1:]), fill, values.dtype)
    whole[present] = values
    return whole
