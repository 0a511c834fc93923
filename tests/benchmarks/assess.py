"""Times `predint assess` beside the nightly run of the same endpoints: `python -m tests.benchmarks.assess`."""

import sys
import tempfile
from itertools import product

import numpy as np
import pandas as pd

from tests.benchmarks.pipeline import run, show, stage_seconds, timed
from tests.lab import PREDINT, Lab

ENDPOINTS, STUDIES, DOSES, ANIMALS = 150, 20, (0, 10, 30, 100), 10


KINDS = {
    "continuous": {"formula": "y ~ (1|study)", "future": {"mean_of": ANIMALS}},
    "binomial": {"events": "found"},
}
ROLES = {"by": "test", "cluster": "study", "date": "start", "group": "dose", "control": {"dose": 0}, "nboot": 10_000}


def simulated(endpoints):
    """One value in twenty is missing, so that the groups differ in size."""
    rng, places = np.random.default_rng(15), product(range(endpoints), range(STUDIES), DOSES, range(ANIMALS))
    data = pd.DataFrame(places, columns=["test", "study", "dose", "animal"])
    y = 100 + rng.normal(0, 5, (endpoints, STUDIES))[data["test"], data["study"]] + rng.normal(0, 10, len(data))
    data = data.assign(y=y.round(2), found=(y > 105).astype(int), start=2000 + data["study"])
    return data[rng.random(len(data)) > 0.05]


def main(*kinds):
    for kind in kinds or KINDS:
        with tempfile.TemporaryDirectory() as folder:
            data = simulated(ENDPOINTS).drop(columns="found" if kind == "continuous" else "y")
            lab = Lab(folder).add("simulated", data, type=kind, **KINDS[kind], **ROLES)
            show(f"Nightly run of {ENDPOINTS} {kind} endpoints, from nothing", nightly := run(lab))
            cost = timed(lab, [*PREDINT, "assess", str(STUDIES - 1), "--cores", "2"])
            show("Their assessment", cost, f"{cost.cpu / nightly.cpu:.2f} times the CPU time")
            print(stage_seconds(lab))


if __name__ == "__main__":
    main(*sys.argv[1:])
