"""What the stages hand to each other. Rows are the nodes of a `Network`."""

from dataclasses import dataclass, field
from typing import Any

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
