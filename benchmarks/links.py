"""Measure `predict_links` on hidden edges, beside simple rules and other embeddings.

python benchmarks/links.py [recall] [others] [calibration] [classes] [size] [--seeds N] [--peers PYTHON]

A tenth of the edges is hidden. The recall counts those among each node's ten candidates, as a share of those
that ten could hold. Nodes that are left without edges do not count, and of two sides only the first does.
Of a larger network, 3,000 nodes are asked about.
"""

import argparse
import multiprocessing
import resource
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from quality_graphs import real_network
from scipy import sparse
from scipy.sparse.linalg import eigsh
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import kneighbors_graph
from sklearn.preprocessing import normalize
from speed_runs import DATA, PEERS_PYTHON, graph, print_table

from lrdpg import LogisticRDPG, read_graph
from lrdpg.core.types import Array
from lrdpg.errors import LrdpgWarning
from lrdpg.readers.objects import as_network

SIX = (
    *("networks/caltech", "networks/cora", "networks/email_eu_core", "networks/polblogs"),
    *("kinds/plain/yeast", "kinds/plain/eurosis"),
)
# None of these had a part in the choice of the evidence or of any constant.
KEPT_OUT = (
    *("networks/dolphins", "networks/ukfaculty", "kinds/plain/as_country", "kinds/plain/french_blogs"),
    *("kinds/plain/haverford", "kinds/neighbours/pbmc", "kinds/roles/adjnoun", "kinds/features/flickr"),
    *("many/rice", "many/weka", "groups/biogrid", "groups/collins", "kinds/weighted/hospital"),
    *("kinds/weighted/newsgroups", "kinds/directed/drosophila", "kinds/directed/polblogs"),
    *("kinds/bipartite/aminer", "kinds/bipartite/senate_votes"),
)
COUNT, SHARE, MOST_NODES = 10, 0.1, 3_000
BINS = (0, 0.01, 0.03, 0.1, 0.3, 0.6, 1)

Row = Sequence[object]


class Trial:
    """One network without a tenth of its edges, and our fit of it. The peers' scores are dense."""

    def __init__(self, name: str, seed: int) -> None:
        kind = {option: option in name for option in ("directed", "bipartite")}
        given = {option: True for option, holds in kind.items() if holds}
        network, _ = as_network(read_graph(DATA / name / "edges.tsv", **given))
        whole = network.signed_matrix()
        edges = sparse.coo_array(whole if kind["directed"] else sparse.triu(whole))
        is_hidden = np.random.default_rng(seed).random(edges.nnz) < SHARE
        rest, hidden = (
            sparse.csr_array((edges.data[rows], (edges.row[rows], edges.col[rows])), shape=edges.shape)
            for rows in (~is_hidden, is_hidden)
        )
        rest, hidden = (each if kind["directed"] else each + each.T for each in (rest, hidden))
        self.adjacency = (rest + rest.T > 0).astype(np.float32)
        self.degrees = self.adjacency.sum(axis=1)
        self.sides = np.zeros(network.n, bool) if network.sides is None else network.sides > 0
        has_edges, self.is_two_sided = self.degrees > 0, kind["bipartite"]
        nodes = np.random.default_rng(seed).permutation(np.flatnonzero(has_edges & ~self.sides))
        self.nodes = np.sort(nodes[:MOST_NODES])
        self.allowed = (rest + sparse.eye_array(network.n))[self.nodes].toarray() == 0
        self.allowed &= has_edges & self.sides if self.is_two_sided else has_edges
        self.hidden = (hidden[self.nodes].toarray() > 0) & self.allowed
        self.rows = np.argsort(self.sides, kind="stable")
        matrix = rest[~self.sides][:, self.sides] if self.is_two_sided else rest
        self.model = LogisticRDPG(n_clusters=None, random_state=seed, **kind).fit(matrix)

    def were_hidden(self, sources: Array, targets: Array) -> Array:
        return np.asarray(self.hidden[np.searchsorted(self.nodes, sources), targets])

    def recall(self, sources: Array, targets: Array) -> float:
        return float(self.were_hidden(sources, targets).sum() / self.hidden.sum(axis=1).clip(max=COUNT).sum())

    def recall_by(self, scores: Any) -> float:
        """``scores`` has a row for each of ``nodes``. Ties fall at random."""
        scores = scores.toarray() if sparse.issparse(scores) else scores
        order = np.random.default_rng(0).permutation(scores.shape[1])
        best = np.argpartition(np.where(self.allowed, -scores, np.inf).take(order, axis=1), COUNT)[:, :COUNT]
        return self.recall(self.nodes[:, None], order[best])

    def predicted(self) -> tuple[Array, Array, Array]:
        table = self.model.predict_links(COUNT, np.argsort(self.rows)[self.nodes])
        return self.rows[table["source"]], self.rows[table["target"]], table["probability"].to_numpy()

    def by_the_model_alone(self) -> float:
        own, directed = np.argsort(self.rows)[self.nodes], self.model.out_positions_ is not None
        return self.recall(*self.rows[self.model.missing_links(COUNT, own, directed=directed)[0].T])

    def rules(self) -> tuple[float, float]:
        """Resource allocation, or on two sides item-based neighbours at their best; and paths of three."""
        matrix, own = self.adjacency, self.adjacency[self.nodes]
        damped = sparse.diags_array(self.degrees.clip(1) ** -0.5) @ matrix
        paths = self.recall_by((own @ damped).toarray() @ damped)
        if not self.is_two_sided:
            return self.recall_by(own @ (damped * self.degrees.clip(1)[:, None] ** -0.5)), paths
        by_size = [(own @ damped).toarray() @ damped.T]
        items = np.flatnonzero(self.sides)
        for k in (20, 100):
            near = kneighbors_graph(matrix[items], min(k, len(items) - 1), mode="distance", metric="cosine")
            near.data = 1 - near.data
            by_size.append(np.zeros(own.shape))
            by_size[-1][:, items] = (own[:, items] @ near.T).toarray()
        return max(map(self.recall_by, by_size)), paths

    def by_points(self, points: Array) -> float:
        """The best of dot product, cosine, and a logistic regression on the products of the coordinates."""
        sources, targets = self.adjacency.nonzero()
        others = np.random.default_rng(0).permutation(targets)
        products = np.vstack([points[sources] * points[ends] for ends in (targets, others)])
        weights = LogisticRegression(max_iter=1000).fit(products, np.repeat([1, 0], len(sources))).coef_
        forms = (points, points), (normalize(points), normalize(points)), (points * weights, points)
        return max(self.recall_by(left[self.nodes] @ right.T) for left, right in forms)


