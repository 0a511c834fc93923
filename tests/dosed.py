"""Simulated studies with dose groups."""

from itertools import product

import numpy as np
import pandas as pd

GROUPS = {"Vehicle": 0, "Untreated": 0, "Low": 10, "High": 100, "Reference": np.nan}


def dose_groups(studies=12):
    """One study a year from 2008, with twelve animals in each group. The high dose raises every endpoint."""
    rng, rows = np.random.default_rng(3), []
    for study in range(studies):
        level = rng.normal(300, 4)
        for (group, dose), animal in product(GROUPS.items(), range(12)):
            effect = np.nan_to_num(dose, nan=200) / 100
            values = round(rng.normal(level + 25 * effect, 12), 1), rng.poisson(9 + 9 * effect)
            labels = f"S{study + 1}", f"{2008 + study}-06-01", group, dose, f"{group}{animal}", "FM"[animal % 2]
            rows.append((*labels, *values, rng.binomial(1, 0.15 + 0.35 * effect)))
    columns = ["study", "start", "group", "dose", "animal", "sex", "weight", "colonies", "tumour"]
    return pd.DataFrame(rows, columns=columns)
