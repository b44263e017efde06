"""The workflow as Snakemake's users meet it."""

import hashlib
import json
import os
import shutil
import sys

import numpy as np
import pytest

from lrdpg.pipeline.stages.table import STAGES

SNAKEMAKE = (sys.executable, "-m", "snakemake", "-c", "2")


def test_public_networks_match_the_dense_reference_in_one_call(project, shared):
    networks = shared / "networks"
    expected = json.loads((networks / "expected_fits.json").read_text())

    def dataset(network, **settings):
        files = {
            "path": str(networks / network / "edges.tsv"),
            "labels": str(networks / network / "labels.tsv"),
        }
        return {"name": f"{network}-{settings.get('d', 'auto')}", "k": 2, **files, **settings}

    datasets = [dataset(fit["network"], d=fit["d"]) for fit in expected]
    others = {path.parent.name for path in networks.glob("*/edges.tsv")} - {
        fit["network"] for fit in expected
    }
    datasets += [dataset(name, regression="sampled") for name in sorted(others)]
    project.snakemake({"methods": ["lrdpg"], "datasets": datasets})
    assert len({name.partition("-")[0] for name in project.summary()}) == 11

    for fit in expected:
        model = project.json(f"{fit['network']}-{fit['d']}/lrdpg/model.json")
        assert (model["regression"], model["converged"]) == ("exact", True)
        for key in ("mu", "eigenvalues", "scales", "log_likelihood"):
            assert model[key] == pytest.approx(fit[key], rel=1e-4), (fit["network"], key)
    assert project.json("pubmed-auto/lrdpg/model.json")["regression"] == "sampled"
    assert project.summary()["karate-1/lrdpg"]["misclassified"] == 1
    positions = project.table("polblogs-2/lrdpg/positions.parquet")
    degrees = project.table("polblogs-2/graph/nodes.parquet")["degree"]
    radius = np.hypot(positions["x1"], positions["x2"])
    assert np.corrcoef(radius, degrees)[0, 1] == pytest.approx(0.947, abs=5e-4)


def test_nodes_without_edges_keep_their_rows_with_nulls(project):
    edges = "007 7\n7 NA\nNA 007\nalone alone\nNA x\nx y\ny z\nz x\n"
    project.lrdpg("run", project.write("g.txt", edges), "-k", "2")
    assert project.table("g/graph/nodes.parquet").column_names == ["index", "node", "degree", "label"]
    assert project.table("g/graph/edges.parquet").column_names == ["source", "target"]
    rows = {row["node"]: row for row in project.table("g/auto/clusters.parquet").to_pylist()}
    assert rows["alone"] == {"node": "alone", "cluster": None, "confidence": None}
    assert rows["007"]["cluster"] == rows["7"]["cluster"] != rows["y"]["cluster"]
    positions = {row["node"]: row["x1"] for row in project.table("g/auto/positions.parquet").to_pylist()}
    assert {node for node, x in positions.items() if x is None} == {"alone"}
    assert project.json("g/auto/model.json")["provenance"]["versions"]["numpy"] == np.__version__


def test_the_example_config_runs_and_never_leaks_into_a_users_own(project):
    shutil.copy(project.checkout / "config.yaml", project.folder)
    done = project.lrdpg("run", "--configfile", "config.yaml")
    assert "karate" in done.stdout
    assert project.summary()["simulated/auto"]["k"] == 3
    assert project.call(*SNAKEMAKE, "-s", project.checkout / "Snakefile").ran == set()

    with (project.folder / "config.yaml").open("a") as stream:
        stream.write("export: csv\n")
    jobs = project.planned({"datasets": [project.graph("own.tsv")]})
    assert jobs["ingest"] == 1 and "csv" not in jobs


def test_a_mistyped_key_stops_the_run_before_any_job(project):
    done = project.snakemake({"datasets": [{"path": project.graph("g.tsv"), "lables": "x"}]}, ok=False)
    assert "'lables'" in done.stdout and "Did you mean 'labels'?" in done.stdout
    assert not project.results.exists()


