# Reads the study's files again, since the cleaned table holds one day's history only.
rule backtest:
    input:
        rules.ingest.output,
    output:
        WORK.backtested("{shard}"),
    log:
        WORK.log("backtest-{shard}"),
    resources:
        runtime=RUN.backtest_minutes,
        mem_mb=RUN.megabytes,
    run:
        RUN.job("backtest", wildcards, log)
