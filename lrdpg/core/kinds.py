"""Kinds of graph: what each method makes of weights, direction, sides and roles."""

from dataclasses import replace

from lrdpg.core.centering import center_of
from lrdpg.core.network import Network
from lrdpg.core.types import Centering, Request

STRUCTURES = ("communities", "roles")
METHODS_FOR_TWO_SIDES = ("auto", "lrdpg", "dc-lrdpg")


def seen_by(method: str, network: Network) -> Network:
    """The network without what the method ignores."""
    if method == "auto":
        return network
    sides = network.sides if method in METHODS_FOR_TWO_SIDES else None
    if network.weights is None and sides is network.sides:
        return network
    return replace(network, weights=None, reverse=None, sides=sides)


def as_seen_by(method: str, network: Network, centering: Centering) -> tuple[Network, Centering]:
    """`seen_by`, and the null model of what is left."""
    seen = seen_by(method, network)
    return seen, centering if seen is network else center_of(seen)


def ignored_by(method: str, kind: dict[str, bool], request: Request) -> list[str]:
    """A sentence for each thing that the graph or the user says, and the method does not use.

    >>> ignored_by("lrdpg", {"weighted": True, "directed": False, "bipartite": True}, Request())
    ['Method `lrdpg` ignores the weights: every edge counts the same. Method `auto` uses them.']
    """
    if method == "auto":
        return []
    one_sided = kind["bipartite"] and method not in METHODS_FOR_TWO_SIDES
    wants_roles = request.structure == "roles"
    unused = {
        "the weights: every edge counts the same. Method `auto` uses them": kind["weighted"],
        "direction: an edge either way joins a pair. Method `auto` uses it": kind["directed"],
        "the two sides, and may merely tell them apart. Method `auto` uses them": one_sided,
        "`structure: roles`, and looks for communities. Method `auto` finds roles": wants_roles,
    }
    return [f"Method `{method}` ignores {what}." for what, applies in unused.items() if applies]
