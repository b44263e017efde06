"""Find the null model, from the counts that ingest stored."""

from dataclasses import asdict
from typing import Any

from lrdpg.core import centering
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.task import Task


def center(task: Task) -> dict[str, Any]:
    graph = StoredGraph(task).record
    n, sides = graph["nodes"] - graph["isolated_nodes"], graph.get("fitted_side_sizes")
    pairs = sides and sides[0] * sides[1]
    has_weights = any(graph.get("kind", {}).get(name) for name in ("weighted", "directed"))
    return asdict(centering.center(n, graph["successes"] / graph["trials"], pairs, has_weights=has_weights))
