"""What reruns, on the real workflow. Snakemake's ways to keep a stale result are each tried here."""

import os
import shutil

from lrdpg.pipeline.overview.table import OUTPUTS

OVERVIEW = {*OUTPUTS, "all"}
FROM_CLUSTER = {"cluster", "score", "plot"}
FROM_DECOMPOSE = FROM_CLUSTER | {"decompose", "scale"}
EVERYTHING = FROM_DECOMPOSE | {"ingest", "label", "center"}


def config_for(project, **dataset):
    entry = {"name": "a", "path": project.graph("a.tsv"), "labels": project.labels("l.tsv"), "k": 2, "d": 2}
    return {"methods": ["lrdpg"], "datasets": [entry | dataset]}


def changed(config, **dataset):
    return config | {"datasets": [config["datasets"][0] | dataset, *config["datasets"][1:]]}


def stages(done):
    return {job.rpartition("/")[2] for job in done.ran} - OVERVIEW


def test_each_change_reruns_only_what_depends_on_it(project):
    config = config_for(project)
    config["datasets"].append({"name": "b", "path": project.graph("b.tsv", 1), "k": 2, "seed": 0})
    assert stages(project.snakemake(config)) == EVERYTHING
    untouched = (project.results / "b/lrdpg/scores.json").stat().st_mtime_ns
    assert project.snakemake(config).ran == set()

    os.utime(project.folder / "a.tsv")
    assert project.planned(config) == {}

    config = changed(config, k=3)
    assert stages(project.snakemake(config)) == FROM_CLUSTER
    assert set(project.table("a/lrdpg/clusters.parquet")["cluster"].to_pylist()) == {0, 1, 2}

    ami = project.json("a/lrdpg/scores.json")["ami"]
    project.labels("l.tsv", split=5)
    assert stages(project.snakemake(config)) == {"label", "score", "plot"}
    assert project.summary()["a/lrdpg"]["ami"] < ami

    config["seed"] = 7
    assert stages(project.snakemake(config)) == FROM_DECOMPOSE
    assert project.json("a/lrdpg/model.json")["provenance"]["seed"] == 7

    # Two settings that swap their values.
    config = changed(config, k=2, d=3)
    assert stages(project.snakemake(config)) == FROM_DECOMPOSE
    assert project.table("a/lrdpg/positions.parquet").column_names == ["node", "x1", "x2", "x3"]

    project.graph("a.tsv", seed=2)
    assert stages(project.snakemake(config)) == EVERYTHING
    assert (project.results / "b/lrdpg/scores.json").stat().st_mtime_ns == untouched

    (project.results / "a/lrdpg/memberships.parquet").unlink()
    assert project.planned(config).keys() - OVERVIEW == FROM_CLUSTER


def test_changed_code_reruns_its_stage_and_those_after(project):
    package = project.copy_checkout() / "lrdpg"
    config = config_for(project)
    project.snakemake(config)
    expected = {
        "pipeline/stages/score.py": {"score"},
        "core/algorithm_1/partition.py": FROM_CLUSTER,
        "core/numerics/regression.py": FROM_CLUSTER | {"scale"},
        "core/numerics/eigen.py": FROM_DECOMPOSE,
        "readers/fold.py": EVERYTHING,
        "core/auto/auto_partition.py": set(),
    }
    for file, reruns in expected.items():
        original = (package / file).read_text()
        (package / file).write_text(original + "\nEDITED = True\n")
        assert project.planned(config).keys() - OVERVIEW == reruns, file
        (package / file).write_text(original)

    with (package / "pipeline/stages/score.py").open("a") as stream:
        stream.write("\nmodularity = lambda *_: 0.125\n")
    assert stages(project.snakemake(config)) == {"score"}
    assert project.summary()["a/lrdpg"]["modularity"] == 0.125


def test_a_large_file_replaced_by_an_older_one_of_the_same_size_is_read_again(project):
    padding = "# padding\n" * 120_000
    older = project.folder / project.write("older.tsv", padding + "a b\nb c\nc d\nd e\n")
    os.utime(older, (1e9, 1e9))
    path = project.folder / project.write("g.tsv", padding + "a b\nb c\nc d\nd a\n")
    config, target = {"datasets": ["g.tsv"]}, "results/g/graph/ingest.json"
    project.snakemake(config, target)
    assert project.json("g/graph/ingest.json")["nodes"] == 4
    shutil.copy2(older, path)
    project.snakemake(config, target)
    assert project.json("g/graph/ingest.json")["nodes"] == 5


def test_results_that_someone_else_rewrote_are_not_trusted(project):
    config = config_for(project)
    project.snakemake(config)
    project.lrdpg("cluster", "results/a", "--method", "lrdpg", "-k", "4")
    assert project.planned(config).keys() - OVERVIEW == EVERYTHING
    project.snakemake(config)
    assert project.summary()["a/lrdpg"]["k"] == 2
    # Without its records, Snakemake would accept the old results for any settings.
    shutil.rmtree(project.folder / ".snakemake")
    assert "cluster" in project.planned(changed(config, k=3))


def test_the_cache_is_shared_across_names_and_paths_but_not_seeds_or_methods(project, other, tmp_path):
    (tmp_path / "cache").mkdir()
    project.env["SNAKEMAKE_OUTPUT_CACHE"] = other.env["SNAKEMAKE_OUTPUT_CACHE"] = str(tmp_path / "cache")
    project.snakemake(config_for(project), "--cache")
    config = config_for(other, name="b", path=other.graph("elsewhere/b.tsv"))
    assert stages(other.snakemake(config, "--cache")) == EVERYTHING - {"decompose", "scale", "cluster"}
    assert other.table("b/lrdpg/positions.parquet") == project.table("a/lrdpg/positions.parquet")
    assert other.snakemake(config, "--cache").ran == set()

    targets = [f"results/b/{method}/spectrum.json" for method in ("lrdpg", "adjacency")]
    config["methods"].append("adjacency")
    assert "b/adjacency/decompose" in other.snakemake(config, targets[1], "--cache").ran
    assert "b/lrdpg/decompose" in other.snakemake(config | {"seed": 1}, targets[0], "--cache").ran


def test_sweeps_share_the_stages_that_they_have_in_common(project):
    config = config_for(project, k=[2, 3], d=[2, "auto"], seed=[0, 1])
    jobs = project.planned(config)
    assert [jobs[stage] for stage in ("ingest", "center", "decompose", "scale", "cluster")] == [1, 1, 6, 6, 8]
    project.snakemake(changed(config, d=2, seed=0, k=[2, 3, "none"]))
    assert {folder: row["k"] for folder, row in project.summary().items()} == {
        "a/lrdpg/k-2": 2,
        "a/lrdpg/k-3": 3,
        "a/lrdpg/k-none": None,
    }
    assert project.table("a/lrdpg/positions.parquet").num_rows == 40
    assert project.table("a/lrdpg/k-none/clusters.parquet")["cluster"].null_count == 40
