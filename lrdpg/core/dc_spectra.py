"""The decomposition of the degree-corrected model: the top eigenvectors of S(A - gg'/2m)S."""

import numpy as np

from lrdpg.core.eigen import top_eigenpairs
from lrdpg.core.network import Network
from lrdpg.core.operators import GraphOperator
from lrdpg.core.types import Array, Centering, Decomposition, Request, Spectrum

REGULARIZATION = 0.1
SPARE_VECTORS = 2


def degree_scaling(network: Network) -> Array:
    """The diagonal of S, (g + tau)^-1/2 for degrees g and tau a share of their mean."""
    return np.asarray((network.degrees + REGULARIZATION * network.degrees.mean()) ** -0.5)


def corrected_spectrum(network: Network, count: int, seed: int) -> Spectrum:
    degrees = network.degrees
    operator = GraphOperator(network, degree_scaling(network), degrees / np.sqrt(degrees.sum()))
    return top_eigenpairs(operator, min(count, network.n - 1), seed)


def dimension(request: Request) -> int:
    """k communities span k - 1 dimensions once the null model is taken out."""
    return request.d or max((request.k or 2) - 1, 1)


def decompose(network: Network, centering: Centering, request: Request) -> Decomposition:
    d = dimension(request)
    return Decomposition({"corrected": corrected_spectrum(network, d + SPARE_VECTORS, request.seed)}, d)
