"""How fast lrdpg is in memory, beside its peers. Each part prints a Markdown table.

python benchmarks/speed.py [real] [planted] [cores] [product] [regression] [GRAPH ...]

A graph's name, such as `reference`, gives every contender's time and memory on it, by stage. Those of
`auto` overlap.
"""

import argparse
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from speed_contender import EARLIER
from speed_runs import CASES, LARGER, OURS, PEERS, SMALLER, graph, print_table, run

from lrdpg import LogisticRDPG
from lrdpg.core import steps
from lrdpg.core.clustering.graph import graph_of
from lrdpg.core.clustering.leiden import leiden
from lrdpg.core.linalg.blocks import CACHE_LINE, aligned_block
from lrdpg.core.linalg.operators import GraphOperator
from lrdpg.core.linalg.regression import fit_scales
from lrdpg.core.threads import parallel_map, slices, thread_count, thread_limit
from lrdpg.core.types import Request
from lrdpg.errors import LrdpgWarning

STAGES = ("decompose", "scale", "cluster", "other")
REPEATS, NO_LIMIT = 3, 3_600


def compare(case: str, contenders: list[str], folder: Path, limit: float) -> None:
    runs = {name: run(name, case, folder, limit) for name in contenders}
    fastest_peer = min((found.total for name, found in runs.items() if found and name in PEERS), default=None)
    rows = []
    for name, found in runs.items():
        if found is None:
            rows.append([name, f"stopped after {limit:.0f}", *[""] * (3 + len(STAGES))])
            continue
        speed = "" if fastest_peer is None else f"{fastest_peer / found.total:.2f}"
        stages = [
            f"{found.seconds[stage]:.2f} s, {found.peaks[stage] / 1e9:.2f} GB"
            if found.seconds.get(stage, 0) > 0
            else ""
            for stage in STAGES
        ]
        rows.append(
            [name, f"{found.total:.2f}", speed, f"{found.peak / 1e9:.2f}", f"{found.score:.4f}", *stages]
        )
    print_table(case, ["", "seconds", "speed (fastest peer = 1)", "peak GB", "NMI", *STAGES], rows)


def real(folder: Path) -> None:
    """The peers' times are those of their calls, without building their graphs."""
    rows, ratios = [], {}
    for case in (*SMALLER, *LARGER):
        ours, *peers = (run(name, case, folder, NO_LIMIT, REPEATS) for name in ("auto", "Leiden", "PLM"))
        calls = [peer.seconds["cluster"] for peer in peers]
        ratios[case] = ours.total / np.array(calls)
        scores = " / ".join(f"{each.score:.2f}" for each in (ours, *peers)) if ours.score else ""
        rows.append([case, *(f"{x:.2f}" for x in (ours.total, *calls, *ratios[case])), scores])
    mean = np.exp(np.mean(np.log([ratios[case] for case in SMALLER]), axis=0))
    rows.insert(len(SMALLER), ["geometric mean", "", "", "", *(f"{x:.2f}" for x in mean), ""])
    print_table("Seconds", ["graph", "lrdpg", "Leiden", "PLM", "times Leiden", "times PLM", "NMI"], rows)


def planted(folder: Path) -> None:
    rows = []
    for case in CASES[len(SMALLER) + len(LARGER) :]:
        ours, earlier = (run(name, case, folder, NO_LIMIT, REPEATS) for name in ("auto", EARLIER))
        times = f"{ours.total:.2f}", f"{ours.total / earlier.total:.2f}"
        rows.append([case, *times, f"{ours.peak / 1e9:.2f}", f"{ours.score:.4f}", f"{earlier.score:.4f}"])
    print_table(
        "Planted", ["graph", "seconds", f"times {EARLIER}", "peak GB", "NMI", f"NMI of {EARLIER}"], rows
    )


