"""How often each check fires: on simulated histories that fit their model, and on ones with a planted fault."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from predint_lib.common.arrays import Floats, Ints
from predint_lib.design.checks import Evidence, examine
from predint_lib.design.formula import Formula, parse_formula
from predint_lib.design.levels import Labels
from predint_lib.design.observations import Observations
from predint_lib.design.outcomes.counts import Counts
from predint_lib.design.outcomes.events import Events
from predint_lib.design.outcomes.measurements import Measurements
from predint_lib.design.question import Question
from predint_lib.design.request import Request
from predint_lib.stats.diagnostics import Context, diagnose
from predint_lib.stats.families import FAMILIES
from predint_lib.stats.methods.pivots import stream
from predint_lib.stats.problem import Problem
from predint_lib.validation.grid import GROUP_MEAN, SAME_STUDY, SEED, Cell, truth

OF_TIME = ("step", "drift", "run")
OF_QUESTION = (
    "ignored_column",
    "repeated_animal",
    "unequal_spread",
    "missing_interaction",
    "pooled_disagree",
    "history_outside",
)
OF_MODEL = ("dominant_cluster", "skewness", "outlier")
CHECKS = OF_TIME + OF_QUESTION + OF_MODEL
# A warning that states a fact, such as `few_levels`, has no false alarms.
TOGETHER = {"time": OF_TIME, "time and question": OF_TIME + OF_QUESTION, "all": CHECKS}

CELLS = [
    Cell(model, design, clusters, mean, dispersion, *((1, GROUP_MEAN) if mean is None else (4, SAME_STUDY)))
    for model, design, mean, dispersion in (
        ("quasi_binomial", "groups of 50", 0.2, 1),
        ("quasi_binomial", "groups of 50", 0.01, 3),
        ("beta_binomial", "groups of 10 to 90", 0.05, 3),
        ("quasi_poisson", "equal exposures", 1.0, 5),
        ("negative_binomial", "exposures 0.5 to 1.5", 10.0, 3),
        ("linear_mixed", "one factor, unequal", None, 0.3),
        ("linear_mixed", "one factor and sex", None, 0.3),
        ("linear_mixed", "nested", None, 0.3),
        ("linear_mixed", "crossed", None, 0.3),
    )
    for clusters in (10, 20, 50)
]
_FORMULAS = {"nested": "(1|study/site)", "crossed": "(1|study) + (1|site)", "one factor and sex": "sex + (1|study)"}


@dataclass(frozen=True)
class Alarms:
    """Shares of the histories."""

    false_alarms: dict[str, float]  # for each check, and each entry of TOGETHER
    power: dict[str, float]  # for each fault


class Laboratory:
    """A cell's design as a laboratory keeps it: dated, with columns that explain nothing, and a pooled future."""

    def __init__(self, cell: Cell, rng: Generator) -> None:
        self.cell, self.truth = cell, truth(cell)
        history = self.truth.history
        self.study: Ints = history.levels[0] if history.terms else np.arange(len(history.y))
        self.sex = history.fixed[:, -1].astype(int) if history.terms else self.study
        self.site = history.levels[-1] if history.terms else self.study
        self.is_late, count = 2 * self.study >= cell.clusters, len(self.study)
        self.spare = {
            f"of_study_{levels}": rng.permutation(np.arange(cell.clusters) % levels)[self.study] for levels in (2, 3, 4)
        }
        if history.terms:
            self.spare |= {
                "room": rng.permutation(np.arange(count) % 2),
                "pair": np.arange(count) // 2,
                "side": np.arange(count) % 2,
            }

    @cached_property
    def question(self) -> Question:
        terms = parse_formula(f"y ~ {_FORMULAS.get(self.cell.design, '(1|study)')}")
        outcomes = {"binomial": Events("y", "n"), "count": Counts("y"), "continuous": Measurements(terms)}
        outcome = outcomes[FAMILIES[self.cell.model].response]
        terms = Formula.of_response("y") if outcome.sums_clusters else terms
        return Question(
            outcome, self.cell.model, self.cell.settings, terms, cluster="study", cluster_columns=("study",)
        )

    @property
    def is_discrete(self) -> bool:
        return self.question.outcome.sums_clusters

    @cached_property
    def _history(self) -> Observations:
        columns = {"study": self.study, "site": self.site, "sex": self.sex}
        used = ["study"] if self.is_discrete else self.question.terms.predictors
        return replace(
            Observations.of(self.truth.history.y, self.truth.history.size),
            day=30.0 * self.study,
            labels={name: Labels.of(columns[name]) for name in used},
            spare={name: Labels.of(codes) for name, codes in self.spare.items()},
        )

    def draw_future(self, rng: Generator) -> Floats:
        """Four groups of one study; or four times five animals, of which only the differences matter."""
        if self.is_discrete:
            return self.truth.draw_future(rng, 1)[:, 0]
        return np.sqrt(self.truth.parameters[len(self.truth.history.terms)]) * rng.standard_normal(20)

    def moved(self, values: Floats, sds: Floats) -> Floats:
        """Shifts values by so many SDs of one cluster's value or mean, as far as they can go."""
        model, history = self.truth, self.truth.history
        if not self.is_discrete:
            variances = model.parameters[: len(history.terms) + 1]
            sizes = [len(np.unique(codes[self.study == 0])) for codes in history.levels]
            is_shared = self.cell.design == "crossed"  # then the second term is the same for all clusters
            parts = variances / [*sizes, len(self.study) / self.cell.clusters]
            return values + sds * np.sqrt(parts.sum() - is_shared * parts[1])
        size = history.size if len(values) == len(history.y) else model.future.size
        sd = model.pred_se[0] / np.sqrt(1 + 1 / self.cell.clusters) * size / model.future.size[0]
        # Counts move by whole events, on average by the right amount.
        shift = np.diff(np.rint(np.cumsum(sds * sd)), prepend=0)
        return np.clip(values + shift, 0, size if isinstance(self.question.outcome, Events) else np.inf)

    def warnings(self, y: Floats, future: Floats) -> set[str]:
        model = self.truth.fitted_to(y)
        sizes = model.future.size if self.is_discrete else None
        parts = {"part": Labels.of(np.arange(len(future)) * 4 // len(future))}
        request = Request(replace(Observations.of(future, sizes), spare=parts), apart=())
        first, rows = np.zeros(1, dtype=np.int64), np.arange(len(y))
        problem = Problem(self.cell.model, model.history, model.future, self.cell.settings, 0, first, future[:1], rows)
        evidence = Evidence(self.question, replace(self._history, value=y), request, problem, model)
        return {note.code for note in (*examine(evidence), *diagnose(model, Context([""] * len(y)))) if note.is_warning}


@dataclass(frozen=True)
class Fault:
    plant: Callable[[Laboratory, Floats, Generator], Floats]
    designs: Collection[str] = ()  # those in which it can occur, if not all
    is_in_future: bool = False

    def warnings(self, lab: Laboratory, y: Floats, future: Floats, rng: Generator) -> set[str]:
        if self.is_in_future:
            return lab.warnings(y, self.plant(lab, future, rng))
        return lab.warnings(self.plant(lab, y, rng), future)


_CONTINUOUS = {cell.design for cell in CELLS if cell.mean is None}
# Each is named as the check that should catch it.
FAULTS = {
    "step of 1": Fault(lambda lab, y, _: lab.moved(y, 1.0 * lab.is_late)),
    "step of 2": Fault(lambda lab, y, _: lab.moved(y, 2.0 * lab.is_late)),
    "drift": Fault(lambda lab, y, _: lab.moved(y, 3 * lab.study / lab.study.max())),
    "ignored_column": Fault(lambda lab, y, _: lab.moved(y, 3.0 * lab.spare["of_study_2"])),
    "pooled_disagree": Fault(lambda lab, y, _: lab.moved(y, 5.0 * (np.arange(len(y)) < len(y) / 4)), is_in_future=True),
    # From an SD of √0.7 to twice that.
    "unequal_spread": Fault(lambda lab, y, rng: y + lab.sex * rng.normal(0, 1.45, len(y)), ["one factor and sex"]),
    "missing_interaction": Fault(
        lambda lab, y, rng: y + rng.normal(0, 0.6, (lab.cell.clusters, 10))[lab.study, lab.site], ["crossed"]
    ),
    "dominant_cluster": Fault(lambda lab, y, _: lab.moved(y, 8.0 * (lab.study == 0))),
    "skewness": Fault(lambda lab, y, _: np.exp(0.6 * y), _CONTINUOUS),
    "outlier": Fault(lambda lab, y, _: y + 10.0 * (np.arange(len(y)) == 0), _CONTINUOUS),
}
_POWER_EVERY = 5  # a power needs fewer histories than a rate of false alarms


def _share(found: list[set[str]], checks: Collection[str]) -> float:
    return sum(not codes.isdisjoint(checks) for codes in found) / len(found)


def measure_alarms(index: int, histories: int) -> Alarms:
    cell = CELLS[index]
    lab, sound = Laboratory(cell, stream(SEED, index)), []
    faulty: dict[str, list[set[str]]] = {
        name: [] for name, fault in FAULTS.items() if not fault.designs or cell.design in fault.designs
    }
    for history in range(histories):
        rng = stream(SEED, index, history + 1)
        y, future = lab.truth.draw_history(rng), lab.draw_future(rng)
        sound.append(lab.warnings(y, future))
        for name, found in faulty.items() if history % _POWER_EVERY == 0 else ():
            found.append(FAULTS[name].warnings(lab, y, future, rng))
    power = {}
    for name, found in faulty.items():
        check = name.split()[0]
        power[name] = _share(found, [check])
        if check in OF_TIME:
            power[f"{name}, any shape"] = _share(found, OF_TIME)
    counted = {check: (check,) for check in CHECKS} | TOGETHER
    return Alarms({name: _share(sound, checks) for name, checks in counted.items()}, power)
