"""Sorts the groups of an assessed cluster into controls, doses and positive controls, and tests the doses."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from predint_lib.analysis.conditions import acknowledged
from predint_lib.analysis.design_warnings import design_warnings
from predint_lib.analysis.series import SeriesInput
from predint_lib.analysis.survival import MORTALITY
from predint_lib.analysis.units import MixedUnitsError, to_one_unit
from predint_lib.common import vocabulary
from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.labels import spoken
from predint_lib.design.continuous import equal_parts
from predint_lib.design.fixed import covariate_values
from predint_lib.design.levels import Labels, combine, natural_key, ranks, varies_within
from predint_lib.design.observations import ANIMALS, CONTROL, DOSE, LEFT_OUT, POSITIVE, SURVIVORS, Observations
from predint_lib.design.question import Question
from predint_lib.errors import NoLimitsError, Note
from predint_lib.results.assessment import DOWN, LEVEL, UP, Comparison, DoseGroup
from predint_lib.results.records import FutureRow
from predint_lib.stats.groups import misfit
from predint_lib.stats.groups.compare import Groups, Tested, compare

_ORDER = ("control", "dose", "positive")
# Means that differ by less than this share are equal but for rounding.
_SAME = 1e-12
_NOBODY_AT_RISK = "Not tested or judged: adjusted for their early deaths, its animals count as less than one."


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _dose(rows: Observations, name: str) -> float | None:
    """Where no key names the doses, a group that is named by a number has that dose."""
    doses = np.unique(rows.extras.get(DOSE, []))
    with suppress(ValueError):
        doses = doses if DOSE in rows.extras else np.array([float(name)])
    return _number(doses[0]) if len(doses) == 1 else None


@dataclass(frozen=True)
class _Endpoint:
    """The assessed rows of one series and stratum."""

    question: Question
    rows: Observations  # one for each animal, unless the model keeps several
    members: Mapping[str, Ints]  # the positions of each group's rows, by the group's label
    rules: Mapping[str, int]  # for the groups that are left out of the tests, the number of the rule
    blanks: Mapping[str, int]  # how many rows of each group have no value

    @classmethod
    def each_of(cls, question: Question, given: Observations) -> dict[str, "_Endpoint"]:
        columns = [name for name in question.group_columns if name in given.labels]

        def places(rows: Observations) -> Iterator[tuple[str, str]]:
            return zip(rows.named(question.fixed_factors(rows)), rows.named(columns), strict=True)

        rows = question.one_row_per_animal(given)
        blanks: dict[str, Counter[str]] = defaultdict(Counter)
        for stratum, group in places(rows[np.isnan(rows.value)]):
            blanks[stratum][group] += 1
        rows = rows[np.isfinite(rows.value)]
        strata: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for at, (stratum, group) in enumerate(places(rows)):
            strata[stratum][group].append(at)
        # The row that a rule matches may have no value, as a plate that was too toxic to count.
        rules: dict[str, dict[str, int]] = defaultdict(dict)
        if LEFT_OUT in given.extras:
            matched = given[given.extras[LEFT_OUT] > 0]
            for (stratum, group), rule in zip(places(matched), matched.extras[LEFT_OUT], strict=True):
                rules[stratum].setdefault(group, int(rule))
        return {
            name: cls(question, rows, {group: np.array(at) for group, at in own.items()}, rules[name], blanks[name])
            for name, own in strata.items()
        }

    def of(self, group: str) -> Observations:
        return self.rows[self.members[group]]

    @cached_property
    def unit(self) -> tuple[str, Labels] | None:
        """What was dosed, where that has several rows: a litter or a cage of the formula, or else the animal.

        Events and counts have no formula, so there a column that is named as a litter counts.
        """
        question, rows = self.question, self.rows
        at = np.concatenate(list(self.members.values()))
        own = rows[at]
        groups = own.codes(name for name in question.group_columns if name in own.labels)

        def is_dosed(name: str) -> bool:
            """Each dose may have its own cage 1. An operator or a run, which all doses share, is not dosed."""
            labels = own.labels[name]
            is_shared = vocabulary.is_time(name) or vocabulary.is_study(name) or not question.is_nested(name)
            is_within = not (is_shared and varies_within(ranks(labels.codes), groups))
            return vocabulary.is_enclosure(name) or (len(labels.present()) > 1 and is_within)

        terms = [name for name in question.terms.random_columns if name in own.labels and name != question.animal]
        found = {name: rows.labels[name] for name in terms if name not in question.cluster_columns and is_dosed(name)}
        if question.outcome.sums_clusters:
            found |= {name: each for name, each in rows.spare.items() if vocabulary.is_litter(name)}
        # A litter or a cage is larger than an animal. Of several, the one with fewest levels is dosed.
        animals = question.animals.codes(own) if question.animal in own else np.arange(len(own))
        for name in sorted(found, key=lambda name: len(found[name][at].present())):
            if any(found[name][at].present()) and not varies_within(ranks(animals), found[name].codes[at]):
                return name, found[name]
        return (question.animal, rows.column(question.animal)) if question.animal and question.animal in rows else None

    def unit_codes(self, at: Ints) -> Ints | None:
        """A row with a blank label is a unit of its own."""
        if not self.unit:
            return None
        labels = self.unit[1][at]
        return ranks(np.where(labels.equal(""), -1 - np.arange(len(at)), labels.codes))

    def rows_of(self, labels: Sequence[str]) -> tuple[Ints, Ints]:
        """The positions of these groups' rows, and for each the place of its group among them."""
        members = [self.members[label] for label in labels]
        return np.concatenate(members), np.repeat(np.arange(len(labels)), list(map(len, members)))

    def _in_equal_parts(self, rows: Observations, units: Ints) -> Observations:
        """Weighs the rows so that a cage's mean is that of its litters' means, as it is for the limits."""
        question = self.question
        inner = [name for name in question.terms.random_columns if question.is_nested(name) or name == question.animal]
        levels = [combine([units, rows.codes([name])], len(rows)) for name in inner if name in rows]
        if not (levels := [each for each in levels if each.max() > units.max()]):
            return rows
        return replace(rows, size=equal_parts(units, sorted(levels, key=np.max)))

    def groups(self, labels: Sequence[str], doses: Floats) -> Groups:
        """As the tests take them. The first is the control."""
        at, group = self.rows_of(labels)
        rows, units = self.rows[at], self.unit_codes(at)
        if units is not None:
            rows = self._in_equal_parts(rows, combine([group, units], len(at)))
        return self.question.outcome.for_tests(rows, group, doses, units, covariate_values(self.question.terms, rows))

    def level(self, label: str) -> float:
        """A group's mean on the model's scale, or its rate. NaN if that is unknown."""
        with suppress(NoLimitsError):
            return float(self.groups([label], np.zeros(1)).rates[0])
        return np.nan

    def described(self, at: int, label: str, is_alone: bool) -> DoseGroup:
        rows, name, question = self.of(label), spoken(label, is_bare=True), self.question
        dose, sums = _dose(rows, name), {name: float(each.sum()) for name, each in rows.extras.items()}
        units = self.unit_codes(self.members[label])
        size = float(rows.size.sum() if units is None or question.outcome.sums_clusters else units.max() + 1)
        group = DoseGroup(at, name, sums.get(ANIMALS, size), dose, "dose", survivors=sums.get(SURVIVORS))
        group = replace(group, adjusted_size=size if question.survival or not question.outcome.can_be_tested else None)
        # Without `control`, the history's rows all count as controls, and so does a group that has no other beside it.
        are_controls = rows.extras.get(CONTROL, np.array([dose == 0 or (is_alone and not dose)])) == 1
        is_positive = sums.get(POSITIVE, 0) > 0 or (not are_controls.all() and vocabulary.is_positive_control(name))
        if is_positive:
            return replace(group, role="positive", remark="Not tested: a positive control.")
        if are_controls.all():
            return replace(group, role="control")
        if are_controls.any():
            return replace(group, remark="Not tested: it mixes controls and other rows, which `group` must part.")
        if question.survival and size < 1:
            return replace(group, remark=_NOBODY_AT_RISK)
        if rule := self.rules.get(label):
            reason = question.tests.leave_out[rule - 1].reason
            return replace(group, left_out=reason, remark=f"Left out of the tests: {reason.rstrip('.')}.")
        return replace(group, remark="" if dose else "Not tested: it has no dose.")

    def likeness_to_vehicle(self, label: str, group: DoseGroup) -> tuple[bool, bool, bool]:
        rows = self.of(label)
        described = [each[name] for each in (rows.labels, rows.spare) for name in self.question.control if name in each]
        words = " ".join([group.name, *(text for each in described for text in each.present())])
        return vocabulary.is_vehicle(words), not vocabulary.is_untreated(words), group.dose == 0

    def reference(self, groups: Mapping[str, DoseGroup]) -> str | None:
        """The label of the control that the others are compared with."""
        controls = [label for label, group in groups.items() if group.is_control]
        return max(controls, key=lambda label: self.likeness_to_vehicle(label, groups[label]), default=None)


