"""The summary, with a row for each run, and the finished runs' positions, clusters and scores, collected."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from lrdpg.pipeline import earlier, state
from lrdpg.pipeline.comparison_plan import update_comparison_notice
from lrdpg.pipeline.ownership import NOTICE
from lrdpg.pipeline.plan import Plan
from lrdpg.store.files import FORMAT_VERSION, read_table, write_table, write_tables
from lrdpg.store.spreadsheet import write_delimited
from lrdpg.store.task import Run, Task

_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()
_KEYS = {"dataset": _TEXT, "method": _TEXT, "d": _WHOLE, "k": _WHOLE, "seed": _WHOLE}
_SCORES = {
    "normalized_jaccard": _REAL,
    "ami": _REAL,
    "ari": _REAL,
    "misclassified": _WHOLE,
    "modularity": _REAL,
    "auc": _REAL,
    "log_loss": _REAL,
}
_RECALLS = {f"{rule}recall_at_10": _REAL for rule in ("", "resource_allocation_", "item_neighbours_")}
SCHEMA = pa.schema(
    {
        **_KEYS,
        "status": _TEXT,
        "nodes": _WHOLE,
        "edges": _WHOLE,
        **_SCORES,
        "log_likelihood": _REAL,
        "regression": _TEXT,
        "converged": pa.bool_(),
        "has_structure": pa.bool_(),
        "folder": _TEXT,
        "failed_stage": _TEXT,
        "error": _TEXT,
        "warnings": _TEXT,
        "format_version": _WHOLE,
        "out_of_date": pa.bool_(),
        "pooled_graphs": _WHOLE,
        **_RECALLS,
    }
)
# What the columns hold. A larger d or k fails its run, whose error then names it.
_LARGEST_WHOLE = 2**63 - 1
# A choice: a row group of some megabytes.
_ROWS_PER_GROUP = 250_000


def summary(task: Task, plan: Plan) -> dict[str, Any]:
    rows = []
    used: dict[str, set[str]] = {}
    for dataset in plan.datasets:
        runs = plan.runs_of(dataset)
        outcomes = [state.outcome(each) for each in runs]
        if not plan.is_listing:
            _tidy(
                plan,
                dataset,
                [each for each, (_, failure) in zip(runs, outcomes, strict=True) if not failure],
            )
        rows += [_row(each, *outcome) for each, outcome in zip(runs, outcomes, strict=True)]
        for record in (record for records, _ in outcomes for record in records.values()):
            for library, version in record["provenance"]["versions"].items():
                used.setdefault(library, set()).add(version)
    table = pa.Table.from_pylist(rows, SCHEMA)
    write_table(plan.path("summary.parquet"), table)
    write_delimited(plan.path("summary.tsv"), SCHEMA.names, (row.values() for row in table.to_pylist()), "\t")
    update_comparison_notice(plan.outdir)
    return {"versions_used": {library: sorted(found) for library, found in used.items()}}


def rows_now(outdir: str, written: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A stored summary's rows, made again from the results: a later run may have stopped before its own."""
    keys, rows = state.Ledger.load(outdir).keys, []
    for row in written:
        if row["status"] == "ok":
            if run := earlier.stored_run(outdir, row["folder"], keys.get(row["dataset"], {})):
                row = _row(run, *state.outcome(run))
            else:
                row = {key: row[key] for key in (*_KEYS, "folder")}
                row |= {
                    "status": "failed",
                    "failed_stage": "score",
                    "error": "Its results are gone. Run again.",
                }
        rows.append(dict.fromkeys(SCHEMA.names) | row)
    return rows


def _tidy(plan: Plan, dataset: str, finished: list[Run]) -> None:
    """Earlier results stay in place until new ones are there to succeed them."""
    for each in finished:
        earlier.link_shared_fit(each)
    if finished:
        earlier.set_aside(plan, dataset)
    if len(finished) < len(plan.runs_of(dataset)) or Path(plan.path(dataset, NOTICE)).exists():
        earlier.update_notice(plan.outdir, dataset, state.planned_keys(plan, dataset))


def _row(run: Run, records: dict[str, dict[str, Any]], failure: tuple[str, str] | None) -> dict[str, Any]:
    row = {"dataset": run.dataset, "method": run.method, "seed": run.seed, "folder": run.folder}
    row |= {
        key: value
        for key, value in (("d", run.d), ("k", run.k))
        if isinstance(value, int) and value <= _LARGEST_WHOLE
    }
    row |= {"format_version": FORMAT_VERSION, "out_of_date": False}
    if failure is None:
        return _results(records) | row
    is_behind = bool(run.obstacle) or not run.tasks["score"].is_current()
    row["out_of_date"] = is_behind and run.file("scores.json").exists()
    return row | {"status": "failed", "failed_stage": failure[0], "error": _one_line(failure[1])}


def _results(records: dict[str, dict[str, Any]]) -> dict[str, Any]:
    model = records["cluster"]
    warnings = dict.fromkeys(text for record in records.values() for text in record["warnings"])
    return {
        "status": "ok",
        **{key: records["ingest"][key] for key in ("nodes", "edges")},
        **{key: records["score"].get(key) for key in _SCORES | _RECALLS},
        **{key: model[key] for key in ("d", "k", "log_likelihood", "regression", "converged")},
        "pooled_graphs": len(records["ingest"].get("pooled_graphs", ())) or None,
        "has_structure": (model["clustering"] or {}).get("has_structure"),
        "warnings": " | ".join(map(_one_line, warnings)) or None,
    }


def _one_line(text: str) -> str:
    return " ".join(text.encode(errors="backslashreplace").decode().split())


def collect(task: Task, plan: Plan) -> dict[str, Any]:
    rows = read_table(plan.path("summary.parquet")).to_pylist()
    finished = [(each, row) for each, row in zip(plan.runs(), rows, strict=True) if row["status"] == "ok"]
    scores = pa.Table.from_pylist([row for _, row in finished], pa.schema(_KEYS | _SCORES))
    write_table(plan.path("collected", "scores.parquet"), scores)
    widest = max((row["d"] for _, row in finished), default=0)
    values = {
        "positions.parquet": {f"x{c + 1}": pa.float64() for c in range(widest)},
        "clusters.parquet": {"cluster": pa.int32(), "confidence": pa.float32()},
    }
    for file, columns in values.items():
        schema = pa.schema({**_KEYS, "node": pa.string(), **columns})
        write_tables(plan.path("collected", file), schema, _row_groups(finished, file, schema))
    return {}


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
