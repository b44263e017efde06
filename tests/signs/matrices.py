"""Correlation matrices and signed networks whose groups are known."""

import numpy as np
import pandas as pd


def correlations(n=90, k=3, common=1.5, samples=200, seed=0, modules=None):
    """Each gene follows its module's factor, and a common one by a loading of its own."""
    rng, modules = np.random.default_rng(seed), np.arange(n) % k if modules is None else modules
    levels = rng.uniform(0.6, 1.2, (n, 1)) * rng.normal(size=(k, samples))[modules]
    levels += np.outer(common * rng.uniform(0.5, 1.5, n), rng.normal(size=samples))
    return np.corrcoef(levels + rng.normal(size=levels.shape)), modules


def topological_overlap(matrix):
    adjacency = np.abs(matrix - np.eye(len(matrix))) ** 6
    degrees = adjacency.sum(axis=1)
    overlap = (adjacency @ adjacency + adjacency) / (np.minimum.outer(degrees, degrees) + 1 - adjacency)
    return np.where(np.eye(len(matrix)), 1, overlap)


def factions(n, k, likes, dislikes, seed=0):
    """``likes`` and ``dislikes`` are a pair's chance of one inside a faction, and between two."""
    groups, draws = np.arange(n) % k, np.random.default_rng(seed).random((n, n))
    is_inside = groups[:, None] == groups
    upper = np.triu(
        1.0 * (draws < np.where(is_inside, *likes)) - (1 - draws < np.where(is_inside, *dislikes)), 1
    )
    return upper + upper.T, groups


def named(matrix):
    names = [f"g{i:03}" for i in range(len(matrix))]
    return pd.DataFrame(matrix, names, names)


def write_pairs(path, matrix):
    """Each pair once, and no zeros."""
    names, (i, j) = named(matrix).index, np.triu(matrix, 1).nonzero()
    pd.DataFrame({"source": names[i], "target": names[j], "weight": matrix[i, j]}).to_csv(path, index=False)
    return str(path)
