"""The decomposition of `auto`: the spectra of both logistic models."""

import warnings
from dataclasses import replace

from lrdpg.core.algorithm_1 import spectra
from lrdpg.core.corrected import dc_spectra
from lrdpg.core.network import Network
from lrdpg.core.types import Centering, Decomposition, Request
from lrdpg.errors import LrdpgWarning


def decompose(network: Network, centering: Centering, request: Request) -> Decomposition:
    corrected = dc_spectra.decompose(network, centering, request)
    # Algorithm 1 warns of hubs, and the remedy that it names is this method.
    with warnings.catch_warnings(action="ignore", category=LrdpgWarning):
        plain = spectra.decompose(network, centering, replace(request, d=corrected.d))
    return Decomposition({**plain.spectra, **corrected.spectra}, corrected.d)
