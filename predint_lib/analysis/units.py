"""Brings a series' values to one unit where only SI prefixes differ, and keeps other units apart."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from predint_lib.analysis.cleaned import ANY
from predint_lib.common.arrays import Bools, Floats
from predint_lib.common.fixes import Edit, recoding
from predint_lib.common.units import conversion, unit_key
from predint_lib.design.observations import Observations
from predint_lib.design.question import Question
from predint_lib.errors import NoLimitsError, Note, counted, listing

# The further numbers of a response that are in its unit.
_IN_THE_UNIT = ("sd",)
_ALIKE = 1.5  # medians within this factor may be in one unit; calcium in mEq/L and mmol/L differs by 2


class MixedUnitsError(NoLimitsError):
    pass


def _earliest(rows: Observations, column: str, counts: Mapping[str, int]) -> str:
    """The unit of the earliest row, in its commonest spelling. Later studies then never change a series' unit."""
    dated = np.isfinite(rows.day)
    first = rows.labels[column][rows.day == rows.day[dated].min() if dated.any() else rows.row == rows.row.min()]
    keys = set(map(unit_key, first.present()))
    return min((unit for unit in counts if unit_key(unit) in keys), key=lambda unit: (-counts[unit], unit))


def _mixed(question: Question, key: Mapping[str, str], rows: Observations, counts: Counter[str]) -> NoLimitsError:
    """Relabelling is offered only where the values are alike already: elsewhere it would pool different scales."""
    assert question.unit
    units, usual = rows.labels[question.unit], min(counts, key=lambda each: (-counts[each], each))
    others = sorted([each for each in counts if conversion(each, usual) is None] or counts.keys() - {usual})
    found = listing([f"{each or '(blank)'} ({counted(count, 'row')})" for each, count in counts.most_common()])
    text = f"The values come in several units, which are never pooled: {found}."
    level, *levels = (np.median(np.abs(rows.value[units.equal(each)])) for each in (usual, *others))
    if all(level / _ALIKE <= each <= level * _ALIKE for each in levels):
        relabel = recoding({**key, question.unit: others if len(others) > 1 else others[0]}, set={question.unit: usual})
        return MixedUnitsError(f"{text} The values look alike. If only the label is wrong, mend it.", [relabel])
    advice = "Convert them with `recode` and `multiply`, or give each unit limits of its own."
    return MixedUnitsError(f"{text} {advice}", [Edit("by", [*question.by, question.unit])])


def _scaled(values: Floats, powers: Floats) -> Floats:
    """Rounded to the digits that a float holds, so that 0.07 g is 70 mg and equal values stay equal."""
    scaled, changed = values * 10.0**powers, np.flatnonzero(powers != 0)
    scaled[changed] = [float(f"{value:.15g}") for value in scaled[changed]]
    return scaled


def _conversions(question: Question, key: Mapping[str, str], rows: Observations, unit: str) -> Iterator[Note]:
    assert question.unit
    units = rows.labels[question.unit]
    own = np.isin(units.codes, [units.code_of[each] for each in units.present() if conversion(each, unit) == 0])
    for other in (each for each in units.present() if unit_key(each) != unit_key(unit)):
        theirs, power = units.equal(other), conversion(other, unit) or 0
        text = f"{counted(int(theirs.sum()), 'value')} in {other} converted to {unit} (× {10.0**power:g})."
        usual, written = (float(np.median(np.abs(rows.value[each]))) for each in (own, theirs))
        if power and usual and written and abs(np.log10(written / usual)) < abs(power) / 4:
            relabel = recoding({**key, question.unit: other}, set={question.unit: unit})
            text += " They matched the others before, and no longer do."
            yield Note("doubtful_unit", text, "If only their label is wrong, mend it.", fix=(relabel,))
        else:
            yield Note("unit_converted", text)


def to_one_unit(
    question: Question, key: Mapping[str, str], rows: Observations, history: Bools, future: Bools
) -> tuple[Observations, str, list[Note]]:
    """The rows in the series' unit, and that unit.

    A left-out value that cannot be converted is blanked, since a chart would pass it off as one in this unit.
    """
    if not question.unit or not (history | future).any():
        return rows, "", []
    units = rows.labels[question.unit]
    used = (history | future) & np.isfinite(rows.value) & ~units.equal(ANY)
    counts = Counter(units[used].texts())
    unit = _earliest(rows[used & history if (used & history).any() else used], question.unit, counts) if counts else ""
    powers = np.full(len(units.names), np.nan)
    for each in units.present():
        power = 0 if each == ANY else conversion(each, unit)
        powers[units.code_of[each]] = (
            np.nan if power is None or (power and not question.outcome.converts_units) else power
        )
    if any(np.isnan(powers[units.code_of[each]]) for each in counts):
        raise _mixed(question, key, rows[used], counts)
    notes = list(_conversions(question, key, rows[used], unit)) if len(counts) > 1 else []
    extras = {name: _scaled(each, powers[units.codes]) for name, each in rows.extras.items() if name in _IN_THE_UNIT}
    return replace(rows, value=_scaled(rows.value, powers[units.codes]), extras={**rows.extras, **extras}), unit, notes
