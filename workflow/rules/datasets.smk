# A rule for each stage in lrdpg/pipeline/stages/table.py: ingest, center, decompose, scale, cluster, score and the rest.
for stage in STAGES.values():

    rule:
        name:
            stage.name
        input:
            jobs.alone.inputs(stage),
        output:
            **jobs.alone.outputs(stage),
        log:
            jobs.alone.log(stage),
        wildcard_constraints:
            dataset=jobs.alone.dataset_pattern,
        cache: stage.costly and jobs.use_cache
        group:
            jobs.alone.group
        conda:
            "../../envs/lrdpg.yaml"
        threads: jobs.alone.threads(stage)
        resources:
            **jobs.alone.resources(stage),
        params:
            settings=jobs.alone.settings(stage),
        shell:
            "{resources.command} {params.settings:q} --threads={threads} --log={log:q}"
            " --dataset={wildcards.dataset:q} --folder={wildcards.folder:q}"
