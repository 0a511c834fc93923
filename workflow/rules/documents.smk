# A night asks for none of these. The last rule of each kind has no output, so it runs whenever it is asked for.

# `predint assess` runs the rules up to `calibrate` with the assessed cluster as the future, and then these.
if RUN.plan.assessed:

    rule endpoints:
        input:
            ingested=rules.ingest.output,
            calibrated=rules.calibrate.output,
        output:
            WORK.assessed("{shard}"),
        log:
            WORK.log("endpoints-{shard}"),
        resources:
            runtime=RUN.minutes,
            mem_mb=RUN.megabytes,
        run:
            RUN.job("assess.endpoints", wildcards, log)

    rule assess:
        input:
            [planned.assessed_files for planned in STUDIES.values()],
        log:
            layout.LOGS / "assess.log",
        localrule: True
        run:
            RUN.job("assess.assess", wildcards, log)


rule documents:
    input:
        ingested=rules.ingest.output,
        calibrated=rules.calibrate.output,
    output:
        WORK.documents("{version}"),
    log:
        WORK.log("documents-{version}"),
    resources:
        runtime=RUN.long_minutes,
        mem_mb=RUN.megabytes,
    run:
        RUN.job("export.documents", wildcards, log)


rule export:
    input:
        [RUN.plan.documents(planned) for planned in STUDIES.values()],
    log:
        layout.LOGS / "export.log",
    localrule: True
    run:
        RUN.job("export.export", wildcards, log)
