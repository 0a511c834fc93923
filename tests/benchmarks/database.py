"""Writes a simulated laboratory database and its config, the same for the same arguments."""

import numpy as np
import pandas as pd

from predint_lib import rqbinom, rqpois
from tests.lab import Lab

CLUSTERS = 20
KEYS = {
    "binomial": {"events": "y", "total": "n"},
    "count": {"count": "y"},
    "continuous": {"formula": "y ~ (1|study)"},
}
# Four studies in ten are binomial, two are counts, and four are continuous.
TYPES = ("binomial", "continuous", "count", "binomial", "continuous") * 2


def simulated_series(study_type, rng, animals=10):
    studies = np.arange(CLUSTERS)
    if study_type == "binomial":
        events = rqbinom(CLUSTERS, 50, rng.uniform(0.05, 0.5), rng.uniform(1, 3), seed=rng)["succ"]
        return pd.DataFrame({"study": studies, "y": events, "n": 50})
    if study_type == "count":
        return pd.DataFrame({"study": studies, "y": rqpois(CLUSTERS, rng.uniform(5, 100), rng.uniform(1, 3), seed=rng)})
    study = np.repeat(studies, rng.integers(animals - 2, animals + 3, CLUSTERS))
    y = 100 + rng.normal(0, rng.uniform(2, 10), CLUSTERS)[study] + rng.normal(0, 10, len(study))
    return pd.DataFrame({"study": study, "y": y.round(2)})


def database(folder, types=TYPES, series=100, animals=10):
    lab, rng = Lab(folder), np.random.default_rng(2024)
    lab.config["defaults"] = {"nboot": 10_000}
    for number, study_type in enumerate(types):
        tables = [simulated_series(study_type, rng, animals).assign(test=f"T{each:04}") for each in range(series)]
        lab.add(
            f"simulated_{number}", pd.concat(tables), type=study_type, by=["test"], cluster="study", **KEYS[study_type]
        )
    return lab
