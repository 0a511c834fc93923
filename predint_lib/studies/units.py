"""Keeps values in different units apart."""

import json
from collections.abc import Mapping

import pandas as pd

from predint_lib.config.schema import Study
from predint_lib.errors import NoLimitsError, counted, listing
from predint_lib.studies.cleaned import ANY, LABEL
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


def series_unit(study: Study, key: Mapping[str, str], rows: pd.DataFrame) -> str:
    """The commonest spelling of the series' one unit."""
    if not study.unit:
        return ""
    counts = rows.loc[
        rows["role"].isin(["history", "future"]) & rows["value"].notna(), LABEL + study.unit
    ].value_counts()
    spellings = sorted(
        (str(unit) for unit in counts.index[counts > 0] if unit != ANY), key=lambda unit: (-counts[unit], unit)
    )
    if others := [unit for unit in spellings if unit_key(unit) != unit_key(spellings[0])]:
        found = listing([f"{unit or '(blank)'} ({counted(int(counts[unit]), 'row')})" for unit in spellings])
        where = _flow({**key, study.unit: others if len(others) > 1 else others[0]})
        raise MixedUnitsError(
            f"The values come in several units, which are never pooled: {found}. If only the label is wrong, add "
            f"`recode: [{{where: {where}, set: {_flow({study.unit: spellings[0]})}}}]`. "
            f"Otherwise convert the values, or add {study.unit} to `by`."
        )
    return spellings[0] if spellings else ""


def comparable(study: Study, rows: pd.DataFrame, unit: str) -> pd.DataFrame:
    """Without the values of left-out rows in another unit, which a chart would pass off as this one."""
    if not study.unit or not rows["role"].isin(["history", "future"]).any():
        return rows
    units = rows[LABEL + study.unit]
    same = [each for each in units.unique() if each == ANY or unit_key(each) == unit_key(unit)]
    return rows.assign(value=rows["value"].where(units.isin(same)))
