# The data files are no inputs: their checksums are in the key, and a missing one must fail only its own study.
rule ingest:
    output:
        WORK.ingested,
    log:
        WORK.log("ingest"),
    resources:
        runtime=RUN.minutes,
        mem_mb=RUN.megabytes,
    run:
        RUN.job("ingest", wildcards, log)
