"""The positions of `auto`: those of the logistic model that should predict edges better."""

import logging
import warnings
from dataclasses import replace

from lrdpg.core.algorithm_1 import scaling
from lrdpg.core.corrected import dc_scaling
from lrdpg.core.network import Network
from lrdpg.core.types import Centering, Decomposition, Embedding, Request

log = logging.getLogger(__name__)


def scale(
    network: Network, centering: Centering, decomposition: Decomposition, request: Request
) -> Embedding:
    """Choose by Akaike's criterion: each offset must add a nat to the log-likelihood."""
    fits: dict[str, Embedding] = {}
    warned = {}
    for name, fit in (("lrdpg", scaling.scale), ("dc-lrdpg", dc_scaling.scale)):
        with warnings.catch_warnings(record=True, action="always") as warned[name]:
            fits[name] = fit(network, centering, decomposition, request)
    likelihoods = {name: fit.log_likelihood or 0.0 for name, fit in fits.items()}
    lead = likelihoods["dc-lrdpg"] - network.n - likelihoods["lrdpg"]
    chosen = "dc-lrdpg" if lead > 0 else "lrdpg"
    for warning in warned[chosen] or ():
        warnings.warn(warning.message, stacklevel=2)
    log.info("Chose the positions of %s, by a margin of %.1f nats.", chosen, abs(lead))
    details = {"chosen": chosen, "margin": round(abs(lead), 1), "log_likelihoods": likelihoods}
    return replace(fits[chosen], details=details)
