"""Writes the tables of the three examples. No real animal, study, substance or laboratory is in them."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

# Revertants per plate of the vehicle control, and the positive controls without and with S9: name, dose and revertants.
STRAINS = {
    "TA98": (28, ("2-Nitrofluorene", 2, 310), ("2-Aminoanthracene", 2.5, 1150)),
    "TA100": (115, ("Sodium azide", 2, 780), ("2-Aminoanthracene", 2.5, 1400)),
    "TA1535": (14, ("Sodium azide", 2, 620), ("2-Aminoanthracene", 2.5, 240)),
    "TA1537": (9, ("9-Aminoacridine", 50, 420), ("2-Aminoanthracene", 2.5, 190)),
    "WP2 uvrA": (34, ("4-NQO", 1, 560), ("2-Aminoanthracene", 10, 280)),
}
# The assessed test item's revertants as a multiple of the control's. It is toxic at the top dose.
AMES_DOSES = (15, 50, 150, 500, 1500, 5000)
MUTAGENIC = {("TA98", "+S9"): (1, 1.2, 1.6, 2.5, 3.9, 1.1), ("TA100", "+S9"): (1, 1.1, 1.3, 1.8, 2.6, 0.9)}
INACTIVE = (1, 1, 1, 1, 1, 0.45)
# The share of males and of females that would have each tumour at two years.
TUMOURS = {"Liver adenoma": (0.07, 0.04), "Pituitary adenoma": (0.38, 0.6), "Thyroid C-cell carcinoma": (0.015, 0.01)}
LAST_DAY = 729


def starts(rng: np.random.Generator, first: str, count: int, days: int) -> np.ndarray:
    return np.datetime64(first) + days * np.arange(count) + rng.integers(0, days // 3, count)


def ames(rng: np.random.Generator) -> pd.DataFrame:
    rows, days = [], starts(rng, "2023-01-09", 24, 42)
    for (number, day), strain, mix in product(enumerate(days, 1), STRAINS, ("-S9", "+S9")):
        usual, *positives = STRAINS[strain]
        level = usual * (1.12 if mix == "+S9" else 1) * rng.lognormal(0, 0.11)
        substance, dose, revertants = positives[mix == "+S9"]
        groups = [("Vehicle control", "DMSO", 0, level)]
        if number == len(days):
            folds = MUTAGENIC.get((strain, mix), INACTIVE)
            groups += [
                ("Test item", "Item 24", each, level * fold) for each, fold in zip(AMES_DOSES, folds, strict=True)
            ]
        groups.append(("Positive control", substance, dose, revertants * rng.lognormal(0, 0.16)))
        for treatment, name, amount, mean in groups:
            lawn = "thin" if amount == AMES_DOSES[-1] else "normal"
            rows.append((f"AMES-{number:02}", day, strain, mix, treatment, name, amount, lawn, *rng.poisson(mean, 3)))
    columns = ["Experiment", "Date", "Strain", "S9", "Treatment", "Substance", "Dose (µg/plate)", "Lawn"]
    return pd.DataFrame(rows, columns=[*columns, "Plate 1", "Plate 2", "Plate 3"])


def cancer(rng: np.random.Generator) -> pd.DataFrame:
    """The assessed item shortens life and raises liver adenomas, so that the raw incidence hides part of the rise."""
    groups, days = [], starts(rng, "2016-02-01", 14, 210)
    for (number, start), (at, sex) in product(enumerate(days, 1), enumerate("MF")):
        life, risks = (
            850 * rng.lognormal(0, 0.04),
            {name: each[at] * rng.lognormal(0, 0.12) for name, each in TUMOURS.items()},
        )
        for step, dose in enumerate((0, 30, 100, 300) if number == len(days) else [0]):
            day = np.ceil(rng.weibull(5, 50) * life * (1, 0.98, 0.93, 0.76)[step]).astype(int)
            day = np.where(day >= LAST_DAY, LAST_DAY + rng.integers(0, 5, 50), day)
            group = {"Study": f"CARC-{number:02}", "Start": start, "Strain": "Wistar", "Route": "diet", "Sex": sex}
            group |= {"Dose (mg/kg/day)": dose, "Animal": [f"{sex}{step}{each:02}" for each in range(1, 51)]}
            group["Day of death"] = day
            for name, risk in risks.items():
                hazard = -np.log1p(-risk) * ((1, 1.3, 2.8, 7)[step] if name == "Liver adenoma" else 1)
                group[name] = 1 * (rng.random(50) < -np.expm1(-hazard * (day / LAST_DAY) ** 3))
            groups.append(pd.DataFrame(group))
    return pd.concat(groups)


def developmental(rng: np.random.Generator) -> pd.DataFrame:
    """One row for each fetus. The top dose lowers their weight, and does not malform them."""
    litters, days = [], starts(rng, "2019-03-04", 12, 190)
    for number, start in enumerate(days, 1):
        level, risk = rng.normal(3.7, 0.07), 0.03 * rng.lognormal(0, 0.25)
        for step, dose in enumerate((0, 25, 75, 250) if number == len(days) else [0]):
            for dam in range(1, 21):
                size = int(np.clip(rng.normal(12, 2), 5, 17))
                mean = level * (1, 1, 0.98, 0.89)[step] + rng.normal(0, 0.2)
                litter = {"Study": f"DEV-{number:02}", "Start": start, "Dose (mg/kg/day)": dose}
                litter |= {"Litter": 100 * (step + 1) + dam, "Fetus": np.arange(1, size + 1)}
                litter["Weight (g)"] = rng.normal(mean, 0.24, size).round(2)
                litter["Malformed"] = 1 * (rng.random(size) < rng.beta(15 * risk, 15 * (1 - risk)))
                litters.append(pd.DataFrame(litter))
    return pd.concat(litters)


if __name__ == "__main__":
    for seed, simulate in enumerate((ames, cancer, developmental), 1):
        path = Path(__file__).parent / simulate.__name__ / f"simulated_{simulate.__name__}.csv"
        simulate(np.random.default_rng(seed)).to_csv(path, index=False, lineterminator="\n")
