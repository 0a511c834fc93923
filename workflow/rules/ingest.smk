# The data files are no inputs: their checksums are in the key, and a missing one must fail only its own study.
rule ingest:
    output:
        WORK.ingested,
    log:
        WORK.log("ingest"),
    localrule: True
    params:
        job=RUN.job,
    shell:
        "{params.job} ingest {wildcards.study:q} > {log:q} 2>&1"
