"""Each kind of work as a ratio to release 0.2.0: `python -m tests.benchmarks.release [PART ...]`.

That release is unpacked from this repository's history into a scratch folder, and the two run in turn.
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
from tests.benchmarks.pipeline import Cost, run, timed
from tests.benchmarks.send import LB, MI, add_study
from tests.lab import PREDINT, Lab

RELEASE = "f45346da789d52753e7099bf372fd183d75b1abd"
ROOT = Path(__file__).parents[2]
CASES = {
    "One library call, 10 clusters": "binomial(predint_lib.quasi_bin_pi)",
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


def unpack_release(folder):
    (source := folder / "source").mkdir()
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", source / "predint_lib"], check=True)
    return source


def show(work, measure, then, now, unit="s"):
    print(f"| {work} | {measure} | {then:.3g} {unit} | {now:.3g} {unit} | {now / then:.2f} |", flush=True)


def show_runs(work, costs):
    then, now = costs
    show(work, "CPU", then.cpu, now.cpu)
    show("", "Wall", then.wall, now.wall)
    show("", "Memory", then.megabytes, now.megabytes, "MB")


def least(rounds):
    """For each release. On a shared machine one run can take half as long again, and none is quicker by chance."""
    return [Cost(*each) for each in np.min(rounds, axis=0)]


def in_turn(folder, releases, *arguments):
    labs = [database(folder / str(number), *arguments) for number in range(len(releases))]
    for lab, release in zip(labs, releases, strict=True):
        lab.variables["PYTHONPATH"] = str(release)
    return labs


def library(folder, releases):
    for work, case in CASES.items():
        command = [sys.executable, "-P", "-c", TIMER, ROOT / "tests/benchmarks/library_cases.py", case]
        variables = [os.environ | {"PYTHONPATH": str(each), "OPENBLAS_NUM_THREADS": "1"} for each in releases]
        rounds = [[json.loads(subprocess.check_output(command, env=each)) for each in variables] for _ in range(5)]
        show(work, "CPU", *np.min(rounds, axis=0))


def correct_one_value(lab, study):
    path = lab.folder / f"data/simulated_{study}.csv"
    table = pd.read_csv(path)
    table.loc[0, "y"] += 1
    table.to_csv(path, index=False)


def insert_a_row(lab, study):
    table = pd.read_csv(lab.folder / (name := f"data/simulated_{study}.csv"))
    lab.write(name, pd.concat([table[:1].assign(y=99), table]))


def change_every_series(lab, study):
    path = lab.folder / f"data/simulated_{study}.csv"
    table = pd.read_csv(path)
    pd.concat([table, table[table["study"] == 0].assign(study=99)]).to_csv(path, index=False)


def pipeline(folder, releases):
    rounds = [in_turn(folder / f"round {number}", releases) for number in range(4)]
    time.sleep(3)  # a run would wait to see whether a file this new is still growing
    show_runs("1,000 series, from nothing to every page", least([list(map(run, labs)) for labs in rounds]))
    labs = rounds[0]
    for work, change in (("one value", correct_one_value), ("a new cluster in every series", change_every_series)):
        for lab in labs:
            change(lab, TYPES.index("continuous"))
        time.sleep(3)  # a run would wait to see whether a file this new is still growing
        show_runs(f"One changed study of ten: {work}", map(run, labs))


def one_study(folder, releases):
    labs = in_turn(folder, releases, ["continuous"], 1000)
    show_runs("1,000 series in one study", map(run, labs))
    for work, change in (("One corrected value", correct_one_value), ("A row inserted at the top", insert_a_row)):
        for lab in labs:
            change(lab, 0)
        show_runs(f"{work} of that study", map(run, labs))


def send(folder, releases):
    """Both releases read the same files, each in a project of its own."""
    labs = [Lab(folder / str(number)) for number in range(len(releases))]

    def night(studies, keys):
        for number in range(studies):
            if not (folder / f"send/SIM-{number:03}").exists():
                add_study(Lab(folder), number)
        for lab, release in zip(labs, releases, strict=True):
            lab.variables["PYTHONPATH"] = str(release)
            lab.config["studies"] = {"simulated": {"data": "../send", **keys}}
        time.sleep(3)  # a run would wait to see whether a file this new is still growing
        return list(map(run, labs))

    show_runs("The first night of 196 SEND studies", night(196, LB))
    show_runs("One study added, on each of four nights", least([night(studies, LB) for studies in range(197, 201)]))
    show_runs("800 series of findings in those 200 studies", night(200, MI))


def check(folder, releases):
    labs = in_turn(folder, releases, TYPES, 1000)
    costs = np.array([timed(lab, [*PREDINT, "check"]) for lab in labs])
    for measure, seconds in zip(("Wall", "CPU"), costs.T, strict=False):
        show("`predint check` on 10,000 series", measure, *seconds)


def large(folder, releases):
    fewer, more = (run(database(folder / str(series), ["binomial"], series)) for series in (1000, 10_000))
    print(f"\n10,000 series in one study: {more}, {more.cpu / fewer.cpu:.1f} times the CPU of 1,000.")


if __name__ == "__main__":
    print("| Work | Measure | 0.2.0 | Now | Ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        both = [unpack_release(Path(scratch)), ROOT]
        for benchmark in (library, pipeline, one_study, send, check, large):
            if benchmark.__name__ in sys.argv[1:] or not sys.argv[1:]:
                benchmark(Path(scratch) / benchmark.__name__, both)
