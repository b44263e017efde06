"""The memory that each job asks for, beside the peak that it reached.

python benchmarks/memory.py [CASE ...] [--method lrdpg auto]
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.csv

from lrdpg.core.simulation.simulate import simulate
from lrdpg.pipeline import resources
from lrdpg.pipeline.config import make_plan

BLOCK = {"model": "block", "mean_degree": 20, "mixing": 0.45, "shuffle": True}
FACEBOOK = Path(__file__).resolve().parents[2] / "shared/data/networks/facebook_pages/edges.tsv"
CASES = {
    "small": (BLOCK | {"n": 300, "k": 3}, 3, 2),
    "facebook_pages": (FACEBOOK, 4, 8),
    "wide": (BLOCK | {"n": 100_000, "k": 65}, 65, 64),
    "reference": (BLOCK | {"n": 1_000_000, "k": 10}, 10, 9),
    "power-law": (BLOCK | {"n": 1_000_000, "k": 10, "degree_exponent": 2.5}, 10, 9),
    "tenfold": (BLOCK | {"n": 10_000_000, "k": 10}, 10, 9),
}


def graph_file(source: Path | dict[str, object]) -> Path:
    if isinstance(source, Path):
        return source
    drawn = simulate(source)
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t")
    pyarrow.csv.write_csv(pa.table({"a": drawn.sources, "b": drawn.targets}), "graph.tsv", options)
    return Path("graph.tsv").absolute()


def measure(case: str, methods: list[str]) -> None:
    source, k, d = CASES[case]
    path = graph_file(source)
    plan = make_plan({"datasets": [str(path)], "outdir": case, "methods": methods, "k": k, "d": d}, case)
    # Ingest is sized from the file alone, and later stages from the stored graph.
    guessed = resources.size_of(plan, next(plan.runs()))
    flags = ["-k", str(k), "-d", str(d), "--method", ",".join(methods), "--outdir", case]
    subprocess.run([sys.executable, "-m", "lrdpg", "run", path, *flags], check=True, capture_output=True)
    for run in plan.runs():
        cells = []
        for stage, task in run.tasks.items():
            asked = resources.memory_mb(
                stage, run, guessed if stage == "ingest" else resources.size_of(plan, run)
            )
            log = Path(case, "logs", task.folder, f"{stage}.log").read_text()
            peak = int(re.findall(r"peak memory (\d+) MB", log)[-1])
            cells.append(f"{peak:,} ({asked / peak:.1f})")
        print(f"| {case} | {run.method} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}; default: all but the last"
    )
    parser.add_argument("--method", nargs="+", default=["lrdpg", "auto"])
    args = parser.parse_args()
    print("Peak MB (request / peak)\n")
    print("| graph | method | ingest | label | center | decompose | scale | cluster | score | plot |")
    print("|---" * 10 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for case in args.cases or list(CASES)[:-1]:
            measure(case, args.method)


if __name__ == "__main__":
    main()
