"""The JSON schema of a dataset's ``simulate:`` mapping. It imports nothing, so that planning stays quick."""

from typing import Any

MODEL_KEYS = {
    "block": (
        *("sizes", "n", "k", "within", "between", "probabilities", "mean_degree", "mixing"),
        *("degree_exponent", "shuffle"),
    ),
    "overlapping": ("sizes", "clusters", "within", "between", "degree_exponent", "shuffle"),
    "logistic-rdpg": ("n", "d", "spread", "density"),
    "panel": ("panel", "strength"),
}
"""The keys that each model takes, beside ``model`` and ``seed``."""

_PROBABILITY = {"type": "number", "minimum": 0, "maximum": 1}

SIMULATION_SCHEMA: dict[str, Any] = {
    "description": "Draw the graph from a model, with its true communities as labels.",
    "type": "object",
    "additionalProperties": False,
    "required": ["model"],
    "properties": {
        "model": {"description": "The model to draw from.", "enum": list(MODEL_KEYS)},
        "seed": {
            "description": "The seed of this graph. Left out: 0.",
            "type": "integer",
            "minimum": 0,
        },
        "sizes": {
            "description": "block, overlapping: the number of nodes in each community.",
            "type": "array",
            "minItems": 1,
            "items": {"type": "integer", "minimum": 1},
        },
        "n": {
            "description": "logistic-rdpg, or block with `k` in place of `sizes`: the number of nodes.",
            "type": "integer",
            "minimum": 2,
        },
        "k": {
            "description": "block, with `n`: the number of equal communities.",
            "type": "integer",
            "minimum": 1,
        },
        "within": {
            "description": "block: the edge probability inside a community, or a list with one for each. "
            "overlapping: the edge probability of two nodes that share a cluster.",
            **_PROBABILITY,
            "type": ["number", "array"],
            "items": _PROBABILITY,
        },
        "between": {
            "description": "block, overlapping: the edge probability of all other pairs.",
            **_PROBABILITY,
        },
        "probabilities": {
            "description": "block, in place of `within` and `between`: the symmetric matrix of edge "
            "probabilities, a row for each community.",
            "type": "array",
            "items": {"type": "array", "items": _PROBABILITY},
        },
        "mean_degree": {
            "description": "block, with `mixing` in place of `within` and `between`: the expected degree.",
            "type": "number",
            "exclusiveMinimum": 0,
        },
        "mixing": {
            "description": "block, with `mean_degree`: the share of edges that go to a uniformly random "
            "node. The rest stay inside the community.",
            **_PROBABILITY,
        },
        "clusters": {
            "description": "overlapping: for each community, the names of the clusters that it belongs to, "
            "as in [[A], [B], [A, B], []].",
            "type": "array",
            "items": {"type": "array", "items": {"type": ["string", "integer"]}},
        },
        "degree_exponent": {
            "description": "block, overlapping: give the degrees a power law of this exponent, such as 2.5.",
            "type": "number",
            "exclusiveMinimum": 1,
        },
        "shuffle": {
            "description": "block, overlapping: number the nodes at random, not community by community.",
            "type": "boolean",
        },
        "d": {
            "description": "logistic-rdpg: the dimension of the positions. Left out: 1.",
            "type": "integer",
            "minimum": 1,
        },
        "spread": {
            "description": "logistic-rdpg: the standard deviation of each coordinate of the positions.",
            "type": "number",
            "minimum": 0,
        },
        "density": {
            "description": "logistic-rdpg: the edge probability of two nodes at the origin.",
            "type": "number",
            "exclusiveMinimum": 0,
            "exclusiveMaximum": 1,
        },
        "panel": {
            "description": "panel: which of the paper's six simulations, of 1,000 nodes each.",
            "enum": list("abcdef"),
        },
        "strength": {
            "description": "panel: the density of the communities; for panel f the spread of the positions. "
            "Left out: the panel's reference strength.",
            "type": "number",
            "minimum": 0,
        },
    },
}
