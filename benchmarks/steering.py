"""Limits on size, known members, overlap and terms. Each part prints a Markdown table.

known: accuracy from a tenth of the labels, beside label propagation and logistic regression on the positions.
overlap: F1 on planted overlaps, and the share of nodes that are listed where none was planted.
string: STRING's E. coli with sizes 3 to 100 and the Gene Ontology, real and shuffled.
cost: the time of each on large graphs, against the plain fit and against SciPy's test of every pair.
"""

import argparse
import gzip
import time
import warnings
from collections.abc import Callable
from itertools import product
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from quality_graphs import HELD_OUT, planted, real_network
from scipy import sparse
from scipy.stats import hypergeom
from sklearn.linear_model import LogisticRegression
from speed_runs import print_table

from lrdpg import LogisticRDPG, read_graph

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SEEDS = 5
# Groups, their size, and the chances of an edge inside and between. These were not used to settle the rule.
DESIGNS = ((3, 100, 0.25, 0.02), (8, 50, 0.35, 0.01), (12, 150, 0.1, 0.004), (40, 25, 0.4, 0.004))


def matrix_of(case) -> sparse.csr_array:
    network = case.network
    weights = np.ones(len(network.indices)) if network.weights is None else network.weights
    matrix = sparse.csr_array((weights, network.indices, network.indptr), (network.n,) * 2, copy=True)
    matrix.eliminate_zeros()
    return matrix if network.sides is None else matrix[network.sides == 0][:, network.sides == 1]


