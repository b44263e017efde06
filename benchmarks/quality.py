"""How well lrdpg clusters, beside its peers and baselines. Each part prints a Markdown table.

python benchmarks/quality.py [networks] [panels] [k] [calibration] [families] [ablation]
"""

import argparse
import hashlib
import subprocess
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
from quality_graphs import FAMILIES, NETWORKS, Case, block_models, null_models, real_network, simulated
from scipy.optimize import linear_sum_assignment

from lrdpg.core import steps
from lrdpg.core.auto import auto_partition
from lrdpg.core.counting import estimate_k
from lrdpg.core.scores import agreement, contingency, normalized_jaccard
from lrdpg.core.simulation.simulate import PANELS, panel
from lrdpg.core.types import Array, Partition, Request
from lrdpg.errors import LrdpgWarning

ROOT = Path(__file__).resolve().parents[1]
OURS = ("auto", "dc-lrdpg", "lrdpg")
BASELINES = ("modularity", "laplacian", "bethe-hessian", "adjacency", "centered")
PARTS_OF_AUTO = ("lrdpg", "dc-lrdpg", "split-merge", "multilevel", "latent", "loyalty")
SEEDS, PANEL_SEEDS = 3, 10
CLEAR, FAINT = 2.0, 1.4
CONFIDENCE_BINS = 10
COUNTS = ("mislabelled by auto", "mean true k", "mean k of auto")

Groups = Mapping[str, list[Case]]
Table = dict[str, dict[str, float]]


def partition(case: Case, method: str, k: int | None, seed: int, d: int | None = None) -> Partition:
    found = steps.fit(case.network, method, Request(d=d, k=k, seed=seed)).partition
    assert found is not None
    return found


def score(case: Case, labels: Array, name: str = "ami") -> float:
    scored = case.labels >= 0
    return agreement(case.labels[scored], labels[scored])[name]


def calibration_error(case: Case, found: Partition) -> float:
    """The mean gap between confidence and accuracy, over bins of confidence."""
    table = contingency(found.labels, case.labels)
    meaning = np.full(len(table), -1)
    clusters, communities = linear_sum_assignment(table, maximize=True)
    meaning[clusters] = communities
    confidence = found.memberships[np.arange(len(found.labels)), found.labels]
    bins = np.minimum(confidence * CONFIDENCE_BINS, CONFIDENCE_BINS - 1).astype(int)
    gaps = np.bincount(bins, (meaning[found.labels] == case.labels) - confidence)
    return np.abs(gaps).sum() / len(confidence)


def peer_labels(groups: Groups, python: Path, cache: Path) -> dict[str, list[dict[str, Array]]]:
    """Run the peers on each case, with its position in the group as the seed."""
    code = Path(__file__).with_name("quality_peers.py")
    jobs = defaultdict(list)
    for name, cases in groups.items():
        for seed, case in enumerate(cases):
            key = hashlib.sha256(case.network.indices.tobytes() + code.read_bytes()).hexdigest()[:16]
            jobs[name].append(cache / f"{key}-{case.k}-{seed}.npz")
            np.savez(
                jobs[name][-1], indptr=case.network.indptr, indices=case.network.indices, k=case.k, seed=seed
            )
    missing = [job for paths in jobs.values() for job in paths if not job.with_suffix(".labels.npz").exists()]
    if missing:
        subprocess.run([python, code, *missing], check=True)
    return {
        name: [dict(np.load(job.with_suffix(".labels.npz"))) for job in paths] for name, paths in jobs.items()
    }


def means(rows: Iterable[Mapping[str, float]]) -> dict[str, float]:
    rows = list(rows)
    return {column: np.mean([row[column] for row in rows]) for column in rows[0]}


