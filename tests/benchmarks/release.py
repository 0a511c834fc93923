"""Each kind of work as a ratio to the first release: `python -m tests.benchmarks.release [PART ...]`.

The first release is installed from this repository's history into a scratch folder, and the two run in turn.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.database import TYPES, database
from tests.benchmarks.pipeline import run, timed
from tests.lab import PREDINT

FIRST_RELEASE = "9a58c1fff345feed469ec7e812824d0e251f6aa0"
ROOT = Path(__file__).parents[2]
CASES = {
    "Crossed, 100 × 50, a tenth missing": "crossed(100, 50)",
    "Nested, 20 × 10": "nested()",
    "Crossed, 50 × 6, a tenth missing": "crossed()",
    "Negative binomial, 28 clusters": "counts(predint_lib.neg_bin_pi, 28, uneven=True)",
    "2,000 groups of different sizes": "binomial(predint_lib.quasi_bin_pi, 2000, 2000, uneven=True)",
}
TIMER = """
import runpy, sys, time, timeit, warnings
warnings.simplefilter("ignore")
case = eval(sys.argv[2], runpy.run_path(sys.argv[1]))
times = []
while sum(times) < 1.5:
    times.append(timeit.timeit(case.run, timer=time.process_time, number=1))
print(min(times))
"""


def install_first_release(folder):
    source, site = folder / "source", folder / "site"
    source.mkdir()
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, source]
    subprocess.run(pip, check=True, capture_output=True)
    return site


def show(work, measure, first, now):
    print(f"| {work} | {measure} | {first:.3g} s | {now:.3g} s | {now / first:.2f} |", flush=True)


def in_turn(folder, releases, *arguments):
    labs = [database(folder / str(number), *arguments) for number in range(len(releases))]
    for lab, release in zip(labs, releases, strict=True):
        lab.variables["PYTHONPATH"] = str(release)
    return labs


def library(folder, releases):
    for work, case in CASES.items():
        command = [sys.executable, "-P", "-c", TIMER, ROOT / "tests/benchmarks/library_cases.py", case]
        variables = [os.environ | {"PYTHONPATH": str(each), "OPENBLAS_NUM_THREADS": "1"} for each in releases]
        rounds = [[json.loads(subprocess.check_output(command, env=each)) for each in variables] for _ in range(3)]
        show(work, "CPU", *np.min(rounds, axis=0))


def correct_one_value(lab, study):
    path = lab.folder / f"data/simulated_{study}.csv"
    table = pd.read_csv(path)
    table.loc[0, "y"] += 1
    table.to_csv(path, index=False)


def change_every_series(lab, study):
    path = lab.folder / f"data/simulated_{study}.csv"
    table = pd.read_csv(path)
    pd.concat([table, table[table["study"] == 0].assign(study=99)]).to_csv(path, index=False)


def pipeline(folder, releases):
    labs = in_turn(folder / "ten", releases)
    show("1,000 series, from nothing to every page", "CPU", *(run(lab).cpu for lab in labs))
    for work, change in (("one value", correct_one_value), ("a new cluster in every series", change_every_series)):
        for lab in labs:
            change(lab, TYPES.index("continuous"))
        time.sleep(3)  # a run would wait to see whether a file this new is still growing
        show(f"One changed study of ten: {work}", "Wall", *(run(lab).wall for lab in labs))
    labs = in_turn(folder / "one", releases, ["continuous"], 1000)
    for lab in labs:
        run(lab)
        correct_one_value(lab, 0)
    show("One corrected value in a study of 1,000 series", "CPU", *(run(lab).cpu for lab in labs))


def check(folder, releases):
    labs = in_turn(folder, releases, TYPES, 1000)
    costs = np.array([timed(lab, [*PREDINT, "check"]) for lab in labs])
    for measure, seconds in zip(("Wall", "CPU"), costs.T, strict=False):
        show("`predint check` on 10,000 series", measure, *seconds)


def large(folder, releases):
    fewer, more = (run(database(folder / str(series), ["binomial"], series)) for series in (1000, 10_000))
    print(f"\n10,000 series in one study: {more}, {more.cpu / fewer.cpu:.1f} times the CPU of 1,000.")


if __name__ == "__main__":
    print("| Work | Time | First release | Now | Ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        both = [install_first_release(Path(scratch)), ROOT]
        for benchmark in (library, pipeline, check, large):
            if benchmark.__name__ in sys.argv[1:] or not sys.argv[1:]:
                benchmark(Path(scratch) / benchmark.__name__, both)
