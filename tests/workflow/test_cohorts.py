"""Many graphs: shards, collected tables, and failures that stay local."""

import shutil
import threading
from types import SimpleNamespace

import pyarrow.compute as pc
import pytest
from snakemake.scheduling.job_scheduler import JobScheduler

from lrdpg.pipeline.shards import FEWEST_SHARDED, stable_shards
from lrdpg.pipeline.wakeups import limit_wakeups

RUN = ("run", "cohort", "-k", "2", "--method", "lrdpg")


@pytest.fixture
def cohort(project):
    for seed in range(FEWEST_SHARDED + 1):
        project.graph(f"cohort/g{seed}.tsv", seed)
    return project


def shards_of(done):
    return {job.split("/")[1] for job in done.ran if job.startswith("_shards/")}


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


def test_a_cohort_with_a_bad_graph_is_mended_and_extended(cohort, other):
    cohort.write("cohort/g3.tsv", "a\tb\nb\tc\nc\n")
    done = cohort.lrdpg(*RUN, ok=False)
    assert len(shards_of(done)) == 4
    failed = {row["dataset"]: row["error"] for row in cohort.summary().values() if row["status"] != "ok"}
    assert failed.keys() == {"g3"}
    assert "line 3" in failed["g3"] and failed["g3"] in done.stdout
    assert cohort.lrdpg(*RUN, ok=False).ran == {"check"}

    cohort.graph("cohort/g3.tsv", 3)
    assert len(shards_of(cohort.lrdpg(*RUN))) == 1
    assert cohort.lrdpg(*RUN).ran == set()

    cohort.graph("cohort/new.tsv", 99)
    assert len(shards_of(cohort.lrdpg(*RUN))) == 1

    (cohort.results / "g5/lrdpg/clusters.parquet").write_bytes(b"damaged")
    again = {job.rpartition("/")[2] for job in cohort.lrdpg(*RUN).ran}
    assert "cluster" in again and "scale" not in again

    shutil.copy(cohort.folder / "cohort/g5.tsv", other.folder)
    other.lrdpg("run", "g5.tsv", *RUN[2:])
    assert other.contents("g5") == cohort.contents("g5")

    assert cohort.table("collected/scores.parquet").num_rows == FEWEST_SHARDED + 2
    for file, column in (("positions.parquet", "x1"), ("clusters.parquet", "cluster")):
        collected = cohort.table(f"collected/{file}")
        assert collected.num_rows == 40 * (FEWEST_SHARDED + 2)
        own = collected.filter(pc.field("dataset") == "g5").select(["node", column])
        assert own.to_pydict() == other.table(f"g5/lrdpg/{file}").select(["node", column]).to_pydict()


def test_a_graph_that_passes_through_a_shard_is_not_left_with_its_settings(cohort):
    alone = ("run", "cohort/g1.tsv", *RUN[2:])
    cohort.lrdpg(*alone)
    cohort.lrdpg("run", "cohort", "-k", "3", "--method", "lrdpg")
    cohort.lrdpg(*alone)
    assert cohort.json("g1/lrdpg/model.json")["k"] == 2


def test_one_failure_among_a_few_graphs_stays_local(project):
    files = [project.graph("good.tsv"), project.graph("bad.tsv", 1)]
    run = ("run", *files, *RUN[2:])
    project.lrdpg(*run)
    project.write("bad.tsv", "")
    project.graph("good.tsv", 2)
    done = project.lrdpg(*run, "absent.tsv", ok=False)
    rows = project.summary()
    assert [row["status"] for row in rows.values()] == ["ok", "failed", "failed"]
    assert "good/lrdpg/score" in done.ran
    # The results of the earlier bad.tsv are still on disk, and must not be reported.
    assert rows["bad/lrdpg"]["modularity"] is None and "bad.tsv" in rows["bad/lrdpg"]["error"]
    assert "absent.tsv" in rows["absent/lrdpg"]["error"]
    assert "absent" in (project.results / "report.html").read_text()

    project.graph("bad.tsv", 1)
    assert not any(job.startswith("good/") for job in project.lrdpg(*run).ran)
    assert [row["status"] for row in project.summary().values()] == ["ok", "ok"]


def test_many_scheduling_rounds_leave_one_wakeup():
    assert hasattr(JobScheduler, "_schedule_reevalutation")
    limit_wakeups()
    scheduler = SimpleNamespace(_open_jobs=threading.Semaphore(0))
    for delay in [0.5] * 20 + [0]:
        JobScheduler._schedule_reevalutation(scheduler, delay)
    assert scheduler._open_jobs.acquire(timeout=30)
    assert not scheduler._open_jobs.acquire(timeout=1)
