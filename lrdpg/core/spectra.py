"""Algorithm 1's decomposition: the top eigenvectors of the centred adjacency matrix."""

import numpy as np

from lrdpg.core.eigen import top_eigenpairs
from lrdpg.core.network import Network
from lrdpg.core.operators import GraphOperator
from lrdpg.core.types import Centering, Decomposition, Request


def decompose(network: Network, centering: Centering, request: Request) -> Decomposition:
    """The top eigenpairs of A - p11'. Without a given d, k communities take k - 1 dimensions."""
    d = request.d or max((request.k or 1) - 1, 1)
    centered = GraphOperator(network, rank_one=np.full(network.n, np.sqrt(centering.density)))
    return Decomposition({"centered": top_eigenpairs(centered, d, request.seed)}, d)
