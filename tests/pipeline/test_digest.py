import pytest

from lrdpg.core import steps
from lrdpg.core.methods import module_of
from lrdpg.pipeline.comparison_plan import ComparisonPlan
from lrdpg.pipeline.digest import modules_of, modules_used
from lrdpg.pipeline.runner import run_task

STAGES = ("ingest", "center", "decompose", "scale", "cluster", "score")


@pytest.mark.parametrize(
    ("module", "first"),
    [
        ("readers.fold", "ingest"),
        ("core.linalg.eigen", "decompose"),
        ("core.linalg.regression", "decompose"),
        ("core.clustering.leiden", "cluster"),
        ("pipeline.stages.score", "score"),
        ("core.baselines.sdp", None),
        ("cli.run", None),
        ("estimator", None),
    ],
)
def test_a_module_is_first_covered_by_the_stage_that_runs_it(module, first):
    def covered(stage):
        return modules_used(*modules_of(stage, "auto", False))

    assert next((stage for stage in STAGES if f"lrdpg.{module}" in covered(stage)), None) == first


@pytest.mark.parametrize("method", ["auto", "lrdpg"])
def test_every_stage_digests_the_functions_that_it_calls_by_name(project, monkeypatch, method):
    called, find = [], steps.function_of
    monkeypatch.setattr(steps, "function_of", lambda *name: called.append(module_of(*name)) or find(*name))
    datasets = [{"path": project.graph(f"{n}.tsv", n), "group": "ab"[n % 2]} for n in range(8)]
    plan = project.plan(
        {"datasets": datasets, "compare": "group", "methods": method, **project.with_every_stage()}
    )

    def check(task, *arguments):
        called.clear()
        run_task(task, *arguments)
        assert set(called) <= modules_used(*modules_of(task.stage.name, task.method or method, True)), (
            task.name
        )
        return bool(called)

    by_name = {task.stage.name for task in plan.tasks_of("0") if check(task)}
    for dataset in plan.datasets:
        run_task(plan.tasks_of(dataset)[0])
    assert sum(map(check, plan.tasks_of("pooled")))
    comparison = ComparisonPlan(plan)
    assert not check(comparison.task("compare_pool"), comparison)
    assert by_name >= {"decompose", "scale", "cluster", "holdout"}
