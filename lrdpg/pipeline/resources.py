"""Memory, time and threads for a job, from its graph's size. benchmarks/memory.py checks the memory."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lrdpg.pipeline.plan import Plan, user_files
from lrdpg.store.files import stored
from lrdpg.store.layout import STAGES
from lrdpg.store.task import Lineage, Run

# Choices: the most threads that a job asks for, and the size below which starting takes most of its time.
MOST_THREADS = 8
_SMALL_FILE_BYTES = 1_000_000
# Choices: the fit of a huge graph asks for more.
_HUGE_EDGES, _MOST_THREADS_IF_HUGE = 30_000_000, 32
_COMPRESSED = (".gz", ".bz2", ".xz", ".zst", ".zstd", ".zip", ".parquet", ".npz", ".mat", ".xlsx", ".h5ad")
_PARSED_IN_PYTHON = (".gml", ".graphml", ".gexf", ".xml", ".xlsx", ".net", ".dot")
# Guesses, until ingest has counted: two ids of five digits a line, and text that packs to a quarter.
_BYTES_PER_LINE, _COMPRESSION_RATIO = 12, 4
# A guess at d or k where the method chooses it, and the most that `auto` takes from so many nodes.
_UNKNOWN_WIDTH, _WIDTH_IF_LARGE, _LARGE_NODES = 24, 16, 50_000
# Up to here the published methods fit their scales on all pairs.
_EXACT_NODES = 20_000


@dataclass(frozen=True)
class Needs:
    memory_mb: int
    minutes: float
    threads: int


@dataclass(frozen=True)
class Size:
    """``width`` is a node's number of columns, and ``kinds`` counts weights, direction and signs."""

    nodes: float
    edges: float
    width: float
    kinds: int
    feature_bytes: float


@dataclass(frozen=True)
class Cost:
    """Peak memory: megabytes for the interpreter, and bytes for each edge, node and node's column."""

    base_mb: int
    edge: int = 0
    node: int = 0
    cell: int = 0
    threaded: bool = False


# Upper bounds on the peaks that benchmarks/memory.py lists.
_FIT = Cost(410, edge=20, node=60, cell=50, threaded=True)
_COSTS = {
    "ingest": Cost(240, edge=40, node=100, threaded=True),
    "label": Cost(220, node=330),
    "features": Cost(300, node=130, threaded=True),
    "names": Cost(220, node=330),
    "known": Cost(220, node=330),
    "annotations": Cost(300, node=330),
    "enrich": Cost(400, node=1_000),
    "center": Cost(90),
    "decompose": _FIT,
    "scale": _FIT,
    "cluster": Cost(410, edge=90, node=300, cell=30, threaded=True),
    "score": Cost(210, edge=35, node=100),
    "tables": Cost(260, edge=45, node=400),
    "plot": Cost(300, edge=45, node=600, cell=20),
    "link_table": Cost(450, node=200, threaded=True),
}
_OTHER = Cost(450, edge=80, node=300, cell=80, threaded=True)
# Estimates: what each kind adds, a semidefinite solver's n by n matrices, and a comparison's needs.
_GROWTH_PER_KIND = 0.5
_DENSE_COPIES = 12
_COMPARISON = Cost(1_000, edge=500, node=1_500)
_COMPARISON_MINUTES = 3
_SECONDS_PER_COMPARED_GRAPH, _SECONDS_PER_COMPARED_EDGE, _SECONDS_PER_WALKED_EDGE = 0.5, 1e-4, 5e-4


def is_small(dataset: Mapping[str, Any], files: Mapping[str, Any]) -> bool:
    """Whether a dataset's jobs would spend their time on starting."""
    paths = user_files(dataset, (*STAGES["ingest"].paths, "features"))
    return (
        dataset.keys().isdisjoint(("simulate", "mean_of_all"))
        and _text_bytes(paths, files) < _SMALL_FILE_BYTES
    )


def size_of(plan: Plan, run: Run) -> Size:
    """Measured where earlier stages have run, and guessed from the input before that."""
    dataset, ingest = plan.datasets[run.dataset], run.tasks["ingest"]
    record, kinds = stored(run.file("ingest.json")), 2
    if Lineage.of(record).settings == ingest.lineage.settings:
        is_thinned = run.method == "auto" and "neighbours" in record
        nodes, edges = record["nodes"], (record["neighbours"] if is_thinned else record)["edges"]
        kinds = sum(record.get("kind", {}).get(kind, 0) for kind in ("weighted", "directed", "signed"))
    elif run.dataset == plan.pooled:
        nodes, edges = _pooled_size(
            [size_of(plan, plan.runs_of(name)[0]) for name in ingest.settings["mean_of"]]
        )
    elif "simulate" in dataset:
        nodes, edges = _simulated_size(dataset["simulate"])
    else:
        edges = _text_bytes(user_files(ingest.paths), plan.files) / _BYTES_PER_LINE
        nodes, kinds = edges / 10, int(dataset.get("directed") is True)
    # Only auto holds nothing of size n by k.
    given = [value for value in (run.d, run.k if run.method != "auto" else None) if isinstance(value, int)]
    # A stage refuses more columns than nodes, which it can do only if its job gets a place.
    unknown = _WIDTH_IF_LARGE if run.method == "auto" and nodes >= _LARGE_NODES else _UNKNOWN_WIDTH
    width = min(max(given, default=unknown), max(nodes, _UNKNOWN_WIDTH)) + 2
    return Size(nodes, edges, width, kinds, _text_bytes(user_files(dataset, ["features"]), plan.files))