def cores(_: Path) -> None:
    """The serial share is the time for which one of two threads is idle, over the time of all the work."""

    def row(title: str, task: Callable[[], object]) -> list[str]:
        def timed(threads: int) -> tuple[float, float]:
            with thread_limit(threads):
                started = time.perf_counter(), time.process_time()
                task()
                return time.perf_counter() - started[0], time.process_time() - started[1]

        runs = [(timed(1), timed(2)) for _ in range(REPEATS)]
        (one, _), (two, busy) = map(min, zip(*runs, strict=True))
        return [title, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}", f"{2 * two / busy - 1:.0%}"]

    rows = []
    for case in ("reference", *LARGER):
        network = graph(case)[0]
        rows.append(row(f"a fit of {case}", partial(LogisticRDPG().fit, network.single_matrix)))
    search = partial(leiden, graph_of(network), 1.0)
    rows.append(row(f"one Leiden iteration on {case}", lambda: search(np.random.default_rng(0))))
    print_table("Cores", ["", "one thread, s", "two, s", "speed-up", "serial share"], rows)


def best_time(task: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        task()
        times.append(time.perf_counter() - started)
    return min(times)


def product(_: Path) -> None:
    """The bytes moved are the indices, a row of the block for each entry, and the result."""
    stream = np.ones(1 << 28, np.float32)
    chunks = slices(len(stream), 1 << 22)
    bandwidth = stream.nbytes / best_time(lambda: parallel_map(lambda chunk: stream[chunk].max(), chunks))
    network, _ = graph("reference")
    multiplier, entries, rows = GraphOperator(network).multiplier(np.float32), len(network.indices), []
    for width in (1, 4, 16):
        block, out = (aligned_block(network.n, width, np.float32) for _ in range(2))
        block[:] = 1
        seconds = best_time(partial(multiplier.step, block, out))
        theirs = best_time(partial(network.single_matrix.dot, block), repeats=2)
        rate = (network.indices.nbytes + entries * min(4 * width, CACHE_LINE) + out.nbytes) / seconds
        timing = [f"{seconds * 1e3:.0f}", f"{theirs / seconds:.1f}"]
        rows.append([width, *timing, f"{rate / 1e9:.1f}", f"{rate / bandwidth:.0%}"])
    title = f"The sparse product, where {thread_count()} threads read memory at {bandwidth / 1e9:.0f} GB/s"
    print_table(title, ["columns", "ms", "speed (SciPy = 1)", "GB/s", "of the bandwidth"], rows)


def regression(_: Path) -> None:
    network, _ = graph("facebook_pages")
    centering = steps.center(network.n, network.edge_count)
    vectors = steps.decompose(network, centering, "lrdpg", Request(d=8)).spectra["centered"].vectors
    pairs = network.n * (network.n - 1) // 2
    # In cache and in place: NumPy at its fastest.
    logits = np.random.default_rng(0).normal(-7, 1, 1 << 16).astype(np.float32)
    out = np.empty_like(logits)

    def one_pass() -> None:
        for _ in range(pairs // len(logits)):
            np.log1p(np.exp(logits, out=out), out=out)

    unit = best_time(one_pass, repeats=3)
    rows = [["NumPy's `exp` and `log1p`, one core", f"{unit:.2f}", "1.0", ""]]
    exact = fit_scales(network, vectors, centering.mu, mode="exact")
    for mode in ("exact", "sampled"):
        fit = partial(fit_scales, network, vectors, centering.mu, mode=mode)
        seconds, error = best_time(fit, repeats=3), np.abs(fit().scales / exact.scales - 1).max()
        rows.append([mode, f"{seconds:.2f}", f"{seconds / unit:.1f}", f"{error:.3%}"])
    title = f"The regression on facebook_pages ({pairs / 1e6:.0f} million pairs, d = 8)"
    print_table(title, ["", "seconds", "passes", "largest error in a scale"], rows)


def main() -> None:
    tables = {part.__name__: part for part in (real, planted, cores, product, regression)}
    parts = [*tables, *CASES]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all but the graphs")
    parser.add_argument("--only", nargs="+", choices=OURS + PEERS, default=OURS + PEERS, help="contenders")
    parser.add_argument("--limit", type=float, default=90, help="seconds after which a contender is stopped")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}. Choose from: {', '.join(parts)}.")
    warnings.simplefilter("ignore", LrdpgWarning)
    with tempfile.TemporaryDirectory() as folder:
        for part in options.parts or tables:
            if part in tables:
                tables[part](Path(folder))
            else:
                compare(part, options.only, Path(folder), options.limit)


if __name__ == "__main__":
    main()
