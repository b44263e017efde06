from snakemake.utils import min_version

from lrdpg.pipeline.overview.table import OUTPUTS
from lrdpg.pipeline.stages.table import STAGES
from lrdpg.pipeline.rules import Rules

min_version("9.27")

jobs = Rules(workflow, config)


rule all:
    default_target: True
    input:
        lambda wildcards: jobs.overview() + jobs.results(),


include: "workflow/rules/datasets.smk"
include: "workflow/rules/shards.smk"
include: "workflow/rules/overview.smk"
include: "workflow/rules/report.smk"


onerror:
    jobs.summarize_failed_run()
