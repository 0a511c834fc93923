rule bootstrap:
    input:
        fit_files,
    output:
        WORK.shard("{shard}"),
    log:
        WORK.log("bootstrap-{shard}"),
    resources:
        runtime=RUN.minutes,
        mem_mb=RUN.megabytes,
    run:
        RUN.job("bootstrap", wildcards, log)


rule merge:
    input:
        fitted=fit_files,
        shards=lambda wildcards: STUDIES[wildcards.study].shard_files,
    output:
        WORK.merged,
    log:
        WORK.log("merge"),
    resources:
        runtime=RUN.minutes,
        mem_mb=RUN.megabytes,
    run:
        RUN.job("merge", wildcards, log)
