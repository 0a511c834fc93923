rule bootstrap:
    input:
        fit_files,
    output:
        WORK.shard("{shard}"),
    log:
        WORK.log("bootstrap-{shard}"),
    resources:
        runtime=lambda wildcards, attempt: STUDIES[wildcards.study].effort.minutes(attempt),
        mem_mb=lambda wildcards, attempt: STUDIES[wildcards.study].effort.megabytes * attempt,
    params:
        job=RUN.job,
    shell:
        "{params.job} bootstrap {wildcards.study:q} {wildcards.shard} > {log:q} 2>&1"


rule merge:
    input:
        fitted=fit_files,
        shards=lambda wildcards: STUDIES[wildcards.study].shard_files,
    output:
        WORK.merged,
    log:
        WORK.log("merge"),
    localrule: True
    params:
        job=RUN.job,
    shell:
        "{params.job} merge {wildcards.study:q} > {log:q} 2>&1"
