# The archive is no output, since Snakemake deletes those before their job starts, and stops if one is held open.
rule summary:
    input:
        studies=expand(rules.publish.output, study=STUDIES),
        due=due_file(),
    output:
        [layout.LIMITS, layout.INDEX] if RUN.by_runner else layout.SUMMARY,
    log:
        layout.LOGS / "summary.log",
    localrule: True
    run:
        RUN.job("summary", wildcards, log)


rule status:
    input:
        layout.LIMITS,
    output:
        touch(layout.PASSED),
    log:
        layout.LOGS / "status.log",
    localrule: True
    run:
        RUN.job("status", wildcards, log)
