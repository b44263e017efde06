"""Memory, time and threads for a job, from its graph's size. benchmarks/memory.py checks the memory."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lrdpg.pipeline.plan import Plan, user_files
from lrdpg.pipeline.state import stored
from lrdpg.store.layout import STAGES
from lrdpg.store.task import Run

MOST_THREADS = 8
_SMALL_FILE_BYTES = 1_000_000
_BYTES_PER_LINE = 12
_COMPRESSED = (".gz", ".bz2", ".xz", ".zst", ".zstd", ".zip", ".parquet", ".npz", ".mat", ".xlsx", ".h5ad")
_COMPRESSION_RATIO = 4
_PARSED_IN_PYTHON = (".gml", ".graphml", ".gexf", ".xml", ".xlsx", ".net", ".dot")
_UNKNOWN_WIDTH = 24
_EXACT_NODES = 20_000


@dataclass(frozen=True)
class Size:
    """``width`` is the number of columns that a node has, and ``kinds`` counts weights and direction."""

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


_FIT = Cost(410, edge=20, node=60, cell=50, threaded=True)
_COSTS = {
    "ingest": Cost(240, edge=30, node=100, threaded=True),
    "label": Cost(220, node=330),
    "features": Cost(300, node=130, threaded=True),
    "center": Cost(90),
    "decompose": _FIT,
    "scale": _FIT,
    "cluster": Cost(410, edge=50, node=300, cell=30, threaded=True),
    "score": Cost(210, edge=35, node=100),
    "tables": Cost(260, edge=45, node=400),
    "plot": Cost(300, edge=45, node=200, cell=20),
}
_OTHER = Cost(450, edge=80, node=300, cell=80, threaded=True)
_GROWTH_PER_KIND = 0.5
_DENSE_COPIES = 12


def is_small(dataset: Mapping[str, Any], files: Mapping[str, Any]) -> bool:
    """Whether a dataset's jobs would spend their time on starting."""
    paths = user_files(dataset, (*STAGES["ingest"].paths, "features"))
    return "simulate" not in dataset and _text_bytes(paths, files) < _SMALL_FILE_BYTES


def size_of(plan: Plan, run: Run) -> Size:
    """Measured where earlier stages have run, and guessed from the input before that."""
    dataset, ingest = plan.datasets[run.dataset], run.tasks["ingest"]
    record, kinds = stored(run.file("ingest.json")), 2
    if record.get("provenance", {}).get("settings") == ingest.lineage:
        nodes, edges = record["nodes"], record["edges"]
        kinds = sum(record.get("kind", {}).get(kind, 0) for kind in ("weighted", "directed"))
    elif "simulate" in dataset:
        nodes, edges = _simulated_size(dataset["simulate"])
    else:
        edges = _text_bytes(user_files(ingest.paths), plan.files) / _BYTES_PER_LINE
        nodes, kinds = edges / 10, 0
    # Only auto holds nothing of size n by k.
    given = [value for value in (run.d, run.k if run.method != "auto" else None) if isinstance(value, int)]
    width = max(given, default=_UNKNOWN_WIDTH) + 2
    return Size(nodes, edges, width, kinds, _text_bytes(user_files(dataset, ["features"]), plan.files))


def memory_mb(plan: Plan, run: Run, stage: str) -> int:
    size, cost = size_of(plan, run), _COSTS.get(stage, _OTHER)
    total = cost.edge * size.edges + (cost.node + cost.cell * size.width) * size.nodes
    total *= 1 + _GROWTH_PER_KIND * size.kinds
    for path in user_files(run.tasks[stage].paths):
        is_slow = stage == "features" or any(kind in path.lower() for kind in _PARSED_IN_PYTHON)
        total += _text_bytes([path], plan.files) * (12 if is_slow else 1)
    if "features" in run.tasks[stage].needs and cost.threaded:
        total += 4 * size.feature_bytes + 1_000 * size.nodes
    if stage == "decompose" and run.method.startswith("sdp"):
        total += _DENSE_COPIES * 8 * min(size.nodes, 5_000) ** 2
    return cost.base_mb + math.ceil(total / 1e6)


def minutes(plan: Plan, run: Run, stage: str) -> float:
    """Several times what one core needs: a job that runs out of time costs more than a long request."""
    size = size_of(plan, run)
    seconds = 1 + 5e-6 * size.edges + 1e-6 * size.feature_bytes
    if _COSTS.get(stage, _OTHER).threaded and stage != "ingest":
        seconds += 1e-6 * size.width * (size.edges + size.nodes * size.width)
        if size.nodes <= _EXACT_NODES or plan.datasets[run.dataset]["regression"] == "exact":
            seconds += 5e-9 * size.width * size.nodes**2
        if run.method.startswith("sdp"):
            seconds += 5e-7 * min(size.nodes, 5_000) ** 3
    return seconds * (1 + size.kinds) / 60


def threads(plan: Plan, run: Run, stage: str) -> int:
    """One for a small graph, so that many run side by side."""
    if not _COSTS.get(stage, _OTHER).threaded:
        return 1
    size = size_of(plan, run)
    return min(MOST_THREADS, 1 + int(size.edges / 200_000 + size.nodes / 10_000))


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
