"""Step 1 of Algorithm 1. The centred matrix itself is only ever an operator."""

import math

from lrdpg.core.types import Centering
from lrdpg.errors import InputError


def center(n: int, edge_weight: float) -> Centering:
    """The null model of ``n`` nodes with ``edge_weight`` edges per trial."""
    if edge_weight == 0:
        raise InputError(
            "The graph has no edges, so there is nothing to fit. Check the input and `threshold`."
        )
    density = edge_weight / (n * (n - 1) / 2)
    if density >= 1:
        raise InputError(
            f"All {n} nodes are joined to each other, so the graph has no structure to fit. "
            "If its edges have weights, keep the strong ones with `threshold`."
        )
    return Centering(density, math.log((1 - density) / density))
