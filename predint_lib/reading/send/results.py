"""The rows of one study's domain: which of them count, what they lack, and which rows they imply."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.common.units import conversion
from predint_lib.common.vocabulary import is_normal, is_not_examined
from predint_lib.reading.grid import Column
from predint_lib.reading.send import terms
from predint_lib.reading.send.animals import Roster, check_study
from predint_lib.reading.send.frames import Frame, first_known, number, number_column, text_column
from predint_lib.reading.send.packages import Query
from predint_lib.reading.send.terms import POST_MORTEM, WHOLE_BODY

_BOUND = re.compile(r"[<>≤≥]=?\s*[-+]?\.?\d")
_BELOW = re.compile(r"BLQ|BLOQ|BQL|BLLOQ|BLD|BLOD|BDL|<\s*L?L?O?[QD]|<\s*LOW", re.IGNORECASE)
_ABOVE = re.compile(r"ALQ|ALOQ|AQL|AULOQ|>\s*U?LO?Q", re.IGNORECASE)
_NORMAL = "UNREMARKABLE"


class Results(NamedTuple):
    frame: Frame
    """The rows that count."""
    owner: Ints
    """The position of each one's animal."""
    set_aside: dict[str, list[int]]
    """The numbers of the other rows, by reason."""


def read_results(frame: Frame, domain: str, animals: Roster, query: Query) -> Results:
    check_study(frame, animals.study)
    owner = animals.positions(frame) if "USUBJID" in frame or "POOLID" not in frame else np.full(len(frame), -1)
    start, last_day = animals.start[owner], animals.last_day[owner]
    days = first_known(
        frame.study_days(domain, start),
        last_day if domain in POST_MORTEM else np.full(len(frame), np.nan),
        frame.numbers(f"{domain}NOMDY"),
        frame.numbers("VISITDY"),
    )
    reasons = {
        "pooled: no single animal's": owner < 0,
        "not done": frame.is_any(f"{domain}STAT", "NOT DONE"),
        "specimen not usable": frame.is_any(f"{domain}SPCUFL", "N"),
        f"excluded by the laboratory ({domain}EXCLFL)": frame.is_any(f"{domain}EXCLFL", "Y"),
    }
    if domain in ("OM", "LB") and not query.keeps_deaths:
        reasons["taken at an unscheduled death"] = animals.died_early[owner] & _at_death(frame, domain, days, last_day)
    if query.findings and domain in POST_MORTEM:
        reasons |= _no_findings(frame, domain, animals.texts["SEX"][owner], query)
    if query.survival and terms.NECROPSY not in query.named:
        reasons["planned for an interim kill"] = (animals.texts[terms.NECROPSY] == terms.INTERIM)[owner]
    kept, set_aside = np.ones(len(frame), bool), {}
    for reason, rows in reasons.items():
        if (rows := rows & kept).any():
            set_aside[reason], kept = frame.rows[rows].tolist(), kept & ~rows

    added = {f"{domain}DY": number_column(days), **_censored(frame, domain)}
    if f"{domain}ENDY" in frame or f"{domain}ENDTC" in frame:
        ends = frame.study_days(f"{domain}EN", start)
        lengths = ends - days - ((days < 0) & (ends > 0))  # there is no day 0
        added |= {f"{domain}ENDY": number_column(ends), terms.INTERVAL: number_column(lengths)}
    if domain in POST_MORTEM:
        own_day = np.where(animals.died_early[owner], np.nan, days)
        added[terms.PLANNED_DAY] = number_column(first_known(animals.planned_day[owner], own_day))
    frame = frame.with_columns(added)
    return Results(frame.take(np.flatnonzero(kept)) if set_aside else frame, owner[kept], set_aside)


def _at_death(frame: Frame, domain: str, days: Floats, last_day: Floats) -> Bools:
    """Of an animal that died early, only a scheduled sample that is known to come before its last day is sound."""
    return ~(days < last_day) | frame.is_any(f"{domain}USCHFL", "Y") | (domain in POST_MORTEM)


def _follow_ups(frame: Frame, domain: str) -> Bools:
    """A study with none of the standard's test codes has its own for the examination, so none of its rows is one."""
    general = frame.is_any(f"{domain}TESTCD", *terms.GENERAL_EXAMINATION)
    return general.any() & ~general & ~frame.is_any(f"{domain}TESTCD", "")


def _no_findings(frame: Frame, domain: str, sexes: Sequence[str], query: Query) -> dict[str, Bools]:
    """The rows that are neither a finding nor the examination of an organ, by reason."""
    of_other_sex = frame.each(f"{domain}SPEC", lambda organ: terms.sex_without(organ) or None) == sexes
    reasons = {"an organ of the other sex": of_other_sex & frame.each(f"{domain}STRESC", is_normal, bool)}
    if not {f"{query.domain}TESTCD", f"{query.domain}TEST"}.intersection(query.named):
        reasons[f"a follow-up test ({domain}TESTCD), no finding"] = _follow_ups(frame, domain)
    return reasons


