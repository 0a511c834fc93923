"""A study's files to its cleaned table."""

import time
from pathlib import Path

from predint_lib.analysis import cleaned
from predint_lib.analysis.assessment import known_clusters, select_assessed
from predint_lib.config.schema import Study
from predint_lib.errors import InputError
from predint_lib.pipeline.layout import PARSED
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.withdrawal import withdraw
from predint_lib.reading.files import ChangedFileError, Contents, checksum
from predint_lib.storage.bundle import writing
from predint_lib.studies.load import ingest, load

_QUIET_SECONDS = 2


def _check_at_rest(checksums: dict[str, str]) -> None:
    """A file that was written a moment ago may be half of an export. Only waiting tells."""
    ages = {path: time.time() - Path(path).stat().st_mtime for path in checksums}
    time.sleep(min(max(_QUIET_SECONDS - min(ages.values(), default=_QUIET_SECONDS), 0), _QUIET_SECONDS))
    for path in checksums:
        if ages[path] < _QUIET_SECONDS and checksum(path) != checksums[path]:
            raise InputError(f"{path} is still being written. Run again when it is complete.")


def run(plan: Plan, planned: StudyPlan) -> None:
    if not plan.assessed:
        withdraw(planned.name)  # as a module, the workflow has no earlier chance
    _check_at_rest(planned.checksums)
    with writing(planned.work.ingested, compress=True) as bundle:
        if planned.unreadable:
            return bundle.fail(planned.unreadable)
        study = Study.model_validate(planned.nightly_keys) if plan.assessed else planned.study
        contents = Contents(study.files, planned.checksums, cache=PARSED)
        try:
            if plan.assessed:
                loaded = load(study, contents)
                bundle.put("clusters.json", known := known_clusters(loaded))
                if plan.assessed not in known:
                    raise InputError(f"There is no cluster {plan.assessed!r}.")
                table, account, cluster = select_assessed(loaded, plan.day, plan.assessed)
                bundle.put("assessed.json", cluster)
            else:
                table, account = ingest(study, contents, plan.day)
        except ChangedFileError:
            raise  # not stored with the study, since it says nothing about the files that the key stands for
        except InputError as error:
            print(error)
            return bundle.fail(str(error))
        bundle.archive.writestr("cleaned.csv", cleaned.to_csv(table))
        return bundle.put("account.json", account)
