# A rule for each step in lrdpg/pipeline/overview/table.py. They are light, and run where Snakemake does.
for step in OUTPUTS:

    rule:
        name:
            step
        input:
            jobs.inputs(step),
        output:
            jobs.outputs(step),
        log:
            jobs.log(step),
        localrule: True
        conda:
            "../../envs/lrdpg.yaml"
        resources:
            command=jobs.command,
        params:
            settings=jobs.settings(step),
        shell:
            "{resources.command} {params.settings:q} --log={log:q}"
