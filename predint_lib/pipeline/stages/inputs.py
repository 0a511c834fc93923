"""The stages that read a study's files: its cleaned table, and its backtest."""

import time
from pathlib import Path

import pandas as pd

from predint_lib.analysis import cleaned
from predint_lib.analysis.assessment import clusters_named, known_clusters, select_assessed
from predint_lib.analysis.backtest import past_clusters
from predint_lib.archive.entries import packed
from predint_lib.errors import InputError
from predint_lib.pipeline.layout import CLEANED, PARSED
from predint_lib.pipeline.plan import Plan, StudyPlan, digest
from predint_lib.pipeline.published import withdraw
from predint_lib.pipeline.stages.earlier import earlier
from predint_lib.reading.files import ChangedFileError, Contents, checksum
from predint_lib.results.backtest import PastCluster
from predint_lib.storage import codec
from predint_lib.storage.bundle import Bundle, reading, writing
from predint_lib.studies.load import ingest as ingest_study
from predint_lib.studies.load import load, trial_of

_QUIET_SECONDS = 2


def _put_table(bundle: Bundle, table: pd.DataFrame) -> None:
    """Stores each column as an array, which later jobs read far more quickly than CSV."""
    texts: dict[str, list[str] | None] = {}
    for number, name in enumerate(table.columns):
        is_text = isinstance((column := table[name]).dtype, pd.CategoricalDtype)
        texts[name] = column.cat.categories.tolist() if is_text else None
        bundle.put_array(f"column-{number}.npy", (column.cat.codes if is_text else column).to_numpy())
    bundle.put("columns.json", texts)


def cleaned_table(ingested: Bundle) -> pd.DataFrame:
    columns = {}
    for number, (name, texts) in enumerate(ingested.get("columns.json").items()):
        values = ingested.get_array(f"column-{number}.npy")
        columns[name] = values if texts is None else pd.Categorical.from_codes(values, texts)
    return pd.DataFrame(columns, copy=False)


def _check_at_rest(checksums: dict[str, str]) -> None:
    """Refuses a file that is still growing. One that was written a moment ago may be half of an export."""
    ages = {path: time.time() - Path(path).stat().st_mtime for path in checksums}
    time.sleep(min(max(_QUIET_SECONDS - min(ages.values(), default=_QUIET_SECONDS), 0), _QUIET_SECONDS))
    for path in checksums:
        if ages[path] < _QUIET_SECONDS and checksum(path) != checksums[path]:
            raise InputError(f"{path} is still being written. Run again when it is complete.")


def ingest(plan: Plan, planned: StudyPlan) -> None:
    """A study's files to its cleaned table."""
    if plan.is_night:
        withdraw(planned.name)  # as a module, the workflow has no earlier chance
    _check_at_rest(planned.checksums)
    with writing(planned.work.ingested) as bundle:
        if planned.unreadable:
            return bundle.fail(planned.unreadable)
        study = planned.nightly.study
        contents = Contents(study.files, planned.checksums, cache=PARSED)
        try:
            if plan.assessed:
                loaded = load(study, contents)
                bundle.put("clusters.json", known := known_clusters(loaded))
                if plan.assessed not in known:
                    bundle.put("meant.json", clusters_named(loaded, plan.assessed))
                    raise InputError(f"There is no cluster {plan.assessed!r}.")
                table, account, cluster = select_assessed(loaded, plan.day, plan.assessed)
                bundle.put("assessed.json", cluster)
            else:
                table, account = ingest_study(study, contents, plan.day)
        except ChangedFileError:
            raise  # not stored with the study, since it says nothing about the files that the key stands for
        except InputError as error:
            print(error)
            return bundle.fail(str(error))
        bundle.archive.writestr(CLEANED, packed(cleaned.csv_parts(table)))
        _put_table(bundle, table)
        return bundle.put("account.json", account)


def backtest(plan: Plan, planned: StudyPlan, shard: int) -> None:
    """One shard of a study's backtest. A cluster whose rows and history are unchanged is copied from before."""
    study, own = planned.study, planned.work.backtested(shard)
    # The nightly future only decides which rows are past, and each trial's own digest covers that.
    keys = planned.keys | {"future": bool(study.future.mean_of)}
    with reading(planned.work.ingested) as ingested, earlier(planned, own) as known, writing(own) as bundle:
        if ingested.failure:
            return
        loaded = load(study, Contents(study.files, planned.checksums, cache=PARSED))
        for cluster in past_clusters(loaded, plan.day)[shard :: len(planned.backtest_files)]:
            trial = trial_of(study, loaded, cluster)
            member = f"{digest(plan.code, plan.seed, planned.name, keys, trial.question.group, trial.digest())}.json"
            bundle.archive.writestr(member, known.find(member) or codec.encode(trial.judged(planned.name, plan.seed)))


def gathered(planned: StudyPlan) -> list[PastCluster]:
    """The clusters of the backtest, in time order."""
    clusters = []
    for path in planned.backtest_files:
        with reading(path) as shard:
            clusters += [shard.get(member) for member in shard.archive.namelist()]
    return sorted(clusters, key=lambda cluster: (cluster.day, cluster.label))
