"""Embed and cluster networks under the logistic random dot product graph model."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lrdpg.comparison.groups import compare_groups
    from lrdpg.comparison.pair import compare
    from lrdpg.estimator import LogisticRDPG
    from lrdpg.readers import read_graph

__version__ = "0.1.0"
__all__ = ["LogisticRDPG", "compare", "compare_groups", "read_graph"]

# Imported on first use: every workflow job imports this package, and few need scikit-learn.
_HOMES = {
    "LogisticRDPG": "lrdpg.estimator",
    "read_graph": "lrdpg.readers",
    "compare": "lrdpg.comparison.pair",
    "compare_groups": "lrdpg.comparison.groups",
}


def __getattr__(name: str) -> Any:
    if name == "tl":
        return import_module("lrdpg.tl")
    if name not in _HOMES:
        raise AttributeError(f"module 'lrdpg' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
