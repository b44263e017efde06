"""The last step. It fails while any run has, since a shard's job survives the failure of its graphs."""

import csv

from lrdpg.errors import InputError
from lrdpg.pipeline.earlier import update_comparison_notice
from lrdpg.pipeline.plan import Plan


def run(plan: Plan) -> None:
    update_comparison_notice(plan)
    with open(plan.path("summary.tsv"), encoding="utf-8", newline="") as stream:
        statuses = [row["status"] for row in csv.DictReader(stream, delimiter="\t")]
    if failed := len(statuses) - statuses.count("ok"):
        raise InputError(
            f"{failed} of {len(statuses)} runs failed. {plan.path('summary.tsv')} has their errors."
        )
