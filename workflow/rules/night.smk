# Reads the study's files again, since the cleaned table holds one day's history only.
rule backtest:
    input:
        rules.ingest.output,
    output:
        WORK.backtested("{shard}"),
    log:
        WORK.log("backtest-{shard}"),
    resources:
        runtime=RUN.long_minutes,
        mem_mb=RUN.megabytes,
    run:
        RUN.job("inputs.backtest", wildcards, log)


rule report:
    input:
        series=series_pages,
        ingested=rules.ingest.output,
        calibrated=rules.calibrate.output,
        backtest=lambda wildcards: RUN.plan.by_folder[wildcards.study].backtest_files,
    output:
        WORK.pages("{shard}"),
    log:
        WORK.log("report-{shard}"),
    resources:
        runtime=RUN.minutes,
        mem_mb=RUN.megabytes,
    run:
        RUN.job("pages.report", wildcards, log)


rule publish:
    input:
        computed=lambda wildcards: RUN.plan.by_folder[wildcards.study].computed_files,
        due=due_file("{study}"),
    output:
        [layout.STUDIES / "{study}" / name for name in layout.STUDY_FILES],
    log:
        layout.LOGS / "publish" / "{study}.log",
    localrule: True
    run:
        RUN.job("publish.publish", wildcards, log)


# The archive is no output, since Snakemake deletes those before their job starts, and stops if one is held open.
rule summary:
    input:
        studies=expand(rules.publish.output, study=STUDIES),
        due=due_file(),
    output:
        [layout.LIMITS, layout.INDEX] if RUN.by_runner else layout.SUMMARY,
    log:
        layout.LOGS / "summary.log",
    localrule: True
    run:
        RUN.job("publish.summary", wildcards, log)
        if not RUN.by_runner:  # which prints the alerts; here alerts.csv is all the telling there is
            mark_told()


rule status:
    input:
        layout.LIMITS,
    output:
        touch(layout.PASSED),
    log:
        layout.LOGS / "status.log",
    localrule: True
    run:
        RUN.job("publish.status", wildcards, log)
