rule fit:
    input:
        rules.ingest.output,
    output:
        WORK.fitted,
    log:
        WORK.log("fit"),
    localrule: True
    shell:
        "{RUN.job} fit {wildcards.study:q} > {log:q} 2>&1"
