"""Simulated SEND databases, and a study read from one up to its series."""

from datetime import date

import numpy as np
import pandas as pd

from data.send import simulate
from predint_lib.analysis.series import split_series
from predint_lib.common.fixes import fixed
from predint_lib.config.load import parse_yaml, validated
from predint_lib.config.schema import Study
from predint_lib.reading.files import Contents
from predint_lib.studies.load import ingest
from tests.shared import SHARED

ALT = "type: continuous, send: LB, formula: LBSTRESN ~ (1|STUDYID), where: {LBTESTCD: ALT}"
ORGANS = "type: continuous, send: OM, formula: OMSTRESN ~ (1|STUDYID), by: OMSPEC"
PUBLIC = SHARED / "data/public/send"


class Read:
    def __init__(self, folder, keys, cache=None, **more):
        self.folder, self.keys = folder, parse_yaml(f"{{{keys}}}", "test") | more
        self.study = study = validated(Study, self.keys | {"data": str(folder)}, "test")
        self.table, self.account = ingest(study, Contents(study.files, cache=cache), date(2030, 1, 1))
        self.series = {
            each.label: each for each in split_series("test", study.question, 1, self.table, self.account.notes)
        }
        self.history = self.table[self.table["role"] == "history"]
        self.animals = set(self.history[f"label: {study.animal}"])
        self.set_aside = {tally.fate: tally.count for tally in self.account.files[0].set_aside}
        self.notes = {note.code: note for each in self.series.values() for note in each.notes}
        self.notes |= {note.code: note for note in self.account.notes}
        self.listings = {each.title: pd.DataFrame(each.rows, columns=each.head) for each in self.account.listings}
        self.warnings = {code for code, note in self.notes.items() if note.is_warning}

    def fixed(self, *fix, **more):
        return Read(self.folder, "", **fixed(self.keys, fix) | more)

    def following(self, code):
        return self.fixed(*self.notes[code].fix)

    def _past(self):
        return {label: (each.points, each.points.role == 0) for label, each in self.series.items()}

    @property
    def means(self):
        """Each series' number of past values, and their mean."""
        past = self._past().items()
        return {label: (int(own.sum()), round(points.value[own].mean(), 2)) for label, (points, own) in past}

    @property
    def incidences(self):
        return {
            label: (points.value[own].sum(), points.size[own].sum()) for label, (points, own) in self._past().items()
        }


class Database:
    """Studies A and B, each of three sets with two animals of each sex. Animals 001 to 004 are the controls."""

    def __init__(self, folder):
        rng, self.folder = np.random.default_rng(1), folder
        starts = {"A": "2020-01-06", "B": "2021-01-04"}
        self.studies = {name: simulate.study(rng, name, np.datetime64(start), 2) for name, start in starts.items()}
        self.b = self.studies["B"]

    def write(self):
        for name, domains in self.studies.items():
            simulate.write(self.folder / name, name, domains)
        return self.folder

    def read(self, keys=ALT, **more):
        return Read(self.write(), keys, **more)


def controls(*studies):
    return {f"{study}-00{number}" for study in studies for number in range(1, 5)}
