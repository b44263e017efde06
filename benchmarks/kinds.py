"""The time and memory of a default fit for each kind of graph, against the plain graph with as many edges.

python benchmarks/kinds.py [KIND ...] [--edges 10000000]
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from lrdpg import LogisticRDPG
from lrdpg.core.scores import agreement
from lrdpg.errors import LrdpgWarning

KINDS = ("plain", "weighted", "directed", "bipartite", "roles")
GROUPS, MEAN_DEGREE, MIXING = 10, 20, 0.45
WARM_UP_EDGES = 600_000


def planted(kind: str, edges: int) -> Any:
    """Row i and column i are in group i % 10. For roles, a group's edges go to its partner group."""
    rng = np.random.default_rng(0)
    n = 2 * edges // MEAN_DEGREE // (2 * GROUPS) * 2 * GROUPS
    rows, columns = (n // 2, n // 2 + GROUPS) if kind == "bipartite" else (n, n)
    sources, targets = (rng.integers(size, size=edges, dtype=np.int32) for size in (rows, columns))
    inside = rng.random(edges) > MIXING
    groups = sources % GROUPS ^ (kind == "roles")
    targets = np.where(inside, targets - targets % GROUPS + groups, targets)
    weights = rng.lognormal(0.5 * inside, 1) if kind == "weighted" else np.ones(edges)
    kept = (sources != targets) | (kind == "bipartite")
    matrix = sparse.csr_array((weights[kept], (sources[kept], targets[kept])), shape=(rows, columns))
    matrix = matrix if kind in ("directed", "bipartite") else matrix + matrix.T
    if kind != "weighted":
        matrix.data[:] = 1
    return matrix


def measure(kind: str, folder: Path) -> dict[str, float]:
    """In a process of its own, after a small fit has loaded the compiled code."""
    model = LogisticRDPG(structure="roles" if kind == "roles" else "communities")
    model.fit(sparse.load_npz(folder / "small.npz"))
    matrix = sparse.load_npz(folder / "large.npz")
    started, processor = time.perf_counter(), time.process_time()
    labels = model.fit_predict(matrix)[: matrix.shape[0]]
    seconds, processor = time.perf_counter() - started, time.process_time() - processor
    return {
        "seconds": seconds,
        "processor": processor,
        "peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024,
        "ami": agreement(np.arange(len(labels)) % GROUPS, labels + 1)["ami"] or 0.0,
    }


def run(kind: str, edges: int) -> dict[str, float]:
    """A child inherits its parent's peak memory, so even the drawing has a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, __file__, kind, "--edges", str(edges)]
        subprocess.run([*command, "--draw", folder], check=True)
        done = subprocess.run([*command, "--measure", folder], check=True, stdout=subprocess.PIPE)
    return dict(json.loads(done.stdout))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"any of {', '.join(KINDS)} (default: all)")
    parser.add_argument("--edges", type=int, default=10**7)
    for step in ("--draw", "--measure"):
        parser.add_argument(step, type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    for kind in set(args.kinds) - set(KINDS):
        parser.error(f"there is no kind {kind!r}")
    warnings.simplefilter("ignore", LrdpgWarning)
    if args.draw:
        for name, edges in (("small", min(WARM_UP_EDGES, args.edges // 4)), ("large", args.edges)):
            sparse.save_npz(args.draw / name, planted(args.kinds[0], edges), compressed=False)
    elif args.measure:
        print(json.dumps(measure(args.kinds[0], args.measure)))
    else:
        print("| kind | seconds | time (plain = 1) | processor time | peak GB | memory (plain = 1) | AMI |")
        print("|---" * 7 + "|")
        plain = run("plain", args.edges)
        for kind in args.kinds or KINDS:
            own = plain if kind == "plain" else run(kind, args.edges)
            slower, busier, larger = (own[name] / plain[name] for name in ("seconds", "processor", "peak"))
            figures = own["seconds"], slower, busier, own["peak"] / 1e9, larger
            print(
                f"| {kind} |", *(f"{figure:.2f} |" for figure in figures), f"{own['ami']:.3f} |", flush=True
            )


if __name__ == "__main__":
    main()
