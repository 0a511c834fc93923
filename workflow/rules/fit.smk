rule fit:
    input:
        rules.ingest.output,
    output:
        WORK.fitted("{shard}"),
    log:
        WORK.log("fit-{shard}"),
    resources:
        runtime=RUN.minutes,
        mem_mb=RUN.megabytes,
    run:
        RUN.job("fit", wildcards, log)