def netmf(adjacency: Any, window: int = 10, d: int = 128) -> Array:
    """Qiu et al. (2018), with the exact matrix and one negative sample."""
    degrees = adjacency.sum(axis=1).clip(1)
    walk, power, total = sparse.diags_array(1 / degrees) @ adjacency, np.eye(len(degrees)), 0
    for _ in range(window):
        power = walk @ power
        total = total + power
    values, vectors = eigsh(np.log(np.maximum(total / degrees * adjacency.sum() / window, 1)), d, v0=degrees)
    return np.asarray(vectors * np.abs(values) ** 0.5)


def node2vec(adjacency: Any, python: Path) -> Array:
    with tempfile.TemporaryDirectory() as folder:
        sparse.save_npz(Path(folder, "graph.npz"), adjacency)
        subprocess.run([python, Path(__file__).with_name("links_peer.py"), folder], check=True)
        return np.asarray(np.load(Path(folder, "points.npy")))


def seeds_for(name: str, seeds: int) -> range:
    """A small network hides so few edges that it needs many more splits."""
    return range(seeds * (10 if (DATA / name / "edges.tsv").read_text().count("\n") < 1_500 else 1))


def means(names: Sequence[str], seeds: int, figures: Callable[[str, int], Sequence[float]]) -> Iterator[Row]:
    rows = np.array(
        [np.mean([figures(name, seed) for seed in seeds_for(name, seeds)], axis=0) for name in names]
    )
    for name, row in zip([*names, "mean"], [*rows, rows.mean(axis=0)], strict=True):
        yield name.removeprefix("networks/").removeprefix("kinds/"), *(f"{value:.3f}" for value in row)


def recall(args: argparse.Namespace) -> Iterator[Row]:
    def figures(name: str, seed: int) -> Sequence[float]:
        trial = Trial(name, seed)
        embedded = node2vec(trial.adjacency, args.peers), netmf(trial.adjacency)
        ours = trial.recall(*trial.predicted()[:2]), trial.by_the_model_alone()
        return *ours, *trial.rules(), *map(trial.by_points, embedded)

    yield (
        "network",
        "predict_links",
        "missing_links",
        "resource allocation",
        "paths of three",
        "node2vec",
        "NetMF",
    )
    yield from means(SIX, args.seeds, figures)


