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
        RUN.job("inputs.ingest", wildcards, log)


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
        RUN.job("limits.fit", wildcards, log)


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
        RUN.job("limits.bootstrap", wildcards, log)


rule merge:
    input:
        fitted=fit_files,
        shards=lambda wildcards: RUN.plan.by_folder[wildcards.study].shard_files,
    output:
        WORK.merged,
    log:
        WORK.log("merge"),
    resources:
        runtime=RUN.minutes,
        mem_mb=RUN.megabytes,
    run:
        RUN.job("limits.merge", wildcards, log)


rule calibrate_share:
    input:
        fitted=fit_files,
        merged=rules.merge.output,
    output:
        WORK.finished("{shard}"),
    log:
        WORK.log("calibrate-{shard}"),
    resources:
        runtime=RUN.minutes,
        mem_mb=RUN.megabytes,
    run:
        RUN.job("limits.calibrate_share", wildcards, log)


rule calibrate:
    input:
        shares=lambda wildcards: RUN.plan.by_folder[wildcards.study].finished_files,
        fitted=fit_files,
        merged=rules.merge.output,
    output:
        WORK.calibrated,
    log:
        WORK.log("calibrate"),
    resources:
        runtime=RUN.minutes,
        mem_mb=RUN.megabytes,
    run:
        RUN.job("limits.calibrate", wildcards, log)
