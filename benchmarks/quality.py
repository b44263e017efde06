"""How well lrdpg clusters, beside its peers and baselines. Each part prints a Markdown table.

python benchmarks/quality.py [networks] [groups] [surprises] [kinds] [seeds] [stability] [panels] [faint]
                             [families] [k] [calibration]
"""

import argparse
import csv
import hashlib
import subprocess
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import combinations, permutations
from pathlib import Path

import numpy as np
from quality_graphs import (
    FAMILIES,
    HELD_OUT,
    Case,
    block_models,
    null_models,
    real_network,
    simulated,
    with_groups,
    with_small_blocks,
)
from scipy.optimize import linear_sum_assignment

from lrdpg.core import steps
from lrdpg.core.network import Network
from lrdpg.core.scores import agreement, contingency
from lrdpg.core.simulation.simulate import PANELS, panel
from lrdpg.core.types import Array, Partition, Request
from lrdpg.errors import LrdpgWarning
from lrdpg.estimator import LogisticRDPG
from lrdpg.readers import read_graph

ROOT = Path(__file__).resolve().parents[1]
PLAIN_FOLDERS = ("networks", "plain", "neighbours")
FOLDERS = (*PLAIN_FOLDERS, "weighted", "many")
KINDS = ("bipartite", "directed", "roles")
PEERS = ("Leiden", "Infomap", "MCL")
MANY_CLASSES, FAR_BEHIND = 8, 0.05
BASELINES = ("lrdpg", "modularity", "laplacian", "bethe-hessian", "adjacency", "centered")
GIVEN_K_PEERS = ("sknetwork", "graspologic_lse", "graspologic_ase")
FAINT_STRENGTHS = {"a": (0.08, 0.09), "b": (0.064,), "c": (0.18,), "d": (0.15,), "e": (0.09,), "f": (0.45,)}
SEEDS, PANEL_SEEDS = 3, 10
CLEAR, FAINT = 2.0, 1.4
CONFIDENCE_BINS = 10
STABLE = 0.9
COUNTS = ("true k", "our k", "expected", "nearest level")

Table = dict[str, dict[str, float]]


def partition(case: Case, k: int | None, seed: int, method: str = "auto", d: int | None = None) -> Partition:
    found = steps.fit(case.network, method, Request(d=d, k=k, seed=seed, structure=case.structure)).partition
    assert found is not None
    return found


def score(case: Case, labels: Array, name: str = "ami") -> float:
    scored = case.labels >= 0
    return agreement(case.labels[scored], labels[scored])[name]


def means(rows: Iterable[Mapping[str, float]]) -> dict[str, float]:
    rows = list(rows)
    return {column: np.mean([row[column] for row in rows]) for column in rows[0]}


