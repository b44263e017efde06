"""The summary: a row for each run, failed ones included."""

import os
from typing import Any

import pyarrow as pa

from lrdpg.pipeline.overview.table import SUMMARY_STAMP
from lrdpg.pipeline.plan import Plan, Run
from lrdpg.pipeline.state import failure_of
from lrdpg.store.files import FORMAT_VERSION, StoreError, read_json, write_json, write_table
from lrdpg.store.spreadsheet import write_delimited

_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()
KEY_COLUMNS = {"dataset": _TEXT, "method": _TEXT, "d": _WHOLE, "k": _WHOLE, "seed": _WHOLE}
SCORE_COLUMNS = {
    "normalized_jaccard": _REAL,
    "ami": _REAL,
    "ari": _REAL,
    "misclassified": _WHOLE,
    "modularity": _REAL,
    "auc": _REAL,
    "log_loss": _REAL,
}
SCHEMA = pa.schema(
    {
        **KEY_COLUMNS,
        "status": _TEXT,
        "nodes": _WHOLE,
        "edges": _WHOLE,
        **SCORE_COLUMNS,
        "log_likelihood": _REAL,
        "regression": _TEXT,
        "converged": pa.bool_(),
        "has_structure": pa.bool_(),
        "folder": _TEXT,
        "failed_stage": _TEXT,
        "error": _TEXT,
        "warnings": _TEXT,
        "format_version": _WHOLE,
    }
)


def run(plan: Plan) -> None:
    table = pa.Table.from_pylist([_row(plan, each) for each in plan.runs()], SCHEMA)
    write_table(plan.path("summary.parquet"), table)
    write_delimited(plan.path("summary.tsv"), SCHEMA.names, (row.values() for row in table.to_pylist()), "\t")
    write_json(plan.path(SUMMARY_STAMP), {"id": os.urandom(8).hex()})


def _row(plan: Plan, run: Run) -> dict[str, Any]:
    row = {"dataset": run.dataset, "method": run.method, "seed": run.seed, "folder": run.folder}
    row |= {key: value for key, value in (("d", run.d), ("k", run.k)) if isinstance(value, int)}
    row["format_version"] = FORMAT_VERSION
    failure = failure_of(plan, run)
    if failure is None:
        records = {}
        for name, task in run.tasks.items():
            path = task.file(task.stage.record)
            try:
                records[name] = read_json(path)
                if _is_current(run, records[name]):
                    continue
                failure = name, _NOT_RUN
            except StoreError as error:
                failure = name, str(error) if path.exists() else _NOT_RUN
            break
        else:
            return _results(records) | row
    assert failure is not None
    return row | {"status": "failed", "failed_stage": failure[0], "error": _one_line(failure[1])}


_NOT_RUN = "The stage did not finish, since a job failed or was stopped. Run again."


def _is_current(run: Run, record: dict[str, Any]) -> bool:
    """After a failed run, a folder can still hold the results of earlier settings."""
    used = record["provenance"]["settings"]
    return all(name in run.tasks and run.tasks[name].settings == settings for name, settings in used.items())


def _results(records: dict[str, dict[str, Any]]) -> dict[str, Any]:
    model = records["cluster"]
    warnings = dict.fromkeys(text for record in records.values() for text in record["warnings"])
    return {
        "status": "ok",
        **{key: records["ingest"][key] for key in ("nodes", "edges")},
        **{key: records["score"].get(key) for key in SCORE_COLUMNS},
        **{key: model[key] for key in ("d", "k", "log_likelihood", "regression", "converged")},
        "has_structure": (model["clustering"] or {}).get("has_structure"),
        "warnings": " | ".join(map(_one_line, warnings)) or None,
    }


def _one_line(text: str) -> str:
    return " ".join(text.encode(errors="backslashreplace").decode().split())
