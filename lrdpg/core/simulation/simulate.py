"""Simulated graphs with a known truth: `simulate` for a mapping of options, and the generators behind it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lrdpg.core.simulation.generators import (
    MAX_NODES,
    Simulation,
    block_model,
    logistic_rdpg,
    mixing_probabilities,
    overlap_probabilities,
    planted_probabilities,
    power_law_weights,
)
from lrdpg.core.simulation.panels import PANELS, normal_rdpg, panel
from lrdpg.core.simulation.specification import MODEL_KEYS, SIMULATION_SCHEMA
from lrdpg.errors import InputError, suggestion

__all__ = [
    "PANELS",
    "Simulation",
    "block_model",
    "logistic_rdpg",
    "mixing_probabilities",
    "normal_rdpg",
    "overlap_probabilities",
    "panel",
    "planted_probabilities",
    "power_law_weights",
    "simulate",
]

Spec = Mapping[str, Any]
MAX_COMMUNITIES = 10_000


def simulate(spec: Spec, seed: int = 0) -> Simulation:
    """Draw the graph that ``spec`` describes (see `SIMULATION_SCHEMA`). Its own ``seed`` overrides ours.

    >>> drawn = simulate({"model": "block", "sizes": [60, 60, 80], "within": 0.2, "between": 0.02})
    >>> drawn.n, np.bincount(drawn.labels).tolist()
    (200, [60, 60, 80])
    """
    _validate(spec)
    rng = np.random.default_rng(int(spec.get("seed", seed)))
    if spec["model"] == "panel":
        _one_of(spec, ("panel",))
        return panel(spec["panel"], spec.get("strength"), rng)
    if spec["model"] == "logistic-rdpg":
        _one_of(spec, ("n", "spread", "density"))
        return normal_rdpg(int(spec["n"]), int(spec.get("d", 1)), spec["spread"], spec["density"], rng)
    sizes = _sizes(spec)
    probabilities = _probabilities(spec, sizes)
    weights = power_law_weights(sizes, spec["degree_exponent"], rng) if "degree_exponent" in spec else None
    return block_model(sizes, probabilities, rng, weights=weights, shuffle=spec.get("shuffle", False))


def _validate(spec: Spec) -> None:
    from jsonschema import Draft202012Validator

    model = spec.get("model")
    if not isinstance(model, str) or model not in MODEL_KEYS:
        raise InputError(f"simulate: there is no model {model!r}. {suggestion(model, MODEL_KEYS)}")
    allowed = ("model", "seed", *MODEL_KEYS[model])
    for key, value in spec.items():
        if key not in allowed:
            raise InputError(f"simulate: model {model} takes no `{key}`. {suggestion(key, allowed)}")
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"simulate: `{key}` must be a finite number, not {value}.")
    for error in Draft202012Validator(SIMULATION_SCHEMA).iter_errors(dict(spec)):
        raise InputError(f"simulate: in `{error.path[0]}`, {error.message}.")
    if spec.get("n", 0) > MAX_NODES:
        raise InputError(f"simulate: `n` can be at most {MAX_NODES:,}.")


def _one_of(spec: Spec, *choices: tuple[str, ...]) -> str:
    """Require all keys of exactly one choice, and return that choice's first key."""
    given = [key for choice in choices for key in choice if key in spec]
    if tuple(given) not in choices:
        wanted = ", or ".join(" and ".join(f"`{key}`" for key in choice) for choice in choices)
        found = f" It has {', '.join(f'`{key}`' for key in given)}." if given else ""
        raise InputError(f"simulate: model {spec['model']} needs {wanted}.{found}")
    return given[0]


def _sizes(spec: Spec) -> list[int]:
    choices = [("sizes",), ("n", "k")] if spec["model"] == "block" else [("sizes",)]
    k = len(spec["sizes"]) if _one_of(spec, *choices) == "sizes" else int(spec["k"])
    if k > MAX_COMMUNITIES:
        raise InputError(f"simulate: {k:,} communities are too many. Use at most {MAX_COMMUNITIES:,}.")
    if "sizes" in spec:
        return [int(size) for size in spec["sizes"]]
    size, left_over = divmod(int(spec["n"]), k)
    if size == 0:
        raise InputError(f"simulate: {spec['n']} nodes cannot fill {k} communities. Use k <= n.")
    return [size + 1] * left_over + [size] * (k - left_over)


def _probabilities(spec: Spec, sizes: list[int]) -> Any:
    if spec["model"] == "overlapping":
        _one_of(spec, ("clusters", "within", "between"))
        if len(spec["clusters"]) != len(sizes):
            raise InputError(f"simulate: `clusters` needs one list for each of the {len(sizes)} `sizes`.")
        if isinstance(spec["within"], list):
            raise InputError("simulate: model overlapping takes one number for `within`, not a list.")
        return overlap_probabilities(spec["clusters"], spec["within"], spec["between"])
    form = _one_of(spec, ("within", "between"), ("probabilities",), ("mean_degree", "mixing"))
    if form == "within":
        return planted_probabilities(len(sizes), spec["within"], spec["between"])
    if form == "mean_degree":
        return mixing_probabilities(sizes, spec["mean_degree"], spec["mixing"])
    return spec["probabilities"]
