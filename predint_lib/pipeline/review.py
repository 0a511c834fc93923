"""Holds a study against the entry whose history is in force: what was lost, and why the limits moved."""

import gzip
from contextlib import suppress
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from predint_lib.archive.changes import RowChanges, compare
from predint_lib.archive.entries import Entry
from predint_lib.archive.record import Archive
from predint_lib.config.schema import Config, Study
from predint_lib.errors import InputError, counted, listing
from predint_lib.pipeline import layout
from predint_lib.pipeline.plan import Plan, StudyPlan, digest, make_plan
from predint_lib.reading.files import Contents
from predint_lib.storage.bundle import is_sound, reading, writing

_MOST_NAMED = 40
_MOVE_NO_LIMIT = {"title": True, "shards": True, "max_loss": True}
_PATHS = {"data": True, "join": {"data"}, "future": {"data"}}


def config_digest(study: Study, seed: int) -> str:
    """A digest of the keys that can move a limit. It leaves out paths: another file is a change of the data."""
    keys = Study.model_validate(study.in_effect())
    return digest(seed, keys.model_dump(mode="json", exclude=_MOVE_NO_LIMIT | _PATHS, exclude_defaults=True))  # type: ignore[arg-type]


def old_config(entry: Entry | None) -> Config | None:
    """The entry's config. None where it is damaged, or this release refuses it; neither may stop tonight's limits."""
    with suppress(InputError):
        return entry.config if entry else None
    return None


def _on_files_of(study: Study, other: Study) -> Study:
    keys: dict[str, Any] = study.in_effect() | {"data": other.data}
    for block in ("join", "future"):
        if "data" in keys.get(block, ()) and (path := getattr(getattr(other, block), "data", None)):
            keys[block] |= {"data": path}
    return Study.model_validate(keys)


class Review:
    """One study's rows against the history in force.

    It takes the rows from the night's work folder. With `reads_files`, it reads the files where no night has yet.
    """

    def __init__(self, plan: Plan, planned: StudyPlan, reads_files: bool = False) -> None:
        self.plan, self.planned, self.name = plan, planned.nightly, planned.name
        self._reads_files = reads_files and not self.planned.is_computed and not planned.unreadable

    @cached_property
    def baseline(self) -> Entry | None:
        """The latest entry in force in which the study had limits, unless it has left the config since."""
        for entry in Archive(Path(self.plan.archive)).in_force():
            with suppress(InputError):  # damage has an alert of its own
                if self.name not in entry.manifest["studies"]:
                    return None
                if entry.has_data(self.name):
                    return entry
        return None

    @property
    def has_other_files(self) -> bool:
        old = self.baseline.manifest["studies"][self.name]["input_checksums"] if self.baseline else {}
        return sorted(old.values()) != sorted(self.planned.checksums.values())

    def _read(self, study: Study) -> bytes | None:
        """The cleaned table, straight from the files; None if the study fails on them."""
        from predint_lib.analysis import cleaned
        from predint_lib.studies.load import ingest

        contents = Contents(study.files, cache=None if self._reads_files else layout.PARSED)  # only a run writes there
        with suppress(InputError):
            return cleaned.to_csv(ingest(study, contents, self.plan.day)[0])
        return None

    def _as_before(self, old: Study) -> bytes | None:
        """Tonight's files under the old config, so that no row seems lost that only the config leaves out."""
        study = self.planned.study
        if self._reads_files:
            table = self._read(study)
        else:
            with reading(self.planned.work.ingested) as ingested:
                table = None if ingested.failure else gzip.decompress(ingested.archive.read(layout.CLEANED))
        if table and config_digest(old, 0) != config_digest(study, 0):
            with suppress(ValueError):  # the old config may not fit tonight's files
                return self._read(_on_files_of(old, study)) or table
        return table

    @cached_property
    def comparison(self) -> RowChanges:
        entry, kept = self.baseline, self.planned.work.compared
        if not (entry and (self.planned.is_computed or self._reads_files) and (config := old_config(entry))):
            return RowChanges()
        member = f"{entry.name}-{self.plan.as_of}.json"
        if is_sound(kept):
            with reading(kept) as bundle:
                if member in bundle:
                    return bundle.get(member)
        study, old = config.studies[self.name], entry.cleaned(self.name)
        new = self._as_before(study) if self.has_other_files else old
        day = date.fromisoformat(entry.manifest["as_of"])
        found = compare(study, old, day, new, self.plan.day) if new else RowChanges()
        if not self._reads_files:
            with suppress(OSError), writing(kept) as bundle:
                bundle.put(member, found)
        return found

    @cached_property
    def loss(self) -> str:
        """What has become of the history in force; empty if it is all there."""
        if not (self.baseline and self.has_other_files and (found := self.comparison).places):
            return ""
        fates = {"gone from its files": found.gone, "changed": found.changed}
        counts = " and ".join(f"{counted(count, 'has', 'have')} {fate}" for fate, count in fates.items() if count)
        return (
            f"Of the {counted(found.history, 'row')} in the history of {self.baseline.manifest['as_of']}, {counts}: "
            f"{listing(found.places, _MOST_NAMED)}."
        )

    @property
    def refusal(self) -> str:
        """Why the study fails although it has limits. A single corrected row never fails it."""
        most = self.planned.study.max_loss
        if most is None or self.plan.accept or not self.loss:
            return ""
        found = self.comparison
        if (found.gone + found.changed * (found.changed > 1)) / found.history <= most:
            return ""
        return (
            f"{self.loss} That is more than `max_loss` ({most:g}) allows. Restore the files or, if they are right, "
            "run `predint run --accept`."
        )

    def causes(self, series: set[str], made_with: list[str] | None) -> dict[str, str]:
        """Why each of these series changed. `made_with` is the config and code that last gave the limits in force."""
        if not ((entry := self.baseline) and (then := old_config(entry))):
            return dict.fromkeys(series, "")
        config, code = made_with or (config_digest(then.studies[self.name], then.seed), entry.manifest["code"])
        by_data, by_window = set(self.comparison.by_data), set(self.comparison.by_window)
        of_study = {
            "config": config != config_digest(self.planned.study, self.plan.seed),
            "software": code != self.plan.code,
        }

        def causes_of(label: str) -> str:
            found = {"data": label in by_data, "window": label in by_window, **of_study}
            if not (found["data"] or found["window"] or found["config"]) and not series & (by_data | by_window):
                # The table's labels name no such series: the study has failed, say, or its rows serve several.
                found |= {"data": self.has_other_files, "window": bool(by_window)}
            return "; ".join(cause for cause, applies in found.items() if applies)

        return {label: causes_of(label) for label in series}


def review_files(config: Config, as_of: date | None) -> dict[str, Review]:
    """Each study's files as they are now against the history in force, outside a run. Empty if none is in force."""
    if not next(Archive(Path(config.archive)).in_force(), None):
        return {}
    plan = make_plan(config, as_of)
    return {name: Review(plan, planned, reads_files=True) for name, planned in plan.studies.items()}
