"""Cluster saved graphs with the peers. `quality.py` runs this in the peers' own environment.

Each argument is a .npz file with `indptr`, `indices`, `k` and `seed`. The labels go beside it.
"""

import random
import sys
import warnings
from pathlib import Path

import igraph
import numpy as np
from graspologic.embed import AdjacencySpectralEmbed, LaplacianSpectralEmbed
from scipy.sparse import csr_array, csr_matrix, triu
from sklearn.cluster import KMeans, SpectralClustering
from sknetwork.embedding import Spectral


def kmeans(points, k, seed):
    return KMeans(k, n_init=10, random_state=seed).fit_predict(points)


def scikit_network(adjacency, k, seed):
    return kmeans(Spectral(k).fit_transform(csr_matrix(adjacency)), k, seed)


def graspologic_adjacency(adjacency, k, seed):
    return kmeans(AdjacencySpectralEmbed(k, check_lcc=False, svd_seed=seed).fit_transform(adjacency), k, seed)


def graspologic_laplacian(adjacency, k, seed):
    """The regularised Laplacian with unit rows: its best recipe for degrees that vary."""
    embedder = LaplacianSpectralEmbed("R-DAD", k, algorithm="truncated", check_lcc=False, svd_seed=seed)
    points = embedder.fit_transform(adjacency)
    return kmeans(points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-30), k, seed)


def scikit_learn(adjacency, k, seed):
    # The default solver factorises the Laplacian, which takes minutes on the larger networks.
    solver = "arpack" if adjacency.shape[0] < 3000 else "lobpcg"
    model = SpectralClustering(k, affinity="precomputed", eigen_solver=solver, random_state=seed)
    return model.fit_predict(adjacency)


def leiden(adjacency, k, seed):
    """Modularity chooses its own number of clusters."""
    random.seed(seed)
    graph = igraph.Graph(adjacency.shape[0], np.column_stack(triu(adjacency).nonzero()).tolist())
    return np.array(graph.community_leiden("modularity", n_iterations=-1).membership)


PEERS = {
    "scikit-network": scikit_network,
    "graspologic ASE": graspologic_adjacency,
    "graspologic LSE": graspologic_laplacian,
    "scikit-learn": scikit_learn,
    "Leiden": leiden,
}


def main():
    warnings.simplefilter("ignore")
    for path in map(Path, sys.argv[1:]):
        job = np.load(path)
        k, seed, n = int(job["k"]), int(job["seed"]), len(job["indptr"]) - 1
        indices, indptr = job["indices"].astype(np.int32), job["indptr"].astype(np.int32)
        adjacency = csr_array((np.ones(len(indices)), indices, indptr), shape=(n, n))
        labels = {name: peer(adjacency, k, seed) for name, peer in PEERS.items()}
        np.savez(path.with_suffix(".labels.npz"), **labels)


if __name__ == "__main__":
    main()
