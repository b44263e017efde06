"""What reruns, on the real workflow. Snakemake's ways to keep a stale result are each tried here."""

import os
import shutil

WHOLE_RUN = {"summary", "collect", "report", "check", "all"}
FROM_CLUSTER = {"cluster", "score", "tables", "plot"}
FROM_DECOMPOSE = FROM_CLUSTER | {"decompose", "scale"}
EVERYTHING = FROM_DECOMPOSE | {"ingest", "label", "center"}


def config_for(project, **dataset):
    entry = {"name": "a", "path": project.graph("a.tsv"), **dataset}
    return {"methods": "lrdpg", "labels": project.labels("l.tsv"), "k": 3, "d": 2, "datasets": [entry]}


def stages(done):
    return {job.rpartition("/")[2] for job in done.ran} - WHOLE_RUN


def test_each_change_reruns_what_depends_on_it_and_no_more(project):
    package = project.copy_checkout() / "lrdpg"
    config = config_for(project)
    assert stages(project.snakemake(config)) == EVERYTHING

    def due(*arguments, **change):
        return project.planned(config | change, *arguments).keys() - WHOLE_RUN

    os.utime(project.folder / "a.tsv")
    assert project.planned(config) == {}
    assert due(k=2, d=3) == FROM_DECOMPOSE, "two settings that swap their values"
    assert due(labels=project.labels("other.tsv", split=5)) == {"label", "score", "tables", "plot"}
    assert due("--forcerun", "scale") == FROM_DECOMPOSE - {"decompose"}

    partition = package / "core/algorithm_1/partition.py"
    original = partition.read_text()
    partition.write_text(original + "\nEDITED = True\n")
    assert due() == FROM_CLUSTER
    partition.write_text(original)
    with (package / "pipeline/stages/score.py").open("a") as stream:
        stream.write("\n\ndef run(task):\n    return {'modularity': 0.125}\n")
    (project.results / "a/lrdpg/clusters.tsv").unlink()
    assert stages(project.snakemake(config)) == {"score", "tables"}
    assert project.summary()["a/lrdpg"]["modularity"] == 0.125

    # Results that someone else has rewritten are not trusted.
    project.lrdpg("cluster", "results/a", "--method", "lrdpg", "-k", "4")
    assert due() == FROM_CLUSTER
    # Without its records, Snakemake would accept the old results for any settings.
    shutil.rmtree(project.folder / ".snakemake")
    assert due(seed=1) == EVERYTHING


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


def test_the_cache_is_shared_across_names_and_paths_but_not_seeds_or_methods(project, other, tmp_path):
    (tmp_path / "cache").mkdir()
    project.env["SNAKEMAKE_OUTPUT_CACHE"] = other.env["SNAKEMAKE_OUTPUT_CACHE"] = str(tmp_path / "cache")
    project.snakemake(config_for(project), "results/a/lrdpg/fit.json", "--cache")
    config, target = (
        config_for(other, name="b", path=other.graph("elsewhere/b.tsv")),
        "results/b/lrdpg/fit.json",
    )
    assert stages(other.snakemake(config, target, "--cache")) == {"ingest", "center"}
    assert other.table("b/lrdpg/positions.parquet") == project.table("a/lrdpg/positions.parquet")

    config |= {"methods": ["lrdpg", "adjacency"], "seed": [0, 1]}
    points = ("lrdpg/seed-0", "lrdpg/seed-1", "adjacency/seed-0")
    done = other.snakemake(config, *(f"results/b/{point}/spectrum.json" for point in points), "--cache")
    assert {job for job in done.ran if "decompose" in job} == {f"b/{point}/decompose" for point in points[1:]}