def show(title: str, table: Table) -> None:
    columns = list(next(iter(table.values())))
    print(f"\n| {title} | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for name, row in table.items():
        cells = (f"{value:.{0 if column in COUNTS else 3}f}" for column, value in row.items())
        print(f"| {name} | {' | '.join(cells)} |".replace(" nan ", " "), flush=True)


def peer_labels(peer: str, networks: list[Network], options: argparse.Namespace) -> list[Array]:
    """Run a peer on each network, with its position in the list as the seed."""
    code, jobs = Path(__file__).with_name("quality_peers.py"), []
    for seed, network in enumerate(networks):
        sources, targets, entries = network.upper()
        weights = np.ones(len(sources)) if network.weights is None else network.weights[entries]
        jobs.append(
            options.cache / f"{hashlib.sha256(network.indices.tobytes()).hexdigest()[:16]}-{seed}.npz"
        )
        np.savez(jobs[-1], n=network.n, edges=np.column_stack([sources, targets]), weights=weights, seed=seed)
    if missing := [job for job in jobs if not job.with_suffix(f".{peer}.npy").exists()]:
        python = options.graph_tool if peer == "graph-tool" else options.peers
        subprocess.run([python, code, peer, *missing], check=True)
    return [np.load(job.with_suffix(f".{peer}.npy")) for job in jobs]


def peer_score(peer: str, cases: list[Case], options: argparse.Namespace) -> float:
    return np.mean(list(map(score, cases, peer_labels(peer, [case.network for case in cases], options))))


def published(options: argparse.Namespace, folders: Iterable[str]) -> dict[str, dict[str, str]]:
    """The rows of the data's own table of peers, which lacks the networks of `many`."""
    with open(options.data / "kinds/peers.tsv") as stream:
        rows = {row["network"]: row for row in csv.DictReader(stream, delimiter="\t")}
    rows |= {f"many/{folder.name}": {} for folder in sorted((options.data / "many").iterdir())}
    return {name: row for folder in folders for name, row in rows.items() if name.startswith(f"{folder}/")}


def beside_peers(
    name: str, peers: dict[str, str], options: argparse.Namespace, live: list[str]
) -> dict[str, float]:
    case = real_network(options.data, name)
    free = [partition(case, None, seed) for seed in range(SEEDS)]
    row = {"true k": case.k, "our k": np.median([each.details["k"] for each in free])}
    row["ours"] = np.mean([score(case, each.labels) for each in free])
    row["best level"] = np.mean([max(score(case, labels) for labels in each.all_levels.T) for each in free])
    row["Leiden"] = float(peers["leiden"]) if peers else peer_score("Leiden", [case] * SEEDS, options)
    row |= {peer: peer_score(peer, [case], options) for peer in live}
    row["ours, k given"] = np.mean(
        [score(case, partition(case, case.k, seed).labels) for seed in range(SEEDS)]
    )
    best = max(float(peers[peer] or 0) for peer in GIVEN_K_PEERS) if peers else np.nan
    return row | {"best peer, k given": best}


def with_means(table: Table, groups: Mapping[str, list[str]]) -> Table:
    return table | {f"**{title}**": means(table[name] for name in names) for title, names in groups.items()}


def by_folder(table: Table, folders: Iterable[str]) -> dict[str, list[str]]:
    return {folder: [name for name in table if name.startswith(f"{folder}/")] for folder in folders}


def networks(options: argparse.Namespace) -> None:
    live = ["Infomap", "MCL", *(["graph-tool"] if options.graph_tool else [])]
    table = {
        name: beside_peers(name, row, options, live) for name, row in published(options, FOLDERS).items()
    }
    sets = by_folder(table, FOLDERS) | {
        "the first three": [name for name in table if name.startswith(PLAIN_FOLDERS)],
        f"{MANY_CLASSES} classes or more": [name for name in table if table[name]["true k"] >= MANY_CLASSES],
        "held out": [name for name in table if name in HELD_OUT],
        "all": list(table),
    }
    show("AMI", with_means(table, sets))
    behind = [name for name, row in table.items() if row["ours"] < row["Leiden"] - FAR_BEHIND]
    print(f"\nMore than {FAR_BEHIND} behind Leiden: {', '.join(behind) or 'none'}.")


def matching_score(labels: Array, members: Array) -> float:
    """As the data's README defines it. ``members`` marks each known group in a column."""
    is_known = members.any(axis=1)
    sizes = np.bincount(labels[is_known], minlength=labels.max() + 1)
    shared = np.column_stack([np.bincount(labels[group], minlength=len(sizes)) for group in members.T])
    f1 = (2 * shared / (sizes[:, None] + members.sum(axis=0)).clip(1))[sizes >= 3]
    return 2 * f1[linear_sum_assignment(f1, maximize=True)].sum() / sum(f1.shape)


def groups(options: argparse.Namespace) -> None:
    table = {}
    for file in sorted(options.data.glob("groups/*/groups.tsv")):
        network, members = with_groups(file.parent)
        fits = [partition(Case(network, np.zeros(network.n)), None, seed) for seed in range(SEEDS)]
        scores = [[matching_score(labels, members) for labels in fit.all_levels.T] for fit in fits]
        table[file.parent.name] = {
            "finest level": np.mean([each[-1] for each in scores]),
            "best level": np.mean([max(each) for each in scores]),
            **{peer: matching_score(peer_labels(peer, [network], options)[0], members) for peer in PEERS},
            "largest cluster's share": max(np.mean(fit.labels == 0) for fit in fits),
        }
    show("matching score", with_means(table, {"mean": list(table)}))


def surprises(options: argparse.Namespace) -> None:
    def counts(expected: int, sizes: list[int], level: int) -> dict[str, float]:
        nearest = min(sizes, key=lambda size: abs(size - expected))
        return {"expected": expected, "our k": sizes[level], "nearest level": nearest}

    folder, table, fits = options.data / "surprises", {}, {}
    with open(folder / "expected.tsv") as stream:
        for row in csv.DictReader(stream, delimiter="\t"):
            fits[row["file"]] = fit = LogisticRDPG().fit(read_graph(folder / row["file"]))
            if row["clusters"]:
                found = fit.details_["clustering"]
                table[row["file"]] = counts(int(row["clusters"]), found["level_sizes"], found["level"])
    for nodes, edges in ((20_000, 100_000), (20_000, 200_000), (20_000, 600_000), (200_000, 2_000_000)):
        found = partition(with_small_blocks(edges, 0, nodes), None, 0).details
        name = f"five blocks of 80 among {nodes:,} nodes, {edges:,} edges"
        table[name] = counts(10, found["level_sizes"], found["level"])
    show("clusters", table)
    first, second = (fits[f"row_order_{name}.tsv"] for name in "ab")
    labels = second.labels_[[list(second.nodes_).index(node) for node in first.nodes_]]
    print(f"\nThe two orders of rows agree at an ARI of {agreement(first.labels_, labels)['ari']:.3f}.")


def seeds(options: argparse.Namespace) -> None:
    table = {}
    for name in published(options, FOLDERS):
        case = real_network(options.data, name)
        found = {
            "ours": [partition(case, None, seed).labels for seed in range(SEEDS)],
            "Leiden": peer_labels("Leiden", [case.network] * SEEDS, options),
        }
        table[name] = {
            who: np.mean([agreement(*pair)["ari"] for pair in combinations(fits, 2)])
            for who, fits in found.items()
        }
    show("ARI between seeds", with_means(table, {"mean": list(table)}))


def kinds(options: argparse.Namespace) -> None:
    table = {name: beside_peers(name, row, options, []) for name, row in published(options, KINDS).items()}
    show("AMI", with_means(table, by_folder(table, KINDS) | {"all": list(table)}))


def changed(first: Partition, second: Partition) -> float:
    """The share of the first's stable nodes that the second puts elsewhere, under the best matching."""
    table = contingency(first.labels, second.labels)
    heirs = np.full(len(table), -1)
    rows, columns = linear_sum_assignment(table, maximize=True)
    heirs[rows] = columns
    stable = first.stability >= STABLE
    return np.mean(heirs[first.labels[stable]] != second.labels[stable]) if stable.any() else 0.0


def stability(options: argparse.Namespace) -> None:
    table = {}
    for name in published(options, FOLDERS + KINDS):
        case, table[name] = real_network(options.data, name), {}
        for k, suffix in ((None, ""), (case.k, ", k given")):
            fits = [partition(case, k, seed) for seed in range(SEEDS)]
            table[name][f"stable{suffix}"] = np.mean([fit.stability >= STABLE for fit in fits])
            table[name][f"of those, changed{suffix}"] = np.mean(
                [changed(*pair) for pair in permutations(fits, 2)]
            )
    worst = {column: max(row[column] for row in table.values()) for column in table[name]}
    show("share of nodes", table | {"**mean**": means(table.values()), "**highest**": worst})


def panel_cases(name: str, strength: float | None = None) -> list[Case]:
    return [simulated(panel(name, strength, seed)) for seed in range(PANEL_SEEDS)]


def beside_baselines(name: str, cases: list[Case]) -> dict[str, float]:
    def jaccard(method: str) -> float:
        found = (partition(case, case.k, seed, method, PANELS[name].d) for seed, case in enumerate(cases))
        return np.mean(
            [score(case, each.labels, "normalized_jaccard") for case, each in zip(cases, found, strict=True)]
        )

    return {"Jaccard, k given": jaccard("auto"), "best baseline": max(map(jaccard, BASELINES))}


def beside_leiden(cases: list[Case], options: argparse.Namespace) -> dict[str, float]:
    found = [partition(case, None, seed) for seed, case in enumerate(cases)]
    return {
        "true k": np.mean([case.k for case in cases]),
        "our k": np.median([each.details["k"] for each in found]),
        "AMI": np.mean([score(case, each.labels) for case, each in zip(cases, found, strict=True)]),
        "Leiden's AMI": peer_score("Leiden", cases, options),
    }


def panels(options: argparse.Namespace) -> None:
    drawn = {name: panel_cases(name) for name in PANELS}
    show(
        "panel",
        {
            name: beside_baselines(name, cases) | beside_leiden(cases, options)
            for name, cases in drawn.items()
        },
    )


def faint(options: argparse.Namespace) -> None:
    pairs = [(name, strength) for name, strengths in FAINT_STRENGTHS.items() for strength in strengths]
    show("panel", {f"{name} at {s}": beside_baselines(name, panel_cases(name, s)) for name, s in pairs})


def families(options: argparse.Namespace) -> None:
    table = {}
    for name, draw in FAMILIES.items():
        cases = [draw(seed) for seed in range(SEEDS)]
        given = np.mean(
            [score(case, partition(case, case.k, seed).labels) for seed, case in enumerate(cases)]
        )
        table[name] = beside_leiden(cases, options) | {"AMI, k given": given}
    show("family", table)


def number_of_clusters(options: argparse.Namespace) -> None:
    runs = defaultdict(list)
    for name, case in [*block_models(CLEAR, 1), *null_models(2)]:
        found = partition(case, None, 0).details
        runs[name].append({"share with the true k": found["levels"][found["level"]]["k"] == case.k})
    show("graphs", {f"{name} ({len(rows)})": means(rows) for name, rows in runs.items()})


def calibration_error(case: Case, found: Partition) -> float:
    """The mean gap between confidence and accuracy, over bins of confidence."""
    table = contingency(found.labels, case.labels)
    meaning = np.full(len(table), -1)
    clusters, communities = linear_sum_assignment(table, maximize=True)
    meaning[clusters] = communities
    confidence = found.memberships.of(found.labels)
    bins = np.minimum(confidence * CONFIDENCE_BINS, CONFIDENCE_BINS - 1).astype(int)
    gaps = np.bincount(bins, (meaning[found.labels] == case.labels) - confidence)
    return np.abs(gaps).sum() / len(confidence)


def calibration(options: argparse.Namespace) -> None:
    groups = {"faint block models": [case for _, case in block_models(FAINT, 1)]}
    groups |= {f"panel {name}": panel_cases(name)[:SEEDS] for name in PANELS}
    table = {}
    for name, cases in groups.items():
        errors = [calibration_error(case, partition(case, case.k, 0)) for case in cases]
        table[name] = {"mean": np.mean(errors), "worst": max(errors)}
    show("calibration error", table)


PARTS = {
    **{part.__name__: part for part in (networks, groups, surprises, kinds, seeds, stability)},
    **{part.__name__: part for part in (panels, faint, families, calibration)},
    "k": number_of_clusters,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help="all by default")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data")
    parser.add_argument("--peers", type=Path, default=ROOT / ".venv-peers/bin/python", help="their Python")
    parser.add_argument("--graph-tool", type=Path, help="a Python that has it, such as Debian's")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the peers' results between runs")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}; choose from {', '.join(PARTS)}")
    warnings.simplefilter("ignore", LrdpgWarning)
    with tempfile.TemporaryDirectory() as scratch:
        options.cache = options.cache or Path(scratch)
        options.cache.mkdir(parents=True, exist_ok=True)
        for part in options.parts or PARTS:
            PARTS[part](options)


if __name__ == "__main__":
    main()
