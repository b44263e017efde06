"""The paper's six simulations. It gives n, the background density, k and d; the sizes are ours."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lrdpg.core.simulation.generators import (
    Seed,
    Simulation,
    block_model,
    logistic_rdpg,
    overlap_probabilities,
)
from lrdpg.core.types import Array
from lrdpg.errors import InputError, suggestion

NODES = 1000
BACKGROUND = 0.05


@dataclass(frozen=True)
class Panel:
    """A simulation and its reference ``strength``.

    Communities of the given ``sizes`` have the density ``strength`` where they share one of their
    ``clusters`` (each its own, if none are listed). Without ``sizes``, ``strength`` is the spread of
    normal positions.
    """

    title: str
    k: int
    d: int
    strength: float
    sizes: tuple[int, ...] = ()
    clusters: tuple[str, ...] = ()


PANELS = {
    "a": Panel("one dense cluster", 2, 1, 0.10, (200, 800), ("A", "")),
    "b": Panel("two equal clusters", 2, 1, 0.07, (500, 500)),
    "c": Panel("many small clusters", 25, 24, 0.25, (40,) * 25),
    "d": Panel("unequal clusters", 17, 16, 0.30, (200,) * 2 + (100,) * 2 + (50,) * 3 + (25,) * 10),
    "e": Panel("overlapping clusters", 4, 2, 0.12, (200, 200, 100, 500), ("A", "B", "AB", "")),
    "f": Panel("not a block model", 2, 1, 0.60),
}


def panel(name: str, strength: float | None = None, seed: Seed = 0) -> Simulation:
    """Draw a panel, by default at its reference strength. Panels a, b and f come with true positions."""
    if name not in PANELS:
        raise InputError(f"There is no panel {name!r}. {suggestion(name, PANELS)}")
    design = PANELS[name]
    strength = design.strength if strength is None else strength
    if not design.sizes:
        return normal_rdpg(NODES, design.d, strength, BACKGROUND, seed)
    if not 0 <= strength <= 1:
        raise InputError(f"The strength of panel {name} is a density: use 0 to 1, not {strength}.")
    clusters = design.clusters or [(community,) for community in range(design.k)]
    drawn = block_model(design.sizes, overlap_probabilities(clusters, strength, BACKGROUND), seed)
    return replace(drawn, positions=_block_positions(name, strength, drawn.labels))


def normal_rdpg(n: int, d: int, spread: float, density: float, seed: Seed = 0) -> Simulation:
    """The logistic RDPG with coordinates from N(0, spread^2) and mu = -logit(density)."""
    if not (spread >= 0 and 0 < density < 1):
        raise InputError("Use a `spread` of 0 or more, and a `density` above 0 and below 1.")
    rng = np.random.default_rng(seed)
    return logistic_rdpg(rng.normal(0, spread, (n, d)), -_logit(density), rng)


def _block_positions(name: str, strength: float, labels: Array) -> Array | None:
    """The positions that make panels a and b a logistic RDPG of one dimension."""
    if name not in ("a", "b") or not BACKGROUND < strength < 1:
        return None
    contrast = _logit(strength) - _logit(BACKGROUND)
    by_label = [math.sqrt(contrast), 0] if name == "a" else math.sqrt(contrast / 2) * np.array([1, -1])
    return np.asarray(np.asarray(by_label)[labels, None])


def _logit(probability: float) -> float:
    return math.log(probability / (1 - probability))
