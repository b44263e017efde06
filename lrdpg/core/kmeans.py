"""k-means."""

import numpy as np

from lrdpg.core.types import Array


def kmeans(points: Array, k: int, seed: int, starts: int = 10) -> Array:
    """A cluster from 0 to k - 1 for each row. With fewer than k distinct rows, some clusters stay empty."""
    from sklearn.cluster import KMeans

    return np.asarray(KMeans(min(k, len(points)), n_init=starts, random_state=seed).fit_predict(points))
