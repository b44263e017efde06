"""Correlation matrices, and likes and dislikes, against igraph's Leiden on the positive weights.

python benchmarks/signed.py [shared | simulated | others | factions | large ...]
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import igraph
import numpy as np
import pandas as pd
from scipy import sparse
from signed_graphs import DATA, Case, coexpression, factions, shared, topological_overlap
from sklearn import datasets
from sklearn.metrics import adjusted_mutual_info_score
from sklearn.metrics.pairwise import cosine_similarity, rbf_kernel
from sklearn.preprocessing import scale

from lrdpg import LogisticRDPG
from lrdpg.errors import LrdpgWarning

SEEDS = range(3)
Cases = Mapping[str, Callable[[int], Case]]
MODULES = {
    "600 genes, 6 modules": partial(coexpression, 600, 6, 100, 1),
    "1,500 genes, 15 modules, 40 samples": partial(coexpression, 1500, 15, 40, 1),
    "1,500 genes, 3 modules": partial(coexpression, 1500, 3, 100, 1.5),
    "1,000 genes, 30% in none of 4 modules": partial(coexpression, 1000, 4, 30, 0.7, loose=0.3),
    "150 genes, 10 modules": partial(coexpression, 150, 10, 200, 1.5),
}
FACTIONS = {
    "2 factions, 30% of signs flipped": partial(factions, 1000, 2, (3.5, 1.5), (1.5, 3.5)),
    "2 factions, random likes": partial(factions, 1000, 2, (4, 4), (0.3, 6)),
    "5 factions": partial(factions, 1000, 5, (5, 4), (1, 20)),
    "5 factions, hubs": partial(factions, 1000, 5, (5, 4), (0.2, 6), hubs=True),
    "20 factions": partial(factions, 1000, 20, (4, 4), (0.4, 20)),
    "5 groups, random dislikes": partial(factions, 1000, 5, (5, 3), (1.5, 6)),
    "5 groups, dislikes inside them": partial(factions, 1000, 5, (7, 3), (3, 1)),
}


def leiden(matrix: Any, seed: int) -> Any:
    upper = sparse.triu(sparse.csr_array(matrix).maximum(0), 1).tocoo()
    random.seed(seed)
    graph = igraph.Graph(matrix.shape[0], np.column_stack(upper.coords))
    return np.array(graph.community_leiden("modularity", weights=upper.data, n_iterations=-1).membership)


def scores(case: Case, seed: int) -> list[float]:
    matrix, truth = case
    model = LogisticRDPG(random_state=seed).fit(matrix)
    k, found = model.n_clusters_, [model.labels_, model.recluster(int(truth.max()) + 1).labels_]
    found += [LogisticRDPG(threshold=0, random_state=seed).fit_predict(matrix), leiden(matrix, seed)]
    return [
        truth.max() + 1,
        k,
        *(adjusted_mutual_info_score(truth[truth >= 0], each[truth >= 0]) for each in found),
    ]


def table(cases: Cases) -> None:
    print("| | groups | found | AMI | with k | `threshold: 0` | Leiden |\n" + "|---" * 7 + "|")
    rows = []
    for name, case in cases.items():
        rows.append(np.mean([scores(case(seed), seed) for seed in SEEDS], axis=0))
        print(
            f"| {name} | {rows[-1][0]:.0f} | {rows[-1][1]:.0f} |",
            *(f"{x:.3f} |" for x in rows[-1][2:]),
            flush=True,
        )
    print("| mean | | |", *(f"{x:.3f} |" for x in np.mean(rows, axis=0)[2:]), end="\n\n")


def of_shared() -> None:
    table(
        {
            path.name: lambda _, name=path.name: shared(f"signed/{name}")
            for path in sorted((DATA / "signed").iterdir())
        }
    )


def simulated() -> None:
    table({name: lambda seed, draw=draw: draw(100 + seed) for name, draw in MODULES.items()})
    print("Their topological overlap:")
    table(
        {
            name: lambda seed, draw=draw: topological_overlap(draw(100 + seed))
            for name, draw in MODULES.items()
        }
    )


def others() -> None:
    """Matrices that had no part in the design."""

    def matrices() -> Iterator[tuple[str, Case]]:
        import scanpy

        iris, cancer, cells = (
            datasets.load_iris(),
            datasets.load_breast_cancer(),
            scanpy.datasets.pbmc68k_reduced(),
        )
        yield "iris, Gaussian kernel", (rbf_kernel(scale(iris.data)), iris.target)
        yield "breast cancer, correlations", (np.corrcoef(scale(cancer.data)), cancer.target)
        yield (
            "blood cells, correlations",
            (np.corrcoef(cells.X), cells.obs["bulk_labels"].cat.codes.to_numpy()),
        )
        for name in ("acm", "photo"):
            folder = DATA / "kinds" / "features" / name
            labels = pd.factorize(pd.read_csv(folder / "labels.tsv", sep="\t")["label"])[0][::4]
            yield (
                f"{name}'s words, cosines",
                (
                    cosine_similarity(sparse.load_npz(folder / "features.npz").tocsr()[::4].astype(float)),
                    labels,
                ),
            )

    table({name: lambda _, case=case: case for name, case in matrices()})


def large(n: int = 20_000) -> None:
    """The command, with the peak memory of its largest job. A child would inherit the matrix's from here."""
    with tempfile.TemporaryDirectory() as folder:
        draw = (
            f"import numpy, signed_graphs; matrix, modules = signed_graphs.coexpression({n}, 40, 100, 1, 0);"
            f"numpy.save({folder!r} + '/genes.npy', matrix); numpy.save({folder!r} + '/modules.npy', modules)"
        )
        subprocess.run([sys.executable, "-c", draw], cwd=Path(__file__).parent, check=True)
        started = time.perf_counter()
        subprocess.run([sys.executable, "-m", "lrdpg", "run", "genes.npy"], cwd=folder, check=True)
        seconds = time.perf_counter() - started
        truth = np.load(Path(folder, "modules.npy"))
        found = pd.read_csv(Path(folder, "results/genes/auto/clusters.tsv"), sep="\t")["cluster"]
        print(f"{seconds:.0f} s, AMI {adjusted_mutual_info_score(truth, found):.3f}")
        for log in sorted(Path(folder, "results/logs").rglob("*.log")):
            print(log.stem, *(line for line in log.read_text().splitlines() if "peak memory" in line))


PARTS = {
    "shared": of_shared,
    "simulated": simulated,
    "others": others,
    "factions": lambda: table(
        {name: lambda seed, draw=draw: draw(100 + seed) for name, draw in FACTIONS.items()}
    ),
    "large": large,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    warnings.simplefilter("ignore", LrdpgWarning)
    for part in parser.parse_args().parts:
        PARTS[part]()
