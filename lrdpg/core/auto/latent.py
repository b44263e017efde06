"""Algorithm 1's positions taken at face value: a continuous latent space, with normal coordinates.

The formulas are those of a spiked Wigner matrix. A direction whose signal is r times the noise gives an
eigenvalue of r + 1/r times the noise, and coordinates whose error has 1 / (r^2 - 1) of their variance.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from lrdpg.core.auto.block_model import BlockModel
from lrdpg.core.auto.candidates import Candidate
from lrdpg.core.auto.groups import NO_WEIGHTS
from lrdpg.core.auto.problem import Problem
from lrdpg.core.memberships import Memberships
from lrdpg.core.network import Network
from lrdpg.core.numerics.kmeans import kmeans
from lrdpg.core.types import Array, Spectrum

FAINT_NATS_PER_NODE = 0.01
UNEVEN_NATS = 1.5
FAINTEST_SIGNAL = 1.05
LOGIT_PER_PROBIT = 1.702


def signal_to_noise(network: Network, eigenvalues: Array) -> Array:
    """r for each eigenvalue of A - p11'; 1 for those that noise alone would give."""
    density = network.degrees.mean() / network.n
    halves = np.maximum(eigenvalues / np.sqrt(4 * network.n * density * (1 - density) / network.trials), 1)
    return np.asarray(halves + np.sqrt(halves**2 - 1))


def whitened(network: Network, spectrum: Spectrum, k: int) -> Array:
    """The top k - 1 eigenvectors in units of their error, so that a direction counts by what it knows."""
    signal = np.maximum(signal_to_noise(network, spectrum.values[: k - 1]), FAINTEST_SIGNAL)
    vectors = spectrum.vectors[:, : k - 1]
    return np.asarray(vectors * np.sqrt(network.n * (signal**2 - 1)).astype(vectors.dtype))


def latent_candidate(problem: Problem, k: int, blocks: Candidate) -> Candidate | None:
    """Cells of the positions, where they have more evidence than ``blocks``, or where nothing has any.

    Near the threshold of detection a sampler drifts off, while the eigenvectors still know something.
    """
    network, embedding = problem.network, problem.embedding
    is_faint = blocks.evidence < FAINT_NATS_PER_NODE * network.n
    is_latent = embedding.details.get("chosen") == "lrdpg" and problem.kept.all()
    if network.weights is not None or network.sides is not None or not (is_faint or is_latent):
        return None
    if (spectrum := problem.plain_spectrum(k - 1)) is None:
        return None
    points, evidence = whitened(network, spectrum, k), 0.0
    in_degrees = BlockModel(problem.links, NO_WEIGHTS, None).degree_evidence
    if not is_faint:
        assert embedding.log_likelihood is not None
        evidence = latent_evidence(network, embedding.eigenvalues, embedding.log_likelihood, k) - max(
            in_degrees, 0
        )
        if evidence <= blocks.evidence:
            return None
        # The model has normal coordinates. Otherwise chance in their tails moves the cuts.
        ranks = points.argsort(axis=0, kind="stable").argsort(axis=0)
        points = ndtri((ranks + 0.5) / network.n) * points.std(axis=0)
    elif in_degrees > max(UNEVEN_NATS, _evidence_of_eigenvalue(network, spectrum.values[:1])):
        points[:, 0] = points[:, 0].std() * _spread_degrees(network)
    memberships = Memberships.from_dense(
        _cell_memberships(points, kmeans(points, k, problem.request.seed), k)
    )
    name = f"{k} cells of the positions"
    return replace(
        blocks, name=name, labels=memberships.likeliest(), evidence=evidence, memberships=memberships
    )


def _evidence_of_eigenvalue(network: Network, value: Array) -> float:
    """`latent_evidence` of one direction that gains all that its eigenvalue promises."""
    signal = float(signal_to_noise(network, value)[0])
    return float(network.n * ((signal**2 - signal**-2) / 4 - np.log(signal)))


def _spread_degrees(network: Network) -> Array:
    """A dense group shows in the degrees before an eigenvector does: a node's own, and two steps away."""
    own = far = network.degrees - network.degrees.mean()
    for _ in range(2):
        far = network.matrix @ far
        far -= far.mean()
    axis = own / own.std() + far / far.std()
    return np.asarray(axis / axis.std())


def latent_evidence(network: Network, eigenvalues: Array, log_likelihood: float, k: int) -> float:
    """log p(graph) - log p(graph | constant density) for k - 1 directions, with the positions integrated out.

    ``log_likelihood`` is that of the positions fitted along all of ``eigenvalues``.
    """
    edges, pairs = network.degrees.sum() / 2, network.n * (network.n - 1) / 2
    null = network.trials * (edges * np.log(edges / pairs) + (pairs - edges) * np.log1p(-edges / pairs))
    signal = signal_to_noise(network, eigenvalues)
    # An eigenvalue promises a gain, which hubs fail to deliver and tiny graphs exceed by separation.
    promised = network.n * (signal + 1 / signal) ** 2 / 4
    gains = promised * min((log_likelihood - null) / promised.sum(), 1)
    overfit = network.n * (0.5 + np.log(signal) + 0.5 / signal**2)
    return float((gains - overfit)[: k - 1].sum())


def _cell_memberships(points: Array, labels: Array, k: int) -> Array:
    """The chance that the true position behind each of the `whitened` points lies in each k-means cell."""
    sizes = np.bincount(labels, minlength=k)
    centres = (
        np.column_stack([np.bincount(labels, axis, k) for axis in points.T]) / np.maximum(sizes, 1)[:, None]
    )
    lengths = np.sum(centres**2, axis=1)
    apart = np.sqrt(np.maximum(lengths[:, None] + lengths - 2 * centres @ centres.T, 1e-12))
    farness = np.where(sizes > 0, lengths - 2 * points @ centres.T, np.inf)
    nearest = farness.argmin(axis=1)
    to_borders = (farness - farness.min(axis=1, keepdims=True)) / (2 * apart[nearest])
    odds = np.exp(-LOGIT_PER_PROBIT * to_borders).astype(np.float32)
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))
