"""Match the graphs' nodes, and find the axes, positions and clusters of their mean."""

from lrdpg.comparison.matching import Census, roster_of_cohort
from lrdpg.comparison.reference_files import write_reference
from lrdpg.core.comparison.many_graphs import Reference
from lrdpg.errors import InputError
from lrdpg.pipeline.comparison_jobs import comparing, member, why_left_out
from lrdpg.pipeline.comparison_plan import ComparisonPlan
from lrdpg.pipeline.plan import Plan


def run(plan: Plan) -> None:
    comparison, census = ComparisonPlan(plan), Census()
    with comparing(comparison) as warnings:
        names = [name for name in comparison.wanted if why_left_out(comparison, name) is None]
        if len(names) < 3:
            raise InputError(
                f"Only {len(names)} of {len(plan.datasets)} graphs were read and have a group. Mend the rest."
            )
        for name in names:
            census.add(member(comparison, name))
        roster = roster_of_cohort(census)
        matrices = (roster.matrix(member(comparison, name)) for name in names)
        reference = Reference.of(matrices, roster.kind, comparison.seed)
        sizes = {"nodes": census.sizes, "edges": census.edges}
        write_reference(
            comparison.work, roster, reference, {"graphs": names, "sizes": sizes, "warnings": warnings}
        )