def _place(group: DoseGroup) -> tuple[object, ...]:
    """Controls come first, then the doses in rising order, groups without a dose, and the positive controls."""
    return _ORDER.index(group.role), not group.dose and bool(group.remark), group.dose or 0, natural_key(group.name)


def _against(question: Question, group: DoseGroup, level: float, control: float) -> DoseGroup:
    """The group with its direction and fold change."""
    if group.remark == _NOBODY_AT_RISK:
        return group
    differs = abs(level - control) > _SAME * max(abs(level), abs(control))
    fold = _number(level / control) if question.outcome.has_folds and control > 0 else None
    return replace(group, direction=(UP if level > control else DOWN) if differs else "", fold=fold)


def _run_tests(endpoint: _Endpoint, groups: Mapping[str, DoseGroup]) -> tuple[Groups, Tested, Tested]:
    """The first of `groups` is the control. Raises NoLimitsError with the reason where nothing can be tested."""
    question, doses = endpoint.question, np.array([group.dose or 0 for group in groups.values()], dtype=float)
    if not question.outcome.can_be_tested:
        raise NoLimitsError("Not tested: the tests need each animal's day of death, not the adjusted size alone.")
    data, tests = endpoint.groups(list(groups), doses), question.tests
    for name in filter(None, [tests.pairwise, tests.trend]):
        if reason := misfit(name, data.kind):
            raise NoLimitsError(f"Not tested: {reason}")
    pairwise, trend = compare(data, question.settings.alternative, tests.pairwise, tests.trend)
    if np.isnan(pairwise.p).all() and np.isnan(trend.p).all():
        raise NoLimitsError(pairwise.remark)
    return data, pairwise, trend


