"""Each layer's own scales, on the axes that all layers share."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lrdpg.core.linalg.regression import fit_scales
from lrdpg.core.network import Network
from lrdpg.core.prediction.model import Model
from lrdpg.core.types import Array, Request
from lrdpg.core.weights import strengths_of
from lrdpg.errors import InputError


@dataclass(frozen=True)
class LayerFits:
    """A row per layer: ``scales`` has the shape (T, d), and the others (T,)."""

    scales: Array
    mu: Array
    log_likelihood: Array
    edges: Array
    converged: Array


def summed(layers: Sequence[Network]) -> Network:
    """Layers on the same nodes as the trials of one network. Any weights are averaged."""
    total = sum((layer.single_matrix for layer in layers[1:]), layers[0].single_matrix)
    network = replace(Network.from_matrix(total.astype(np.int32), len(layers)), sides=layers[0].sides)
    if any(layer.weights is not None for layer in layers):
        network = replace(network, weights=_mean([replace(layer, dislikes=None) for layer in layers]).weights)
    dislikes = [layer.dislikes for layer in layers if layer.dislikes]
    return replace(network, dislikes=_mean(dislikes) if dislikes else None)


def _mean(layers: Sequence[Network]) -> Network:
    total = sum((layer.signed_matrix() for layer in layers[1:]), layers[0].signed_matrix())
    weights = (total.data / len(layers)).astype(np.float32)
    return Network(total.indptr, total.indices, weights=weights, sides=layers[0].sides)


def fit_layers(model: Model, layers: Iterable[Network], request: Request) -> LayerFits:
    """Fit the logits sum_c s_tc x_ic x_jc + a_i + a_j - mu_t of each layer t, over s_t >= 0 and mu_t.

    ``model`` is the binomial fit of the layers' sum, and the layers are on its fitted nodes. The axes x are
    its positions' columns at unit length, so the scales mean the same for every method. A column of zeros
    gives no axis, and has the scale 0 in every layer.
    """
    embedding, pairs = model.embedding, model.network.pair_count
    lengths = np.sqrt(np.square(embedding.positions).sum(axis=0, dtype=np.float64))
    used = lengths > 0
    axes = embedding.positions / np.where(used, lengths, 1)
    rows = []
    for number, layer in enumerate(layers, 1):
        if embedding.response == "strength" and layer.edge_count:
            layer = strengths_of(layer)
        elif not 0 < layer.edge_count < pairs:
            problem = "joins every pair of" if layer.edge_count else "has no edges among"
            raise InputError(f"Layer {number} {problem} the fitted nodes, so it has no scales. Leave it out.")
        mu = math.log(2 * pairs / layer.degrees.sum() - 1)
        fit = fit_scales(
            layer,
            axes,
            mu,
            embedding.offsets,
            request.regression,
            request.seed,
            shift=True,
            signs=embedding.signs,
        )
        rows.append((fit.scales * used, mu - fit.shift, fit.log_likelihood, layer.edge_count, fit.converged))
    return LayerFits(*map(np.array, zip(*rows, strict=True)))
