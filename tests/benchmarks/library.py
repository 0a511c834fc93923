"""The library's speed and memory beside its baselines, as Markdown: `python -m tests.benchmarks.library`.

All times are CPU time on one core, through the public functions. All data are simulated.
"""

import multiprocessing
import os
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from timeit import timeit

import numpy as np
from threadpoolctl import threadpool_limits

from predint_lib import PredintWarning, beta_bin_pi, neg_bin_pi, quasi_bin_pi, quasi_pois_pi
from tests.benchmarks.library_cases import binomial, counts, crossed, nested, one_factor, paper_design

# Each makes its case; given a number, with so many clusters or levels.
MODELS = {
    "Quasi-binomial, 10 clusters": partial(binomial, quasi_bin_pi),
    "Beta-binomial, 10 clusters": partial(binomial, beta_bin_pi),
    "Quasi-Poisson, 10 clusters": partial(counts, quasi_pois_pi),
    "Negative binomial, 28 clusters with exposures": lambda clusters=28: counts(neg_bin_pi, clusters, uneven=True),
    "The paper's crossed design": paper_design,
    "One factor, 200 studies of about 10": one_factor,
    "Nested, 20 laboratories by 10 studies": nested,
    "Crossed, 50 subjects by 6 runs, a tenth missing": crossed,
}
TENFOLD = dict(zip(MODELS, (100, 100, 100, 280, 30, 2000, 200, 500), strict=True))
LARGE = {
    "One factor, 20,000 rows in 1,000 levels": lambda: one_factor(1000, 20),
    "Crossed, 100 subjects by 50 runs, a tenth missing": lambda: crossed(100, 50),
    "Quasi-binomial, 2,000 groups of 1,000 to 3,000": lambda: binomial(quasi_bin_pi, 2000, 2000, uneven=True),
    "Quasi-binomial, 10 groups of 150,000": lambda: binomial(quasi_bin_pi, 10, 150_000, 0.002, 20),
    "Quasi-binomial, 285 groups of about 150,000": lambda: binomial(quasi_bin_pi, 285, 150_000, 0.002, 20, True),
    "Beta-binomial, 285 groups of about 150,000": lambda: binomial(beta_bin_pi, 285, 150_000, 0.002, 20, True),
    "Quasi-Poisson, 10 counts of about 3 million": lambda: counts(quasi_pois_pi, 10, 3e6),
    "Negative binomial, 28 counts of 3 to 9 million": lambda: counts(neg_bin_pi, 28, 3e6, uneven=True),
}


def seconds(*works):
    """The median time of each, from 5 to 25 runs. They take turns, so that a busy spell slows them all alike."""
    rounds = []
    while len(rounds) < 5 or (np.sum(rounds) < 1 and len(rounds) < 25):
        rounds.append([timeit(work, timer=time.process_time, number=1) for work in works])
    return np.median(rounds, axis=0)


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def heading(title, *columns):
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def milliseconds(duration):
    return f"{1000 * duration:,.{1 if duration < 0.1 else 0}f} ms"


def against_baselines():
    # Imported here, so that statsmodels is no part of the memory that the child processes report.
    from tests.benchmarks import baselines

    def statsmodels(name, loop):
        return name, lambda case: loop(case.data)

    boot_mer = "bootMer", lambda case: baselines.boot_mer(case.formula, case.data)
    rivals = [
        [statsmodels("GLM", baselines.binomial_glm)],
        [statsmodels("GLM", baselines.binomial_glm)],
        [statsmodels("GLM", baselines.poisson_glm)],
        [statsmodels("NegativeBinomial", baselines.negative_binomial)],
        [statsmodels("MixedLM", baselines.mixed_lm), boot_mer],
        [boot_mer],
        [boot_mer],
        [boot_mer],
    ]
    heading("10,000 replicates", "Work", "Time", "Random numbers alone", "Baseline", "Times faster")
    for (name, make), of_model in zip(MODELS.items(), rivals, strict=True):
        case = make()
        own, floor = seconds(case.run, case.draw_only)
        for rival, measure in of_model:
            comparison = [f"{rival} is not installed", ""]
            if (theirs := measure(case)) is not None:
                comparison = [f"{rival} {theirs:.0f} s", f"{theirs / own:,.0f}"]
            row(name, milliseconds(own), milliseconds(floor), *comparison)


def _alone(name, nboot):
    """Time and peak megabytes of a whole process. Its own high-water mark, since getrusage inherits the parent's."""
    warnings.simplefilter("ignore", PredintWarning)
    case, start = {**MODELS, **LARGE}[name](), time.process_time()
    case.run(nboot)
    duration, status = time.process_time() - start, Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return duration, next((int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith("VmHWM")), None)


def in_a_new_process(name, nboot):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        duration, peak = pool.submit(_alone, name, nboot).result()
    memory = "needs Linux" if peak is None else f"{peak:.0f} MB"
    return milliseconds(duration), memory


def growth():
    def factor(ratio):
        return f"× {ratio:.1f}"

    heading(
        "Growth", "Work", "10 × the clusters or levels", "10 × the replicates", "A million replicates", "Peak memory"
    )
    for name, make in MODELS.items():
        case = make()
        base, larger, longer = seconds(case.run, make(TENFOLD[name]).run, partial(case.run, 100_000))
        row(name, factor(larger / base), factor(longer / base), *in_a_new_process(name, 1_000_000))


def large_inputs():
    heading("Large inputs, 10,000 replicates", "Work", "Time", "Peak memory")
    for name in LARGE:
        row(name, *in_a_new_process(name, 10_000))


def main():
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for R and the child processes
    warnings.simplefilter("ignore", PredintWarning)
    with threadpool_limits(1):
        against_baselines()
        growth()
        large_inputs()


if __name__ == "__main__":
    main()
