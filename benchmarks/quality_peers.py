"""Cluster saved graphs with the peers that choose their own k. `quality.py` runs this in their environments.

python quality_peers.py PEER JOB.npz...

A job holds `n`, `edges`, `weights` and `seed`. Its labels go beside it, as JOB.PEER.npy.
"""

import random
import subprocess
import sys
from pathlib import Path

import numpy as np


def leiden(n, edges, weights, seed):
    import igraph

    random.seed(seed)
    found = igraph.Graph(n, edges).community_leiden("modularity", weights=weights, n_iterations=-1)
    return found.membership


def infomap(n, edges, weights, seed):
    from infomap import Infomap

    search = Infomap(two_level=True, silent=True, seed=seed + 1)
    search.add_links((*edge, weight) for edge, weight in zip(edges.tolist(), weights.tolist(), strict=True))
    modules = search.run().modules()
    return [modules.get(node, 0) for node in range(n)]


def mcl(n, edges, weights, seed):
    """Debian's program, at its default inflation of 2."""
    rows = "".join(f"{a}\t{b}\t{weight}\n" for (a, b), weight in zip(edges, weights, strict=True))
    command = ["mcl", "-", "--abc", "-o", "-"]
    clusters = subprocess.run(command, input=rows, capture_output=True, text=True, check=True).stdout
    labels = np.zeros(n, int)
    for number, members in enumerate(clusters.splitlines()):
        labels[list(map(int, members.split()))] = number
    return labels


def graph_tool(n, edges, weights, seed):
    """The degree-corrected block model of least description length, without the weights."""
    import graph_tool
    from graph_tool.inference import minimize_blockmodel_dl

    graph_tool.seed_rng(seed + 1)
    np.random.seed(seed)  # noqa: NPY002
    graph = graph_tool.Graph(directed=False)
    graph.add_vertex(n)
    graph.add_edge_list(edges)
    return minimize_blockmodel_dl(graph).get_blocks().a


PEERS = {"Leiden": leiden, "Infomap": infomap, "MCL": mcl, "graph-tool": graph_tool}

if __name__ == "__main__":
    name = sys.argv[1]
    for path in map(Path, sys.argv[2:]):
        job = np.load(path)
        labels = PEERS[name](int(job["n"]), job["edges"], job["weights"], int(job["seed"]))
        np.save(path.with_suffix(f".{name}.npy"), np.array(labels))
