import json
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from lrdpg import compare, compare_groups
from lrdpg.cli import compare as command
from lrdpg.cli.parser import main
from lrdpg.errors import InputError, LrdpgWarning
from lrdpg.pipeline import job, schedule
from lrdpg.pipeline.comparison_plan import ComparisonPlan, why_no_comparison
from lrdpg.pipeline.config import make_plan
from lrdpg.pipeline.runner import run_task
from lrdpg.report.comparison import comparison_chapter, comparison_lines

from .cohorts import draw, logits, write_edges

FOLDER = Path("results/comparison")
NAMES = ["=1+1", "<b>&", *(f"n{i}" for i in range(2, 60))]


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cohort(groups):
    rng = np.random.default_rng(0)
    for number, group in enumerate(groups):
        write_edges(Path(f"g{number}.tsv"), draw(logits(moved=2 * (group == "ill"), within=1.5), rng), NAMES)
    return [{"path": f"g{number}.tsv", "state": group} for number, group in enumerate(groups)]


def planned(datasets, **settings):
    return make_plan({"datasets": datasets, "compare": "state", **settings}, "The config")


def run_jobs(plan):
    schedule.begin(plan)
    for run in plan.runs():
        for task in [] if run.obstacle else run.tasks.values():
            if run.dataset != plan.pooled and task.stage.name == "ingest":
                run_task(task)
    with suppress(InputError):  # As in the workflow, the comparison then says what it lacks.
        for task in plan.tasks_of(plan.pooled):
            if task.stage.name != "plot" and task.why_due():
                run_task(task)
    for task, unit in ComparisonPlan(plan).tasks():
        job.run_comparison(plan, task.stage.name, *filter(None, [unit]))


def stored(name):
    return pd.read_parquet(FOLDER / f"{name}.parquet")


