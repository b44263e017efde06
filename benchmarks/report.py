"""The report's size, and its share of a run's time, for one huge graph and for a cohort.

python benchmarks/report.py [--nodes 1000000] [--graphs 1000] [--copies 10] [--method lrdpg] [--cores 2]

Each case runs the whole workflow from text files. Then its plot and report jobs run again on their own,
as new processes, to be timed.
"""

import argparse
import json
import resource
import runpy
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from lrdpg.core.simulation.simulate import simulate
from lrdpg.pipeline import launch
from lrdpg.pipeline.plan import Plan
from lrdpg.report.page import render_page
from lrdpg.store.files import read_json, read_table

DRIVER = Path(__file__).resolve().parents[1] / "tests" / "report" / "chromium.py"
SMALL = {"model": "block", "sizes": [100, 100, 100], "within": 0.15, "between": 0.03}
COMMUNITIES, MEAN_DEGREE, NOISE = 10, 20, 0.45


@dataclass(frozen=True)
class Seconds:
    wall: float
    cpu: float


def timed(commands: Sequence[Sequence[str]], cores: int, folder: Path) -> Seconds:
    def children_cpu() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    started, cpu = time.perf_counter(), children_cpu()
    with ThreadPoolExecutor(cores) as pool:
        list(
            pool.map(lambda each: subprocess.run(each, cwd=folder, check=True, capture_output=True), commands)
        )
    return Seconds(time.perf_counter() - started, children_cpu() - cpu)


def write_dataset(folder: Path, name: str, spec: dict[str, Any], seed: int) -> dict[str, Any]:
    drawn = simulate(spec, seed)
    tables = {
        "path": {"source": drawn.sources, "target": drawn.targets},
        "labels": {"node": np.arange(drawn.n), "label": drawn.labels},
    }
    files = {key: str(folder / f"{name}.{key}.csv") for key in tables}
    for key, columns in tables.items():
        pyarrow.csv.write_csv(pa.table(columns), files[key])
    return {"name": name, "k": len(spec["sizes"]), **files}


def huge(nodes: int) -> dict[str, Any]:
    size, between = nodes // COMMUNITIES, NOISE * MEAN_DEGREE / nodes
    within = between + (1 - NOISE) * MEAN_DEGREE / size
    return {"model": "block", "sizes": [size] * COMMUNITIES, "within": within, "between": between}


def measure(title: str, folder: Path, datasets: list[dict[str, Any]], method: str, cores: int) -> Plan:
    config = {"outdir": str(folder / "results"), "methods": [method], "datasets": datasets}
    (folder / "config.json").write_text(json.dumps(config))
    workflow = [sys.executable, "-m", "lrdpg", "run", "--configfile", "config.json", "--cores", str(cores)]
    whole = timed([workflow], 1, folder)
    (plan_file,) = folder.glob(".snakemake/lrdpg/plans/*.json")
    plan = Plan(**read_json(plan_file))

    def job(step: str, *flags: str) -> list[str]:
        return [
            sys.executable,
            "-P",
            launch.__file__,
            json.dumps({"step": step}),
            f"--plan={plan_file}",
            *flags,
        ]

    plot_jobs = [job("plot", f"--shard={shard}", f"--method={method}") for shard in plan.shards] or [
        job("plot", f"--dataset={name}", f"--folder={method}") for name in plan.datasets
    ]
    plots, page = timed(plot_jobs, cores, folder), timed([job("report")], 1, folder)
    print(
        f"| {title}, {method} | {megabytes(Path(plan.path('report.html')))} "
        f"| {whole.wall:.1f} s ({whole.cpu:.1f}) | {plots.wall:.2f} s ({plots.cpu:.2f}) "
        f"| {page.wall:.2f} s ({page.cpu:.2f}) "
        f"| {(plots.wall + page.wall) / whole.wall:.1%} ({(plots.cpu + page.cpu) / whole.cpu:.1%}) |",
        flush=True,
    )
    return plan


def repeated_page(plan: Plan, copies: int) -> Path:
    """The page of a larger cohort. Copies lie too far apart to help its compression."""
    rows = read_table(plan.path("summary.parquet")).to_pylist()
    renamed = [
        row | {"dataset": f"{copy}-{row['dataset']}", "folder": f"{copy}-{row['folder']}"}
        for copy in range(copies)
        for row in rows
    ]
    page = Path(plan.path("repeated.html"))
    page.write_text(render_page(list(plan.runs()) * copies, renamed), encoding="utf-8")
    return page


def time_in_browser(pages: dict[str, Path], executable: str, profile: Path) -> None:
    browser = runpy.run_path(str(DRIVER))["Chromium"](executable, profile)
    print("\n| page | size | batches with plots | open | sort |\n|---|---|---|---|---|")
    try:
        for title, page in pages.items():
            started = time.perf_counter()
            browser.open(page)
            browser.wait_for("document.querySelector('figure')")
            opened = time.perf_counter()
            browser.click("th[data-key=modularity] button")
            ordered = time.perf_counter()
            held, batches = (len(browser.each(f"script[id^={kind}]", "0")) for kind in ("plots", "accounts"))
            times = f"{opened - started:.2f} s | {ordered - opened:.2f} s"
            print(f"| {title} | {megabytes(page)} | {held} of {batches} | {times} |")
    finally:
        browser.close()


def megabytes(path: Path) -> str:
    return f"{path.stat().st_size / 1e6:.2f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--nodes", type=int, default=1_000_000, help="of the huge graph; 0 skips it")
    parser.add_argument("--graphs", type=int, default=1_000, help="in the cohort; 0 skips it")
    parser.add_argument("--copies", type=int, default=10, help="of the cohort's runs, in a last page")
    parser.add_argument("--method", default="lrdpg")
    parser.add_argument("--cores", type=int, default=2)
    args = parser.parse_args()
    cases = {
        f"{args.nodes:,} nodes": [huge(args.nodes)] if args.nodes else [],
        f"{args.graphs:,} graphs": [SMALL] * args.graphs,
    }
    print("Wall time, with processor time in brackets.\n")
    print("| case | report.html | whole run | plot jobs | report job | share |\n|---|---|---|---|---|---|")
    pages = {}
    with tempfile.TemporaryDirectory() as scratch:
        for title, specs in cases.items():
            if specs:
                folder = Path(tempfile.mkdtemp(dir=scratch))
                datasets = [write_dataset(folder, f"g{seed}", spec, seed) for seed, spec in enumerate(specs)]
                plan = measure(title, folder, datasets, args.method, args.cores)
                pages[title] = Path(plan.path("report.html"))
        if args.graphs and args.copies:
            pages[f"{args.graphs * args.copies:,} runs"] = repeated_page(plan, args.copies)
        if executable := shutil.which("chromium"):
            time_in_browser(pages, executable, Path(scratch, "profile"))


if __name__ == "__main__":
    main()
