"""Where everything lies, relative to the working folder, and which places a run refuses to write to."""

import errno
import hashlib
import re
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from predint_lib.common.provenance import bundled
from predint_lib.errors import ConfigError

RESULTS = Path("results")
STUDIES = RESULTS / "studies"
WORK = RESULTS / "work"
PARSED = WORK / ".parsed"  # what sources keep between nights; files only, so no pruning of folders meets it
ASSESSMENTS = RESULTS / "assessments"
EXPORTS = RESULTS / "exports"
OUTCOME = WORK / ".outcome.json"  # of the latest assessment or export
LOGS = RESULTS / "logs"
SUMMARY = tuple(RESULTS / name for name in ("limits.csv", "limits.xlsx", "changes.csv", "alerts.csv", "index.html"))
LIMITS, WORKBOOK, CHANGES, ALERTS, INDEX = SUMMARY
# A spreadsheet program may hold these open overnight, which must cost no other file.
DISPENSABLE = (WORKBOOK, CHANGES)
STUDY_FILES = ("limits.csv", "coverage.csv", "report.html")
CLEANED = "cleaned.csv.gz"  # the member of `ingested` that an archive entry keeps
STATE = Path(".snakemake/predint")
PLANS = STATE / "plans"
DUE, PASSED = STATE / "due", WORK / ".passed"
# Starts the last line of a failed job's log, which the report then quotes.
STOPPED = "Stopped: "
# Inherited by cluster jobs, which read the Snakefile again and must find the same plan.
PLAN_VARIABLE = "PREDINT_PLAN"
# Set by `predint run`: the most minutes that a job may ask a cluster for, or 0 for no limit.
RUNNER_VARIABLE = "PREDINT_RUNNER"
# Set by a program that follows a command: its own process number. It then gets a line for each job that is done.
FOLLOWER_VARIABLE, STEP = "PREDINT_FOLLOWER", "\x01"
# As long as the longest path below a study's folder, since Windows limits whole paths.
_DEEPEST = "x" * 64
_SHORT = 30  # characters of a name that any disk can store
_SAFE = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w .()+#-]{0,58}[\w)])?", re.IGNORECASE | re.ASCII)


def work_name(study: str) -> str:
    """A study's folder under `work`. Snakemake names files after the paths in it, and Windows limits their length."""
    return study if len(study) <= _SHORT else f"{study[: _SHORT - 9]}~{hashlib.sha256(study.encode()).hexdigest()[:8]}"


class WorkFolder:
    """The files between the stages of one study. Its key is a digest of all that they depend on."""

    def __init__(self, study: str, key: str) -> None:
        self.path = WORK / work_name(study) / key
        self.ingested = self.path / "ingested.zip"
        self.merged = self.path / "merged.npz"
        self.compared = self.path / "compared.zip"
        self.calibrated = self.path / "calibrated.zip"

    def fitted(self, number: int | str) -> Path:
        return self.path / "fit" / f"fitted-{number}.zip"

    def shard(self, number: int | str) -> Path:
        return self.path / "bootstrap" / f"shard-{number}.npz"

    def finished(self, number: int | str) -> Path:
        return self.path / "calibrate" / f"series-{number}.zip"

    def pages(self, number: int | str) -> Path:
        return self.path / "report" / f"pages-{number}.zip"

    def assessed(self, number: int | str) -> Path:
        return self.path / "assess" / f"endpoints-{number}.zip"

    def backtested(self, number: int | str) -> Path:
        return self.path / "backtest" / f"clusters-{number}.zip"

    def documents(self, version: str) -> Path:
        return self.path / "export" / f"{version}.zip"

    def log(self, job: str) -> Path:
        return self.path / "logs" / f"{job}.log"


def assessment_folder(label: str) -> Path:
    """The folder of this cluster's assessment. A label that some disk would refuse gets a like name with a digest."""
    if _SAFE.fullmatch(label):
        return ASSESSMENTS / label
    words = "-".join(re.findall(r"[A-Za-z0-9]+", label))[:50] or "study"
    return ASSESSMENTS / f"{words}-{hashlib.sha256(label.encode(errors='replace')).hexdigest()[:8]}"


def snakefile() -> str:
    """The path of the workflow's Snakefile, for use as a Snakemake `module`."""
    return str(bundled("Snakefile"))


def profile(name: str) -> Path:
    return Path(snakefile()).parent / "workflow" / "profiles" / name


def check_archive_place(folder: str) -> None:
    archive = Path(folder).resolve()
    for ours in (WORK, STUDIES, LOGS, STATE.parent):
        if archive.is_relative_to(ours.resolve()):
            raise ConfigError(f"`archive` lies in {ours}, which runs clear out. Choose another folder.")
    if archive.exists() and not archive.is_dir():
        raise ConfigError(f"`archive` names the file {folder}. Choose a folder.")


def _try_names(names: list[str], folder: Path) -> None:
    for name in names:
        try:
            (folder / name).mkdir()
            (folder / name / _DEEPEST).mkdir()
        except FileExistsError:
            other = next(each for each in names if (folder / each).samefile(folder / name))
            raise ConfigError(
                f"This file system cannot tell the studies {other!r} and {name!r} apart. Rename one."
            ) from None
        except (OSError, UnicodeError) as error:
            if getattr(error, "errno", None) not in (errno.ENOSPC, errno.EDQUOT):
                why = getattr(error, "strerror", error)
                raise ConfigError(
                    f"This file system cannot store a folder for the study {name!r} ({why}). "
                    "Give it a short name of the letters a to z; `title` takes any text."
                ) from None


def check_folder_names(names: list[str]) -> None:
    """Refuses study names that this disk cannot store or tell apart. Short ASCII names are safe; others are tried."""
    if not all(name.isascii() and len(name) <= _SHORT for name in names):
        with suppress(OSError), TemporaryDirectory(prefix=".names", dir=Path()) as folder:
            _try_names(names, Path(folder))
