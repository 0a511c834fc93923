from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/ingest.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/bootstrap.smk"
include: "workflow/rules/calibrate.smk"
include: "workflow/rules/backtest.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/summary.smk"
include: "workflow/rules/assess.smk"
include: "workflow/rules/validation.smk"


rule all:
    default_target: True
    input:
        rules.assess.output if RUN.plan.assessed else rules.summary.output,
        # `predint run` sets its own exit status.
        [] if RUN.by_runner else rules.status.output,
