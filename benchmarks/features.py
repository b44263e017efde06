"""Clustering with node features. Each part prints a Markdown table.

quality: AMI on the attributed networks, beside the graph alone, k-means on the features and graspologic.
safety: what shuffled features cost against the graph alone, and a rewired graph against the features alone.
scale: time and memory against the plain fit, with 100 non-zeros a node.
"""

import argparse
import resource
import subprocess
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from scipy import sparse
from sklearn.cluster import KMeans
from sklearn.decomposition import TruncatedSVD
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.metrics import adjusted_mutual_info_score as ami
from sklearn.preprocessing import normalize
from speed_runs import PEERS_PYTHON, REFERENCE, print_table

from lrdpg import LogisticRDPG
from lrdpg.core.simulation.simulate import simulate

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "kinds" / "features"
NETWORKS = ("cora", "acm", "photo", "flickr")
WORDS, WORDS_PER_NODE, TOPICAL_SHARE = 10_000, 100, 0.1


def attributed(folder):
    """The adjacency matrix with its nodes without edges, the features and the labels."""
    nodes, labels = np.loadtxt(folder / "labels.tsv", np.int32, skiprows=1).T
    edges = np.loadtxt(folder / "edges.tsv", np.int32, skiprows=1).T
    assert (nodes == np.arange(len(nodes))).all()
    return adjacency_of(*edges, len(nodes)), sparse.load_npz(folder / "features.npz"), labels


def adjacency_of(sources, targets, n):
    half = sparse.csr_array((np.ones(len(sources), bool), (sources, targets)), shape=(n, n))
    return (half + half.T).astype(np.float32)


def rewired(adjacency, rng):
    """The configuration model: nearly the same degrees, and nothing else."""
    ends = rng.permutation(adjacency.indices).reshape(2, -1)
    return adjacency_of(*ends[:, ends[0] != ends[1]], adjacency.shape[0])


def fitted(adjacency, features, k, seed):
    return LogisticRDPG(n_clusters=k, random_state=seed).fit_predict(adjacency, features=features)


def kmeans(features, k, seed):
    """The usual recipe for words: tf-idf, 64 singular vectors and unit rows."""
    points = TruncatedSVD(64, random_state=seed).fit_transform(TfidfTransformer().fit_transform(features))
    return KMeans(k, n_init=10, random_state=seed).fit_predict(normalize(points))


def covariate_assisted(adjacency, features, k, python):
    with tempfile.TemporaryDirectory() as folder:
        for name, matrix in (("graph", adjacency), ("features", features)):
            sparse.save_npz(Path(folder, name), sparse.csr_matrix(matrix))
        subprocess.run([python, Path(__file__).with_name("features_peer.py"), folder, str(k)], check=True)
        return np.load(Path(folder, "labels.npy"))


def quality(options):
    def row(name):
        adjacency, features, labels = attributed(options.data / name)
        k = len(np.unique(labels))
        fits = (
            lambda seed: fitted(adjacency, features, k, seed),
            lambda seed: fitted(adjacency, features, "auto", seed),
            lambda seed: fitted(adjacency, None, k, seed),
            lambda seed: kmeans(features, k, seed),
        )
        scores = [[ami(labels, fit(seed)) for seed in range(options.seeds)] for fit in fits]
        peer = ami(labels, covariate_assisted(adjacency, features, k, options.peers))
        return name, *(f"{score:.3f}" for score in (min(scores[0]), *np.mean(scores, axis=1), peer))

    header = ("network", "worst seed", "with k", "without k", "graph alone", "k-means", "graspologic")
    print_table(f"AMI, mean of {options.seeds} seeds", header, map(row, options.networks))


def safety(options):
    def row(name):
        (adjacency, features, labels), rng = attributed(options.data / name), np.random.default_rng(0)
        k = len(np.unique(labels))
        found = (
            fitted(adjacency, None, k, 0),
            fitted(adjacency, features[rng.permutation(len(labels))], k, 0),
            kmeans(features, k, 0),
            fitted(rewired(adjacency, rng), features, k, 0),
        )
        return name, *(f"{ami(labels, each):.3f}" for each in found)

    header = ("network", "graph alone", "shuffled features", "k-means", "rewired graph")
    print_table("AMI when one source is noise", header, map(row, options.networks))


def topical_words(labels, rng):
    """A node has one word of each hundredth of the vocabulary; a few are from its cluster's tenth of that."""
    choices, share = WORDS // WORDS_PER_NODE, WORDS // WORDS_PER_NODE // (labels.max() + 1)
    indices = np.empty((len(labels), WORDS_PER_NODE), np.int32)
    for place in range(WORDS_PER_NODE):
        words = rng.integers(choices, size=len(labels), dtype=np.int32)
        topical = rng.random(len(labels), np.float32) < TOPICAL_SHARE
        indices[:, place] = place * choices + np.where(topical, labels * share + words % share, words)
    ends = np.arange(0, indices.size + 1, WORDS_PER_NODE, dtype=np.int32)
    return sparse.csr_array((np.ones(indices.size, np.float32), indices.ravel(), ends), (len(labels), WORDS))


def timed(n, k, with_features):
    """In a process of its own, so that the peak memory is this fit's, its input included."""
    warnings.simplefilter("ignore")
    for size in (min(n, 20_000), n):  # The first round loads the compiled code.
        drawn = simulate(REFERENCE | {"n": size})
        adjacency, labels = drawn.network().single_matrix, drawn.labels
        features = topical_words(labels, np.random.default_rng(0)) if with_features else None
        start, cpu = time.perf_counter(), time.process_time()
        found = fitted(adjacency, features, k, 0)
        seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    return seconds, cpu, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20, ami(labels, found)


def scale(options):
    def rows(k):
        runs = []
        for with_features in (False, True):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                runs.append(pool.submit(timed, options.nodes, k, with_features).result())
        for name, (seconds, cpu, peak, score) in zip(("plain", "features"), runs, strict=True):
            yield (
                name,
                k,
                f"{seconds:.1f}",
                f"{seconds / runs[0][0]:.1f}",
                f"{cpu:.1f}",
                f"{peak:.1f}",
                f"{score:.3f}",
            )

    header = ("fit", "k", "seconds", "times the plain fit", "CPU seconds", "peak GB", "AMI")
    print_table(
        f"{options.nodes:,} nodes", header, (row for k in (REFERENCE["k"], "auto") for row in rows(k))
    )


def main():
    parts = {part.__name__: part for part in (quality, safety, scale)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--networks", nargs="+", default=NETWORKS)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--nodes", type=int, default=REFERENCE["n"])
    parser.add_argument("--peers", type=Path, default=PEERS_PYTHON, help="their Python")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.parts:
        parts[name](options)


if __name__ == "__main__":
    main()
