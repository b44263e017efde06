"""Test whether two graphs differ."""

from lrdpg.comparison.outcome_files import write_outcome
from lrdpg.comparison.pair import Comparison
from lrdpg.errors import InputError
from lrdpg.pipeline.comparison_jobs import comparing, left_out, mark_current, member, provenance, why_left_out
from lrdpg.pipeline.comparison_plan import ComparisonPlan
from lrdpg.pipeline.plan import Plan


def run(plan: Plan) -> None:
    comparison, settings = ComparisonPlan(plan), plan.settings
    with comparing(comparison) as warnings:
        for name in comparison.wanted:
            if why_left_out(comparison, name):
                raise InputError(f"{name} was not read, which leaves one graph. Mend it and run again.")
        a, b = (member(comparison, name) for name in comparison.wanted)
        allow, unmatched = settings.get("compare_allow", "none"), settings.get("compare_unmatched", "drop")
        outcome = Comparison(a, b, allow, unmatched, settings.get("compare_permutations"), comparison.seed)
        record = {"test": "pair", "allow": allow, "warnings": warnings, "provenance": provenance(comparison)}
        others, lone = left_out(comparison, comparison.wanted), outcome.unmatched.to_dict("records")
        write_outcome(comparison.folder, outcome, record, others, lone)
    mark_current(comparison)