def _censored(frame: Frame, domain: str) -> dict[str, Column]:
    """--STRESN with a result such as <0.1 in its blanks, since leaving that out would move the limits; and --STRESU."""
    value, text, unit = (f"{domain}STRES{ending}" for ending in "NCU")
    if value not in frame or text not in frame or not (blank := frame.columns[value].codes == 0).any():
        return {}
    rows = frame.take(np.flatnonzero(blank))
    found = rows.each(text, lambda cell: cell * bool(_BOUND.match(cell) or np.isfinite(number(cell))))
    for pattern, sign, limit, word in ((_BELOW, "<", "LLOQ", "BLQ"), (_ABOVE, ">", "ULOQ", "ALQ")):
        beyond = rows.each(text, pattern.fullmatch, bool)
        found[beyond] = [sign + bound if bound else word for bound in rows.each(domain + limit)[beyond]]
    if not any(found):
        return {}
    cells = frame.each(value)
    cells[blank] = found
    # Such rows often lack their unit. It is that of the study's other results of the test, if they agree.
    units = pd.Series(frame.each(unit)).replace("", None)
    tests = units.groupby([frame.each(domain + name) for name in ("TESTCD", "SPEC")])
    usual = tests.transform("first").where(blank & (cells != "") & (tests.transform("nunique") == 1))
    return {value: text_column(cells), unit: text_column(units.fillna(usual).fillna("").to_numpy(object))}


def terminal_weights(weighings: Sequence[Results], animals: Roster) -> Floats:
    """Each animal's terminal body weight in grams: its TERMBW, or else its weight on its last day.

    An earlier weight will not do, since a night's fasting takes off several percent.
    """
    terminal, last = np.full((2, len(animals.last_day)), np.nan)
    for frame, owner, _ in weighings:
        power = frame.each("BWSTRESU", lambda unit: conversion(unit.lower(), "g"), float)
        grams = frame.numbers("BWSTRESN") * 10.0**power
        on_last_day = frame.is_any("BWTESTCD", "BW", "") & (frame.numbers("BWDY") == animals.last_day[owner])
        for weights, rows in ((terminal, frame.is_any("BWTESTCD", terms.BODY_WEIGHT)), (last, on_last_day)):
            weights[owner[rows & ~np.isnan(grams)]] = grams[rows & ~np.isnan(grams)]
    return first_known(terminal, last)


def _as_normal(frame: Frame, source: str, domain: str) -> Frame:
    """Rows of `source` as rows of `domain` that say only that the organ was examined."""
    shared = ("SPEC", "DY", "DTC", *("TESTCD", "TEST") * (source == domain))
    columns = {domain + name: frame.columns[source + name] for name in shared if source + name in frame}
    columns |= {name: each for name, each in frame.columns.items() if not name.startswith(source)}
    columns |= {domain + name: Column.filled(_NORMAL, len(frame)) for name in ("STRESC", "ORRES")}
    return Frame(frame.path, frame.rows, columns)


def examined_for_tumours(microscopy: Results) -> Results:
    """The organs that MI examined, as rows of TF without a tumour. TF itself lists only tumours."""
    frame, owner, set_aside = microscopy
    unseen = frame.each("MISTRESC", is_not_examined, bool)
    set_aside = set_aside | {"not examined": frame.rows[unseen].tolist()}
    return Results(_as_normal(frame.take(np.flatnonzero(~unseen)), "MI", "TF"), owner[~unseen], set_aside)


@dataclass(frozen=True)
class Necropsy:
    """The animals that were examined as a whole, as ALL TISSUES says. Only organs with a finding are listed then."""

    domain: str
    animals: Roster
    rows: Frame  # one for each of them, which says that nothing was found
    owner: Ints
    listed: set[tuple[int, str]]  # the organs that have a row of their own, be it NOT DONE

    @classmethod
    def of(cls, domain: str, animals: Roster, kept: Results, every: Frame, source: str) -> Self | None:
        """`every` has all rows of the file, which is of the domain `source`."""
        whole = kept.frame.is_any(f"{domain}SPEC", WHOLE_BODY)
        if not whole.any():
            return None
        # In MA, an animal with a finding has no such row, but it had the same necropsy.
        chosen = np.flatnonzero(whole | (domain == "MA"))
        first = chosen[np.unique(kept.owner[chosen], return_index=True)[1]]
        every = every.take(np.flatnonzero(~_follow_ups(every, source)))
        listed = zip(animals.positions(every).tolist(), every.each(f"{source}SPEC"), strict=True)
        return cls(domain, animals, _as_normal(kept.frame.take(first), domain, domain), kept.owner[first], set(listed))

    def implied(self, organs: Sequence[str]) -> Results:
        """A normal row for each of these organs that an animal has and that is not listed."""
        sexes, lacking = self.animals.texts["SEX"], {organ: terms.sex_without(organ) or None for organ in organs}
        pairs = [
            (position, organ)
            for position, animal in enumerate(self.owner.tolist())
            for organ in organs
            if (animal, organ) not in self.listed and lacking[organ] != sexes[animal]
        ]
        at = np.array([position for position, _ in pairs], np.int64)
        rows = self.rows.take(at).with_columns({f"{self.domain}SPEC": text_column([organ for _, organ in pairs])})
        path = f"{rows.path} ({WHOLE_BODY}, spelt out)"
        return Results(Frame(path, np.arange(1, len(at) + 1), rows.columns), self.owner[at], {})
