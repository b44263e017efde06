"""The report: one page for the whole run, which needs no network."""

from pathlib import Path

from lrdpg.pipeline.plan import Plan
from lrdpg.pipeline.state import outcome
from lrdpg.report.cohort import Cohort
from lrdpg.report.page.document import ShownRun, render_page
from lrdpg.report.wording import earlier_results
from lrdpg.store.atomic import atomic
from lrdpg.store.files import read_table


def run(plan: Plan) -> None:
    outdir, rows = Path(plan.outdir), read_table(plan.path("summary.parquet")).to_pylist()
    runs = [
        ShownRun(row, outcome(each)[0], outdir / each.folder, each.tasks["ingest"].paths)
        for each, row in zip(plan.runs(), rows, strict=True)
    ]
    cohort, earlier = Cohort.of(rows), earlier_results(outdir, rows)
    chapters = [chapter for chapter in (cohort.chapter(),) if chapter]
    notes = [f"{earlier} The command “lrdpg report” shows them all."] if earlier else []
    page = render_page(runs, chapters, outliers=cohort.outliers(), notes=notes)
    with atomic(outdir / "report.html") as temporary:
        temporary.write_bytes(page.encode())
