"""The decomposition of `auto`: the spectra of both logistic models."""

from dataclasses import replace

from lrdpg.core import dc_spectra, spectra
from lrdpg.core.network import Network
from lrdpg.core.types import Centering, Decomposition, Request


def decompose(network: Network, centering: Centering, request: Request) -> Decomposition:
    corrected = dc_spectra.decompose(network, centering, request)
    plain = spectra.decompose(network, centering, replace(request, d=corrected.d))
    return Decomposition({**plain.spectra, **corrected.spectra}, corrected.d)
