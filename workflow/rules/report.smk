rule report:
    input:
        ingested=rules.ingest.output,
        calibrated=rules.calibrate.output,
    output:
        WORK.pages("{shard}"),
    log:
        WORK.log("report-{shard}"),
    localrule: True
    params:
        job=RUN.job,
    shell:
        "{params.job} report {wildcards.study:q} {wildcards.shard} > {log:q} 2>&1"


rule publish:
    input:
        computed=lambda wildcards: STUDIES[wildcards.study].computed_files,
        due=due_file("{study}"),
    output:
        [layout.STUDIES / "{study}" / name for name in layout.STUDY_FILES],
    log:
        layout.LOGS / "publish" / "{study}.log",
    localrule: True
    params:
        job=RUN.job,
    shell:
        "{params.job} publish {wildcards.study:q} > {log:q} 2>&1"
