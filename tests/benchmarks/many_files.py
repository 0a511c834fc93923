"""Times a simulated history in 500 files beside the same rows in one file, and a night on which neither changed."""

import os
import tempfile
import time
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from predint_lib.config.schema import Study
from predint_lib.reading.files import Contents
from predint_lib.studies.load import ingest
from tests.benchmarks.pipeline import run
from tests.lab import Lab

FILES, ANIMALS, TESTS = 500, 100, 20
KEYS = {"type": "continuous", "formula": "value ~ (1|study)", "by": ["test"], "date": "day", "unit": "unit"}


def write(folder):
    random, studies = np.random.default_rng(1), []
    (folder / "many").mkdir()
    for number in range(FILES):
        animal, test = np.divmod(np.arange(ANIMALS * TESTS), TESTS)
        columns = {
            "study": f"S{number:03}",
            "day": np.datetime64("2015-01-01") + 7 * number,
            "animal": [f"S{number:03}-{each}" for each in animal],
            "sex": np.where(animal % 2, "F", "M"),
            "strain": "Wistar",
            "test": [f"T{each}" for each in test],
            "unit": "U/L",
            "value": ((test + 1) * (random.normal(10, 0.5) + random.normal(0, 1, len(test)))).round(2),
        }
        studies.append(pd.DataFrame(columns))
        studies[-1].to_csv(folder / "many" / f"S{number:03}.csv", index=False)
    pd.concat(studies).to_csv(folder / "one.csv", index=False)


def seconds_to_read(data):
    study, started = Study.model_validate(KEYS | {"data": data}), time.process_time()
    table, account = ingest(study, Contents(study.files), date(2026, 1, 1))
    assert (len(table), account.notes) == (FILES * ANIMALS * TESTS, [])
    return time.process_time() - started


def unchanged_night(folder, data):
    lab = Lab(folder)
    lab.config["studies"]["chemistry"] = KEYS | {"data": data, "where": {"test": "T0"}, "method": "asymptotic"}
    run(lab)
    return run(lab).cpu


def main():
    with tempfile.TemporaryDirectory() as name:
        write(folder := Path(name))
        os.chdir(folder)
        print(f"| Processor time | One file | {FILES} files | Ratio |\n|---|---|---|---|")
        for work, measure in {
            "Reading": seconds_to_read,
            "An unchanged night": lambda data: unchanged_night(folder, data),
        }.items():
            one, many = measure("one.csv"), measure("many")
            print(f"| {work} | {one:.1f} s | {many:.1f} s | {many / one:.1f} |", flush=True)
        os.chdir(folder.parent)


if __name__ == "__main__":
    main()