def show(title: str, table: Table) -> None:
    columns = list(next(iter(table.values())))
    print(f"\n| {title} | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for name, row in table.items():
        cells = (f"{value:.{1 if column in COUNTS else 3}f}" for column, value in row.items())
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def beside_peers(groups: Groups, options: argparse.Namespace) -> None:
    peers = peer_labels(groups, options.peers, options.cache)
    table = {}
    for name, cases in groups.items():
        runs = []
        for seed, case in enumerate(cases):
            found = {method: partition(case, method, case.k, seed).labels for method in OURS}
            run = {method: score(case, labels) for method, labels in (found | peers[name][seed]).items()}
            runs.append(run | {"mislabelled by auto": score(case, found["auto"], "misclassified")})
        row = means(runs)
        table[name] = row | {"lead": row["auto"] - max(row[peer] for peer in peers[name][0])}
    show("AMI", table | {"mean": means(table.values())})


def real_groups(options: argparse.Namespace) -> Groups:
    return {name: [real_network(options.data / name)] * SEEDS for name in NETWORKS}


def family_groups() -> Groups:
    return {name: [draw(seed) for seed in range(SEEDS)] for name, draw in FAMILIES.items()}


def panel_groups() -> Groups:
    return {name: [simulated(panel(name, None, seed)) for seed in range(PANEL_SEEDS)] for name in PANELS}


def networks(options: argparse.Namespace) -> None:
    beside_peers(real_groups(options), options)


def families(options: argparse.Namespace) -> None:
    beside_peers(family_groups(), options)


def panels(options: argparse.Namespace) -> None:
    table = {}
    for name, cases in panel_groups().items():
        row = means(
            {
                method: normalized_jaccard(
                    case.labels, partition(case, method, case.k, seed, PANELS[name].d).labels
                )
                for method in OURS + BASELINES
            }
            for seed, case in enumerate(cases)
        )
        table[name] = row | {"lead": row["auto"] - max(row[method] for method in BASELINES)}
    show("normalized Jaccard", table)


def number_of_clusters(options: argparse.Namespace) -> None:
    named = [*block_models(CLEAR, 2), *null_models(4)]
    named += [(name, case) for name, cases in family_groups().items() for case in cases]
    named += [(f"panel {name}", case) for name, cases in panel_groups().items() for case in cases[:SEEDS]]
    runs = defaultdict(list)
    for name, case in named:
        first = estimate_k(case.network, 0)[0]
        final = partition(case, "auto", None, 0).details["k"] if first > 1 else 1
        right = {"Bethe Hessian right": first == case.k, "auto right": final == case.k}
        runs[name].append(right | {"mean true k": case.k, "mean k of auto": final})
    show("k: auto", {f"{name} ({len(rows)})": means(rows) for name, rows in runs.items()})


def calibration(options: argparse.Namespace) -> None:
    named = [("clear block models", case) for _, case in block_models(CLEAR, 1)]
    named += [("faint block models", case) for _, case in block_models(FAINT, 1)]
    named += [(f"panel {name}", case) for name, cases in panel_groups().items() for case in cases]
    runs = defaultdict(list)
    for name, case in named:
        runs[name].append(
            {method: calibration_error(case, partition(case, method, case.k, 0)) for method in OURS}
        )
    table = {
        name: means(rows) | {"worst of auto": max(row["auto"] for row in rows)} for name, rows in runs.items()
    }
    show("calibration error", table)


def ablation(options: argparse.Namespace) -> None:
    """Show the score of `auto`, and its change when one part is left out."""
    table = {}
    for name, cases in {**real_groups(options), **family_groups(), **panel_groups()}.items():
        metric, d = ("normalized_jaccard", PANELS[name].d) if name in PANELS else ("ami", None)
        runs = []
        for seed, case in enumerate(cases):
            request = Request(d=d, k=case.k, seed=seed)
            fit = steps.fit(case.network, "auto", request)
            run = {"auto": score(case, fit.partition.labels, metric)}
            for part in PARTS_OF_AUTO:
                found = auto_partition.cluster(
                    case.network, fit.decomposition, fit.embedding, request, [part]
                )
                run[f"no {part}"] = score(case, found.labels, metric) - run["auto"]
            runs.append(run)
        table[name] = means(runs)
    show("ablation", table)


PARTS = {
    "networks": networks,
    "panels": panels,
    "k": number_of_clusters,
    "calibration": calibration,
    "families": families,
    "ablation": ablation,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help="all by default")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data/networks")
    parser.add_argument("--peers", type=Path, default=ROOT / ".venv-peers/bin/python", help="their Python")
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
