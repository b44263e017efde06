# Reproduce the paper:
# snakemake -s workflow/paper.smk --cores 2 [--config preset=quick polblogs=PATH outdir=DIR]

import sys

from snakemake.exceptions import WorkflowError
from snakemake.utils import min_version

from lrdpg.errors import InputError
from lrdpg.paper.jobs import Plan

min_version("9.27")

try:
    plan = Plan(config)
except InputError as error:
    raise WorkflowError(str(error)) from None

OUT = plan.outdir
PYTHON = sys.executable
JOB = "{PYTHON:q} -m lrdpg.paper {params.job:q} --log {log:q} --outputs {output:q} --inputs {input:q}"


wildcard_constraints:
    panel="[a-f]",
    sweep="[a-z0-9-]+",
    family="[a-z-]+",
    figure="[a-z-]+",
    n="[0-9]+",
    signal="[0-9.]+",
    strength="[0-9.]+",


rule paper:
    default_target: True
    input:
        plan.targets(),


rule sweep_point:
    output:
        OUT + "/points/{sweep}/{panel}_{strength}.json",
    log:
        OUT + "/logs/{sweep}/{panel}_{strength}.log",
    params:
        job=plan.sweep_job,
    shell:
        JOB


rule theorem_point:
    output:
        OUT + "/points/theorem/{family}_{n}_{signal}.json",
    log:
        OUT + "/logs/theorem/{family}_{n}_{signal}.log",
    params:
        job=plan.theorem_job,
    shell:
        JOB


rule real_networks:
    input:
        plan.polblogs,
    output:
        OUT + "/points/real.json",
    log:
        OUT + "/logs/real.log",
    params:
        job=plan.real_job,
    shell:
        JOB


rule figure:
    input:
        plan.figure_inputs,
    output:
        OUT + "/paper-{figure}.png",
    log:
        OUT + "/logs/paper-{figure}.log",
    params:
        job=plan.figure_job,
    shell:
        JOB


rule tables:
    input:
        plan.all_points(),
    output:
        [f"{OUT}/{name}" for name in ("claims.md", "sweeps.tsv", "theorem.tsv", "real.tsv")],
    log:
        OUT + "/logs/tables.log",
    params:
        job=plan.tables_job,
    shell:
        JOB


onsuccess:
    for note in plan.notes():
        logger.warning(note)
