"""The graphs of the speed benchmarks, and a contender's run on one of them."""

import json
import os
import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from quality_graphs import Case, case_of, lfr, real_network
from scipy.spatial import KDTree
from sklearn.metrics import normalized_mutual_info_score
from speed_contender import EARLIER

from lrdpg import read_graph
from lrdpg.core.network import Network
from lrdpg.core.simulation.simulate import simulate
from lrdpg.core.types import Array

HERE = Path(__file__).resolve().parent
PEERS_PYTHON = HERE.parent / ".venv-peers" / "bin" / "python"
DATA = HERE.parents[1] / "shared" / "data"
PEERS = ("Leiden", "PLM", "scikit-network", "graspologic")
OURS = ("auto", "auto, k given", "lrdpg")

REFERENCE = {"model": "block", "n": 10**6, "k": 10, "mean_degree": 20, "mixing": 0.45, "shuffle": True}
SIMULATED = {
    "reference": REFERENCE,
    "power-law": REFERENCE | {"degree_exponent": 2.5},
    "tenth": REFERENCE | {"n": 10**5},
    "k100": REFERENCE | {"k": 100},
    "k1000": REFERENCE | {"k": 1000},
    "warm-up": REFERENCE | {"n": 60_000, "mean_degree": 20, "mixing": 0.2, "k": 40},
}
SMALLER = {"facebook_pages": "networks", "rice": "many", "letters": "many", "walmart": "many"}
LARGER = ("com_dblp", "neighbours")
CASES = (*SMALLER, *LARGER, "lfr", "reference", "power-law", "tenth", "k100", "k1000")


@dataclass(frozen=True)
class Run:
    seconds: dict[str, float]
    peaks: dict[str, int]
    score: float

    @property
    def total(self) -> float:
        return sum(self.seconds.values())

    @property
    def peak(self) -> int:
        return max(self.peaks.values())


def graph(case: str) -> tuple[Network, Array]:
    """The case's nodes that have edges, and their true labels."""
    if case == "com_dblp":  # It has no labels.
        read = read_graph(DATA / "groups/com_dblp/edges.tsv.gz")
        return Network.from_edges(len(read.ids), read.sources, read.targets), np.zeros(len(read.ids), int)
    if case in SMALLER:
        real = real_network(DATA, f"{SMALLER[case]}/{case}")
        return real.network, real.labels
    if case not in SIMULATED:
        made = lfr(0.4, 0, 200_000, (50, 1000), 100) if case == "lfr" else _nearest_neighbours()
        return made.network, made.labels
    drawn = simulate(SIMULATED[case])
    network, kept = drawn.network().without_isolated()
    return network, drawn.labels[kept]


def _nearest_neighbours(n: int = 400_000, clouds: int = 30, d: int = 6, neighbours: int = 15) -> Case:
    """Of points in Gaussian clouds that touch."""
    rng = np.random.default_rng(0)
    labels = rng.integers(clouds, size=n)
    points = 2.5 * rng.normal(size=(clouds, d))[labels] + rng.normal(size=(n, d))
    nearest = KDTree(points).query(points, neighbours + 1, workers=-1)[1][:, 1:]
    return case_of(np.repeat(np.arange(n), neighbours), nearest.ravel(), labels)


def run(contender: str, case: str, folder: Path, limit: float, repeats: int = 1) -> Run | None:
    """``None`` if the contender is still running after ``limit`` seconds."""
    python = PEERS_PYTHON if contender in PEERS else Path(sys.executable)
    if not python.exists():
        raise SystemExit(
            "The peers need their own environment:\n"
            "  python3.11 -m venv .venv-peers && .venv-peers/bin/pip install -r envs/peers.txt"
        )
    saved, result = _saved(case, folder), folder / "result.npz"
    command = [python, HERE / "speed_contender.py", contender, saved, _saved("warm-up", folder), result]
    variables = {"PYTHONPATH": str(_earlier_release(folder))} if contender == EARLIER else {}
    try:
        subprocess.run([*command, str(repeats)], check=True, timeout=limit, env=os.environ | variables)
    except subprocess.TimeoutExpired:
        return None
    with np.load(result) as found, np.load(saved) as given:
        score = normalized_mutual_info_score(given["labels"], found["labels"])
        return Run(json.loads(str(found["seconds"])), json.loads(str(found["peaks"])), score)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def _earlier_release(folder: Path) -> Path:
    if not (folder / "lrdpg").exists():
        archive = subprocess.run(
            ["git", "archive", EARLIER], cwd=HERE.parent, check=True, stdout=subprocess.PIPE
        )
        subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def _saved(case: str, folder: Path) -> Path:
    path = folder / f"{case}.npz"
    if not path.exists():
        network, labels = graph(case)
        k = len(np.unique(labels))
        indptr, indices = network.indptr.astype(np.int32), network.indices.astype(np.int32)
        np.savez(path, indptr=indptr, indices=indices, labels=labels, d=k - 1, k=k)
    return path
