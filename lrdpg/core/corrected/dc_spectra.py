"""The decomposition of the degree-corrected model: the top eigenvectors of S(A - gg'/2m)S."""

import numpy as np

from lrdpg.core.corrected.components import in_main_components
from lrdpg.core.network import Network
from lrdpg.core.numerics.eigen import top_eigenpairs
from lrdpg.core.numerics.operators import GraphOperator
from lrdpg.core.types import Array, Centering, Decomposition, Request, Spectrum

REGULARIZATION = 0.1
SPARE_VECTORS = 2
SPARE_UP_TO_NODES = 50_000


def degree_scaling(network: Network) -> Array:
    """The diagonal of S, (g + tau)^-1/2 for degrees g and tau a share of their mean."""
    return np.asarray((network.degrees + REGULARIZATION * network.degrees.mean()) ** -0.5)


def corrected_spectrum(network: Network, d: int, seed: int) -> Spectrum:
    """d eigenpairs and, unless the graph is large, two more. Small components get rows of zeros."""
    is_main = in_main_components(network)
    degrees = network.degrees * is_main
    operator = GraphOperator(network, degree_scaling(network) * is_main, degrees / np.sqrt(degrees.sum()))
    # The spare eigenvalues often lie in the noise, where they take several times longer than all the rest.
    spare = SPARE_VECTORS if network.n <= SPARE_UP_TO_NODES else 0
    return top_eigenpairs(operator, min(d + spare, network.n - 1), seed)


def decompose(network: Network, centering: Centering, request: Request) -> Decomposition:
    """Without a given d, k communities take k - 1 dimensions."""
    d = request.d or max((request.k or 1) - 1, 1)
    return Decomposition({"corrected": corrected_spectrum(network, d, request.seed)}, d)
