# The archive is no output, since Snakemake deletes those before their job starts.
rule summary:
    input:
        studies=expand(rules.publish.output, study=STUDIES),
        due=due_file(),
    output:
        layout.SUMMARY,
    log:
        layout.LOGS / "summary.log",
    localrule: True
    params:
        job=RUN.job,
    shell:
        "{params.job} summary > {log:q} 2>&1"


rule status:
    input:
        layout.LIMITS,
    output:
        touch(layout.WORK / ".passed"),
    log:
        layout.LOGS / "status.log",
    localrule: True
    params:
        job=RUN.job,
    shell:
        "{params.job} status 2>&1 | tee {log:q}"
