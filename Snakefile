from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/limits.smk"
include: "workflow/rules/night.smk"
include: "workflow/rules/documents.smk"
include: "workflow/rules/validation.smk"


rule all:
    default_target: True
    input:
        rules.summary.output,
        # `predint run` sets its own exit status.
        [] if RUN.by_runner else rules.status.output,
