def fit_files(wildcards):
    return STUDIES[wildcards.study].fit_files


rule fit:
    input:
        rules.ingest.output,
    output:
        WORK.fitted("{shard}"),
    log:
        WORK.log("fit-{shard}"),
    localrule: True
    params:
        job=RUN.job,
    shell:
        "{params.job} fit {wildcards.study:q} {wildcards.shard} > {log:q} 2>&1"
