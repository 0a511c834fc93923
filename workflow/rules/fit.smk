rule fit:
    input:
        rules.ingest.output,
    output:
        WORK.fitted,
    log:
        WORK.log("fit"),
    localrule: True
    params:
        job=RUN.job,
    shell:
        "{params.job} fit {wildcards.study:q} > {log:q} 2>&1"
