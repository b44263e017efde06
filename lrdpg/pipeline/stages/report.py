"""The report: one page for the whole run, which needs no network."""

from lrdpg.pipeline.plan import Plan
from lrdpg.report.page import render_page
from lrdpg.store.atomic import atomic
from lrdpg.store.files import read_table


def run(plan: Plan) -> None:
    page = render_page(list(plan.runs()), read_table(plan.path("summary.parquet")).to_pylist())
    with atomic(plan.path("report.html")) as temporary:
        temporary.write_bytes(page.encode())
