"""What a run is to produce. Each study gets a work folder named after all that its results depend on.

So nothing in a work folder is ever out of date: a change leads to another folder, whatever any file's time says.
"""

import hashlib
import json
import math
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import date
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from predint_lib.archive.record import Archive
from predint_lib.common.provenance import code_digest
from predint_lib.config.schema import Config, Study, judging
from predint_lib.errors import ConfigError, InputError, suggestion
from predint_lib.pipeline import layout
from predint_lib.pipeline.layout import check_archive_place, check_folder_names
from predint_lib.reading.files import checksum
from predint_lib.stats.families import FAMILIES
from predint_lib.stats.settings import METHODS
from predint_lib.storage import atomic
from predint_lib.storage.bundle import is_sound, reading

# CPU seconds for a typical series.
_FIT_SECONDS, _PAGE_SECONDS = 0.01, 0.02
_AUDIT_SECONDS, _AUDIT_REPLICATES = 2.0, 1_000_000
_SECONDS_PER_JOB, _SECONDS_PER_FIT_JOB = 3, 1.5
# Each fit job reads the whole table, so there are few.
_MOST_JOBS, _MOST_FIT_JOBS = 64, 4
_SEND_SERIES, _SEND_FINDINGS = 300, 1000  # the most series that are usual in one domain
_LONGEST_PAUSE_DAYS = 366  # between two runs; a longer one more likely comes from a wrong clock


@dataclass(frozen=True)
class Effort:
    """A study's jobs and their size, guessed before anything is read. No result depends on it."""

    fit_shards: int
    shards: int
    page_shards: int
    shard_seconds: float
    megabytes: int

    def minutes(self, attempt: int) -> int:
        """A job's time request: ample for a slow node, and four times as much at each retry."""
        return math.ceil(5 + 20 * self.shard_seconds / 60) * 4 ** (attempt - 1)


def _jobs(seconds: float, most: float, each: float = _SECONDS_PER_JOB) -> int:
    jobs = min(math.ceil(seconds / each), _MOST_JOBS, math.ceil(most))
    return max(jobs + jobs % 2 if 1 < jobs < most else jobs, 1)  # an even number keeps two cores busy


def _bytes(study: Study) -> int:
    try:
        return sum(Path(path).stat().st_size for path in study.source.files)
    except (OSError, ValueError):
        return 0


def _typical_series(study: Study, size: int) -> float:
    series = max(size / (4000 if study.parsed_formula else 500), len(study.endpoints or [""]))
    # More SEND studies lengthen the series, but add few.
    return min(series, _SEND_FINDINGS if study.findings else _SEND_SERIES) if study.send else series


def guess_series(study: Study, size: int | None = None) -> float:
    if not study.by:
        return len(study.endpoints or [""])
    return _typical_series(study, _bytes(study) if size is None else size)


def guess_effort(study: Study) -> Effort:
    size, formula = _bytes(study), study.parsed_formula
    typical_series, series = _typical_series(study, size), guess_series(study, size)
    each = FAMILIES[study.family].seconds * (len(formula.random) ** 2 or 1 if formula else 1)
    replicates = METHODS[study.method].cost * (study.nboot + study.audit * _AUDIT_REPLICATES)
    # One long series is cheaper than as many rows in short ones.
    seconds = each * math.sqrt(series * typical_series) * replicates / 10_000 + study.audit * _AUDIT_SECONDS * series
    shards = study.shards or _jobs(seconds, series * (study.nboot / 2000 + 40 * study.audit))
    megabytes = 600 + math.ceil(30 * size / 1e6 + 40 * study.nboot / shards / 1e6)
    fit_shards = _jobs(_FIT_SECONDS * series, min(series, _MOST_FIT_JOBS), _SECONDS_PER_FIT_JOB)
    return Effort(fit_shards, shards, _jobs(_PAGE_SECONDS * series, series), seconds / shards, megabytes)