def stage_needs(plan: Plan, runs: list[Run], stage: str) -> Needs:
    """For a job that serves these runs in turn: as if each were the largest."""

    def rank(run: Run) -> tuple[int, str]:
        stamps = (plan.files[path][1] for path in user_files(plan.datasets[run.dataset]))
        return sum(stamp[0] for stamp in stamps if stamp), f"{run.d:0>9}{run.k:0>9}"

    run = max(runs, key=rank)
    if run.dataset == plan.pooled and stage == "ingest":
        return comparison_needs(plan, list(run.tasks[stage].settings["mean_of"]), pooling=True)
    size = size_of(plan, run)
    minutes = len(runs) * _minutes(plan, run, stage, size)
    if run.dataset == plan.pooled and stage == "cluster":  # It reads each graph for the support.
        minutes += comparison_needs(
            plan, list(run.tasks["ingest"].settings["mean_of"]), pooling=False
        ).minutes
    return Needs(_memory_mb(plan, run, stage, size), minutes, _threads(stage, size))


def _memory_mb(plan: Plan, run: Run, stage: str, size: Size) -> int:
    cost = _COSTS.get(stage, _OTHER)
    total = cost.edge * size.edges + (cost.node + cost.cell * size.width) * size.nodes
    total *= 1 + _GROWTH_PER_KIND * size.kinds
    for path in user_files(run.tasks[stage].paths):
        is_slow = stage in ("features", "annotations") or any(
            kind in path.lower() for kind in _PARSED_IN_PYTHON
        )
        total += _text_bytes([path], plan.files) * (12 if is_slow else 1)
    if "features" in run.tasks[stage].needs and cost.threaded:
        total += 4 * size.feature_bytes + 1_000 * size.nodes
    if stage == "enrich":
        total += 12 * _text_bytes(user_files(run.tasks["annotations"].paths), plan.files)
    if stage == "decompose" and run.method.startswith("sdp"):
        total += _DENSE_COPIES * 8 * min(size.nodes, 5_000) ** 2
    return cost.base_mb + math.ceil(total / 1e6)


def _minutes(plan: Plan, run: Run, stage: str, size: Size) -> float:
    """Several times what one core needs: a job that runs out of time costs more than a long request."""
    # The plots pass over the edges for each level, of which a real graph has twenty.
    seconds = 1 + (2e-5 if stage == "plot" else 5e-6) * size.edges + 1e-6 * size.feature_bytes
    if _COSTS.get(stage, _OTHER).threaded and stage != "ingest":
        has_budget = run.method == "auto" and stage in ("decompose", "scale")
        seconds += (1e-7 if has_budget else 1e-6) * size.width * (size.edges + size.nodes * size.width)
        if size.nodes <= _EXACT_NODES or plan.datasets[run.dataset]["regression"] == "exact":
            seconds += 5e-9 * size.width * size.nodes**2
        if run.method.startswith("sdp"):
            seconds += 5e-7 * min(size.nodes, 5_000) ** 3
    return seconds * (1 + size.kinds) / 60


def _threads(stage: str, size: Size) -> int:
    """One for a small graph, so that many run side by side."""
    if not _COSTS.get(stage, _OTHER).threaded:
        # On a laptop, a second thread keeps the jobs that hold all of a huge graph's edges from meeting.
        return 1 + bool(_COSTS[stage].edge and size.edges > _HUGE_EDGES)
    most = _MOST_THREADS_IF_HUGE if size.edges > _HUGE_EDGES and stage != "ingest" else MOST_THREADS
    return min(most, 1 + int(size.edges / 200_000 + size.nodes / 10_000))


def comparison_needs(plan: Plan, names: list[str], *, pooling: bool) -> Needs:
    """Only a job that pools holds more than one graph's edges."""
    sizes = [size_of(plan, plan.runs_of(name)[0]) for name in names]
    (nodes, pooled), edges = _pooled_size(sizes), [size.edges for size in sizes]
    held = _COMPARISON.edge * (pooled if pooling else max(edges, default=0)) + _COMPARISON.node * nodes
    seconds = _SECONDS_PER_COMPARED_GRAPH * len(edges)
    seconds += _SECONDS_PER_COMPARED_EDGE * (sum(edges) / 10 + pooling * pooled)
    seconds += _SECONDS_PER_WALKED_EDGE * pooled * (plan.settings.get("compare_allow") == "degrees")
    threads = min(MOST_THREADS, 1 + int(pooled / 500_000)) if pooling else 1
    return Needs(_COMPARISON.base_mb + math.ceil(held / 1e6), _COMPARISON_MINUTES + seconds / 60, threads)


def _pooled_size(sizes: list[Size]) -> tuple[float, float]:
    nodes = max((size.nodes for size in sizes), default=0)
    return nodes, min(sum(size.edges for size in sizes), nodes**2 / 2)


def _text_bytes(paths: list[str], files: Mapping[str, Any]) -> int:
    """About how much there is to parse."""
    sizes = {path: files[path][1][0] for path in paths if files[path][1]}
    return sum(
        n * (_COMPRESSION_RATIO if path.lower().endswith(_COMPRESSED) else 1) for path, n in sizes.items()
    )


def _simulated_size(spec: Mapping[str, Any]) -> tuple[float, float]:
    sizes = spec.get("sizes") or [spec.get("n", 1_000) / spec.get("k", 1)] * spec.get("k", 1)
    nodes = sum(sizes)
    if "mean_degree" in spec:
        return nodes, nodes * spec["mean_degree"] / 2
    within = spec.get("within", 0)
    inside = (max(within) if isinstance(within, list) else within) * sum(size**2 for size in sizes)
    matrix = [value for row in spec.get("probabilities", ()) for value in row]
    across = sum(matrix) / len(matrix) if matrix else spec.get("between", spec.get("density", 0.1))
    return nodes, (inside + across * nodes**2) / 2
