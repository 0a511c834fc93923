"""Runs a study from its config's text, and applies a fix to that text as the app does."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np

from predint_lib.analysis.assessment import assess
from predint_lib.analysis.limits import analyse
from predint_lib.config.edit import apply_fix, put_study
from predint_lib.config.load import load_config, parse_yaml
from predint_lib.config.schema import judging
from predint_lib.reading.files import Contents
from predint_lib.studies.load import load
from tests.lab import as_bytes


@dataclass
class Case:
    """A study that draws one warning, and what is right once its fix is applied."""

    code: str
    keys: str  # the inside of its YAML entry; `data` is d.csv unless it says otherwise
    files: object  # the content of d.csv, contents by file name, or a function that gives either or writes the files
    right: object  # the keys that a statistician would write in their place, or else results worked out from the data
    remains: set = field(default_factory=set)  # warnings that the fix may bring to light
    assessed: str = ""  # the cluster, for a warning of an assessment

    def start(self):
        files = self.files() if callable(self.files) else self.files
        for name, content in (files if isinstance(files, dict) else {} if files is None else {"d.csv": files}).items():
            Path(name).write_bytes(as_bytes(content))
        return Followed.of(self.keys, self.assessed)


class Followed:
    def __init__(self, text, assessed=""):
        self.text, self.assessed, self.other_notes, self.comparisons = text, assessed, [], []
        Path("config.yaml").write_text(text, encoding="utf-8")
        self.study = load_config("config.yaml").studies["s"]
        dataset, day = load(self.study, Contents(self.study.files)), date(2026, 1, 1)
        self.account, results = analyse("s", dataset, day, 1)
        if assessed:
            question = judging(self.study, assessed, means=True, whole_groups=True).question
            cluster, series = assess("s", dataset, question, assessed, day, 1)
            results, self.comparisons = [each.result for each in series], [c for _, own in series for c in own]
            self.other_notes = [*cluster.warnings, *(note for each in self.comparisons for note in each.notes)]
        self.results = list(results)

    @classmethod
    def of(cls, keys, assessed=""):
        return cls(
            put_study("defaults: {nboot: 400}\n", "s", {"data": "d.csv"} | parse_yaml(f"{{{keys}}}", "case")), assessed
        )

    @cached_property
    def warnings(self):
        """The first of each code."""
        notes = [*self.account.notes, *self.other_notes, *(note for result in self.results for note in result.notes)]
        return {note.code: note for note in reversed(notes) if note.is_warning}

    def advised(self, code):
        return Followed(apply_fix(self.text, "s", self.warnings[code].fix), self.assessed)

    @property
    def rows(self):
        """How many rows are history."""
        return sum(tally.count for tally in self.account.files[0].fates if tally.fate == "history")

    def __getitem__(self, name):
        """A column of the limits, `n`, the size of each series' history, or `p`, of the last endpoint's doses."""
        if name == "p":
            return [p for group in self.comparisons[-1].groups if (p := group.p_control) is not None]
        if name == "n":
            return [len(result.series.problem.history.y) for result in self.results]
        return [getattr(row, name) for result in self.results if result.interval for row in result.interval.rows]

    @property
    def limits(self):
        return np.array([self[name] for name in ("expected", "lower", "upper")], dtype=float)
