"""Store each node's most likely missing edges."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from lrdpg.core.prediction.missing_links import missing_links
from lrdpg.pipeline.stages.task import Task
from lrdpg.store.files import write_tables
from lrdpg.store.graph import StoredGraph
from lrdpg.store.run import load_model

SCHEMA = pa.schema(
    {"source": pa.string(), "target": pa.string(), "rank": pa.int32(), "probability": pa.float64()}
)


def run(task: Task) -> dict[str, Any]:
    ids, record = StoredGraph(task).ids, {"per_node": task.settings["missing_links"], "links": 0}

    def tables() -> Iterator[Any]:
        for links in missing_links(load_model(task), record["per_node"]):
            record["links"] += len(links.ranks)
            columns = [ids.take(links.sources), ids.take(links.targets), links.ranks, links.probabilities]
            yield pa.table(columns, schema=SCHEMA)

    write_tables(task.file("missing_links.parquet"), SCHEMA, tables())
    return record
