"""True coverage of every model, and the diagnostics' false alarms, on simulated data. Reads no study."""

from predint_lib.pipeline.runtime.workers import run_module
from predint_lib.common.provenance import code_digest

VALIDATION = {
    "code": code_digest(),
    "histories": int(config.get("validation_histories", 100)),
    # An odd number, since the grid's costly cells recur at even distances.
    "shards": int(config.get("validation_shards", 25)),
    "every": int(config.get("validation_every", 1)),
}


rule validation_measure:
    output:
        "results/validation/shards/{validation_shard}.json",
    log:
        "results/validation/logs/measure_{validation_shard}.log",
    wildcard_constraints:
        validation_shard=r"\d+",
    params:
        plan=VALIDATION,
    run:
        options = [f"--{name}={params.plan[name]}" for name in ("shards", "histories", "every")]
        run_module("predint_lib.validation", ["measure", "--shard", wildcards.validation_shard, *options, *output], log)


rule validation:
    input:
        expand(rules.validation_measure.output, validation_shard=range(VALIDATION["shards"])),
    output:
        coverage="results/validation/coverage.csv",
        diagnostics="results/validation/diagnostics.csv",
        plot="results/validation/coverage.png",
        tables="results/validation/tables.md",
    log:
        "results/validation/logs/report.log",
    localrule: True
    params:
        plan=VALIDATION,
    run:
        run_module("predint_lib.validation", ["report", "results/validation", *input], log)
