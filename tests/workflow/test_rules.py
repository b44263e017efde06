"""The rules as Snakemake's users read and steer them."""

import hashlib
import json
import re
import shutil
import sys
import zipfile
from pathlib import Path

import pytest

from lrdpg.pipeline.config import FEWEST_SHARDED
from lrdpg.store.layout import PLOTS, STAGE_OF_FILE, STAGES

SNAKEMAKE = (sys.executable, "-m", "snakemake", "-c", "2")
RULES = Path(__file__).resolve().parents[2] / "workflow/rules"
SIX = ("ingest", "center", "decompose", "scale", "cluster", "score")
FIT = {"methods": "lrdpg", "k": 2}


@pytest.mark.parametrize("stage", STAGES.values(), ids=STAGES)
def test_each_stage_has_a_rule_that_shows_what_it_reads_and_writes(stage):
    text = "\n".join(path.read_text() for path in RULES.glob("*.smk"))
    (rule,) = re.findall(rf"^rule {stage.name}:\n(.*?)(?=^\S|\Z)", text, re.DOTALL | re.MULTILINE)
    inputs, outputs = re.search(r"input:(.*)output:(.*?)log:", rule, re.DOTALL).groups()
    assert rule.startswith(f'    """{stage.summary}"""') and f'"lrdpg-job {stage.name} ' in rule
    assert set(re.findall(r'jobs\.\w+\("(\w+)"\)', outputs + rule.partition("log:")[2])) == {stage.name}
    assert {STAGE_OF_FILE[file].name for file in re.findall(r'/ "(\S+)"', inputs)} == set(stage.needs)
    images = {f"plots/{name}.svg" for name in PLOTS if "for name in PLOTS" in outputs}
    assert images | set(re.findall(r'kept\(\w+ / "(\S+)"', outputs)) == set(stage.outputs)
    assert ("cache: jobs.cache" in rule) == stage.costly


def listed(output):
    """Each job of a dry run, as its rule and its text."""
    return re.findall(r"rule (\w+):\n(.*?resources:.*?\n)", output, re.DOTALL)


@pytest.mark.parametrize("sharded", [False, True])
def test_snakemakes_controls_and_use_rule_reach_the_six_stages_by_name(project, sharded):
    project.cohort(FEWEST_SHARDED if sharded else 1)
    config = {"datasets": "cohort", "shard_size": 48, **FIT}
    flags = ["--set-resources", *(f"{stage}:mem_mb={701 + i}" for i, stage in enumerate(SIX))]
    flags += ["--set-threads", "ingest=2", "score=2", "--until", "score", "-n"]
    jobs = dict(listed(project.snakemake(config, *flags).stdout))
    assert jobs.keys() == {*SIX, "label"} and all(("_shards/" in job) == sharded for job in jobs.values())
    for i, stage in enumerate(SIX):
        assert f"mem_mb={701 + i}" in jobs[stage]
        assert ("threads: 2" in jobs[stage]) == (stage in ("ingest", "score"))

    host = f"module lrdpg:\n    snakefile: {str(project.checkout / 'Snakefile')!r}\n    config: {config}\n"
    host += "use rule * from lrdpg\n"
    host += "use rule scale from lrdpg with:\n    threads: 2\n    resources:\n        mem_mb=4321,\n"
    project.write("Snakefile", host)
    jobs = dict(listed(project.call(*SNAKEMAKE, "-n", "all").stdout))
    assert "mem_mb=4321" in jobs["scale"] and "threads: 2" in jobs["scale"] and "4321" not in jobs["cluster"]


def test_the_first_releases_names_for_the_shards_rules_still_steer_them(project):
    project.cohort(FEWEST_SHARDED)
    project.write("cohort/large.tsv", "a b\n" * 300_000)
    flags = ["--until", "scale_shard", "--forcerun", "ingest_shard", "--set-threads", "center_shard=2"]
    flags += ["--set-resources", "scale_shard:mem_mb=77", "scale_shard:disk_mb=55"]
    flags += ["scale_shard:runtime=attempt*123", "--default-resources", "disk_mb=66"]
    output = project.lrdpg("run", "cohort", "--cores", "2", "-n", "--", *flags).stdout
    jobs = {(rule, "_shards/" in job): job for rule, job in listed(output)}
    assert {rule for rule, _ in jobs} == set(SIX[:4])
    assert "threads: 2" in jobs["center", True] and "threads: 2" not in jobs["center", False]
    assert all(text in jobs["scale", True] for text in ("mem_mb=77,", "disk_mb=55,", "runtime=123"))
    assert "mem_mb=77," not in jobs["scale", False] and "disk_mb=66," in jobs["scale", False]


