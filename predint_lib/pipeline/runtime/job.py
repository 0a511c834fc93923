"""One job of the workflow: `python -m predint_lib.pipeline.runtime.job PLAN STAGE [STUDY [SHARD]]`."""

import sys
import time
import traceback
from importlib import import_module

from predint_lib.errors import InputError
from predint_lib.pipeline.layout import STOPPED
from predint_lib.pipeline.plan import Plan
from predint_lib.provenance import code_digest

# Each is a module of predint_lib.pipeline.stages with a function `run`.
STAGES = ("ingest", "fit", "bootstrap", "merge", "calibrate", "report", "publish", "summary", "status")


def _run(plan: Plan, stage: str, study: str | None = None, shard: str | None = None) -> None:
    if plan.code != code_digest():
        raise InputError("This job has other code or library versions than the run was planned with. Run again.")
    arguments = [*([plan.studies[study]] if study else []), *([int(shard)] if shard else [])]
    import_module(f"predint_lib.pipeline.stages.{stage}").run(plan, *arguments)


def main(arguments: list[str]) -> int:
    started = time.process_time()
    try:
        _run(Plan.load(arguments[0]), *arguments[1:])
    except (InputError, OSError) as error:
        print(f"{STOPPED}{error}", file=sys.stderr)
        return 1
    except Exception as error:
        traceback.print_exc()
        print(f"{STOPPED}{type(error).__name__}: {error}", file=sys.stderr)
        return 1
    print(f"{' '.join(arguments[1:])}: done in {time.process_time() - started:.2f} s of CPU time")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
