"""Times `predint run` on simulated SEND databases: `python -m tests.benchmarks.send [STUDIES]`."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from data.send import simulate
from tests.benchmarks.pipeline import run, show, stage_seconds
from tests.lab import Lab

# 40 animals of each sex in 3 groups, and 42 tests: 10,080 LB rows a study.
SIZE, TESTS = 40, [(f"T{number:02}", "U/L", 40 + number, 35 + number, 0.08, 0.15, 0.2) for number in range(42)]
LB = {"type": "continuous", "send": "LB", "by": ["LBTESTCD", "SEX"], "formula": "log(LBSTRESN) ~ (1|STUDYID)"}
MI = {"type": "binomial", "send": "MI", "by": ["MISPEC", "SEX"], "findings": "MISTRESC"}


def findings(rng, dm):
    """40 organs with 10 findings each, in one organ of ten."""
    rows = dm[["USUBJID"]].merge(pd.DataFrame({"MISPEC": [f"ORGAN {number}" for number in range(40)]}), how="cross")
    names = ["Atrophy", "Cast", "Cyst", "Edema", "Fibrosis", "Granuloma", "Necrosis", "Pigment", "Thrombus", "Ulcer"]
    return rows.assign(MISTRESC=np.where(rng.random(len(rows)) < 0.1, rng.choice(names, len(rows)), "UNREMARKABLE"))


def add_study(lab, number):
    rng, name = np.random.default_rng(number), f"SIM-{number:03}"
    domains = simulate.design(name, np.datetime64("2010-01-04") + 20 * number, SIZE)
    domains |= {"LB": simulate.measurements(rng, domains["DM"], "LB", TESTS), "MI": findings(rng, domains["DM"])}
    simulate.write(lab.folder / "send" / name, name, domains)


def night(lab, studies, **keys):
    for number in range(studies):
        if not (lab.folder / f"send/SIM-{number:03}").exists():
            add_study(lab, number)
    lab.config["studies"] = {"simulated": {"data": "send", **keys}}
    return run(lab)


def parsed(lab):
    return {path: path.stat().st_mtime_ns for path in (lab.results / "work/.parsed").iterdir()}


def benchmark(folder, studies):
    small, lab = night(Lab(folder / "small"), studies // 4, **LB), Lab(folder / "large")
    show(f"{studies // 4} SEND studies, {studies // 4 * 6 * SIZE * len(TESTS):,} LB rows", small)
    first = night(lab, studies - 1, **LB)
    show(f"{studies - 1} studies, first night", first, f"{first.cpu / small.cpu:.1f} times the CPU")
    show("Its stages", "", stage_seconds(lab))
    before, added = parsed(lab), night(lab, studies, **LB)
    anew = len(parsed(lab).items() - before.items())
    show(f"One study more, {studies * 6 * SIZE * len(TESTS):,} rows", added, f"{anew} files parsed, of {5 * studies:,}")
    show("Its stages", "", stage_seconds(lab))
    show(f"800 series of findings in {studies} studies", night(lab, studies, **MI))
    show("Its stages", "", stage_seconds(lab))


if __name__ == "__main__":
    print("| Work | Wall time | Comparison |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        benchmark(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 200)
