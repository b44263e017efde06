# The comparison that `compare: COLUMN` asks for. A graph that could not be read is left out of it.

from lrdpg.pipeline.comparison_plan import ComparisonPlan
from lrdpg.store.layout import COMPARISON_TABLES

COMPARISON = OUT / "comparison"
POOL = OUT / STATE / "comparison"
COMPARISON_FILES = {
    "test": kept(COMPARISON / "test.json"),
    **{
        f"{table}{suffix}": kept(COMPARISON / f"{table}.{kind}")
        for table in COMPARISON_TABLES
        for suffix, kind in (("", "parquet"), ("_tsv", "tsv"))
    },
}


rule compare_pool:
    """Match the graphs' nodes, and find the axes of their mean."""
    input:
        jobs.pooled("cluster"),
    output:
        nodes=kept(POOL / "pool.parquet"),
        record=kept(POOL / "pool.json"),
        receipt=jobs.receipt("compare_pool"),
    log:
        OUT / "logs" / "compare_pool.log",
    conda:
        ENVIRONMENT
    threads: jobs.threads("compare_pool")
    resources:
        **jobs.resources("compare_pool"),
    params:
        settings=jobs.joint_settings,
    shell:
        "lrdpg-job compare_pool {params.settings:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule compare_project:
    """Measure a graph, or each graph of a shard, against the pool."""
    input:
        graphs=jobs.ingested,
        nodes=POOL / "pool.parquet",
        record=POOL / "pool.json",
    output:
        profiles=kept(POOL / "graphs" / "{dataset}" / "profiles.parquet"),
        record=kept(POOL / "graphs" / "{dataset}" / "profiles.json"),
        receipt=jobs.receipt("compare_project", "{dataset}"),
    log:
        OUT / "logs" / "{dataset}" / "compare_project.log",
    conda:
        ENVIRONMENT
    resources:
        **jobs.resources("compare_project"),
    params:
        settings=jobs.joint_settings,
    shell:
        "lrdpg-job compare_project {params.settings:q} {wildcards.dataset:q}"
        " --receipt {output.receipt:q} --log {log:q}"


rule compare_groups:
    """Test whether the groups differ, by permuting them."""
    input:
        profiles=jobs.profiles,
        pooled=jobs.pooled("tables"),
        nodes=POOL / "pool.parquet",
        record=POOL / "pool.json",
    output:
        **COMPARISON_FILES,
        receipt=jobs.receipt("compare_groups"),
    log:
        OUT / "logs" / "compare_groups.log",
    conda:
        ENVIRONMENT
    resources:
        **jobs.resources("compare_groups"),
    params:
        settings=jobs.joint_settings,
    shell:
        "lrdpg-job compare_groups {params.settings:q} --receipt {output.receipt:q} --log {log:q}"


rule compare_pair:
    """Test whether two graphs differ, by swapping pairs of nodes between them."""
    input:
        jobs.pooled("tables"),
    output:
        **COMPARISON_FILES,
        receipt=jobs.receipt("compare_pair"),
    log:
        OUT / "logs" / "compare_pair.log",
    conda:
        ENVIRONMENT
    threads: jobs.threads("compare_pair")
    resources:
        **jobs.resources("compare_pair"),
    params:
        settings=jobs.joint_settings,
    shell:
        "lrdpg-job compare_pair {params.settings:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


if ComparisonPlan(jobs.plan).is_pair:

    ruleorder: compare_pair > compare_groups

else:

    ruleorder: compare_groups > compare_pair
