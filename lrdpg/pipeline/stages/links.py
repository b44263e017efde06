"""Store each node's most likely missing edges."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from lrdpg.core.prediction.missing_links import missing_links
from lrdpg.core.prediction.pair_probabilities import pair_probabilities
from lrdpg.store.files import write_tables
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.run_files import load_model
from lrdpg.store.task import Task

SCHEMA = pa.schema(
    {"source": pa.string(), "target": pa.string(), "rank": pa.int32(), "probability": pa.float64()}
)


def run(task: Task) -> dict[str, Any]:
    ids, record = StoredGraph(task).ids, {"per_node": task.settings["missing_links"], "links": 0}

    model = load_model(task)
    schema = SCHEMA.append(pa.field("directed_probability", pa.float64())) if model.has_direction else SCHEMA

    def tables() -> Iterator[Any]:
        for links in missing_links(model, record["per_node"]):
            record["links"] += len(links.ranks)
            columns = [ids.take(links.sources), ids.take(links.targets), links.ranks, links.probabilities]
            if model.has_direction:
                columns.append(pair_probabilities(model, links.sources, links.targets, directed=True))
            yield pa.table(columns, schema=schema)

    write_tables(task.file("missing_links.parquet"), schema, tables())
    return record
