"""Times `predint assess` beside the nightly run of the same endpoints: `python -m tests.benchmarks.assess`."""

import sys
import tempfile
from itertools import product

import numpy as np
import pandas as pd

from tests.benchmarks.pipeline import run, show, timed
from tests.lab import PREDINT, Lab

STUDIES, DOSES, ANIMALS = 20, (0, 10, 30, 100), 10


def main(endpoints="150"):
    rng, places = np.random.default_rng(15), product(range(int(endpoints)), range(STUDIES), DOSES, range(ANIMALS))
    data = pd.DataFrame(places, columns=["test", "study", "dose", "animal"])
    effects = rng.normal(0, 5, (int(endpoints), STUDIES))[data["test"], data["study"]]
    data = data.assign(y=(100 + effects + rng.normal(0, 10, len(data))).round(2), start=2000 + data["study"])
    with tempfile.TemporaryDirectory() as folder:
        keys = {"formula": "y ~ (1|study)", "by": "test", "date": "start", "group": "dose", "control": {"dose": 0}}
        lab = Lab(folder).add("simulated", data, type="continuous", nboot=10_000, future={"mean_of": ANIMALS}, **keys)
        show("Nightly run, from nothing", nightly := run(lab))
        cost = timed(lab, [*PREDINT, "assess", str(STUDIES - 1), "--cores", "2"])
        show(f"Assessment of {endpoints} endpoints", cost, f"{cost.cpu / nightly.cpu:.2f} times the CPU time")


if __name__ == "__main__":
    main(*sys.argv[1:])
