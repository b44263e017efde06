"""The positions of `auto`: those of the logistic model that the graph supports better."""

import logging
from dataclasses import replace

from lrdpg.core import dc_scaling, scaling
from lrdpg.core.network import Network
from lrdpg.core.types import Centering, Decomposition, Embedding, Request

log = logging.getLogger(__name__)


def scale(
    network: Network, centering: Centering, decomposition: Decomposition, request: Request
) -> Embedding:
    plain = scaling.scale(network, centering, decomposition, request)
    corrected = dc_scaling.scale(network, centering, decomposition, request)
    assert plain.log_likelihood is not None and corrected.log_likelihood is not None
    margin = corrected.log_likelihood - network.n - plain.log_likelihood
    name, chosen = ("dc-lrdpg", corrected) if margin > 0 else ("lrdpg", plain)
    log.info("The positions are those of %s, by a margin of %.1f nats.", name, abs(margin))
    return replace(chosen, details={"chosen": name, "margin": abs(margin)})
