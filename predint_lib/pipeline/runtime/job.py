"""A worker: `python -m predint_lib.pipeline.runtime.job PARENT [STAGE...]` loads those stages, then runs jobs in turn.

It reads a job as a line of JSON, `[log, plan, stage, study, shard]`, and answers with why it stopped, or "".
"""

import gc
import json
import os
import sys
import time
import traceback
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from predint_lib.common.provenance import code_digest
from predint_lib.errors import InputError
from predint_lib.pipeline.plan import Plan
from predint_lib.pipeline.runtime.workers import OUT_OF_MEMORY, die_with
from predint_lib.pipeline.stages import stage

_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # at Python's 700, collecting takes a tenth of a job
_LARGE_JOB_SECONDS = 0.5  # a shorter job frees too little memory to be worth returning
_load_plan = lru_cache(1)(Plan.load)


def _write_to(path: str) -> None:
    """Sends all output to this file, by descriptor, so that it also gets that of a crash in compiled code."""
    with Path(path).open("wb") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())


def _run(plan: Plan, name: str, study: str | None, shard: str | None) -> None:
    if plan.code != code_digest():
        raise InputError("This job has other code or library versions than the run was planned with. Run again.")
    stage(name)(plan, *([plan.by_folder[study]] if study else []), *([int(shard)] if shard else []))


def _attempt(log: str, plan: str, name: str, study: str | None, shard: str | None) -> str:
    """Why the job stopped; empty if it is done."""
    started = time.process_time()
    try:
        _write_to(log)
        _run(_load_plan(plan), name, study, shard)
        job = " ".join(filter(None, [name, study, shard]))
        print(f"{job}: done in {time.process_time() - started:.2f} s of CPU time")
    except (InputError, OSError) as error:
        return str(error)
    except MemoryError:
        return OUT_OF_MEMORY
    except Exception as error:
        traceback.print_exc()
        return f"{type(error).__name__}: {error}"
    finally:
        _write_to(os.devnull)
    return ""


def _return_memory() -> None:
    """glibc keeps what a job has freed, so a worker would grow with each large job that it is given."""
    gc.collect()
    with suppress(ImportError, OSError, AttributeError, TypeError):  # other C libraries
        import ctypes

        ctypes.CDLL(None).malloc_trim(0)


def main(parent: str, *stages: str) -> None:
    gc.disable()  # loading makes many objects and no garbage
    die_with(int(parent))
    code_digest()  # of the code that is about to be loaded, whatever is installed later
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=1)
    _write_to(os.devnull)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace", line_buffering=True)  # type: ignore[union-attr]
    with suppress(Exception):  # the job that needs a broken module reports it
        for name in stages:
            stage(name)
    gc.freeze()  # spares the collector the libraries' objects
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.enable()
    print(file=answers)
    for line in sys.stdin:
        started = time.process_time()
        print(json.dumps(_attempt(*json.loads(line))), file=answers)
        if time.process_time() - started > _LARGE_JOB_SECONDS:
            _return_memory()


if __name__ == "__main__":
    main(*sys.argv[1:])