def test_the_workflow_gives_pythons_result_and_leaves_out_broken_graphs():
    datasets = cohort(["well", "ill"] * 8)
    Path("broken.tsv").write_bytes(b"\x1f\x8b\x08 cut short")
    others = [{"path": "broken.tsv", "state": "ill"}, {"path": "absent.tsv", "state": "well"}]
    pd.DataFrame([*others, *datasets]).to_csv("sheet.csv", index=False)
    arguments = "run --sheet sheet.csv --compare state --cores 1 -- results/comparison/test.json"
    done = subprocess.run([sys.executable, "-m", "lrdpg", *arguments.split()], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    expected = compare_groups([each["path"] for each in datasets], [each["state"] for each in datasets])
    test, graphs = json.loads((FOLDER / "test.json").read_text()), stored("graphs")
    assert (test["p_value"], test["parts"]) == (expected.p_value, expected.parts)
    pd.testing.assert_frame_equal(stored("nodes")[expected.nodes.columns], expected.nodes, check_dtype=False)
    np.testing.assert_allclose(graphs.filter(regex="^x")[:16], expected.embedding, atol=1e-6)
    assert graphs["status"].tolist() == ["compared"] * 16 + ["left out"] * 2
    assert "broken.tsv" in graphs["reason"][16] and "absent.tsv" in graphs["reason"][17]
    assert "\n'=1+1\t" in (FOLDER / "nodes.tsv").read_text()

    chapter = comparison_chapter(FOLDER)
    assert [warning.split()[0] for warning in chapter.warnings] == ["broken", "absent"]
    points = ElementTree.fromstring(chapter.figures[0].svg).findall(".//*[@class='points']/*")
    assert len(points) == 16 and len({point.get("fill") for point in points[::2]}) == 1
    assert points[0].get("fill") != points[1].get("fill")
    assert "<b>&" in ElementTree.fromstring(chapter.figures[2].svg).itertext()


def test_blocks_and_empty_cells():
    datasets = [each | {"mouse": number // 2} for number, each in enumerate(cohort(["well", "ill"] * 7))]
    del datasets[0]["state"], datasets[1]["mouse"]
    run_jobs(planned(datasets, compare_blocks="mouse", compare_permutations=99))
    graphs = stored("graphs")
    assert graphs["block"][:12].tolist() == [str(number // 2) for number in range(2, 14)]
    assert ["'state'" in graphs["reason"][12], "'mouse'" in graphs["reason"][13]] == [True, True]
    assert "within each “mouse”" in comparison_lines(FOLDER)[0]


def test_other_groups_rerun_only_the_test_and_another_graph_the_pool():
    def due():
        return {rule for rule, _ in schedule.due_jobs(planned(datasets)) if rule.startswith("compare")}

    datasets = cohort(["well", "ill"] * 4)
    run_jobs(planned(datasets))
    assert due() == set()
    datasets[0]["state"] = "ill"
    assert due() == {"compare_groups"}
    Path("g1.tsv").write_text("n2\tn3\n")
    assert due() == {"compare_pool", "compare_project", "compare_groups"}


def test_a_comparison_outlives_a_copy_without_mtimes_but_not_a_new_graph_or_new_groups():
    datasets = cohort(["well", "ill"])
    run_jobs(planned(datasets))
    for age, path in enumerate(sorted(Path("results").rglob("*"))):
        os.utime(path, (1e9 + age, 1e9 + age))
    shutil.rmtree("results/.lrdpg")
    assert why_no_comparison("results") is None

    for change in ({"compare": "state", "compare_allow": "density"}, {"directed": True}):
        entries = datasets if "compare" in change else ["g0.tsv"]
        schedule.begin(make_plan({"datasets": entries, **change}, "The config"))
        assert why_no_comparison("results") and (FOLDER / "OUT_OF_DATE.txt").exists()
        schedule.begin(planned(datasets))
        assert not why_no_comparison("results") and not (FOLDER / "OUT_OF_DATE.txt").exists()


def test_a_comparison_of_the_second_release_stands_until_one_of_its_graphs_is_planned_anew():
    run_jobs(planned(cohort(["well", "ill"])))
    record = json.loads((FOLDER / "test.json").read_text())
    record["provenance"] = {"settings": {"graphs": "a digest", "seed": 0}, "versions": {}}
    (FOLDER / "test.json").write_text(json.dumps(record))
    shutil.rmtree("results/.lrdpg")
    assert why_no_comparison("results") is None
    schedule.begin(make_plan({"datasets": ["g0.tsv"]}, "The config"))
    assert "has not finished" in why_no_comparison("results")


def test_two_graphs_from_the_command_line_and_then_one_of_them_lost(monkeypatch):
    cohort(["well", "ill"])
    with open("g1.tsv", "a") as file:
        file.write("n5\textra\n")
    configs = []
    monkeypatch.setattr(command, "run_config", lambda config, args: configs.append(config) or 0)
    assert main(["compare", "g0.tsv", "g1.tsv", "--allow", "density", "--seed", "3"]) == 0
    run_jobs(make_plan(configs[0], "The config"))
    with pytest.warns(LrdpgWarning, match="'extra'"):
        expected = compare("g0.tsv", "g1.tsv", allow="density", random_state=3)
    nodes = stored("nodes")
    assert nodes["p_value"][:60].tolist() == expected.nodes["p_value"].tolist()
    assert nodes.loc[60, ["node", "only_in"]].tolist() == ["extra", "g1"]
    assert comparison_lines(FOLDER)[0].startswith("g0 and g1 differ, allowing for their density")
    chapter = comparison_chapter(FOLDER)
    assert (
        "cannot show variation between subjects" in chapter.paragraphs[-1]
        and "'extra'" in chapter.warnings[0]
    )

    Path("g1.tsv").rename("away.tsv")
    with pytest.raises(InputError, match="g1 was not read"):
        run_jobs(make_plan(configs[0], "The config"))
    pd.testing.assert_frame_equal(stored("nodes"), nodes)
    assert "g1 was not read" in why_no_comparison("results")
    assert "g1 was not read" in (FOLDER / "OUT_OF_DATE.txt").read_text()
    Path("away.tsv").rename("g1.tsv")
    run_jobs(make_plan(configs[0], "The config"))
    assert why_no_comparison("results") is None


def test_settings_of_the_other_test_are_refused():
    with pytest.raises(InputError, match="compare_allow is for two graphs"):
        run_jobs(planned(cohort(["well", "ill"] * 2), compare_allow="degrees"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["g0.tsv"], "Give two graph files"),
        (["g0.tsv", "g9.tsv"], "not exist"),
        (["g0.tsv"] * 2, "same file"),
    ],
)
def test_bad_command_lines(capsys, words, message):
    cohort(["well"])
    assert main(["compare", *words]) == 1 and message in capsys.readouterr().err
