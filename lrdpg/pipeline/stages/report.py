"""The report: one page for the whole run, which needs no network."""

from pathlib import Path
from typing import Any

from lrdpg.pipeline.plan import Plan, Run
from lrdpg.report.cohort import Cohort
from lrdpg.report.page.document import ShownRun, render_page
from lrdpg.report.wording import earlier_results
from lrdpg.store.atomic import atomic
from lrdpg.store.files import StoreError, read_json, read_table


def run(plan: Plan) -> None:
    rows = read_table(plan.path("summary.parquet")).to_pylist()
    runs = [
        ShownRun(
            row,
            _finished(each, row["failed_stage"]),
            Path(plan.path(each.folder)),
            each.tasks["ingest"].paths,
        )
        for each, row in zip(plan.runs(), rows, strict=True)
    ]
    cohort, earlier = Cohort.of(rows), earlier_results(Path(plan.outdir), rows)
    chapters = [chapter for chapter in (cohort.chapter(),) if chapter]
    notes = [f"{earlier} “lrdpg report” on this folder shows them all."] if earlier else []
    page = render_page(runs, chapters, outliers=cohort.outliers(), notes=notes)
    with atomic(plan.path("report.html")) as temporary:
        temporary.write_bytes(page.encode())


def _finished(run: Run, failed_stage: str | None) -> dict[str, Any]:
    """The records before the failed stage. Later ones may be left from earlier settings."""
    records: dict[str, Any] = {}
    for name, task in run.tasks.items():
        if name == failed_stage:
            break
        try:
            record = read_json(task.file(task.stage.record))
        except StoreError:
            break
        if record["provenance"]["settings"].get(name) != task.settings:
            break
        records[name] = record
    return records
