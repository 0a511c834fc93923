"""Sorts the groups of an assessed cluster into controls and doses, and tests the doses against the control."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from predint_lib.analysis.series import SeriesInput
from predint_lib.analysis.units import MixedUnitsError, to_one_unit
from predint_lib.design.levels import by_appearance, natural_key
from predint_lib.design.observations import CONTROL, DOSE, Observations
from predint_lib.design.question import Question
from predint_lib.errors import NoLimitsError
from predint_lib.results.assessment import Comparison, DoseGroup
from predint_lib.results.naming import spoken
from predint_lib.results.records import FutureRow

_VEHICLE = re.compile(r"vehicle|solvent|placebo|excipient|carrier|diluent|\bveh\b|dmso", re.IGNORECASE)
_NO_VEHICLE = re.compile(r"untreated|na[iï]ve|sham|water|saline|\bair\b|pair.?fed|negative|blank", re.IGNORECASE)
_POSITIVE = re.compile(r"\bpos(itive)?[\W_]*(control|ctrl|$)", re.IGNORECASE)


def _dose(rows: Observations, name: str) -> float | None:
    """Where no key names the doses, a group that is named by a number has that dose."""
    doses = np.unique(rows.extras.get(DOSE, []))
    with suppress(ValueError):
        doses = doses if DOSE in rows.extras else np.array([float(name)])
    return float(doses[0]) if len(doses) == 1 and np.isfinite(doses[0]) else None


def _group(question: Question, at: int, name: str, rows: Observations, is_alone: bool) -> DoseGroup:
    dose, size = _dose(rows, name), float(_units(question, rows).size.sum())
    # Without `control`, the history's rows all count as controls, and so does a group that has no other beside it.
    flags = rows.extras[CONTROL] == 1 if CONTROL in rows.extras else np.array([dose == 0 or (is_alone and not dose)])
    if flags.all():
        return DoseGroup(at, name, size, dose, True)
    remark = "Not tested: it has no dose." if not dose else ""
    remark = "Not tested: a positive control." if _POSITIVE.search(name) else remark
    remark = "Not tested: it mixes controls and other rows, which `group` must part." if flags.any() else remark
    return DoseGroup(at, name, size, dose, False, remark=remark)


def _likeness_to_vehicle(question: Question, group: DoseGroup, rows: Observations) -> tuple[bool, bool, bool]:
    described = [each[name] for each in (rows.labels, rows.spare) for name in question.control if name in each]
    words = " ".join([group.name, *(text for each in described for text in each.present())])
    return bool(_VEHICLE.search(words)), not _NO_VEHICLE.search(words), group.dose == 0


def _units(question: Question, rows: Observations) -> Observations:
    """One row for each animal or plate, also where the model keeps several."""
    if question.animal not in rows:
        return rows
    return question.outcome.dosed_units(rows, by_appearance(replace(question.animals, within=()).codes(rows)))


def _ignored(question: Question, rows: Observations) -> list[str]:
    """The covariates, and the random columns such as cages that vary within a group."""
    random = [name for name in question.terms.random_columns if name != question.animal and name in rows.labels]
    return [*rows.covariates, *(name for name in random if len(rows.labels[name].present()) > 1)]


def _tested(question: Question, found: Comparison, rows: dict[int, Observations]) -> Comparison:
    controls = [group for group in found.groups if group.is_control]
    if not controls:
        return replace(found, remarks=["Not tested: no concurrent control has a value."])
    control = max(controls, key=lambda group: _likeness_to_vehicle(question, group, rows[group.at]))
    groups = [replace(group, is_reference=group is control) for group in found.groups]
    found, dosed = replace(found, groups=groups), [each for each in groups if not (each.is_control or each.remark)]
    if not dosed:
        return found
    doses = np.array([each.dose or 0 for each in (control, *dosed)], dtype=float)
    try:
        if len({id(rows[each.at]) for each in dosed}) < len(dosed):
            raise NoLimitsError("Not tested: a random term of the formula parts the groups. Name the `animal`.")
        if not np.ptp(doses):
            raise NoLimitsError("Not tested: the control has the same dose as the other groups.")
        units, sides = [_units(question, rows[each.at]) for each in (control, *dosed)], question.settings.alternative
        tests, (p_values, p_trend) = question.outcome.compare(units, doses, sides, bool(question.animal))
        if np.isnan(p_trend):
            raise NoLimitsError("Not tested: no group has several animals or plates that differ.")
    except NoLimitsError as error:
        return replace(found, remarks=[str(error)])
    p_of = dict(zip((each.at for each in dosed), p_values.tolist(), strict=True))
    remarks = [f"The tests use the control {control.name!r}."] * (len(controls) > 1)
    remarks += [f"The tests are not adjusted for {name!r}." for name in _ignored(question, rows[control.at])]
    groups = [replace(group, p_control=p_of.get(group.at)) for group in groups]
    return replace(found, groups=groups, tests=tests, p_trend=p_trend, remarks=remarks)


def comparisons(given: SeriesInput, future: Sequence[FutureRow]) -> Iterator[Comparison]:
    """`future` describes the rows of the series' result. Those without a value are left out."""
    question, rows, is_future, refusal = given.question, given.rows, given.roles.equal("future"), []
    try:
        rows = to_one_unit(question, given.place.key, rows, given.roles.equal("history"), is_future)[0]
    except MixedUnitsError:
        refusal = ["Not tested: the units differ."]
    rows = question.one_row_per_animal(rows[is_future])
    rows = rows[np.isfinite(rows.value)]
    columns, members = [name for name in question.group_columns if name in rows.labels], defaultdict(list)
    for at, key in enumerate(zip(rows.named(question.fixed_factors(rows)), rows.named(columns), strict=True)):
        members[key].append(at)
    rows_of = {key: rows[np.array(at)] for key, at in members.items()}
    for stratum in dict.fromkeys(row.stratum for row in future):
        keys = {at: (stratum, row.group) for at, row in enumerate(future) if row.stratum == stratum}
        own = {at: rows_of[key] for at, key in keys.items() if key in rows_of and future[at].observed is not None}
        groups = [
            _group(question, at, spoken(future[at].group, is_bare=True), each, len(set(keys.values())) == 1)
            for at, each in own.items()
        ]
        groups.sort(key=lambda each: (not each.is_control, bool(each.remark), each.dose or 0, natural_key(each.name)))
        found = Comparison("; ".join(filter(None, [given.place.label, stratum])), stratum, groups, remarks=refusal)
        if groups:
            yield found if refusal else _tested(question, found, own)