def test_a_users_profile_wins_and_the_dag_comes_alone(project):
    project.write(
        "mine/config.yaml", "scheduler: ilp\nkeep-going: false\ncores: 7\nset-threads: {scale: 9}\n"
    )
    project.hook(
        "import atexit, sys\n"
        "@atexit.register\n"
        "def show():\n"
        "    if 'snakemake.cli' in sys.modules:\n"
        "        args = sys.modules['snakemake.cli'].parse_args(sys.argv[1:])[1]\n"
        "        print('chosen:', args.scheduler, args.keep_going, args.rerun_incomplete, args.cores)\n"
    )
    output = project.lrdpg("run", project.graph("g.tsv"), "--profile", "mine", "--", "--dag").stdout
    assert "chosen: ilp False True 7" in output
    graph = output[output.index("digraph") :]
    assert all(f'label = "{stage}' in graph for stage in SIX) and "Report:" not in output


def test_the_example_config_never_leaks_into_a_users_own_and_a_mistyped_key_stops_the_run(project):
    shutil.copy(project.checkout / "config.yaml", project.folder)
    with (project.folder / "config.yaml").open("a") as stream:
        stream.write("export: csv\n")
    jobs = project.planned({"datasets": [project.graph("own.tsv")]})
    assert jobs["ingest"] == 1 and "csv" not in jobs
    done = project.snakemake({"datasets": [{"path": "own.tsv", "lables": "x"}]}, ok=False)
    assert "'lables'" in done.stdout and "Did you mean 'labels'?" in done.stdout
    assert not project.results.exists()


def test_as_a_module_it_reads_what_the_host_makes_and_feeds_the_hosts_rules(project):
    project.graph("raw.tsv")
    project.write("config.yaml", "a_key_of_the_host: 1\n")
    host = f"""
module lrdpg:
    snakefile: {str(project.checkout / "Snakefile")!r}
    config: {{"datasets": ["made.tsv"], "methods": "lrdpg", "d": 2, "k": int(config.get("clusters", 2))}}

use rule * from lrdpg as lrdpg_*

use rule decompose from lrdpg as lrdpg_decompose with:
    threads: 2

rule make:
    input: "raw.tsv"
    output: "made.tsv"
    shell: "cp {{input}} {{output}}"

rule use:
    input: "results/made/lrdpg/clusters.parquet"
    output: "copy.parquet"
    shell: "cp {{input}} {{output}}"
"""
    project.write("Snakefile", host)
    project.call(*SNAKEMAKE, "copy.parquet")
    assert project.table("../copy.parquet").num_rows == 40
    assert "on 2 threads" in (project.results / "logs/made/lrdpg/decompose.log").read_text()

    # The clusters that a failed job leaves are never taken for those of its settings.
    for _ in range(2):
        assert project.call(*SNAKEMAKE, "copy.parquet", "-C", "clusters=99", ok=False).ran == {
            "made/lrdpg/cluster"
        }
    assert project.json("made/lrdpg/model.json")["k"] == 2

    project.graph("raw.tsv", seed=1)
    project.call(*SNAKEMAKE, "results/made/lrdpg/center.json")
    checksum = hashlib.sha256((project.folder / "raw.tsv").read_bytes()).hexdigest()
    assert project.json("made/lrdpg/center.json")["provenance"]["input_sha256"] == checksum


PROBE = """
import atexit, json, os, sys

@atexit.register
def report():
    if sys.argv[0].endswith("launch.py"):
        loaded = sorted(sys.modules)
        import pyarrow, threadpoolctl
        pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        pools += [int(os.environ["NUMBA_NUM_THREADS"]), pyarrow.cpu_count(), pyarrow.io_thread_count()]
        with open(f"{__file__}.{sys.argv[1]}", "w") as stream:
            json.dump({"loaded": loaded, "pools": pools}, stream)
"""


def test_jobs_keep_to_their_threads_and_their_digested_code_and_show_in_snakemakes_report(project):
    from lrdpg.pipeline.digest import modules_of, modules_used

    project.hook(PROBE)
    project.env["NUMBA_NUM_THREADS"] = "64"
    run = ("run", project.graph("g.tsv"), "-k", "2", "--method", "lrdpg")
    # With an executor named, each job starts afresh, as on a cluster.
    project.lrdpg(*run, "--", "--executor", "local", "--report", "snakemake.zip", "--report-after-run")
    (planned,) = project.plan({"datasets": ["g.tsv"], **FIT}).runs()
    machinery = modules_used("lrdpg.pipeline.launch")
    for stage in planned.tasks:
        seen = json.loads((project.folder / f"hook/sitecustomize.py.{stage}").read_text())
        assert set(seen["pools"]) == {1}, stage
        assert not {"pandas", "sklearn", "matplotlib", "snakemake"} & set(seen["loaded"]), stage
        ours = {name for name in seen["loaded"] if name.startswith("lrdpg.")}
        modules = {name for name in ours if (project.checkout / f"{name.replace('.', '/')}.py").exists()}
        assert modules <= modules_used(*modules_of(stage, "lrdpg", False)) | machinery, stage
    with zipfile.ZipFile(project.folder / "snakemake.zip") as archive:
        shown = {Path(name).name for name in archive.namelist() if "/data/" in name}
    assert shown >= {"report.html", "summary.tsv", *(f"{plot}.svg" for plot in PLOTS)}
