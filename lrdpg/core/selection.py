"""The number of communities, from the graph alone."""

import logging

import numpy as np

from lrdpg.core.eigen import top_eigenpairs
from lrdpg.core.network import Network
from lrdpg.core.operators import GraphOperator
from lrdpg.core.types import Details

log = logging.getLogger(__name__)

FIRST_COUNT = 8
LARGEST_K = 64


def estimate_k(network: Network, seed: int) -> tuple[int, Details]:
    """Count the negative eigenvalues of the Bethe Hessian (r^2 - 1)I - rA + D. One means no structure."""
    degrees = network.degrees
    r = np.sqrt(max(degrees @ degrees / degrees.sum() - 1, 1.0))
    operator = GraphOperator(network, np.sqrt(r / (degrees + r * r - 1)))
    limit = min(LARGEST_K, network.n - 1)
    count = FIRST_COUNT
    while True:
        values = top_eigenpairs(operator, min(count, limit), seed).values
        k = max(int(np.count_nonzero(values > 1)), 1)
        if k < len(values) or count >= limit:
            break
        count *= 2
    log.info("The Bethe Hessian gives k = %d.", k)
    return k, {"k": k, "rule": "bethe-hessian"}
