"""Time one contender on one saved graph, in a process of its own. `speed.py` runs this.

python speed_contender.py NAME GRAPH.npz WARM_UP.npz RESULT.npz REPEATS
"""

import json
import random
import re
import sys
import time
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array, csr_matrix, triu

EARLIER = "33bff98"


class Stages:
    """Seconds and peak resident bytes by stage. Linux only."""

    def __init__(self):
        self.seconds, self.peaks = {}, {}

    @contextmanager
    def measuring(self, name):
        self.note_peak("other")
        started = time.perf_counter()
        yield
        self.seconds[name] = time.perf_counter() - started
        self.note_peak(name)

    def note_peak(self, name):
        peak = 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
        self.peaks[name] = max(self.peaks.get(name, 0), peak)
        Path("/proc/self/clear_refs").write_text("5")  # Resets the peak to what is resident now.


def ours(method, adjacency, d, k, stages):
    from unittest.mock import patch

    from lrdpg import LogisticRDPG
    from lrdpg.core import steps

    measured = {
        name: stages.measuring(name)(getattr(steps, name)) for name in ("decompose", "scale", "cluster")
    }
    with patch.multiple(steps, **measured):
        given = {"auto": {}, EARLIER: {}, "auto, k given": {"n_clusters": k}}
        options = given.get(method, {"n_components": d, "n_clusters": k, "method": method})
        return LogisticRDPG(**options).fit_predict(adjacency)


def modularity_peer(name, adjacency, d, k, stages):
    """Building their own graph from the matrix counts as "other"."""
    upper = triu(adjacency, format="coo")
    if name == "Leiden":
        import igraph

        random.seed(0)
        graph = igraph.Graph(adjacency.shape[0], np.column_stack([upper.row, upper.col]))
        with stages.measuring("cluster"):
            return np.array(graph.community_leiden("modularity").membership)
    import networkit

    networkit.setSeed(0, False)
    graph = networkit.GraphFromCoo(
        (upper.row.astype(np.uint64), upper.col.astype(np.uint64)), n=adjacency.shape[0]
    )
    with stages.measuring("cluster"):
        return np.array(networkit.community.PLM(graph, refine=True).run().getPartition().getVector())


def spectral_peer(name, adjacency, d, k, stages):
    from sklearn.cluster import KMeans

    if name == "scikit-network":
        from sknetwork.embedding import Spectral

        embedder, adjacency = Spectral(d), csr_matrix(adjacency)  # It refuses arrays; nothing is copied.
    else:
        from graspologic.embed import AdjacencySpectralEmbed

        # Its first vector is the mean, which we and scikit-network leave out.
        embedder = AdjacencySpectralEmbed(d + 1, algorithm="truncated", check_lcc=False, svd_seed=0)
    with stages.measuring("decompose"):
        points = embedder.fit_transform(adjacency)
    with stages.measuring("cluster"):
        return KMeans(k, n_init=10, random_state=0).fit_predict(points)


def load(path):
    with np.load(path) as saved:
        indices = saved["indices"]
        return csr_array((np.ones(len(indices)), indices, saved["indptr"])), int(saved["d"]), int(saved["k"])


def main(name, graph, warm_up, result, repeats):
    warnings.simplefilter("ignore")
    peers = dict.fromkeys(("scikit-network", "graspologic"), spectral_peer) | dict.fromkeys(
        ("Leiden", "PLM"), modularity_peer
    )
    run = peers.get(name, ours)
    run(name, *load(warm_up), Stages())  # Imports and compiled code load before the clock starts.
    task, runs = load(graph), []
    for _ in range(int(repeats)):
        stages, started = Stages(), time.perf_counter()
        labels = run(name, *task, stages)
        total = time.perf_counter() - started
        stages.note_peak("other")
        stages.seconds["other"] = total - sum(stages.seconds.values())
        runs.append(stages)
    # A peer is judged by its call, and lrdpg by all that it does.
    stages = min(
        runs, key=lambda each: each.seconds["cluster"] if name in peers else sum(each.seconds.values())
    )
    np.savez(result, labels=labels, seconds=json.dumps(stages.seconds), peaks=json.dumps(stages.peaks))


if __name__ == "__main__":
    main(*sys.argv[1:])
