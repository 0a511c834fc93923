"""What a run is to produce. Each study gets a work folder named after all that its results depend on.

So nothing in a work folder is ever out of date: a change leads to another folder, whatever any file's time says.
"""

import hashlib
import json
from dataclasses import asdict, dataclass
from datetime import date
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from predint_lib.common.provenance import code_digest
from predint_lib.config.schema import Config, Study
from predint_lib.errors import InputError
from predint_lib.pipeline import layout
from predint_lib.pipeline.clock import find_today
from predint_lib.pipeline.effort import Effort, guess_effort
from predint_lib.pipeline.places import check_archive_place, check_folder_names
from predint_lib.reading.files import checksum
from predint_lib.storage import atomic
from predint_lib.storage.bundle import is_sound, reading


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class StudyPlan:
    name: str
    keys: dict[str, Any]  # its config in effect
    checksums: dict[str, str]
    unreadable: str  # why a file has no checksum
    key: str
    effort: Effort
    nightly_keys: dict[str, Any] | None = None  # in an assessment, where `keys` make the assessed cluster the future

    @cached_property
    def study(self) -> Study:
        return Study.model_validate(self.keys)

    @property
    def work(self) -> layout.WorkFolder:
        return layout.WorkFolder(self.name, self.key)

    @property
    def page_files(self) -> list[Path]:
        return [self.work.pages(number) for number in range(self.effort.page_shards)]

    @property
    def fit_files(self) -> list[Path]:
        return [self.work.fitted(number) for number in range(self.effort.fit_shards)]

    @property
    def shard_files(self) -> list[Path]:
        return [self.work.shard(number) for number in range(self.effort.shards)]

    @property
    def assessed_files(self) -> list[Path]:
        return [self.work.assessed(number) for number in range(self.effort.page_shards)]

    @property
    def backtest_files(self) -> list[Path]:
        shards = self.study.shards or 2 * self.effort.shards
        return [self.work.backtested(number) for number in range(shards if self.study.backtest else 0)]

    @property
    def computed_files(self) -> list[Path]:
        """What publishing and archiving read."""
        return [self.work.ingested, self.work.calibrated, *self.page_files]

    @property
    def is_computed(self) -> bool:
        return all(path.is_file() for path in self.computed_files)


@dataclass(frozen=True)
class Plan:
    as_of: str
    timing: str  # "current", or "past" or "future" for another as-of date than today's
    seed: int
    archive: str
    code: str
    studies: dict[str, StudyPlan]
    accept: bool = False  # a loss of history, a new archive or a changed clock
    clock: str = ""  # what is odd about it
    assessed: str = ""  # the cluster's label, if this is the plan of an assessment, which publishes no limits

    @cached_property
    def identity(self) -> str:
        return digest(asdict(self))

    @property
    def day(self) -> date:
        return date.fromisoformat(self.as_of)

    def save(self) -> Path:
        """Jobs read the plan from here, so that an edit to the config cannot reach a run that is going."""
        path = layout.STATE / "plans" / f"{self.identity}.json"
        atomic.write_if_changed(path, json.dumps(asdict(self)).encode())
        return path

    @classmethod
    def load(cls, path: str | Path) -> "Plan":
        saved = json.loads(Path(path).read_bytes())
        studies = {
            name: StudyPlan(**each | {"effort": Effort(**each["effort"])}) for name, each in saved["studies"].items()
        }
        return cls(**saved | {"studies": studies})


def _dated_key(name: str, study: Study, key: str, as_of: date) -> str:
    """An earlier day's folder serves for as long as the same rows are in the history."""
    for folder in sorted((layout.WORK / name).glob(f"{key}-*")):
        ingested = layout.WorkFolder(name, folder.name).ingested
        if is_sound(ingested, ["account.json"]):
            with reading(ingested) as bundle:
                if "account.json" in bundle and study.period.has_same_rows(bundle.get("account.json").edges, as_of):
                    return folder.name
    return f"{key}-{as_of}"


def make_plan(config: Config, as_of: date | None, accept: bool = False) -> Plan:
    check_archive_place(config)
    check_folder_names(list(config.studies))
    (today, clock), checksum_of, studies = find_today(Path(config.archive), accept), cache(checksum), {}
    as_of = as_of or today
    for name, study in config.studies.items():
        try:
            checksums, unreadable = {path: checksum_of(path) for path in study.files}, ""
        except InputError as error:
            checksums, unreadable = {}, str(error)
        keys, effort = study.in_effect(), guess_effort(study)
        key = digest(code_digest(), config.seed, name, keys, checksums, unreadable, asdict(effort))
        key = _dated_key(name, study, key, as_of) if study.date else key
        studies[name] = StudyPlan(name, keys, checksums, unreadable, key, effort)
    timing = "current" if as_of == today else "past" if as_of < today else "future"
    return Plan(as_of.isoformat(), timing, config.seed, config.archive, code_digest(), studies, accept, clock)
