"""Where everything lies, relative to the working folder."""

from pathlib import Path

from predint_lib.common.provenance import PACKAGE

RESULTS = Path("results")
STUDIES = RESULTS / "studies"
WORK = RESULTS / "work"
PARSED = WORK / ".parsed"  # what sources keep between nights; files only, so no pruning of folders meets it
ASSESSMENTS = RESULTS / "assessments"
ASSESSED = WORK / ".assessed.json"  # the outcome of the latest assessment
LOGS = RESULTS / "logs"
SUMMARY = tuple(RESULTS / name for name in ("limits.csv", "limits.xlsx", "changes.csv", "alerts.csv", "index.html"))
LIMITS, WORKBOOK, CHANGES, ALERTS, INDEX = SUMMARY
# A spreadsheet program may hold these open overnight, which must cost no other file.
DISPENSABLE = (WORKBOOK, CHANGES)
STUDY_FILES = ("limits.csv", "coverage.csv", "report.html")
STATE = Path(".snakemake/predint")
DUE, PASSED = STATE / "due", WORK / ".passed"
# Starts the last line of a failed job's log, which the report then quotes.
STOPPED = "Stopped: "


class WorkFolder:
    """The files between the stages of one study. Its key is a digest of all that they depend on."""

    def __init__(self, study: str, key: str) -> None:
        self.path = WORK / study / key
        self.ingested = self.path / "ingested.zip"
        self.merged = self.path / "merged.npz"
        self.compared = self.path / "compared.zip"
        self.calibrated = self.path / "calibrated.zip"

    def fitted(self, number: int | str) -> Path:
        return self.path / "fit" / f"fitted-{number}.zip"

    def shard(self, number: int | str) -> Path:
        return self.path / "bootstrap" / f"shard-{number}.npz"

    def pages(self, number: int | str) -> Path:
        return self.path / "report" / f"pages-{number}.zip"

    def assessed(self, number: int | str) -> Path:
        return self.path / "assess" / f"endpoints-{number}.zip"

    def backtested(self, number: int | str) -> Path:
        return self.path / "backtest" / f"clusters-{number}.zip"

    def log(self, job: str) -> Path:
        return self.path / "logs" / f"{job}.log"


def snakefile() -> str:
    """The path of the workflow's Snakefile, for use as a Snakemake `module`."""
    bundled = PACKAGE / "bundled" / "Snakefile"
    return str(bundled if bundled.is_file() else PACKAGE.parent / "Snakefile")


def profile(name: str) -> Path:
    return Path(snakefile()).parent / "workflow" / "profiles" / name
