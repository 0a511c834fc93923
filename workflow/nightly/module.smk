# A Snakefile of your own that runs predint-lib as a module, and delivers its limits.
import shutil
from pathlib import Path

import predint_lib

DELIVERED = Path("delivered/limits.csv")


module predint:
    snakefile:
        predint_lib.snakefile()
    config:
        {"configfile": "config/config.yaml"}


use rule * from predint as predint_*


rule deliver:
    default_target: True
    input:
        rules.predint_all.input,
    output:
        DELIVERED,
    run:
        shutil.copy("results/limits.csv", DELIVERED)


# When a study fails, nothing is delivered, and last night's limits must not pass for tonight's.
onerror:
    DELIVERED.unlink(missing_ok=True)
