"""The table of methods.

A method is a function for each of three stages, named as ``module:function`` within `lrdpg.core`, so that
a job imports, and its rerun digest covers, only the code of its own stage:

- ``decompose(network, centering, request) -> Decomposition``, with ``request.d`` or ``request.k`` set;
- ``scale(network, centering, decomposition, request) -> Embedding``, which never reads ``request.k``;
- ``cluster(network, decomposition, embedding, request) -> Partition``, with ``request.k`` >= 2.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from lrdpg.errors import InputError, suggestion

DEFAULT_METHOD = "auto"


@dataclass(frozen=True)
class Method:
    decompose: str
    scale: str = "baselines:unscaled"
    cluster: str = "partition:kmeans_on_positions"
    has_likelihood: bool = False
    decompose_needs_k: bool = False


METHODS = {
    "auto": Method("auto_spectra:decompose", "auto_scaling:scale", "auto_partition:cluster", True),
    "lrdpg": Method("spectra:decompose", "scaling:scale", has_likelihood=True),
    "dc-lrdpg": Method("dc_spectra:decompose", "dc_scaling:scale", "dc_partition:cluster", True),
    "modularity": Method("baselines:modularity"),
    "laplacian": Method("baselines:laplacian"),
    "bethe-hessian": Method("baselines:bethe_hessian"),
    "adjacency": Method("baselines:adjacency"),
    "centered": Method("baselines:centered"),
    "sdp-hajek": Method("sdp:hajek", "sdp:scale", decompose_needs_k=True),
    "sdp-1": Method("sdp:sdp_1", "sdp:scale", decompose_needs_k=True),
    "convex-relaxation": Method("relaxation:decompose", "relaxation:scale", has_likelihood=True),
    "mle": Method("spectra:decompose", "mle:scale", has_likelihood=True),
}


def method_named(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"There is no method {name!r}. {suggestion(name, METHODS)}")
    return METHODS[name]


def module_of(method: str, stage: str) -> str:
    """The module that holds a method's function for a stage."""
    return "lrdpg.core." + str(getattr(method_named(method), stage)).partition(":")[0]


def function_of(method: str, stage: str) -> Callable[..., Any]:
    name = getattr(method_named(method), stage).partition(":")[2]
    function: Callable[..., Any] = getattr(import_module(module_of(method, stage)), name)
    return function
