from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/graph.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/members.smk"
include: "workflow/rules/results.smk"
include: "workflow/rules/prediction.smk"
include: "workflow/rules/export.smk"
include: "workflow/rules/compare.smk"
include: "workflow/rules/summary.smk"


rule all:
    """Every result that the config asks for."""
    default_target: True
    input:
        jobs.results,
        jobs.comparison,
        rules.summary.output,
        rules.collect.output,
        rules.report.output,
        rules.check.output,


onstart:
    jobs.on_start()


onerror:
    jobs.on_error()
