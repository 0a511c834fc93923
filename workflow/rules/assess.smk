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
        output:
            layout.ASSESSED,
        log:
            layout.LOGS / "assess.log",
        localrule: True
        run:
            RUN.job("assess.assess", wildcards, log)