def _design_remarks(endpoint: _Endpoint, data: Groups | None) -> Iterator[Note]:
    if data is not None and _has_slopes(data):
        yield Note("tests_follow_design", f"The tests allow for {' and '.join(map(repr, endpoint.rows.covariates))}.")
    if endpoint.unit and endpoint.unit[0] != endpoint.question.animal:
        yield Note("tests_follow_design", f"Each {endpoint.unit[0]!r} counts once in the tests.")


def _has_slopes(data: Groups) -> bool:
    """Whether a covariate varies within a group, without which the tests cannot allow for it."""
    return any(varies_within(data.group, Labels.of(each).codes) for each in data.covariates.T)


def _directed(group: DoseGroup, p: float, direction: str, data: Groups) -> DoseGroup:
    """A test of ranks or of pooled doses may point another way than the group's mean. That counts if it finds one."""
    return replace(group, direction=direction) if direction and (p < LEVEL or _has_slopes(data)) else group


def _with_tests(
    endpoint: _Endpoint, found: Comparison, tested: dict[str, DoseGroup]
) -> tuple[Comparison, Groups | None]:
    """The comparison with the p-values of the `tested` groups, of which the first is the control."""
    try:
        data, pairwise, trend = _run_tests(endpoint, tested)
    except NoLimitsError as error:
        return replace(found, remarks=[str(error)], notes=list(_design_remarks(endpoint, None))), None
    control, *doses = tested.values()
    results = {
        group.at: _directed(replace(group, p_control=_number(p)), p, direction, data)
        for group, p, direction in zip(doses, pairwise.p, pairwise.direction, strict=True)
    }
    words = ", and ".join(filter(None, [pairwise.words, trend.words]))
    is_unadjusted = data.kind == "incidences" and data.weight is None and endpoint.question.response != MORTALITY
    has_several_controls = sum(group.is_control for group in found.groups) > 1
    remarks = [f"The tests use the control {control.name!r}." * has_several_controls, pairwise.remark, trend.remark]
    if next(iter(tested)) in endpoint.rules:
        remarks.append("A rule to leave groups out matches the control, which the tests need and keep.")
    return replace(
        found,
        groups=[results.get(group.at, group) for group in found.groups],
        tests=words + "; not adjusted for survival" * is_unadjusted,
        test=pairwise.name if pairwise.words else "",
        trend_test=trend.name if trend.words else "",
        p_trend=_number(trend.p[0]),
        trend=trend.direction[0],
        remarks=list(dict.fromkeys(filter(None, remarks))),
        notes=list(_design_remarks(endpoint, data)),
    ), data