def others(args: argparse.Namespace) -> Iterator[Row]:
    def figures(name: str, seed: int) -> Sequence[float]:
        trial = Trial(name, seed)
        return trial.recall(*trial.predicted()[:2]), trial.by_the_model_alone(), *trial.rules()

    yield (
        "network",
        "predict_links",
        "missing_links",
        "resource allocation, or items' neighbours",
        "paths of three",
    )
    yield from means(KEPT_OUT, args.seeds, figures)


def calibration(args: argparse.Namespace) -> Iterator[Row]:
    """For each range of probabilities: their mean, and the share of the candidates that were hidden."""

    def row(title: str, pairs: Array) -> Row:
        bins = np.digitize(pairs[0], BINS[1:-1])
        parts = (pairs[:, bins == number] for number in range(len(BINS) - 1))
        cells = (
            "{:.3f} / {:.3f}".format(*part.mean(axis=1)) if part.shape[1] >= 30 else "" for part in parts
        )
        return title, f"{pairs[0].sum() / pairs[1].sum():.2f}", *cells

    def outcomes(trial: Trial) -> Array:
        sources, targets, probabilities = trial.predicted()
        return np.array([probabilities, trial.were_hidden(sources, targets)])

    yield "network", "expected / found", *(f"to {edge}" for edge in BINS[1:])
    for title, names in (("the six", SIX), ("those kept out", KEPT_OUT)):
        found = [
            np.hstack([outcomes(Trial(name, seed)) for seed in seeds_for(name, args.seeds)]) for name in names
        ]
        yield from map(row, names, found)
        yield row(title, np.hstack(found))


def classes(args: argparse.Namespace) -> Iterator[Row]:
    """The accuracy of a logistic regression on unit rows, with a tenth of the nodes' classes known."""

    def figures(name: str, _: int) -> Sequence[float]:
        case = real_network(DATA, name.removeprefix("kinds/"))
        adjacency, labelled = case.network.matrix, np.flatnonzero(case.labels >= 0)
        ours = LogisticRDPG(n_clusters=None).fit_transform(adjacency)
        draws = [np.random.default_rng(seed).permutation(labelled) for seed in range(10)]

        def accuracy(points: Array, nodes: Array) -> float:
            known, unknown = np.split(nodes, [len(nodes) // 10])
            regression = LogisticRegression(C=10, max_iter=1000).fit(points[known], case.labels[known])
            return float(regression.score(points[unknown], case.labels[unknown]))

        embedded = map(normalize, (ours, node2vec(adjacency, args.peers), netmf(adjacency)))
        return [float(np.mean([accuracy(points, nodes) for nodes in draws])) for points in embedded]

    yield "network", "our positions", "node2vec", "NetMF"
    yield from means(SIX, 1, figures)


def size(args: argparse.Namespace) -> Iterator[Row]:
    yield "graph", "highest degree", "fit", "predict_links", "times the fit", "peak GB"
    for case in ("reference", "power-law", "lfr"):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            yield pool.apply(timed, [case])


def timed(case: str) -> Row:
    """The best of three. The peak is that of the whole process, with the graph, the fit and the table."""
    matrix, times = graph(case)[0].single_matrix, []
    for _ in range(3):
        start, model = time.perf_counter(), LogisticRDPG().fit(matrix)
        middle, _ = time.perf_counter(), len(model.predict_links(COUNT))
        times.append((middle - start, time.perf_counter() - middle))
    (fit, ours), peak = np.min(times, axis=0), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return (
        case,
        f"{np.diff(matrix.indptr).max():,}",
        f"{fit:.1f} s",
        f"{ours:.1f} s",
        f"{ours / fit:.1f}",
        f"{peak:.1f}",
    )


def main() -> None:
    parts = {part.__name__: part for part in (recall, others, calibration, classes, size)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--peers", type=Path, default=PEERS_PYTHON, help="their Python")
    args = parser.parse_args()
    for name in set(args.parts) - set(parts):
        parser.error(f"there is no part {name!r}")
    warnings.simplefilter("ignore", LrdpgWarning)
    for name in args.parts or parts:
        header, *rows = parts[name](args)
        print_table(name, list(map(str, header)), rows)


if __name__ == "__main__":
    main()
