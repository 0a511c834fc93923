"""Runs a study in this process, and follows the advice of its warnings as a user would."""

from datetime import date

import numpy as np
import pandas as pd

from predint_lib.common.fixes import fixed, flow
from predint_lib.config.load import parse_yaml
from tests.lab import Shaped
from tests.shared import SHARED


class Asked(Shaped):
    def __init__(self, keys, data, **files):
        self.keys = parse_yaml(f"{{{keys}}}", "test") if isinstance(keys, str) else keys
        self.keys.setdefault("nboot", 400)
        self.data, self.files = data, files
        super().__init__(flow(self.keys)[1:-1], data, date(2025, 1, 1), **files)
        self.notes = {note.code: note for result in self.results for note in result.notes}
        self.warnings = {code for code, note in self.notes.items() if note.is_warning}

    def lines(self, code):
        return [{edit.key: edit.value} for edit in self.notes[code].fix]

    def advised(self, code):
        assert self.notes[code].fix
        return Asked(fixed(self.keys, self.notes[code].fix), self.data, **self.files)

    @property
    def ends(self):
        return self.limits[["lower", "upper"]].to_numpy().ravel().tolist()


def shared_case(name, study="s"):
    folder = SHARED / "cases/questions" / name
    keys = parse_yaml((folder / "config.yaml").read_text(encoding="utf-8"), name)["studies"][study]
    files = {path.stem: path.read_bytes() for path in folder.glob("*.csv")}
    return Asked(keys | {"data": "d.csv", "nboot": 10_000}, files.pop(keys["data"].removesuffix(".csv")), **files)


def animals(studies=12, size=8, between=0.5, seed=0):
    """Simulated: a study every three months, with an SD of 1 within it."""
    rng, study = np.random.default_rng(seed), np.repeat(np.arange(studies), size)
    return pd.DataFrame(
        {
            "study": study,
            "start": pd.date_range("2012-02-01", periods=studies, freq="3MS").strftime("%Y-%m-%d")[study],
            "y": 50 + rng.normal(0, between, studies)[study] + rng.normal(size=len(study)),
        }
    )


def noise(table, sd=1.0):
    return np.random.default_rng(1).normal(0, sd, len(table))
