rule calibrate:
    input:
        fitted=fit_files,
        merged=rules.merge.output,
    output:
        WORK.calibrated,
    log:
        WORK.log("calibrate"),
    localrule: True
    params:
        job=RUN.job,
    shell:
        "{params.job} calibrate {wildcards.study:q} > {log:q} 2>&1"
