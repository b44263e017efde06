"""A cohort of small graphs through the workflow, beside a plain loop over the estimator.

python benchmarks/cohort.py [--graphs 1000] [--dry-graphs 10000] [--method auto]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from lrdpg import LogisticRDPG, read_graph
from lrdpg.core.simulation.simulate import simulate
from lrdpg.core.types import Array

SPEC = {"model": "block", "sizes": [100, 100, 100], "within": 0.15, "between": 0.03}
K = 3


def write_graph(folder: Path, seed: int) -> Path:
    drawn = simulate(SPEC, seed)
    path = folder / f"g{seed}.tsv"
    path.write_text("".join(f"n{a}\tn{b}\n" for a, b in zip(drawn.sources, drawn.targets, strict=True)))
    return path


def workflow_seconds(folder: Path, outdir: Path, method: str, *flags: str) -> float:
    command = [sys.executable, "-m", "lrdpg", "run", str(folder), "-k", str(K), "--method", method]
    started = time.perf_counter()
    subprocess.run([*command, "--outdir", str(outdir), *flags], check=True, capture_output=True)
    return time.perf_counter() - started


def loop(files: list[Path], method: str) -> tuple[float, list[Array]]:
    started = time.perf_counter()
    labels = [LogisticRDPG(n_clusters=K, method=method).fit_predict(read_graph(f).adjacency) for f in files]
    return time.perf_counter() - started, labels


def stamps(outdir: Path) -> set[tuple[Path, int]]:
    return {(path, path.stat().st_mtime_ns) for path in outdir.glob("*/*/positions.parquet")}


def compare(folder: Path, files: list[Path], method: str) -> None:
    outdir = folder.with_name(method)
    loop_seconds, labels = loop(files, method)
    first = workflow_seconds(folder, outdir, method)
    rerun = workflow_seconds(folder, outdir, method)
    stored = (pq.read_table(outdir / file.stem / method / "clusters.parquet")["cluster"] for file in files)
    same = sum(np.array_equal(ours, theirs) for ours, theirs in zip(stored, labels, strict=True))
    before = stamps(outdir)
    added = write_graph(folder, len(files))
    one_more = workflow_seconds(folder, outdir, method)
    added.unlink()
    print(
        f"| {method} | {loop_seconds:.0f} s | {first:.0f} s | {first / loop_seconds:.1f} | {rerun:.1f} s "
        f"| {one_more:.0f} s, {len(stamps(outdir) - before)} graphs | {same} of {len(files)} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--graphs", type=int, default=1_000)
    parser.add_argument("--dry-graphs", type=int, default=10_000)
    parser.add_argument("--method", nargs="*", default=["lrdpg", "auto"])
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "graphs")
        folder.mkdir()
        files = [write_graph(folder, seed) for seed in range(args.graphs)]
        print("| method | loop | workflow | ratio | rerun | one more graph | same clusters as the loop |")
        print("|---|---|---|---|---|---|---|")
        for method in args.method:
            compare(folder, files, method)
        if args.dry_graphs:
            for number in range(args.graphs, args.dry_graphs):
                os.link(files[number % len(files)], folder / f"g{number}.tsv")
            seconds = workflow_seconds(folder, Path(scratch, "dry"), "auto", "--dry-run")
            print(f"\nA dry run of {args.dry_graphs:,} graphs: {seconds:.0f} s")


if __name__ == "__main__":
    main()
