"""Runs a study on files in the working folder, and follows the advice of its messages to the letter."""

import re
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import pandas as pd

from predint_lib.analysis.limits import compute, limit_rows
from predint_lib.analysis.series import split_series
from predint_lib.common.fixes import fixed
from predint_lib.config.load import parse_yaml, validated
from predint_lib.config.schema import Study
from predint_lib.errors import InputError
from predint_lib.reading.files import Contents
from predint_lib.results.account import Account
from predint_lib.studies.load import ingest
from tests.reading.files import text_file, xlsx_file

TUMOURS = {"type": "binomial", "events": "tumours", "total": "animals", "cluster": "study"}
ALT = {"type": "continuous", "formula": "ALT ~ (1|study)"}


@dataclass
class Outcome:
    study: Study
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    account: Account = field(default_factory=lambda: Account([], []))
    error: str = ""
    keys: dict = field(default_factory=dict)
    fix: tuple = ()

    @property
    def history(self):
        assert not self.error, self.error
        return self.table[self.table["role"] == "history"]

    @property
    def values(self):
        return self.history["value"].tolist()

    @property
    def warnings(self):
        return [note.code for note in self.account.notes if note.is_warning]

    @property
    def said(self):
        return self.error or " ".join(map(str, self.account.notes))

    def labels(self, column):
        return self.history[f"label: {column}"].tolist()

    def advised(self, *keys):
        """The first config line printed for each of these keys."""
        lines = [re.search(rf"`({key}: .*?)`", self.said) for key in keys]
        assert all(lines), self.said
        return parse_yaml("\n".join(line[1] for line in lines), "advice")

    def fixed(self, note=None, **more):
        """The study again, with the fix of this note, of its error, or of its first warning that has one."""
        notes = [note] if note else [each for each in self.account.notes if each.is_warning]
        return run(fixed(self.keys, self.fix or next(each.fix for each in notes if each.fix)), **more)

    def series(self):
        assert not self.error, self.error
        return list(split_series("s", self.study.question, 1, self.table, []))

    def limits(self):
        assert not self.error, self.error
        found = split_series("s", self.study.question, 1, self.table, [])
        rows = [row for series in found for row in limit_rows("s", self.study.question, compute(series, False))]
        return sorted((row["lower"] or 0, row["upper"] or 0) for row in rows)


def run(keys, **more):
    study = validated(Study, keys | more, "config")
    try:
        return Outcome(study, *ingest(study, Contents(study.files), date(2026, 3, 1)), keys=keys | more)
    except InputError as error:
        return Outcome(study, error=str(error), keys=keys | more, fix=error.fix)


def rows_of(text):
    """From "a,b / 1,2"."""
    return [line.split(",") for line in text.split(" / ")]


def save(name, content):
    """Rows become a workbook or a CSV file, as the name says. Gives the name."""
    rows = rows_of(content) if isinstance(content, str) else content
    if not isinstance(rows, bytes):
        rows = xlsx_file(rows) if name.endswith("xlsx") else text_file(rows)
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(rows)
    return name