def test_as_a_module_it_reads_what_the_host_makes_and_feeds_the_hosts_rules(project):
    project.graph("raw.tsv")
    project.write("config.yaml", "a_key_of_the_host: 1\n")
    host = f"""
module lrdpg:
    snakefile: {str(project.checkout / "Snakefile")!r}
    config: {{"datasets": [{{"path": "made.tsv", "k": 2}}]}}

use rule * from lrdpg as lrdpg_*

rule make:
    input: "raw.tsv"
    output: "made.tsv"
    shell: "cp {{input}} {{output}}"

rule use:
    input: "results/made/auto/clusters.parquet"
    output: "copy.parquet"
    shell: "cp {{input}} {{output}}"
"""
    project.write("Snakefile", host)
    project.call(*SNAKEMAKE, "copy.parquet", "lrdpg_all")
    assert project.table("../copy.parquet").num_rows == 40
    assert project.summary()["made/auto"]["status"] == "ok"
    assert project.call(*SNAKEMAKE, "lrdpg_all").ran == set()

    project.graph("raw.tsv", seed=1)
    project.call(*SNAKEMAKE, "lrdpg_all")
    checksum = hashlib.sha256((project.folder / "raw.tsv").read_bytes()).hexdigest()
    assert project.json("made/auto/model.json")["provenance"]["input_sha256"] == checksum


def test_hostile_paths_run_no_command_and_write_only_in_outdir(project):
    names = [
        "with space",
        'it\'s "quoted"',
        "$(touch pwned)`touch pwned`;",
        "{braces}{0}",
        "Zürich 東京",
        "..",
        "-x",
    ]
    files = [project.graph(f"in $(touch pwned) {{a}}/{name}.tsv", seed) for seed, name in enumerate(names)]
    files += [project.graph("a/edges.tsv", 8, size=10), project.graph("b/edges.tsv", 9, size=12)]
    project.results = project.folder / "out $(touch pwned) '{x}'"
    before = set(project.folder.iterdir())
    project.lrdpg("run", *files, "-k", "2", "--method", "lrdpg", "--outdir", project.results)
    assert set(project.folder.iterdir()) - before == {project.results}
    assert not list(project.folder.parent.rglob("pwned"))
    rows = project.summary()
    assert len(rows) == 9 and {"with space/lrdpg", "Zürich 東京/lrdpg"} < rows.keys()
    assert (rows["a_edges/lrdpg"]["nodes"], rows["b_edges/lrdpg"]["nodes"]) == (20, 24)


def test_a_job_keeps_to_its_threads_and_imports_only_what_its_stage_needs(project):
    probe = """
import atexit, json, os, sys

@atexit.register
def report():
    if sys.argv[0].endswith("launch.py"):
        loaded = sorted({"pandas", "sklearn", "numba", "numpy", "matplotlib"} & sys.modules.keys())
        import numba, pyarrow, threadpoolctl
        pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        pools += [numba.config.NUMBA_NUM_THREADS, pyarrow.cpu_count(), pyarrow.io_thread_count()]
        with open(json.loads(sys.argv[3])["step"] + ".probe", "w") as stream:
            json.dump({"loaded": loaded, "pools": pools}, stream)
"""
    project.write("probe/sitecustomize.py", probe)
    project.env |= {"PYTHONPATH": str(project.folder / "probe"), "NUMBA_NUM_THREADS": str(os.cpu_count() + 1)}
    project.snakemake({"datasets": [project.graph("g.tsv")], "methods": "lrdpg", "k": 2})
    for stage in (name for name, stage in STAGES.items() if stage.enabled_by is None):
        seen = json.loads((project.folder / f"{stage}.probe").read_text())
        assert set(seen["pools"]) == {1}, stage
        assert set(seen["loaded"]) <= {"numpy"}, stage


def test_the_stage_subcommands_give_the_workflows_results(project, other):
    for each in (project, other):
        each.graph("g.tsv"), each.labels("l.tsv")
    other.lrdpg("run", "g.tsv", "--labels", "l.tsv", "-k", "2", "-d", "3")
    assert "Run the stage that writes it first" in project.lrdpg("center", "results/g", ok=False).stdout
    project.lrdpg("ingest", "g.tsv", "results/g", "--labels", "l.tsv")
    for stage, *flags in (
        ["center"],
        ["decompose", "-d", "3"],
        ["scale"],
        ["cluster", "-k", "2"],
        ["score"],
        ["plot"],
    ):
        project.lrdpg(stage, "results/g", *flags, "--threads", "1")
    assert project.contents("g") == other.contents("g")


def test_labels_may_be_keyed_by_a_gml_files_own_ids(project):
    gml = 'graph [ node [ id 7 label "x" ] node [ id 9 label "y" ] edge [ source 7 target 9 ] ]'
    labels = project.write("l.csv", "node,label\n9,b\n7,a\n")
    project.lrdpg("ingest", project.write("g.gml", gml), "results/g", "--labels", labels)
    nodes = project.table("g/graph/nodes.parquet").to_pydict()
    assert (nodes["node"], nodes["label"]) == (["x", "y"], ["a", "b"])