def find_today(archive: Path, accept: bool) -> tuple[date, str]:
    """Today, and what is odd about the clock. Days never run backwards unless a person accepts that."""
    today = last = date.today()
    with suppress(StopIteration, ValueError):
        lines = reversed(Archive(archive).log())
        last = date.fromisoformat(next(line.as_of for line in lines if line.timing == "current" and line.in_force))
    finding = f"The clock says {today}, but the last run was on {last}."
    if today < last and not accept:
        remedy = "Set the clock or, if it is right now, run `predint run --accept`."
        return last, f"{finding} So the limits stay as of {last}. {remedy}"
    if (today - last).days > _LONGEST_PAUSE_DAYS:
        return today, f"{finding} Check the clock, since it moves the windows."
    return today, finding if today < last else ""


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
    # The night's own, in an assessment, where `keys` make the assessed cluster the future.
    nightly_keys: dict[str, Any] | None = None
    nightly_key: str = ""

    @cached_property
    def nightly(self) -> "StudyPlan":
        """The same study as the night plans it."""
        return (
            replace(self, keys=self.nightly_keys, key=self.nightly_key, nightly_keys=None)
            if self.nightly_keys
            else self
        )

    @cached_property
    def study(self) -> Study:
        return Study.model_validate(self.keys)

    @property
    def work(self) -> layout.WorkFolder:
        return layout.WorkFolder(self.name, self.key)

    @property
    def page_files(self) -> list[Path]:
        """The first has the study's own page. Where the series' pages take several jobs, those follow it."""
        shards = self.effort.page_shards
        return [self.work.pages(number) for number in range(shards + (shards > 1))]

    @property
    def fit_files(self) -> list[Path]:
        return [self.work.fitted(number) for number in range(self.effort.fit_shards)]

    @property
    def finished_files(self) -> list[Path]:
        """None for a study so small that one job calibrates it."""
        return [self.work.finished(number) for number in range(self.effort.fit_shards) if self.effort.fit_shards > 1]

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
    def is_assessed(self) -> bool:
        return all(path.is_file() for path in (self.work.ingested, self.work.calibrated, *self.assessed_files))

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
    today: str = ""
    target: str = "all"  # the workflow's rule: `all` for a night; `assess` and `export` publish no limits
    assessed: str = ""  # the label of the assessed cluster
    template: str = ""  # the path of a copy of the Word template, named after its content

    @cached_property
    def by_folder(self) -> dict[str, StudyPlan]:
        """Each study under the names of its folders, as a rule's wildcard has them."""
        return self.studies | {layout.work_name(name): planned for name, planned in self.studies.items()}

    @property
    def is_night(self) -> bool:
        return self.target == "all"

    def documents(self, planned: StudyPlan) -> Path:
        """The bundle of a study's export."""
        return planned.work.documents(digest(self.as_of, self.today, self.template)[:8])

    def template_bytes(self) -> bytes | None:
        return Path(self.template).read_bytes() if self.template else None

    def with_template(self, template: bytes | None) -> "Plan":
        """Keeps a copy for the jobs, so that an edit to the template cannot reach a run that is going."""
        if template is None:
            return self
        path = layout.PLANS / f"{hashlib.sha256(template).hexdigest()[:16]}.docx"
        atomic.write_if_changed(path, template)
        return replace(self, template=str(path))

    @cached_property
    def identity(self) -> str:
        return digest(asdict(self))

    @property
    def day(self) -> date:
        return date.fromisoformat(self.as_of)

    def save(self) -> Path:
        """Writes the plan for the jobs to read, so that an edit to the config cannot reach a run that is going."""
        path = layout.PLANS / f"{self.identity}.json"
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
    """The key of a study with dates: that of an earlier day while the same rows are in the history."""
    for folder in sorted((layout.WORK / layout.work_name(name)).glob(f"{key}-*")):
        ingested = layout.WorkFolder(name, folder.name).ingested
        if is_sound(ingested, ["account.json"]):
            with reading(ingested) as bundle:
                if "account.json" in bundle and study.period.has_same_rows(bundle.get("account.json").edges, as_of):
                    return folder.name
    return f"{key}-{as_of}"


def make_plan(config: Config, as_of: date | None, accept: bool = False) -> Plan:
    check_archive_place(config.archive)
    check_folder_names(list(config.studies))
    (today, clock), checksum_of, studies = find_today(Path(config.archive), accept), cache(checksum), {}
    as_of = as_of or today
    for name, study in config.studies.items():
        try:
            checksums, skipped, unreadable = {path: checksum_of(path) for path in study.files}, study.source.skipped, ""
        except InputError as error:
            checksums, skipped, unreadable = {}, [], str(error)
        keys, effort = study.in_effect(), guess_effort(study)
        key = digest(code_digest(), config.seed, name, keys, checksums, skipped, unreadable, asdict(effort))
        key = _dated_key(name, study, key, as_of) if study.date else key
        studies[name] = StudyPlan(name, keys, checksums, unreadable, key, effort)
    timing = "current" if as_of == today else "past" if as_of < today else "future"
    return Plan(
        as_of.isoformat(), timing, config.seed, config.archive, code_digest(), studies, accept, clock, str(today)
    )


def assessment_plan(config: Config, label: str, as_of: date | None) -> Plan:
    """The plan of an assessment. Each study that names its clusters gets a work folder beside that of the night."""
    if not label:
        raise ConfigError("Name the cluster to assess, as it is written in the data.")
    named = {name: study for name, study in config.studies.items() if study.cluster_columns}
    if not named:
        raise ConfigError("No study of the config names its clusters. Add `cluster: COLUMN`, the column of studies.")
    nightly, studies = make_plan(config.model_copy(update={"studies": named}), as_of), {}
    for name, planned in nightly.studies.items():
        keys = judging(planned.study, label, means=True, whole_groups=True).in_effect()
        key = digest(planned.key, label, nightly.as_of)
        studies[name] = replace(planned, keys=keys, key=key, nightly_keys=planned.keys, nightly_key=planned.key)
    return replace(nightly, studies=studies, target="assess", assessed=label)


def export_plan(config: Config, names: list[str], as_of: date | None) -> Plan:
    """The plan of an export, by default of every study. It shares the night's work folders."""
    for name in names:
        if name not in config.studies:
            raise ConfigError(f"The config has no study {name!r}. {suggestion(name, config.studies)}")
    chosen = {name: study for name, study in config.studies.items() if name in names or not names}
    return replace(make_plan(config.model_copy(update={"studies": chosen}), as_of), target="export")