def _with_all_doses(endpoint: _Endpoint, found: Comparison, every: dict[str, DoseGroup]) -> Comparison:
    """Adds what the tests give when no dose is left out."""
    try:
        data, pairwise, trend = _run_tests(endpoint, every)
    except NoLimitsError:
        return found
    results = zip(list(every.values())[1:], pairwise.p, pairwise.direction, strict=True)
    by_place = {group.at: group for group in found.groups}
    for group, p, direction in results:
        own = _directed(group, p, direction, data) if group.left_out else by_place[group.at]
        by_place[group.at] = replace(own, p_all_doses=_number(p))
    groups = list(by_place.values())
    return replace(found, groups=groups, p_trend_all_doses=_number(trend.p[0]), trend_all_doses=trend.direction[0])


def _passed_over(given: SeriesInput, endpoint: _Endpoint, groups: Mapping[str, DoseGroup], used: str) -> Iterator[Note]:
    """A vehicle group that `control` does not name, while the tests use a control that did not get the vehicle."""

    def is_vehicle(label: str) -> bool:
        return endpoint.likeness_to_vehicle(label, groups[label])[0] or vocabulary.is_solvent(groups[label].name)

    if is_vehicle(used) or not vocabulary.is_untreated(groups[used].name):
        return
    for label, group in groups.items():
        if group.role == "dose" and group.dose == 0 and is_vehicle(label):
            text = f"The doses are compared with {groups[used].name!r}, though {group.name!r} looks like their vehicle."
            note = Note("unfit_test", text, "If it is, name it as the control.")
            yield note.acknowledged(acknowledged(given.question, given.place.columns))


