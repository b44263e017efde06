"""The comparison's stages. A graph that could not be read, or has no group, is left out."""

from pathlib import Path
from typing import Any

from lrdpg.comparison.groups import GroupComparison, Study
from lrdpg.comparison.matching import Census, roster_of_cohort
from lrdpg.comparison.pair import Comparison
from lrdpg.comparison.pooled import Pooled
from lrdpg.core.comparison.many_graphs import Reference
from lrdpg.errors import InputError
from lrdpg.estimator import LogisticRDPG
from lrdpg.pipeline import state
from lrdpg.pipeline.comparison_plan import POOL, ComparisonPlan
from lrdpg.pipeline.stages.comparison_files import (
    read_profiles,
    read_reference,
    write_outcome,
    write_profiles,
    write_reference,
)
from lrdpg.pipeline.stages.pooled import stored_members
from lrdpg.store.files import read_table
from lrdpg.store.task import Task


def compare_pair(task: Task, comparison: ComparisonPlan) -> dict[str, Any]:
    for name in (name for name, key in comparison.graphs.items() if key is None):
        raise InputError(f"{name} was not read, which leaves one graph. Mend it and run again.")
    (a, b), model = stored_members(task.root, comparison.wanted), _fit_of_mean(comparison)
    settings = task.settings
    allow, unmatched = settings.get("compare_allow", "none"), settings.get("compare_unmatched", "drop")
    outcome = Comparison(
        a, b, allow, unmatched, settings.get("compare_permutations"), comparison.seed, lambda _: model
    )
    record = write_outcome(task, outcome, _left_out(comparison), outcome.unmatched.to_dict("records"))
    return record | {"test": "pair", "allow": allow}


def compare_pool(task: Task, comparison: ComparisonPlan) -> dict[str, Any]:
    names, census = [name for name, key in comparison.graphs.items() if key], Census()
    if len(names) < 3:
        total = len(comparison.plan.datasets) - 1
        raise InputError(f"Only {len(names)} of {total} graphs were read and have a group. Mend the rest.")
    for member in stored_members(task.root, names):
        census.add(member)
    roster = roster_of_cohort(census)
    table = read_table(_pooled(comparison, "cluster").file("clusters.parquet"), ["node", "cluster"])
    labels = table["cluster"].fill_null(-1).to_numpy()[roster.rows_among(table["node"].to_pylist())]
    matrices = map(roster.matrix, stored_members(task.root, names))
    record = write_reference(task, roster, Reference.of(matrices, roster.kind, labels, comparison.seed))
    return record | {"graphs": names, "sizes": {"nodes": census.sizes, "edges": census.edges}}


def compare_project(task: Task, comparison: ComparisonPlan, unit: str) -> dict[str, Any]:
    roster, reference, pool = read_reference(Path(task.root, POOL))
    numbers = {name: at for at, name in enumerate(pool["graphs"]) if name in comparison.plan.units[unit]}
    matrices = map(roster.matrix, stored_members(task.root, numbers))
    profiles = zip(numbers.values(), map(reference.profile, matrices), strict=True)
    write_profiles(task, profiles)
    return {}


def compare_groups(task: Task, comparison: ComparisonPlan) -> dict[str, Any]:
    roster, reference, pool = read_reference(Path(task.root, POOL))
    names, settings = pool["graphs"], task.settings
    groups, blocks = ([comparison.cell(name, key) for name in names] for key in ("compare", "compare_blocks"))
    projections = (comparison.task("compare_project", unit) for unit in comparison.plan.graph_units)
    outcome = GroupComparison(
        Study(names, groups, blocks if "compare_blocks" in settings else None),
        pool["sizes"],
        Pooled(_fit_of_mean(comparison), roster),
        reference,
        (each for projection in projections for each in read_profiles(projection, len(roster.nodes))),
        lambda: stored_members(task.root, names),
        settings.get("compare_permutations"),
        comparison.seed,
    )
    record = write_outcome(task, outcome, _left_out(comparison)) | {"warnings": pool["warnings"]}
    return record | {
        "test": "groups",
        "column": settings["compare"],
        "blocks": settings.get("compare_blocks"),
    }


def _pooled(comparison: ComparisonPlan, stage: str) -> Task:
    """A finished task of the mean's fit."""
    run = comparison.pooled
    if not run.tasks[stage].is_current() and (failure := state.outcome(run, until=stage)[1]):
        raise InputError(f"Their mean, {run.dataset}, failed in {failure[0]}: {failure[1]}")
    return run.tasks[stage]


def _fit_of_mean(comparison: ComparisonPlan) -> LogisticRDPG:
    return LogisticRDPG.load(_pooled(comparison, "tables").file("model.json").parent)


def _left_out(comparison: ComparisonPlan) -> list[dict[str, Any]]:
    def reason(dataset: str) -> str | None:
        if column := comparison.empty_column(dataset):
            return f"Its cell in the column {column!r} is empty."
        failure = state.outcome(comparison.plan.runs_of(dataset)[0], until="ingest")[1]
        return failure and failure[1]

    return [
        {"graph": name, "group": comparison.cell(name, "compare"), "reason": reason(name)}
        for name in comparison.plan.datasets
        if name != comparison.plan.pooled and not comparison.graphs.get(name)
    ]
