"""Keeps values in different units apart."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from predint_lib.arrays import Bools
from predint_lib.config.schema import Study
from predint_lib.design.observations import Observations
from predint_lib.errors import NoLimitsError, counted, listing
from predint_lib.studies.cleaned import ANY
from predint_lib.units import unit_key


class MixedUnitsError(NoLimitsError):
    pass


def _flow(mapping: Mapping[str, object]) -> str:
    def quoted(value: object) -> str:
        return json.dumps(value, ensure_ascii=False)

    return (
        "{"
        + ", ".join(
            f"{name if name.isidentifier() else quoted(name)}: {quoted(value)}" for name, value in mapping.items()
        )
        + "}"
    )


def in_one_unit(study: Study, key: Mapping[str, str], rows: Observations, used: Bools) -> tuple[Observations, str]:
    """The rows, and the commonest spelling of the one unit of those that are `used`.

    A left-out value in another unit is blanked, since a chart would pass it off as this one.
    """
    if not study.unit or not used.any():
        return rows, ""
    units = rows.labels[study.unit]
    counts = Counter(units[used & np.isfinite(rows.value)].texts())
    spellings = sorted((unit for unit in counts if unit != ANY), key=lambda unit: (-counts[unit], unit))
    unit = spellings[0] if spellings else ""
    if others := [each for each in spellings if unit_key(each) != unit_key(unit)]:
        found = listing([f"{each or '(blank)'} ({counted(counts[each], 'row')})" for each in spellings])
        where = _flow({**key, study.unit: others if len(others) > 1 else others[0]})
        raise MixedUnitsError(
            f"The values come in several units, which are never pooled: {found}. If only the label is wrong, add "
            f"`recode: [{{where: {where}, set: {_flow({study.unit: unit})}}}]`. "
            f"Otherwise convert the values, or add {study.unit} to `by`."
        )
    same = [units.code_of[each] for each in units.present() if each == ANY or unit_key(each) == unit_key(unit)]
    return replace(rows, value=np.where(np.isin(units.codes, same), rows.value, np.nan)), unit
