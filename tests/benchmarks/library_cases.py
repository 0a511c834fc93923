"""Simulated histories for the library benchmark, each with the public call that gives its limits."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

import predint_lib


@dataclass(frozen=True)
class Case:
    data: pd.DataFrame
    function: Callable
    formula: str = ""
    draws: int = 0  # the random numbers that one replicate needs, at least

    def run(self, nboot=10_000):
        """From the table to the limits, the fit included."""
        source = predint_lib.lmer(self.formula, self.data) if self.formula else self.data
        return self.function(source, nboot=nboot, seed=1)

    def draw_only(self, nboot=10_000):
        rng = np.random.default_rng(1)
        for _ in range(nboot // 1000):
            (rng.standard_normal if self.formula else rng.random)((self.draws, 1000))


def binomial(function, clusters=10, size=50, prob=0.2, phi=3, uneven=False):
    sizes = np.random.default_rng(1).integers(size // 2, 3 * size // 2, clusters) if uneven else size
    return Case(predint_lib.rqbinom(clusters, sizes, prob, phi, seed=1), function, draws=clusters + 1)


def counts(function, clusters=10, rate=30.0, kappa=0.05, uneven=False):
    exposure = np.random.default_rng(1).integers(1, 4, clusters) if uneven else np.ones(clusters)
    y = predint_lib.rnbinom(clusters, rate, kappa, offset=exposure, seed=1)
    return Case(pd.DataFrame({"y": y, "exposure": exposure}), function, draws=clusters + 1)


def _continuous(formula, terms, draws, **factors):
    rng = np.random.default_rng(1)
    y = rng.normal(100, 1, len(terms[0])) + sum(rng.normal(0, 0.8, each.max() + 1)[each] for each in terms)
    return Case(pd.DataFrame({"y": y, **factors}), predint_lib.lmer_pi_unstruc, formula, draws)


def paper_design(levels=3):
    a, b, _ = np.indices((levels, 3, 3)).reshape(3, -1)
    return _continuous("y ~ (1|a) + (1|b) + (1|a:b)", [a, b, 3 * a + b], 6, a=a, b=b)


def _studies(count, animals):
    return np.repeat(np.arange(count), np.random.default_rng(2).integers(animals - 3, animals + 4, count))


def one_factor(studies=200, animals=10):
    study = _studies(studies, animals)
    return _continuous("y ~ (1|study)", [study], studies + 2, study=study)


def nested(labs=20):
    study = _studies(10 * labs, 10)
    return _continuous("y ~ (1|lab/study)", [study // 10, study], 11 * labs + 2, lab=study // 10, study=study)


def crossed(subjects=50, runs=6):
    kept = np.random.default_rng(3).permutation(runs * subjects)[: round(0.9 * runs * subjects)]
    subject, run = np.divmod(kept, runs)
    return _continuous("y ~ (1|subject) + (1|run)", [subject, run], subjects + 2 * runs + 1, subject=subject, run=run)
