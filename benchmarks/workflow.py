"""The whole workflow, from a text edge list to the report, on the reference graph and on ten times as much.

python benchmarks/workflow.py [peers] [reference] [tenfold]
"""

import argparse
import mmap
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from sklearn.metrics import normalized_mutual_info_score
from speed_runs import PEERS, REFERENCE, print_table, run

from lrdpg.core.simulation.simulate import simulate

SIZES = {"reference": 1, "tenfold": 10}
SECONDS_BETWEEN_SAMPLES = 0.1
LAST_LINE = re.compile(r"finished in ([\d.]+) s on \d+ threads?, peak memory ([\d,]+) MB")


@dataclass(frozen=True)
class Outcome:
    seconds: float
    peak: int
    score: float
    jobs: dict[str, tuple[float, int]]


def write_graph(path: Path, factor: int) -> np.ndarray:
    drawn = simulate(REFERENCE | {"n": factor * REFERENCE["n"]})
    # The simulator sorts its edges, and users' files are not sorted.
    order = np.random.default_rng(0).permutation(len(drawn.sources))
    table = pa.table({"source": drawn.sources[order], "target": drawn.targets[order]})
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t")
    pyarrow.csv.write_csv(table, path, options)
    return drawn.labels


def resident_bytes(root: int) -> int:
    """Of a process and its descendants. Linux only."""
    children, pages = defaultdict(list), defaultdict(int)
    for process in map(int, filter(str.isdigit, os.listdir("/proc"))):
        with suppress(OSError):  # It has just ended.
            fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
            children[int(fields[1])].append(process)
            pages[process] = int(fields[21])
    family = [root]
    for process in family:
        family += children[process]
    return mmap.PAGESIZE * sum(pages[process] for process in family)


def run_workflow(factor: int, method: str, folder: Path) -> Outcome:
    path, outdir = folder / "graph.tsv", folder / f"results-{factor}"
    truth = write_graph(path, factor)
    command = [sys.executable, "-m", "lrdpg", "run", path, "--method", method]
    command += [] if method == "auto" else ["-k", "10", "-d", "9"]
    started, peak = time.perf_counter(), 0
    with subprocess.Popen([*command, "--outdir", outdir, "--cores", "2"], stdout=sys.stderr) as process:
        while process.poll() is None:
            time.sleep(SECONDS_BETWEEN_SAMPLES)
            peak = max(peak, resident_bytes(process.pid))
    seconds = time.perf_counter() - started
    if process.returncode:
        raise SystemExit(f"The workflow failed with status {process.returncode}.")
    jobs = {}
    for log in sorted((outdir / "logs").rglob("*.log"), key=lambda log: log.stat().st_mtime):
        if found := LAST_LINE.search(log.read_text()):
            jobs[log.stem] = float(found[1]), int(found[2].replace(",", "")) * 10**6
    clusters = pyarrow.parquet.read_table(outdir / "graph" / method / "clusters.parquet").drop_null()
    score = normalized_mutual_info_score(
        truth[clusters["node"].cast(pa.int64())], clusters["cluster"].to_numpy()
    )
    return Outcome(seconds, max(peak, *(memory for _, memory in jobs.values())), score, jobs)


def report(outcomes: dict[str, Outcome], fastest_peer: float | None) -> None:
    def row(title: str, cell) -> list[str]:
        return [title, *map(cell, outcomes.values())]

    rows = [
        row(
            job, lambda outcome, job=job: f"{outcome.jobs[job][0]:.1f} s, {outcome.jobs[job][1] / 1e9:.2f} GB"
        )
        for job in next(iter(outcomes.values())).jobs
    ]
    rows.append(row("**whole run**", lambda outcome: f"{outcome.seconds:.1f} s, {outcome.peak / 1e9:.2f} GB"))
    rows.append(row("NMI", lambda outcome: f"{outcome.score:.4f}"))
    units = {"the reference run": outcomes["reference"].seconds} if "reference" in outcomes else {}
    if fastest_peer is not None:
        units[f"the fastest peer's {fastest_peer:.1f} s in memory"] = fastest_peer
    for name, unit in units.items():
        rows.append(row(f"time over {name}", lambda outcome, unit=unit: f"{outcome.seconds / unit:.2f}"))
    print_table("The workflow", ["job", *outcomes], rows)


def main() -> None:
    known = ["peers", *SIZES]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parser.add_argument("--method", default="auto")
    options = parser.parse_args()
    parts = options.parts or known
    if set(parts) - set(known) or not set(parts) & set(SIZES):
        parser.error("give `reference`, `tenfold` or both, and `peers` to compare with them.")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        peers = [run(peer, "reference", folder, limit=90) for peer in PEERS if "peers" in parts]
        run(options.method, "warm-up", folder, limit=600)  # Kernels compile once per installation.
        outcomes = {
            size: run_workflow(SIZES[size], options.method, folder) for size in SIZES if size in parts
        }
    report(outcomes, min((peer.total for peer in peers if peer), default=None))


if __name__ == "__main__":
    main()
