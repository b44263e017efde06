"""Small simulated graphs of two communities."""

import numpy as np
from scipy.special import expit


def logits(n=60, moved=0, within=1.0):
    """The first ``moved`` nodes are in the other community."""
    side = np.where(np.arange(n) < n // 2, 1.0, -1.0) * np.where(np.arange(n) < moved, -1, 1)
    offsets = 0.5 * np.sin(np.arange(n))
    return within * np.outer(side, side) + offsets[:, None] + offsets - 1


def draw(logits, rng, weighted=False, directed=False):
    edges = (rng.random(logits.shape) < expit(logits)) * (
        rng.lognormal(size=logits.shape) if weighted else 1.0
    )
    upper = np.triu(edges, 1)
    return upper + (np.tril(edges, -1) if directed else upper.T)


def write_edges(path, matrix, names=None):
    names = names or [f"n{i}" for i in range(len(matrix))]
    lines = (f"{names[i]}\t{names[j]}\n" for i, j in zip(*np.triu(matrix).nonzero(), strict=True))
    path.write_text("source\ttarget\n" + "".join(lines))
    return path


def found(result):
    return set(result.nodes["node"][result.nodes["differs"]])
