"""Memory, time and threads for a job, from its graph's size. benchmarks/memory.py checks the memory."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lrdpg.pipeline.plan import Plan, Run, user_files
from lrdpg.store.files import StoreError, read_json

MOST_THREADS = 8
_BYTES_PER_LINE = 12
_COMPRESSED = (".gz", ".bz2", ".xz", ".zst", ".zstd", ".zip", ".parquet", ".npz", ".mat", ".xlsx")
_COMPRESSION_RATIO = 4
_PARSED_IN_PYTHON = (".gml", ".graphml", ".gexf", ".xml", ".xlsx", ".net")
_UNKNOWN_WIDTH = 24
_EXACT_NODES = 20_000


@dataclass(frozen=True)
class Size:
    """``width`` is the number of columns that a node has: the larger of d and k."""

    nodes: float
    edges: float
    width: float
    file_bytes: float


@dataclass(frozen=True)
class Cost:
    """Peak memory: megabytes for the interpreter, and bytes for each edge, node and node's column."""

    base_mb: int
    edge: int = 0
    node: int = 0
    cell: int = 0
    threaded: bool = False


_FIT = Cost(260, edge=20, node=60, cell=50, threaded=True)
_COSTS = {
    "ingest": Cost(240, edge=30, node=100, threaded=True),
    "label": Cost(220, node=130),
    "center": Cost(90),
    "decompose": _FIT,
    "scale": _FIT,
    "cluster": _FIT,
    "score": Cost(210, edge=35, node=100),
    "plot": Cost(230, edge=30, node=50, cell=20),
}
_OTHER = Cost(450, edge=80, node=300, cell=80, threaded=True)
_DENSE_COPIES = 12
_LABEL_BYTES_PER_NODE = 200
_NUMBA_BYTES = 150e6
_ALWAYS_COMPILED = ("auto", "dc-lrdpg")
_COMPILED_EDGES = 250_000


def input_bytes(plan: Plan, dataset: str) -> int:
    graph_files = user_files(plan.runs_of(dataset)[0].tasks["ingest"].paths)
    return sum(text_bytes(path, plan.files[path][1]) for path in graph_files)


def text_bytes(path: str, stamp: list[int] | None) -> int:
    """About how much there is to parse."""
    return (stamp[0] if stamp else 0) * (_COMPRESSION_RATIO if path.lower().endswith(_COMPRESSED) else 1)


def size_of(plan: Plan, run: Run) -> Size:
    """Measured where earlier stages have run, and guessed from the input before that."""
    file_bytes = input_bytes(plan, run.dataset)
    ingest = run.tasks["ingest"]
    stored = _record(run.file("ingest.json"))
    if stored and stored["provenance"]["settings"]["ingest"] == ingest.settings:
        nodes, edges = stored["nodes"], stored["edges"]
    elif "simulate" in ingest.settings:
        nodes, edges = _simulated_size(ingest.settings["simulate"])
    else:
        edges = file_bytes / _BYTES_PER_LINE
        nodes = edges / 10
    given = [value for value in (run.d, run.k) if isinstance(value, int)]
    if run.k == "auto" or not given:
        given.append(_record(run.file("spectrum.json")).get("estimated_k") or _UNKNOWN_WIDTH)
    return Size(nodes, edges, max(given) + 2, file_bytes)


def memory_mb(stage: str, run: Run, size: Size) -> int:
    cost = _COSTS.get(stage, _OTHER)
    total = cost.edge * size.edges + (cost.node + cost.cell * size.width) * size.nodes
    if stage == "ingest":
        slow = any(
            kind in path.lower() for path in user_files(run.tasks[stage].paths) for kind in _PARSED_IN_PYTHON
        )
        total += size.file_bytes * (12 if slow else 1)
    elif stage == "label" and run.tasks[stage].paths:
        total += _LABEL_BYTES_PER_NODE * size.nodes
    elif cost is _FIT and (run.method in _ALWAYS_COMPILED or size.edges > _COMPILED_EDGES):
        total += _NUMBA_BYTES
    if stage == "decompose" and run.method.startswith("sdp"):
        total += _DENSE_COPIES * 8 * min(size.nodes, 5_000) ** 2
    return cost.base_mb + math.ceil(total / 1e6)


def minutes(stage: str, run: Run, size: Size, plan: Plan) -> float:
    """Several times what one core needs: a job that runs out of time costs more than a long request."""
    seconds = 1 + 5e-6 * size.edges
    if _COSTS.get(stage, _OTHER).threaded and stage != "ingest":
        seconds += 1e-6 * size.width * (size.edges + size.nodes * size.width)
        if size.nodes <= _EXACT_NODES or plan.datasets[run.dataset]["regression"] == "exact":
            seconds += 5e-9 * size.width * size.nodes**2
        if run.method.startswith("sdp"):
            seconds += 5e-7 * min(size.nodes, 5_000) ** 3
    return seconds / 60


def threads(stage: str, size: Size) -> int:
    """One for a small graph, so that many run side by side."""
    if not _COSTS.get(stage, _OTHER).threaded:
        return 1
    return min(MOST_THREADS, 1 + int(size.edges / 200_000 + size.nodes / 10_000))


def _record(path: Path) -> dict[str, Any]:
    try:
        record = read_json(path)
    except (StoreError, OSError):
        return {}
    return record if "provenance" in record else {}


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
