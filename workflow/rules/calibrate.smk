rule calibrate:
    input:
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
        RUN.job("calibrate", wildcards, log)
