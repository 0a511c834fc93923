"""Simulated studies of the designs that an assessment must follow. The last study, N, is the one to assess."""

import numpy as np
import pandas as pd

LABELS = [*(f"S{number}" for number in range(1, 13)), "N"]
KEYS = {"cluster": "study", "date": "start", "group": "dose", "control": {"dose": 0}, "nboot": 400}


def studies(draw, doses=(0, 10, 30), seed=1):
    """`draw(rng, dose)` gives a group's columns. Only N has dosed groups."""
    rng = np.random.default_rng(seed)
    groups = [
        pd.DataFrame(draw(rng, dose)).assign(study=label, start=f"{2005 + at}-06-01", dose=dose)
        for at, label in enumerate(LABELS)
        for dose in (doses if label == "N" else [0])
    ]
    return pd.concat(groups, ignore_index=True)


def lives(rng, dose):
    """The top dose shortens life. A tumour grows likelier with the cube of age, whatever the dose."""
    day = np.minimum(np.ceil(rng.weibull(4, 50) * (850 - 12 * dose)), 730)
    tumour = 1 * (rng.random(50) < 0.3 * (day / 730) ** 3)
    return {"animal": [f"{dose}-{at}" for at in range(50)], "day_of_death": day, "tumour": tumour}


def unequal_spreads(rng, dose):
    return {"y": rng.normal(50, 25 if dose == 30 else 4, 10).round(2)}


def plates(rng, dose):
    """Rises up to 100, and is toxic above."""
    return {"colonies": rng.poisson({0: 100, 10: 150, 30: 220, 100: 330, 300: 40}[dose], 3)}


def litters(rng, dose):
    sizes = rng.integers(2, 9, 6)
    litter = np.repeat(np.arange(6), sizes)
    weight = rng.normal(0, 0.1) + rng.normal(3.5, 0.3, 6)[litter] + rng.normal(0, 0.2, len(litter))
    return {"litter": litter, "weight": weight, "malformed": 1 * (rng.random(len(litter)) < rng.beta(1, 3, 6)[litter])}


def two_occasions(column, first, second, fold=3):
    """Each study is done twice, with its own controls. The top dose acts on the second occasion only."""
    calm = studies(lambda rng, dose: {"colonies": rng.poisson(15, 3)}, seed=3)
    raised = studies(lambda rng, dose: {"colonies": rng.poisson(15 * (fold if dose == 30 else 1), 3)}, seed=4)
    return pd.concat([calm.assign(**{column: first}), raised.assign(**{column: second})], ignore_index=True)


def with_positives(label="Positive control"):
    """Every study has a positive control at 10, which is also a dose of N."""
    main = studies(lambda rng, dose: {"colonies": rng.poisson(20, 3)}, seed=2)
    main["treatment"] = np.where(main["dose"] == 0, "Vehicle", "Test item")
    positives = studies(lambda rng, dose: {"colonies": rng.poisson(500, 3)}, [0]).assign(treatment=label, dose=10)
    return pd.concat([main, positives], ignore_index=True)


def own(table, column):
    """The values of each dose of N."""
    return [rows[column].to_numpy() for _, rows in table.query("study == 'N'").groupby("dose")]
