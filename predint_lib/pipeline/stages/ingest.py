"""A study's files to its cleaned table."""

import hashlib

from predint_lib.errors import InputError
from predint_lib.pipeline.plan import Plan, StudyPlan
from predint_lib.pipeline.withdrawal import withdraw
from predint_lib.reading.files import read_content
from predint_lib.storage.bundle import writing
from predint_lib.studies import cleaned
from predint_lib.studies.ingest import ingest


def run(plan: Plan, planned: StudyPlan) -> None:
    withdraw(planned.name)  # as a module, the workflow has no earlier chance
    # An error here is not stored with the study, since it says nothing about the files that the key stands for.
    contents = {path: read_content(path) for path in planned.checksums}
    for path, content in contents.items():
        if hashlib.sha256(content).hexdigest() != planned.checksums[path]:
            raise InputError(f"{path} changed while the run was going. Run again.")
    with writing(planned.work.ingested, compress=True) as bundle:
        try:
            if planned.unreadable:
                raise InputError(planned.unreadable)
            table, account = ingest(planned.study, contents, plan.day)
        except InputError as error:
            print(error)
            bundle.fail(str(error))
            return
        bundle.archive.writestr("cleaned.csv", cleaned.to_csv(table))
        bundle.put("account.json", account)
