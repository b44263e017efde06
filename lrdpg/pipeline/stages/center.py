"""Find the null model, from the counts that ingest stored."""

from dataclasses import asdict
from typing import Any

from lrdpg.core.centering import center
from lrdpg.pipeline.stages.task import Task
from lrdpg.store.files import read_json


def run(task: Task) -> dict[str, Any]:
    graph = read_json(task.file("ingest.json"))
    return asdict(center(graph["nodes"] - graph["isolated_nodes"], graph["successes"] / graph["trials"]))