def _compared(given: SeriesInput, endpoint: _Endpoint, found: Comparison, groups: dict[str, DoseGroup]) -> Comparison:
    """Compares each group with the concurrent control. `groups` are those of `found`, by label."""
    question, reference = endpoint.question, endpoint.reference(groups)
    if reference is None:
        return replace(found, remarks=["Not tested: no concurrent control has a value."])
    control = endpoint.level(reference)
    groups = {label: _against(question, group, endpoint.level(label), control) for label, group in groups.items()}
    groups[reference] = replace(groups[reference], is_reference=True)
    found, tested = replace(found, groups=list(groups.values())), {reference: groups[reference]}
    tested |= {label: group for label, group in groups.items() if group.role == "dose" and not group.remark}
    if len(tested) > 1:
        found, data = _with_tests(endpoint, found, tested)
        at, places = endpoint.rows_of(list(tested))
        blanks = np.array([endpoint.blanks.get(label, 0) for label in tested])
        rows, unexamined = endpoint.rows[at], blanks / (blanks + np.bincount(places))
        warnings = design_warnings(question, given.place.columns, found.test, data, rows, places, unexamined)
        found = replace(found, notes=[*_passed_over(given, endpoint, groups, reference), *warnings, *found.notes])
    left_out = {label: group for label, group in groups.items() if group.left_out and group.dose}
    return _with_all_doses(endpoint, found, tested | left_out) if left_out else found


def _assessed_rows(given: SeriesInput) -> tuple[dict[str, _Endpoint], str | None]:
    """By stratum, with their unit; None if they have several."""
    rows, is_future = given.rows, given.roles.equal("future")
    try:
        rows, unit, _ = to_one_unit(given.question, given.place.columns, rows, given.roles.equal("history"), is_future)
    except MixedUnitsError:
        return _Endpoint.each_of(given.question, rows[is_future]), None
    return _Endpoint.each_of(given.question, rows[is_future]), unit


def _beside_negative(given: SeriesInput, endpoint: _Endpoint, found: Comparison, unit: str | None) -> Comparison:
    """A series of positive controls, compared with the concurrent control in the endpoint's main series."""
    if not (main := given.find_negative and given.find_negative()):
        return replace(found, positive_of=found.label)
    found = replace(found, positive_of="; ".join(filter(None, [main.place.label, found.stratum])))
    strata, theirs = _assessed_rows(main)
    if not (negative := strata.get(found.stratum)) or unit is None or theirs != unit:
        return found
    is_alone = len(negative.members) == 1
    reference = negative.reference({label: negative.described(0, label, is_alone) for label in negative.members})
    if reference is None:
        return found
    levels = {spoken(label, is_bare=True): endpoint.level(label) for label in endpoint.members}
    control = negative.level(reference)
    return replace(found, groups=[_against(given.question, each, levels[each.name], control) for each in found.groups])


def comparisons(given: SeriesInput, future: Sequence[FutureRow]) -> Iterator[Comparison]:
    """`future` describes the rows of the series' result. Groups without a value are named in a remark."""
    strata, unit = _assessed_rows(given)
    for stratum in dict.fromkeys(row.stratum for row in future):
        if not (endpoint := strata.get(stratum)):
            continue
        own = {at: row for at, row in enumerate(future) if row.stratum == stratum}
        is_alone = len({row.group for row in own.values()}) == 1
        judged = {
            at: row.group for at, row in own.items() if row.group in endpoint.members and row.observed is not None
        }
        groups = [endpoint.described(at, label, is_alone) for at, label in judged.items()]
        groups.sort(key=_place)
        found = Comparison("; ".join(filter(None, [given.place.label, stratum])), stratum, groups)
        by_label = {judged[group.at]: group for group in groups}
        if not groups:
            continue
        if given.find_negative:
            found = _beside_negative(given, endpoint, found, unit)
        elif unit is None:
            found = replace(found, remarks=["Not tested: the units differ."])
        elif len(by_label) < len(groups):
            parted = "Not tested: a random term of the formula parts the groups. Name the `cluster`."
            found = replace(found, remarks=[parted])
        else:
            found = _compared(given, endpoint, found, by_label)
        if empty := [spoken(label, is_bare=True) for label in endpoint.blanks if label not in endpoint.members]:
            absent = f"Without any value, and so neither judged nor tested: {'; '.join(empty)}."
            found = replace(found, remarks=[*found.remarks, absent])
        yield found
