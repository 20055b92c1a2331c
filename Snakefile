"""Sweep files in config/sweeps/ -> chunks -> cubes -> tables, figures, claims and a report."""

from snakemake.utils import min_version

from ecosweep.build.flow import load

min_version("9.27")

# Reads config/config.yaml and every sweep file, and plans what the store still lacks.
flow = load(workflow, config)
RESULTS = flow.results.folder


rule all:
    input:
        flow.targets,
    localrule: True


include: "workflow/rules/chunks.smk"


# A cluster job computes one chunk, and needs no more than that rule.
if workflow.is_main_process:

    include: "workflow/rules/cubes.smk"
    include: "workflow/rules/products.smk"

# Your own rules and handlers can follow.
