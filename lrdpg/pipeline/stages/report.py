"""The report: one page for the whole run, which needs no network."""

from pathlib import Path

from lrdpg.pipeline.plan import Plan
from lrdpg.pipeline.state import outcome
from lrdpg.report.chapter import Chapter
from lrdpg.report.cohort import Cohort
from lrdpg.report.comparison import comparison_chapter
from lrdpg.report.page.document import ShownRun, render_page
from lrdpg.report.wording import earlier_results
from lrdpg.store.atomic import atomic
from lrdpg.store.files import StoreError, read_table


def run(plan: Plan) -> None:
    outdir, rows = Path(plan.outdir), read_table(plan.path("summary.parquet")).to_pylist()
    runs = [
        ShownRun(row, outcome(each)[0], outdir / each.folder, each.tasks["ingest"].paths)
        for each, row in zip(plan.runs(), rows, strict=True)
    ]
    cohort, earlier = Cohort.of(rows), earlier_results(outdir, rows)
    chapters = [chapter for chapter in (cohort.chapter(),) if chapter]
    notes = [f"{earlier} The command “lrdpg report” shows them all."] if earlier else []
    # A plan that only lists stored runs has no settings, and shows the comparison that is stored with them.
    only_lists = not any(plan.datasets.values())
    is_compared = "compare" in plan.settings or (only_lists and (outdir / "comparison/test.json").exists())
    opening = _comparison(outdir / "comparison") if is_compared else []
    page = render_page(runs, chapters, opening=opening, outliers=cohort.outliers(), notes=notes)
    with atomic(outdir / "report.html") as temporary:
        temporary.write_bytes(page.encode())


def _comparison(folder: Path) -> list[Chapter]:
    try:
        return [comparison_chapter(folder)]
    except StoreError as error:
        return [Chapter("Comparison", warnings=[f"The comparison did not finish. {error}"])]
