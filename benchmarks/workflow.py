"""The whole command, from an edge list to the report, beside `read_graph` and `fit` in Python.

python benchmarks/workflow.py [reference] [tenfold] [billion]

`tenfold` has ten times the reference graph's nodes and edges. `billion` goes from Parquet to the clusters, on
20 million nodes. It needs 20 GB of memory and 30 GB for temporary files, and runs only if it is named.
"""

import argparse
import mmap
import os
import re
import shutil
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
from speed_runs import REFERENCE, print_table

from lrdpg import LogisticRDPG, read_graph
from lrdpg.core.simulation.simulate import simulate

FACTORS = {"reference": 1, "tenfold": 10}
REPEATS = {"reference": 3, "tenfold": 1, "billion": 1}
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


def write_billion(path: Path, n: int = 20_000_000, edges: int = 10**9, rows: int = 10**7) -> np.ndarray:
    """The reference graph's model, a few rows at a time. A node's last digit is its community."""
    rng, k = np.random.default_rng(0), REFERENCE["k"]
    schema = pa.schema({"source": pa.int32(), "target": pa.int32()})
    with pyarrow.parquet.ParquetWriter(path, schema, use_dictionary=False, compression="none") as writer:
        for _ in range(edges // rows):
            sources, targets = rng.integers(n, size=(2, rows), dtype=np.int32)
            targets += (sources % k - targets % k) * (rng.random(rows, np.float32) > REFERENCE["mixing"])
            writer.write_table(pa.table([sources, targets], schema))
    return np.arange(n) % k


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


def run_workflow(path: Path, truth: np.ndarray, method: str) -> Outcome:
    outdir = path.with_name("results")
    shutil.rmtree(outdir, ignore_errors=True)
    command = [
        sys.executable,
        "-m",
        "lrdpg",
        "run",
        path,
        "--method",
        method,
        "--outdir",
        outdir,
        "--cores",
        "2",
    ]
    command += [] if method == "auto" else ["-k", "10", "-d", "9"]
    command += ["--", "--until", "cluster"] if path.suffix == ".parquet" else []
    started, peak = time.perf_counter(), 0
    with subprocess.Popen(command, stdout=sys.stderr) as process:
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
    clusters = pyarrow.parquet.read_table(outdir / "graph" / method / "clusters.parquet")
    clusters = clusters.select(["node", "cluster"]).drop_null()
    score = normalized_mutual_info_score(
        truth[clusters["node"].cast(pa.int64())], clusters["cluster"].to_numpy()
    )
    return Outcome(seconds, max(peak, *(memory for _, memory in jobs.values())), score, jobs)


def in_python(path: Path, method: str) -> float:
    options = {} if method == "auto" else {"n_clusters": 10, "n_components": 9}
    started = time.perf_counter()
    LogisticRDPG(method=method, **options).fit(read_graph(path))
    return time.perf_counter() - started


def report(outcomes: dict[str, Outcome], python: float | None) -> None:
    def cell(seconds: float, peak: int) -> str:
        return f"{seconds:.1f} s, {peak / 1e9:.2f} GB"

    found = outcomes.values()
    jobs = dict.fromkeys(job for each in found for job in each.jobs)
    rows = [[job, *(cell(*each.jobs[job]) if job in each.jobs else "" for each in found)] for job in jobs]
    rows.append(["**whole run**", *(cell(each.seconds, each.peak) for each in found)])
    rows.append(["NMI", *(f"{each.score:.4f}" for each in found)])
    if python:
        units = {"the reference run": outcomes["reference"].seconds, f"its {python:.1f} s in Python": python}
        rows += [
            [f"times {name}", *(f"{each.seconds / unit:.2f}" for each in found)]
            for name, unit in units.items()
        ]
    print_table("The workflow", ["job", *outcomes], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", default=list(FACTORS))
    parser.add_argument("--method", default="auto")
    options, outcomes, python = parser.parse_args(), {}, None
    if set(options.parts) - set(REPEATS):
        parser.error(f"choose from {', '.join(REPEATS)}.")
    for size in options.parts:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "graph.tsv" if size in FACTORS else "graph.parquet")
            truth = write_graph(path, FACTORS[size]) if size in FACTORS else write_billion(path)
            runs = [run_workflow(path, truth, options.method) for _ in range(REPEATS[size])]
            outcomes[size] = min(runs, key=lambda each: each.seconds)
            if size == "reference":
                python = min(in_python(path, options.method) for _ in runs)
    report(outcomes, python)


if __name__ == "__main__":
    main()
