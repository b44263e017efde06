"""Test whether the groups of graphs differ."""

from lrdpg.comparison.groups import GroupComparison, Study
from lrdpg.comparison.outcome_files import write_outcome
from lrdpg.comparison.reference_files import read_profiles, read_reference
from lrdpg.pipeline.comparison_jobs import comparing, left_out, mark_current, member, provenance
from lrdpg.pipeline.comparison_plan import ComparisonPlan
from lrdpg.pipeline.plan import Plan


def run(plan: Plan) -> None:
    comparison, settings = ComparisonPlan(plan), plan.settings
    with comparing(comparison) as warnings:
        roster, reference, pool = read_reference(comparison.work)
        names = pool["graphs"]
        warnings += pool["warnings"]
        groups, blocks = (
            [comparison.cell(name, key) for name in names] for key in ("compare", "compare_blocks")
        )
        outcome = GroupComparison(
            Study(names, groups, blocks if "compare_blocks" in settings else None),
            pool["sizes"],
            roster,
            reference,
            (each for path in comparison.profiles() for each in read_profiles(path, len(roster.nodes))),
            lambda: (roster.matrix(member(comparison, name)) for name in names),
            settings.get("compare_permutations"),
            comparison.seed,
        )
        record = {"test": "groups", "column": settings["compare"], "blocks": settings.get("compare_blocks")}
        record |= {"warnings": warnings, "provenance": provenance(comparison)}
        write_outcome(comparison.folder, outcome, record, left_out(comparison, names))
    mark_current(comparison)
