"""The approximation of the limits without one study, held against limits that are computed without it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from predint_lib.stats.influence import influence
from tests.lab import Shaped

STUDIES = 8


def simulated(kind, rng):
    """The first study stands apart, so that leaving it out matters."""
    effect = rng.normal(0, 0.1, STUDIES) + 0.5 * (np.arange(STUDIES) == 0)
    if kind == "continuous":
        study = np.repeat(np.arange(STUDIES), 6)
        data = pd.DataFrame({"study": study, "y": np.exp(3 + effect[study] + rng.normal(0, 0.15, len(study)))})
        return "formula: log(y) ~ (1|study), future: {mean_of: 6}", data
    data = pd.DataFrame({"study": range(STUDIES), "n": 100, "y": rng.binomial(100, 0.2 * np.exp(effect))})
    return "events: y, total: n" if kind == "binomial" else "count: y", data


def upper_limits(kind, seed, method):
    """With all studies; and without each, as computed and as approximated. The scale is the interval's width."""
    keys, data = simulated(kind, np.random.default_rng(seed))
    keys = f"type: {kind}, {keys}, cluster: study, method: {method}"
    result = Shaped(keys, data).results[0]
    problem, row = result.series.problem, result.interval.rows[0]
    effect = influence(problem, result.series.points.group[problem.source_rows])
    values = np.linspace(row.expected, 3 * row.upper, 1500)
    sides = np.array([effect.sides(replace(row, observed=value)) for value in values])
    computed = np.array([Shaped(keys, data[data["study"] != each]).row["upper"] for each in range(STUDIES)])
    width = row.upper - row.lower
    return row.upper / width, computed / width, values[(sides == 1).argmax(axis=0)] / width


@pytest.mark.parametrize("kind", ["continuous", "binomial", "count"])
def test_the_limits_move_as_those_of_a_new_bootstrap_do(kind):
    whole, computed, approximated = upper_limits(kind, 1, "calibrated")
    assert computed.argmin() == approximated.argmin() == 0
    assert whole - computed[0] > 0.1
    assert approximated == pytest.approx(computed, abs=0.1)


def test_nothing_is_said_of_three_studies():
    data = pd.DataFrame({"y": [10, 14, 19]})
    problem = Shaped("type: count, count: y, method: asymptotic", data).series[0].problem
    assert influence(problem, np.arange(3)) is None
