"""Times whole runs of `predint run` on simulated databases, each beside its baseline."""

import re
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.benchmarks import baselines
from tests.benchmarks.database import TYPES, database, simulated_series
from tests.lab import PREDINT, Lab

# A child inherits its parent's peak memory, so a Python that has loaded nothing starts the command.
METER = """
import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
sys.exit(bool(status))
"""


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float  # the peak of its largest process

    def __str__(self):
        return f"{self.wall:.1f} s ({self.cpu:.1f} s CPU, {self.megabytes:.0f} MB)"


def timed(lab, command):
    started, process = time.perf_counter(), lab.start([sys.executable, "-S", "-c", METER, *command])
    output = process.communicate()[0]
    if process.returncode:
        raise SystemExit(output)
    return Cost(time.perf_counter() - started, *map(float, output.split()[-2:]))


def run(lab, cores=2):
    return timed(lab, [*PREDINT, "run", "--cores", str(cores)])


def show(work, cost, comparison=""):
    print(f"| {work} | {cost} | {comparison} |", flush=True)


def refit_loops():
    """CPU seconds of statsmodels for the 1,000 series."""
    rng = np.random.default_rng(1)
    binomial, count, continuous = (simulated_series(each, rng) for each in ("binomial", "count", "continuous"))
    return (
        400 * baselines.binomial_glm(binomial.assign(succ=binomial.y, fail=binomial.n - binomial.y))
        + 200 * baselines.poisson_glm(count.assign(exposure=1))
        + 400 * baselines.one_factor_lm(continuous.study.to_numpy())
    )


def stage_seconds(lab):
    seconds = Counter()
    for log in lab.results.rglob("*.log"):
        for stage, spent in re.findall(r"^(?:\w+\.)?(\w+).*: done in ([\d.]+) s", log.read_text(), re.MULTILINE):
            seconds[stage] += float(spent)
    return ", ".join(f"{stage} {spent:.1f} s" for stage, spent in seconds.most_common())


def whole_database(folder):
    lab, loops = database(folder / "two cores"), refit_loops()
    full, stages = run(lab), stage_seconds(lab)
    show("1,000 series in 10 studies", full, f"1/{loops / full.cpu:.0f} of the statsmodels loops' {loops:,.0f} s CPU")
    show("Its stages", "", stages)
    alone = run(database(folder / "one core"), cores=1)
    show("The same on one core", alone, f"two cores are {alone.wall / full.wall:.2f} times as fast")
    empty = Lab(folder / "empty")
    empty.write("Snakefile", "rule all:\n    input: []\n")
    nothing = min(timed(empty, [sys.executable, "-m", "snakemake", "--cores", "2"]) for _ in range(3))
    night = min(run(lab) for _ in range(3))
    show("A night with no change", night, f"{night.wall / nothing.wall:.2f} times Snakemake's empty run")
    small = run(database(folder / "small studies", TYPES * 20, series=1))
    show("200 studies of one series", small, f"{small.wall / full.wall:.2f} times the full run")


def one_study(folder):
    for study_type in ("binomial", "continuous"):
        two, one = (run(database(folder / f"{study_type} {cores}", [study_type], 1000), cores) for cores in (2, 1))
        show(f"1,000 {study_type} series in one study", two, f"two cores are {one.wall / two.wall:.2f} times as fast")


def many_rows(folder):
    fewer, more = (run(database(folder / f"rows {animals}", ["continuous"], 50, animals)) for animals in (100, 1000))
    show("100,000 rows in 50 series", fewer)
    show("1,000,000 rows in 50 series", more, f"{more.cpu / fewer.cpu:.1f} times the CPU")


if __name__ == "__main__":
    print("| Work | Wall time | Comparison |\n|---|---|---|")
    for benchmark in (whole_database, one_study, many_rows):
        if benchmark.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                benchmark(Path(scratch))
