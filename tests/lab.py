"""A working folder as a user has it, and ways to run the product in it."""

import io
import os
import subprocess
import sys
import time
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from predint_lib.analysis import cleaned
from predint_lib.analysis.limits import compute, limit_rows
from predint_lib.analysis.series import split_series
from predint_lib.config.load import parse_yaml, validated
from predint_lib.config.schema import Study
from predint_lib.results.columns import LIMITS
from predint_lib.results.sheets import csv_bytes
from predint_lib.studies.load import ingest

PREDINT = [sys.executable, "-P", "-m", "predint_lib"]
DEATHS = pd.DataFrame({"dead": [14, 9, 12, 17, 11, 20, 13, 8, 16, 15, 10, 18], "animals": 50})
COLONIES = pd.DataFrame(
    {"colonies": [31, 22, 40, 27, 35, 19, 44, 29, 25, 38], "plates": [3, 2, 3, 3, 3, 2, 4, 3, 2, 3]}
)


def weights(studies=12, animals=4, seed=1):
    rng = np.random.default_rng(seed)
    rows = [
        (f"S{study + 1}", f"{2008 + study}-06-01", sex, round(level + effect + rng.normal(0, 12), 1))
        for study, effect in enumerate(rng.normal(0, 9, studies))
        for sex, level in (("F", 240), ("M", 380))
        for _ in range(animals + study % 2)
    ]
    return pd.DataFrame(rows, columns=["study", "start", "sex", "weight"])


def as_bytes(content):
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    return content.encode() if isinstance(content, str) else content


def read_limits(source):
    text = dict.fromkeys(("series", "future", "notes", "unit"), str)
    return pd.read_csv(source, dtype=text, keep_default_na=False, na_values=[""]).fillna(dict.fromkeys(text, ""))


class Shaped:
    """One study, computed in this process. `keys` is the inside of its YAML entry; its data file is d.csv."""

    def __init__(self, keys, data, as_of=date(2025, 1, 1), **other_files):
        self.study = validated(Study, {"data": "d.csv", "nboot": 2000} | parse_yaml(f"{{{keys}}}", "test"), "test")
        files = {f"{name}.csv": as_bytes(content) for name, content in {"d": data, **other_files}.items()}
        table, self.account = ingest(self.study, files, as_of)
        self.table = cleaned.from_csv(cleaned.to_csv(table))
        self.series = list(split_series("test", self.study.question, 1, self.table, self.account.notes))
        self.results = [compute(series, self.study.audit) for series in self.series]
        self.csv = csv_bytes(
            LIMITS, [row for each in self.results for row in limit_rows("test", self.study.question, each)]
        )
        self.limits = read_limits(io.BytesIO(self.csv))
        for file in self.account.files:
            kept = file.rows_read - sum(tally.count for tally in file.set_aside)
            assert kept * file.endpoints == sum(tally.count for tally in file.fates), "the rows must add up"

    @property
    def fates(self):
        return {tally.fate: tally.count for tally in self.account.files[0].fates}

    @property
    def row(self):
        assert len(self.limits) == 1
        return self.limits.iloc[0]


class Lab:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.results = self.folder / "results"
        self.config = {"seed": 7, "defaults": {"nboot": 4000}, "studies": {}}
        self.variables = {}

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(as_bytes(content))
        os.utime(path, (time.time() - 10,) * 2)  # spares the wait for a file that may still be growing
        return path

    def add(self, name, content, **keys):
        self.write(f"data/{name}.csv", content)
        self.config["studies"][name] = {"data": f"data/{name}.csv", **keys}
        return self

    def add_deaths(self, name="deaths", **keys):
        return self.add(name, DEATHS, type="binomial", events="dead", total="animals", **keys)

    def add_colonies(self, name="colonies", **keys):
        return self.add(name, COLONIES, type="count", count="colonies", exposure="plates", **keys)

    def add_weights(self, name="weights", **keys):
        return self.add(name, weights(), type="continuous", formula="weight ~ (1|study)", by=["sex"], **keys)

    def save_config(self):
        if self.config:
            self.write("config/config.yaml", yaml.safe_dump(self.config, sort_keys=False))

    def start(self, command, **options):
        self.save_config()
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=self.folder, env=os.environ | self.variables, **pipes, **options)

    def call(self, command, status=0, **options):
        process = self.start(command, **options)
        output = process.communicate(timeout=900)[0]
        assert process.returncode == status, output
        assert "Traceback" not in output, output
        return output

    def predint(self, *arguments, status=0, **options):
        return self.call([*PREDINT, *map(str, arguments)], status, **options)

    def run(self, *arguments, status=0, **options):
        return self.predint("run", *arguments, status=status, **options)

    @property
    def csv(self):
        return (self.results / "limits.csv").read_bytes()

    @property
    def limits(self):
        return read_limits(self.results / "limits.csv")

    @property
    def changes(self):
        return pd.read_csv(self.results / "changes.csv")

    @property
    def alerts(self):
        return pd.read_csv(self.results / "alerts.csv", keep_default_na=False)

    @property
    def entries(self):
        return sorted((self.results / "archive").glob("2*"))

    @property
    def run_log(self):
        return pd.read_csv(self.results / "archive" / "runs.csv", keep_default_na=False)

    def shards(self):
        """Each bootstrap shard, with the time at which it was written."""
        return {path: path.stat().st_mtime_ns for path in self.results.glob("work/*/*/bootstrap/*.npz")}

    def recomputed_by(self, *arguments, status=0):
        """The studies whose bootstrap a run repeats."""
        before = self.shards()
        self.run(*arguments, status=status)
        return {path.parts[-4] for path, time in self.shards().items() if before.get(path) != time}


def snapshot(folder):
    return {path.relative_to(folder): path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file()}
