# The same stages for a cohort's small graphs, with one job serving a shard of them.
for stage in STAGES.values() if jobs.plan.shards else ():

    rule:
        name:
            f"{stage.name}_shard"
        input:
            jobs.shards.inputs(stage),
        output:
            jobs.shards.output(stage),
        log:
            jobs.shards.log(stage),
        wildcard_constraints:
            shard="[01]+",
        group:
            "shard"
        conda:
            "../../envs/lrdpg.yaml"
        resources:
            **jobs.shards.resources(stage),
        params:
            settings=jobs.shards.settings(stage),
        shell:
            "{resources.command} {params.settings:q} --threads={threads} --log={log:q}"
            " --shard={wildcards.shard:q} --method={wildcards.method:q}"
