"""Writes the simulated laboratory's tables beside this file. No real animal, study or laboratory is in them."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

STUDIES, ANIMALS = 18, 10
# Code, unit, typical value in males and in females, and the relative spread between and within studies.
TESTS = [
    ("ALT", "U/L", 46, 38, 0.10, 0.18),
    ("ALB", "g/L", 36, 40, 0.03, 0.04),
    ("CREA", "µmol/L", 29, 34, 0.07, 0.09),
    ("GLUC", "mmol/L", 7.4, 6.5, 0.07, 0.11),
]
# Incidence in males and in females.
TUMOURS = {"Pituitary adenoma": (0.28, 0.55), "Hepatocellular adenoma": (0.05, 0.03), "Osteosarcoma": (0.002, 0.001)}
# Each group's dose, and its rate of micronuclei as a multiple of the control's, in the current study.
DOSES = {"Vehicle": (0, 1), "Low": (50, 1.1), "Mid": (150, 1.7), "High": (500, 2.8), "Positive control": (None, 9)}


def studies(rng: np.random.Generator) -> pd.DataFrame:
    starts = np.datetime64("2018-02-05") + 150 * np.arange(STUDIES) + rng.integers(0, 40, STUDIES)
    names = [f"SIM-{number:02}" for number in range(1, STUDIES + 1)]
    routes = ["diet" if number in (4, 10) else "gavage" for number in range(STUDIES)]
    return pd.DataFrame({"study": names, "start": starts, "route": routes})


def chemistry(rng: np.random.Generator, names: list[str]) -> pd.DataFrame:
    rows = []
    for study in names:
        for test, unit, *typical, between, within in TESTS:
            effect = rng.normal(0, between)
            for sex, level in zip("MF", typical, strict=True):
                # One study with faulty samples, and a current one with raised ALT in its males.
                shift = 0.7 * ((study, test) == ("SIM-09", "ALT")) + 0.5 * (
                    (study, test, sex) == (names[-1], "ALT", "M")
                )
                values = level * np.exp(effect + shift + rng.normal(0, within, ANIMALS))
                rows += [
                    (study, f"{sex}{at:02}", sex, test, round(value, 1), unit) for at, value in enumerate(values, 1)
                ]
    return pd.DataFrame(rows, columns=["study", "animal", "sex", "test", "result", "unit"])


def tumours(rng: np.random.Generator, names: list[str]) -> pd.DataFrame:
    rows = []
    for study in names:
        for index, sex in enumerate("MF"):
            animals = int(rng.choice([50, 50, 50, 60, 70]))
            chances = [rng.beta(80 * each[index], 80 * (1 - each[index])) for each in TUMOURS.values()]
            rows.append([study, sex, animals, *rng.binomial(animals, chances)])
    return pd.DataFrame(rows, columns=["study", "sex", "animals", *TUMOURS])


def micronuclei(rng: np.random.Generator, names: list[str]) -> pd.DataFrame:
    """Six animals of each sex in each group. Only the current study's substance has an effect."""
    rows = []
    for study in names:
        rate, share = 0.0012 * rng.lognormal(0, 0.18), rng.normal(48, 2.5)
        for sex, (group, (dose, ratio)), at in product("MF", DOSES.items(), range(1, 7)):
            ratio = ratio if study == names[-1] or dose is None else 1
            found = rng.binomial(4000, rate * ratio * rng.lognormal(0, 0.15))
            immature = round(rng.normal(share - 5 * np.log(ratio), 4), 1)
            rows.append((study, group, dose, sex, f"{group[0]}{sex}{at}", 4000, found, immature))
    columns = ["study", "group", "dose", "sex", "animal", "cells", "micronucleated", "immature"]
    return pd.DataFrame(rows, columns=columns).astype({"dose": "Int64"})


if __name__ == "__main__":
    generator = np.random.default_rng(2018)
    facts = studies(generator)
    names = list(facts["study"])
    tables = {"studies": facts} | {each.__name__: each(generator, names) for each in (chemistry, tumours, micronuclei)}
    for name, table in tables.items():
        table.to_csv(Path(__file__).with_name(f"simulated_{name}.csv"), index=False)
