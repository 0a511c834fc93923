rule report:
    input:
        ingested=rules.ingest.output,
        calibrated=rules.calibrate.output,
        backtest=lambda wildcards: STUDIES[wildcards.study].backtest_files,
    output:
        WORK.pages("{shard}"),
    log:
        WORK.log("report-{shard}"),
    resources:
        runtime=RUN.minutes,
        mem_mb=RUN.megabytes,
    run:
        RUN.job("report", wildcards, log)


rule publish:
    input:
        computed=lambda wildcards: STUDIES[wildcards.study].computed_files,
        due=due_file("{study}"),
    output:
        [layout.STUDIES / "{study}" / name for name in layout.STUDY_FILES],
    log:
        layout.LOGS / "publish" / "{study}.log",
    localrule: True
    run:
        RUN.job("publish", wildcards, log)
