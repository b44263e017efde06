"""The positions of the degree-corrected model, sigmoid(v_i . v_j + a_i + a_j - mu)."""

import numpy as np

from lrdpg.core.dc_spectra import degree_scaling
from lrdpg.core.network import Network
from lrdpg.core.offsets import null_offsets
from lrdpg.core.regression import fit_scales
from lrdpg.core.types import Centering, Decomposition, Embedding, Request


def scale(
    network: Network, centering: Centering, decomposition: Decomposition, request: Request
) -> Embedding:
    spectrum, d = decomposition.spectra["corrected"], decomposition.d
    vectors = spectrum.vectors[:, :d] * degree_scaling(network)[:, None]
    offsets = null_offsets(network, centering.mu)
    fit = fit_scales(network, vectors, centering.mu, offsets, request.regression, request.seed, shift=True)
    return Embedding(
        positions=vectors * np.sqrt(fit.scales),
        eigenvalues=spectrum.values[:d],
        scales=fit.scales,
        mu=centering.mu,
        offsets=offsets + fit.shift / 2,
        log_likelihood=fit.log_likelihood,
        regression=fit.mode,
        converged=fit.converged and spectrum.converged,
        iterations=fit.iterations,
    )
