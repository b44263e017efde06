"""Measure a graph, or each graph of a shard, against the pool."""

from lrdpg.comparison.reference_files import read_reference, write_profiles
from lrdpg.pipeline.comparison_jobs import member
from lrdpg.pipeline.comparison_plan import ComparisonPlan
from lrdpg.pipeline.plan import Plan


def run(plan: Plan, unit: str) -> None:
    comparison, own = ComparisonPlan(plan), set(plan.units[unit])
    roster, reference, pool = read_reference(comparison.work)
    profiles = (
        (number, reference.profile(roster.matrix(member(comparison, name))))
        for number, name in enumerate(pool["graphs"])
        if name in own
    )
    write_profiles(comparison.profiles_of(unit), profiles)
