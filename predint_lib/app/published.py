"""What the pipeline has published in results/: where each study stands, the alerts, and the documents."""

import json
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from predint_lib.app.files import inside, is_inside
from predint_lib.app.project import ConfigText
from predint_lib.config import DEFAULT_PATH
from predint_lib.errors import InputError, counted
from predint_lib.pipeline import layout
from predint_lib.pipeline.project import standing, stored_results
from predint_lib.pipeline.published import Delivery
from predint_lib.results.columns import Row
from predint_lib.results.records import SeriesResult
from predint_lib.results.sheets import csv_rows
from predint_lib.storage import codec

_ASSESSMENT_FILES = {"report.html": "Report", "history.xlsx": "Workbook", "report.docx": "Word document"}
_EXPORT_FILES = {".xlsx": "Workbook", ".docx": "Word document"}


def _rows(path: Path) -> list[Row]:
    """Empty while a run is replacing the file."""
    with suppress(OSError, ValueError):
        return csv_rows(inside(path).read_bytes())
    return []


def _address(path: Path) -> str:
    return path.relative_to(layout.RESULTS).as_posix()


@dataclass(frozen=True)
class StudyStanding:
    title: str
    words: str
    tone: str
    summary: str = ""
    report: str = ""  # its path in results/, while it is current
    warned: int = 0  # series
    failure: str = ""

    @property
    def is_current(self) -> bool:
        return bool(self.report)


def _standing(name: str, title: str, state: str) -> StudyStanding:
    rows = _rows(layout.STUDIES / name / "limits.csv")
    if state == "outdated":
        return StudyStanding(title, "Changed since the last run" if rows else "Not run yet", "off")
    if state == "failed":
        return StudyStanding(title, "No limits", "bad", failure=str(rows[0]["notes"]) if rows else "")
    series = Counter({row["series"]: row["status"] for row in rows}.values())
    outside = sum(row["cover"] is False for row in rows)
    parts = {
        f"Limits for {counted(series['ok'] + series['warning'], 'series', 'series')}": True,
        f"{series['warning']:,} with warnings": series["warning"],
        f"{series['skipped']:,} more without limits": series["skipped"],
        f"{counted(outside, 'new value')} outside": outside,
    }
    summary = ", ".join(text for text, applies in parts.items() if applies)
    report = _address(layout.STUDIES / name / "report.html")
    return StudyStanding(title, "Up to date", "good", summary, report, series["warning"])


def standings(now: ConfigText, only: str = "") -> dict[str, StudyStanding]:
    if not now.config:
        return {}
    inside(layout.RESULTS)
    config = now.config.model_copy(update={"studies": {only: now.studies[only]}}) if only else now.config
    return {name: _standing(name, now.title(name), state) for name, state in standing(config).items()}


def current_results(now: ConfigText, name: str) -> list[SeriesResult] | None:
    found = stored_results(now.config, name) if now.config and is_inside(layout.WORK) else None
    return found[1] if found else None


def alerts() -> list[Row]:
    return _rows(layout.ALERTS)


def latest_assessment(label: str) -> Delivery:
    """What it found. Empty if something else has been made since."""
    with suppress(OSError, ValueError):
        if (delivery := codec.decode(inside(layout.OUTCOME).read_bytes())).assessed == label:
            told = tuple(str(note) for notes in delivery.warnings.values() for note in notes)
            # The page shows the warnings and the report in its own way.
            return replace(delivery, lines=[line for line in delivery.lines[:-1] if not line.endswith(told)])
    return Delivery()


@dataclass(frozen=True)
class MadeFiles:
    """The documents of one assessment or export."""

    label: str
    files: list[tuple[str, str]]  # each path in results/, with what it is
    time: float = 0
    is_older: bool = False  # than the config or the data


def exported(now: ConfigText, names: list[str]) -> list[MadeFiles]:
    made = []
    for name in names:
        paths = {layout.EXPORTS / f"{name}{suffix}": words for suffix, words in _EXPORT_FILES.items()}
        if own := [(_address(path), words) for path, words in paths.items() if is_inside(path) and path.is_file()]:
            made.append(MadeFiles(now.title(name), own))
    return made


def _last_change(now: ConfigText) -> float:
    paths = [DEFAULT_PATH]
    for study in now.studies.values():
        with suppress(InputError):
            paths += study.files
    return max((Path(path).stat().st_mtime for path in paths if Path(path).is_file()), default=0)


def assessments(now: ConfigText) -> list[MadeFiles]:
    """The latest first."""
    made, changed = [], _last_change(now)
    for manifest in layout.ASSESSMENTS.glob("[!.]*/manifest.json") if is_inside(layout.ASSESSMENTS) else ():
        with suppress(OSError, ValueError, LookupError, TypeError):  # it is being replaced, or is damaged
            label, time = json.loads(inside(manifest).read_bytes())["assessed"], manifest.stat().st_mtime
            paths = {manifest.with_name(name): words for name, words in _ASSESSMENT_FILES.items()}
            own = [(_address(path), words) for path, words in paths.items() if path.is_file()]
            made.append(MadeFiles(str(label), own, time, time < changed))
    return sorted(made, key=lambda each: -each.time)
