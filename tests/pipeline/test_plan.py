"""What a config asks for, and what a change of it reaches."""

import pytest

from lrdpg.pipeline.config import FEWEST_SHARDED
from lrdpg.pipeline.plan import stable_shards

AFTER_CLUSTER = {"cluster", "score", "enrich", "tables", "place", "csv", "graphml", "plot"}
AFTER_SCALE = AFTER_CLUSTER | {"scale", "holdout", "links", "pairs", "predict", "link_table"}
AFTER_CENTER = AFTER_SCALE | {"decompose"}


@pytest.mark.parametrize(
    ("settings", "change", "reached"),
    [
        ({}, {"k": 3}, AFTER_CLUSTER),
        ({}, {"level": 0}, AFTER_CLUSTER),
        ({"methods": "lrdpg", "d": 2}, {"k": 3}, AFTER_CLUSTER),
        ({"methods": "lrdpg"}, {"k": 3}, AFTER_CENTER),
        ({}, {"structure": "roles"}, AFTER_CENTER),
        ({}, {"seed": 1}, AFTER_CENTER),
        ({}, {"regression": "sampled"}, AFTER_SCALE),
        ({}, {"features_ignore": "age"}, AFTER_CLUSTER | {"features"}),
        ({}, {"features": "other.tsv"}, AFTER_CLUSTER | {"features"}),
        ({}, {"labels": "other.tsv"}, {"label", "score", "tables", "csv", "graphml", "plot"}),
        ({}, {"missing_links": 5}, {"links"}),
        ({}, {"predict_links": 5}, {"predict", "link_table", "plot"}),
        (
            {},
            {"directed": True},
            AFTER_CENTER | {"ingest", "label", "features", "names", "known", "annotations", "center"},
        ),
    ],
)
def test_a_setting_reaches_only_the_stages_that_depend_on_it(project, settings, change, reached):
    project.labels("other.tsv", split=5)
    config = {"datasets": [project.graph("g.tsv")], **project.with_every_stage(), **settings}
    (before,), (after,) = project.plan(config).runs(), project.plan(config | change).runs()
    assert {
        name for name, task in after.tasks.items() if task.lineage != before.tasks[name].lineage
    } == reached


def test_the_features_see_the_labels_only_in_a_file_that_holds_both(project):
    config = {"datasets": [project.graph("g.tsv")], **project.with_every_stage()}
    for labels, seen in (("labels.tsv", {"features"}), ("./f.csv", {"features", "labels"})):
        (run,) = project.plan(config | {"labels": labels}).runs()
        assert run.tasks["features"].paths.keys() == seen


@pytest.mark.parametrize(("method", "fits"), [("lrdpg", 6), ("auto", 4)])
def test_a_sweep_shares_the_stages_that_its_points_have_in_common(project, method, fits):
    sweep = {"methods": method, "k": [2, 3], "d": [2, "auto"], "seed": [0, 1]}
    stages = [stage for stage, _ in project.plan({"datasets": [project.graph("g.tsv")], **sweep}).jobs("g")]
    counts = [stages.count(stage) for stage in ("ingest", "center", "decompose", "scale", "cluster")]
    assert counts == [1, 1, fits, fits, 8]


def test_a_large_graph_in_a_cohort_keeps_its_own_jobs(project):
    names = project.cohort(FEWEST_SHARDED)
    project.write("cohort/large.tsv", "a b\n" * 300_000)
    assert project.plan({"datasets": "cohort"}).units == {"large": ["large"], "_shards/00": sorted(names)}
    assert len(project.plan({"datasets": "cohort", "shard_size": 1}).units) == FEWEST_SHARDED + 1


@pytest.mark.parametrize("prefix", ["g", "patient-", "día "])
def test_a_new_graph_moves_at_most_5_percent_of_1000(prefix):
    names = [f"{prefix}{i}" for i in range(1000)]
    before = stable_shards(names, 48)
    assert sorted(name for members in before.values() for name in members) == sorted(names)
    for new in range(20):
        after = stable_shards([*names, f"new{new}"], 48)
        assert (
            1 <= sum(len(members) for shard, members in after.items() if before.get(shard) != members) <= 50
        )
