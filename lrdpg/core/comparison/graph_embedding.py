"""A short vector for each graph, made without knowing its group."""

import numpy as np

from lrdpg.core.types import Array

DIMENSIONS = 10
# Keeps the unit finite where graphs come as exact copies.
LEAST_NOISE = 0.1


def embedding_of(scales: Array, shares: Array) -> Array:
    """The principal components of a row of scales per graph, each in units of its own noise.

    Raw scales would mostly measure the overall density, which varies with the quality of a sample. The noise
    is what separates a graph from its nearest neighbour, so a scale that sets kinds of graph apart keeps its
    weight, as it would not in units of its whole spread.
    """
    from sklearn.neighbors import NearestNeighbors
    from sklearn.utils.extmath import svd_flip

    standard = (scales - scales.mean(axis=0)) / np.maximum(scales.std(axis=0), 1e-6)
    nearest = NearestNeighbors(n_neighbors=1).fit(standard * np.sqrt(shares)).kneighbors()[1][:, 0]
    noise = np.maximum(np.sqrt(np.square(standard - standard[nearest]).mean(axis=0)), LEAST_NOISE)
    u, lengths, vt = np.linalg.svd(standard / noise * np.sqrt(shares / shares.sum()), full_matrices=False)
    return np.asarray(svd_flip(u, vt)[0] * lengths)[:, : min(DIMENSIONS, len(scales) - 1)]
