"""Simulated tables, and the results of a draft on them."""

from datetime import date
from itertools import product

import numpy as np
import pandas as pd

from predint_lib.analysis.limits import analyse, limit_rows
from predint_lib.config.schema import Study
from predint_lib.reading.files import Contents
from predint_lib.studies.load import load

STUDIES = [f"TX{2015 + number // 2}-{100 + 7 * number}" for number in range(10)]
TREES = ["Alder", "Birch", "Cedar", "Elm", "Fir", "Hazel", "Larch", "Oak"]


def table(design, **columns):
    """Every combination of the design's labels, and columns that are functions of the rows and a generator."""
    rows, rng = pd.DataFrame(product(*design.values()), columns=list(design)), np.random.default_rng(3)
    for name, make in columns.items():
        rows[name] = make(rows, rng) if callable(make) else make
    return rows.drop(columns="_", errors="ignore")


def normal(mean, sd, digits=1, **effects):
    def make(rows, rng):
        shifts = (size * rng.normal(size=len(rows))[pd.factorize(rows[name])[0]] for name, size in effects.items())
        return (rng.normal(mean, sd, len(rows)) + sum(shifts)).round(digits)

    return make


def events(size, chance=0.15):
    return lambda rows, rng: rng.binomial(rows.get(size, size), chance, len(rows))


def counts(rows, rng):
    return rng.poisson(25, len(rows))


def saved(rows, folder, name="lab.csv"):
    rows.to_csv(folder / name, index=False)
    return str(folder / name)


def limits(keys):
    """The rows of limits.csv, without a bootstrap."""
    study = Study.model_validate(keys | {"method": "asymptotic"})
    _, results = analyse("study", load(study, Contents(study.files)), date(2026, 1, 1), 1)
    return pd.DataFrame(row for result in results for row in limit_rows("study", study.question, result))
