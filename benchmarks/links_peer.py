"""graspologic's node2vec, with the settings of Grover and Leskovec (2016) and p = q = 1.

`links.py` runs this in the peers' environment, with a folder that holds graph.npz.
"""

import sys
from pathlib import Path

import networkx as nx
import numpy as np
from graspologic.embed import node2vec_embed
from scipy.sparse import load_npz

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    graph = nx.from_scipy_sparse_array(load_npz(folder / "graph.npz"))
    points = np.zeros((len(graph), 128))
    graph.remove_nodes_from(list(nx.isolates(graph)))
    found, nodes = node2vec_embed(
        graph, num_walks=10, walk_length=80, window_size=10, dimensions=128, workers=1, random_seed=0
    )
    points[np.array(nodes, int)] = found
    np.save(folder / "points.npy", points)
