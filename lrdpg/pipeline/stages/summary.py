"""The summary: a row for each run, failed ones included."""

from typing import Any

import pyarrow as pa

from lrdpg.pipeline import earlier, state
from lrdpg.pipeline.plan import Plan
from lrdpg.store.files import FORMAT_VERSION, write_json, write_table
from lrdpg.store.spreadsheet import write_delimited
from lrdpg.store.task import Run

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
        "out_of_date": pa.bool_(),
    }
)


def run(plan: Plan) -> None:
    rows = []
    used: dict[str, set[str]] = {}
    for dataset in plan.datasets:
        runs = plan.runs_of(dataset)
        outcomes = [state.outcome(each) for each in runs]
        # A plan that only lists stored runs says nothing of what is wanted now.
        if plan.datasets[dataset]:
            _tidy(runs, [each for each, (_, failure) in zip(runs, outcomes, strict=True) if not failure])
        rows += [_row(each, *outcome) for each, outcome in zip(runs, outcomes, strict=True)]
        for record in (record for records, _ in outcomes for record in records.values()):
            for library, version in record["provenance"]["versions"].items():
                used.setdefault(library, set()).add(version)
    table = pa.Table.from_pylist(rows, SCHEMA)
    write_table(plan.path("summary.parquet"), table)
    write_delimited(plan.path("summary.tsv"), SCHEMA.names, (row.values() for row in table.to_pylist()), "\t")
    write_json(plan.path(state.VERSIONS), {library: sorted(found) for library, found in used.items()})


def _tidy(runs: list[Run], finished: list[Run]) -> None:
    """Earlier results stay in place until new ones are there to succeed them."""
    for each in finished:
        earlier.link_shared_fit(each)
    if finished:
        earlier.set_aside(runs)
    if len(finished) < len(runs) or earlier.notice_of(runs[0]).exists():
        earlier.update_notice(runs)


def _row(run: Run, records: dict[str, dict[str, Any]], failure: tuple[str, str] | None) -> dict[str, Any]:
    row = {"dataset": run.dataset, "method": run.method, "seed": run.seed, "folder": run.folder}
    row |= {key: value for key, value in (("d", run.d), ("k", run.k)) if isinstance(value, int)}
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
        **{key: records["score"].get(key) for key in SCORE_COLUMNS},
        **{key: model[key] for key in ("d", "k", "log_likelihood", "regression", "converged")},
        "has_structure": (model["clustering"] or {}).get("has_structure"),
        "warnings": " | ".join(map(_one_line, warnings)) or None,
    }


def _one_line(text: str) -> str:
    return " ".join(text.encode(errors="backslashreplace").decode().split())
