"""The memory and time that each job asks for, beside what it took.

python benchmarks/memory.py [CASE ...] [--method lrdpg auto] [--fraction 0.1]
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from scipy import sparse
from speed_runs import graph

from lrdpg.core.simulation.simulate import simulate
from lrdpg.pipeline import resources
from lrdpg.pipeline.config import make_plan

BLOCK = {"model": "block", "mean_degree": 20, "mixing": 0.45, "shuffle": True}
FACEBOOK = Path(__file__).resolve().parents[2] / "shared/data/networks/facebook_pages/edges.tsv"
REFERENCE = BLOCK | {"n": 1_000_000, "k": 10}
CASES = {
    "small": (BLOCK | {"n": 300, "k": 3}, {}),
    "facebook_pages": (FACEBOOK, {}),
    "wide": (BLOCK | {"n": 100_000, "k": 65}, {"k": 65, "d": 64}),
    "reference": (REFERENCE, {}),
    "power-law": (REFERENCE | {"degree_exponent": 2.5}, {}),
    "weighted-directed": (REFERENCE, {"directed": True}),
    "signed": (REFERENCE, {}),
    "neighbours": ("neighbours", {}),
    "features": (REFERENCE, {"features": "features.npz"}),
    "links": (REFERENCE, {"predict_links": 10, "holdout": 0.1}),
    "directed-links": (REFERENCE, {"predict_links": 10, "directed": True}),
    "tenfold": (REFERENCE | {"n": 10_000_000}, {}),
}
STAGES = (
    *("ingest", "label", "features", "center", "decompose", "scale", "cluster", "score", "tables", "plot"),
    *("holdout", "predict", "link_table"),
)
WORDS, WORDS_PER_NODE = 2_000, 30


def graph_file(source: Path | str | dict[str, Any], fraction: float, case: str) -> Path:
    """Also writes features.npz for a simulated graph."""
    if isinstance(source, Path):
        return source
    options = pyarrow.csv.WriteOptions(delimiter="\t", quoting_header="none")
    if isinstance(source, str):
        sources, targets, _ = graph(source)[0].upper()
        pyarrow.csv.write_csv(pa.table({"source": sources, "target": targets}), "graph.tsv", options)
        return Path("graph.tsv").absolute()
    drawn, random = simulate(source | {"n": max(int(source["n"] * fraction), 300)}), np.random.default_rng(0)
    columns = {"source": drawn.sources, "target": drawn.targets}
    if case == "weighted-directed":
        columns["weight"] = random.integers(1, 10, len(drawn.sources))
    if case == "signed":
        is_between = drawn.labels[drawn.sources] != drawn.labels[drawn.targets]
        columns["weight"] = np.where(is_between & (random.random(len(is_between)) < 0.5), -1, 1)
    pyarrow.csv.write_csv(pa.table(columns), "graph.tsv", options)
    if case == "features":
        rows = np.repeat(np.arange(drawn.n), WORDS_PER_NODE)
        words = (random.integers(0, WORDS // 2, len(rows)) + 100 * drawn.labels[rows]) % WORDS
        sparse.save_npz("features.npz", sparse.csr_array((np.ones(len(rows), np.float32), (rows, words))))
    return Path("graph.tsv").absolute()


def measure(case: str, methods: list[str], fraction: float) -> None:
    source, settings = CASES[case]
    config = {"outdir": case, "methods": methods, **settings}
    config["datasets"] = [str(graph_file(source, fraction, case))]
    plan = make_plan(config, case)
    # Ingest is sized from the file alone, and later stages from the stored graph.
    guessed = resources.stage_needs(plan, [next(plan.runs())], "ingest")
    Path("config.json").write_text(json.dumps(config))
    # With an executor named, each job starts afresh, as on a cluster.
    command = [sys.executable, "-m", "lrdpg", "run", "--configfile", "config.json", "--", "--executor=local"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    for run in plan.runs():
        cells = []
        for stage in STAGES:
            if stage not in run.tasks:
                cells.append("")
                continue
            asked = guessed if stage == "ingest" else resources.stage_needs(plan, [run], stage)
            log = Path(case, "logs", run.tasks[stage].folder, f"{stage}.log").read_text()
            seconds, peak = map(float, re.findall(r"in ([\d.]+) s .* peak memory (\d+) MB", log)[-1])
            room = asked.memory_mb / peak, 60 * asked.minutes / max(seconds, 0.1)
            cells.append(f"{peak:,.0f} ({room[0]:.1f}), {seconds:.0f} s ({room[1]:.0f})")
        print(f"| {case} | {run.method} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}; default: all but the last"
    )
    parser.add_argument("--method", nargs="+", default=["auto"])
    parser.add_argument("--fraction", type=float, default=1, help="of each simulated graph's nodes")
    args = parser.parse_args()
    print("Peak MB and seconds, each with the request over it\n")
    print(f"| graph | method | {' | '.join(STAGES)} |")
    print("|---" * (2 + len(STAGES)) + "|")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for case in args.cases or list(CASES)[:-1]:
            measure(case, args.method, args.fraction)


if __name__ == "__main__":
    main()