def known() -> None:
    folders = sorted([*DATA.glob("networks/*/"), *DATA.glob("many/*/"), *DATA.glob("kinds/*/*/")])
    rows = {}
    for name in (
        f"{folder.parent.name}/{folder.name}" for folder in folders if "features" not in folder.parts
    ):
        case, right = real_network(DATA, name), []
        sides = np.zeros(case.network.n) if case.network.sides is None else case.network.sides
        order, matrix = np.argsort(sides, kind="stable"), matrix_of(case)
        truth = case.labels[order]
        model = LogisticRDPG(structure=case.structure).fit(matrix)
        square = (
            matrix if case.network.sides is None else sparse.block_array([[None, matrix], [matrix.T, None]])
        )
        graph = nx.from_scipy_sparse_array(square + square.T)
        for seed in range(SEEDS):
            labelled = np.random.default_rng(seed).permutation(np.flatnonzero(truth >= 0))
            given, others = np.split(labelled, [max(len(labelled) // 10, 2 * case.k)])
            model.recluster(len(set(truth[given])), known={node: f"c{truth[node]}" for node in given})
            nx.set_node_attributes(graph, dict(zip(given, truth[given], strict=True)), f"seed{seed}")
            answers = (
                np.array([int(each[1:]) for each in model.cluster_names_])[model.labels_],
                np.array(nx.node_classification.harmonic_function(graph, label_name=f"seed{seed}")),
                np.array(
                    nx.node_classification.local_and_global_consistency(graph, 0.9, label_name=f"seed{seed}")
                ),
                LogisticRegression(max_iter=500)
                .fit(model.positions_[given], truth[given])
                .predict(model.positions_),
            )
            right.append([(answer == truth)[others].mean() for answer in answers])
        rows[name] = np.mean(right, axis=0)
    table = pd.DataFrame(rows, ["lrdpg", "harmonic function", "label spreading", "logistic regression"]).T
    held_out = [name for name in rows if name in HELD_OUT or name.startswith("many/")]
    means = {
        f"mean of {len(rows)}": table.mean(),
        f"of the {len(held_out)} held out": table.loc[held_out].mean(),
    }
    means["networks where it leads lrdpg by over 0.01"] = table.sub(table["lrdpg"], axis=0).gt(0.01).sum()
    lines = [[name, *(f"{value:.3g}" for value in row)] for name, row in (rows | means).items()]
    print_table("Known members", ["share right", *table.columns], lines)


def overlapping(design: tuple, share: float, style: str, seed: int) -> tuple[sparse.csr_array, np.ndarray]:
    k, size, inside, between = design
    rng, own = np.random.default_rng(seed), np.arange(k * size) // size
    member, twice = np.eye(k)[own], np.flatnonzero(rng.random(k * size) < share)
    member[twice, (own[twice] + rng.integers(1, k, len(twice))) % k] = 1
    parts = member / member.sum(axis=1, keepdims=True) if style == "edges shared out" else member
    activity = np.minimum(1 + rng.pareto(2.5, k * size), 6) / 1.6 if style == "hubs" else np.ones(k * size)
    chances = (between + (inside - between) * np.minimum(parts @ parts.T, 1)) * np.outer(activity, activity)
    upper = np.triu(rng.random(chances.shape) < chances, 1).astype(float)
    return sparse.csr_array(upper + upper.T), member > 0


def overlap() -> None:
    lines = []
    for style in ("full members of both", "hubs", "edges shared out"):
        scores, listed = [], []
        for design, seed in product(DESIGNS, range(SEEDS)):
            matrix, member = overlapping(design, 0.1, style, seed)
            frame = LogisticRDPG().fit(matrix).to_frame()
            group = pd.DataFrame(member).groupby(frame["cluster"]).sum().idxmax(axis=1)
            cells = frame["also_in"].dropna().items()
            found = {(node, group[int(cluster)]) for node, cell in cells for cluster in cell.split(", ")}
            wanted = {
                (i, c)
                for i, c in np.argwhere(member)
                if member[i].sum() > 1 and c != group[frame["cluster"][i]]
            }
            scores.append(2 * len(found & wanted) / (len(found) + len(wanted)))
            without = LogisticRDPG().fit(overlapping(design, 0, style, seed)[0]).to_frame()
            listed.append(without["also_in"].notna().mean())
        lines.append([style, f"{np.mean(scores):.2f}", f"{min(scores):.2f}", f"{np.mean(listed):.2%}"])
    print_table(
        "Overlap", ["a tenth of the nodes in two groups", "mean F1", "worst", "listed without overlap"], lines
    )


def string() -> None:
    graph = read_graph(DATA / "formats/511145.protein.physical.links.v12.0.txt.gz")
    with gzip.open(DATA / "annotations/go.gmt.gz", "rt") as stream:
        sets = {cells[0]: cells[2:] for cells in (line.rstrip("\n").split("\t") for line in stream)}
    lines = []
    for seed in range(3):
        model = LogisticRDPG(min_size=3, max_size=100, random_state=seed).fit(graph)
        other = dict(zip(graph.nodes, np.random.default_rng(seed).permutation(graph.nodes), strict=True))
        shuffled = {term: [other.get(node, node) for node in nodes] for term, nodes in sets.items()}
        counts = [
            model.enrichment(each).query("q_value < 0.01")["cluster"].nunique() for each in (sets, shuffled)
        ]
        lines.append(
            [str(seed), str(model.n_clusters_), f"{np.mean(model.labels_ >= 0):.1%}", *map(str, counts)]
        )
    print_table(
        "STRING", ["seed", "clusters", "proteins kept", "with a term at q < 0.01", "if shuffled"], lines
    )


def seconds(work: Callable[[], object]) -> float:
    """The better of two, of which the first may compile."""
    times = []
    for _ in range(2):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def planted_matrix(k: int, size: int) -> tuple[sparse.csr_array, np.ndarray]:
    drawn = planted([size] * k, 20, 0.3, None, 0)
    upper = sparse.csr_array((np.ones(len(drawn.sources)), (drawn.sources, drawn.targets)), (drawn.n,) * 2)
    return upper + upper.T, drawn.labels


def cost() -> None:
    matrix, truth = planted_matrix(200, 500)
    tenth, rng = np.where(np.arange(len(truth)) % 10, -1, truth), np.random.default_rng(0)
    plain = seconds(lambda: LogisticRDPG().fit(matrix))
    works = {
        "sizes 3 to 100": lambda: LogisticRDPG(min_size=3, max_size=100).fit(matrix),
        "a tenth known": lambda: LogisticRDPG().fit(matrix, known=tenth),
    }
    rows = [
        (f"fit of a million edges, {name}", seconds(work), "the plain fit", plain)
        for name, work in works.items()
    ]

    model = LogisticRDPG().fit(planted_matrix(200, 100)[0])
    sets = {
        f"t{t}": rng.choice(20_000, size, replace=False) for t, size in enumerate(rng.geometric(0.02, 20_000))
    }

    def every_pair() -> None:
        sizes = np.bincount(model.labels_)
        for nodes in sets.values():
            hypergeom.sf(np.bincount(model.labels_[nodes], None, len(sizes)) - 1, 20_000, len(nodes), sizes)

    ours = seconds(lambda: model.enrichment(sets))
    rows.append(
        ("20,000 terms on 20,000 nodes, a million pairs", ours, "SciPy, p-values only", seconds(every_pair))
    )
    lines = [[name, f"{own:.1f}", peer, f"{own / theirs:.2f}"] for name, own, peer, theirs in rows]
    print_table("Cost", ["", "seconds", "peer", "times the peer's"], lines)


def main() -> None:
    parts = {each.__name__: each for each in (known, overlap, string, cost)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    warnings.simplefilter("ignore")
    parts[parser.parse_args().part]()


if __name__ == "__main__":
    main()
