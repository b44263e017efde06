"""Step 1 of Algorithm 1. The centred matrix itself is only ever an operator."""

import math

from lrdpg.core.network import Network
from lrdpg.core.types import Centering
from lrdpg.errors import InputError


def center(n: int, edge_weight: float, pairs: int | None = None, *, has_weights: bool = False) -> Centering:
    """The null model of ``n`` nodes with ``edge_weight`` edges per trial, among ``pairs`` or all pairs.

    A complete graph has structure only if it ``has_weights``. Its strengths are then fitted, around mu = 0.
    """
    if edge_weight == 0:
        raise InputError("The graph has no edges, so there is nothing to fit. Check the input.")
    density = edge_weight / (pairs or n * (n - 1) // 2)
    if density < 1:
        return Centering(density, math.log((1 - density) / density))
    if has_weights:
        return Centering(1.0, 0.0)
    raise InputError(
        f"All {n} nodes are joined to each other, as far as they can be, so the edges alone have no "
        "structure to fit. If they have weights, keep those and use method `auto`."
    )


def center_of(network: Network) -> Centering:
    edge_weight = float(network.degrees.sum()) / 2
    return center(network.n, edge_weight, network.pair_count, has_weights=network.weights is not None)
