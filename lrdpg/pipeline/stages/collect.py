"""Every finished run's positions, clusters and scores, each in one table."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from lrdpg.pipeline.plan import Plan
from lrdpg.pipeline.stages.summary import KEY_COLUMNS, SCORE_COLUMNS
from lrdpg.store.files import read_table, write_table, write_tables
from lrdpg.store.task import Run

_ROWS_PER_GROUP = 250_000


def run(plan: Plan) -> None:
    summary = read_table(plan.path("summary.parquet")).to_pylist()
    finished = [(each, row) for each, row in zip(plan.runs(), summary, strict=True) if row["status"] == "ok"]
    scores = pa.Table.from_pylist([row for _, row in finished], pa.schema(KEY_COLUMNS | SCORE_COLUMNS))
    write_table(plan.path("collected", "scores.parquet"), scores)
    widest = max((row["d"] for _, row in finished), default=0)
    values = {
        "positions.parquet": {f"x{c + 1}": pa.float64() for c in range(widest)},
        "clusters.parquet": {"cluster": pa.int32(), "confidence": pa.float32()},
    }
    for file, columns in values.items():
        schema = pa.schema({**KEY_COLUMNS, "node": pa.string(), **columns})
        write_tables(plan.path("collected", file), schema, _row_groups(finished, file, schema))


def _row_groups(finished: list[tuple[Run, dict[str, Any]]], file: str, schema: Any) -> Iterator[Any]:
    """Join small graphs, since a row group for each would bloat the file, and slice large ones."""
    waiting, rows = [], 0
    for run, row in finished:
        for batch in read_table(run.file(file)).to_batches(_ROWS_PER_GROUP):
            names = batch.schema.names
            columns = [
                batch[field.name].cast(field.type)
                if field.name in names
                else pa.repeat(pa.scalar(row.get(field.name), field.type), len(batch))
                for field in schema
            ]
            waiting.append(pa.record_batch(columns, schema))
            rows += len(batch)
            if rows >= _ROWS_PER_GROUP:
                yield pa.Table.from_batches(waiting)
                waiting, rows = [], 0
    if waiting:
        yield pa.Table.from_batches(waiting)
