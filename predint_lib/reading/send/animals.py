"""Joins a study's DM, DS, EX, TS and TX to one row for each animal, and decides which animals are controls."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.errors import InputError, Note, listing, suggestion
from predint_lib.reading.grid import Column
from predint_lib.reading.send import terms
from predint_lib.reading.send.frames import Frame, Parser, first_known, number, number_column, text_column
from predint_lib.reading.send.packages import Choice, Package
from predint_lib.reading.send.sets import TrialSet, decide, dose_unit, doses, groups, named_for, negative_word, phases
from predint_lib.reading.send.terms import CONTROL, DECISION, DOSED, DOUBTFUL, FATE, NOT_CHOSEN, POSITIVE

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d)?")
# These may stand in DM, in TX or in TS, which are asked in that order.
_FACTS = ("SPECIES", "STRAIN", "ROUTE", "DOSDUR")

_Animals = dict[str, Any]
"""For each column, an array with each animal's text."""


class SetAccount(NamedTuple):
    """The animals of one set that share a decision."""

    code: str
    description: str
    group: str
    animals: int
    decision: str
    reason: str


@dataclass(frozen=True)
class Roster:
    """A study's animals, in the order of DM."""

    study: str
    texts: _Animals
    """The columns of DM, and those that each row of a domain gets besides."""
    start: Floats
    last_day: Floats
    planned_day: Floats
    died_early: Bools
    sets: list[SetAccount]
    notes: list[Note]

    @cached_property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.texts, dtype=object)

    def column(self, name: str, owner: Ints) -> Column:
        """One of `texts`, for rows that belong to these animals."""
        return text_column(self.texts[name]).take(owner)

    def positions(self, frame: Frame) -> Ints:
        """Each row's animal; -1 if it names none."""
        return _positions(self.texts["USUBJID"], frame)

    def as_decided(self) -> dict[str, object]:
        """The entry of `control` that chooses the same animals."""
        codes, is_control = self.texts["SETCD"], self.texts[DECISION] == CONTROL
        column = "USUBJID" if set(codes[is_control]) & set(codes[~is_control]) else "SETCD"
        return {"STUDYID": self.study, column: list(dict.fromkeys(self.texts[column][is_control]))}


def _positions(animals: Iterable[str], frame: Frame) -> Ints:
    frame.require("USUBJID")
    known = {name: position for position, name in enumerate(animals)} | {"": -1}
    found = frame.each("USUBJID", lambda name: known.get(name, -2), int)
    frame.refuse("USUBJID", found == -2, "is not in the study's DM. Export the study again.")
    return found


def check_study(frame: Frame, study: str) -> None:
    problem = f"is not {study!r}, with which the folder's DM begins. Give each study a folder of its own."
    frame.refuse("STUDYID", frame.each("STUDYID", lambda name: name not in (study, ""), bool), problem)


def _values(names: Iterable[str], values: Iterable[str]) -> dict[str, list[str]]:
    """The distinct values of each parameter of TS or TX."""
    found: dict[str, list[str]] = defaultdict(list)
    for name, value in dict.fromkeys(zip(map(str.upper, names), values, strict=True)):
        found[name] += [value] if value else []
    return dict(found)


def known_facts(package: Package, parser: Parser) -> dict[str, list[str]]:
    """What the files that can still be read say of a faulty package: enough to tell whether a study selects it."""
    facts: dict[str, list[str]] = defaultdict(list)
    for domain in ("DM", "TS", "TX"):
        with suppress(InputError):
            frame = parser.domain(package, domain)
            stated = _values(frame.each(f"{domain}PARMCD"), frame.each(f"{domain}VAL"))
            for name in ("STUDYID", *_FACTS):
                found = [*frame.distinct(name), *stated.get(name, ())]
                facts[name] += [*found, "; ".join(found)] if found else []
    return {name: values for name, values in facts.items() if values}


def _demographics(package: Package, parser: Parser) -> Frame:
    if not len(dm := parser.domain(package, "DM")):
        raise InputError(f"{dm.path} has no animals. Export the study again.")
    dm.require("STUDYID", "USUBJID")
    for column in ("STUDYID", "USUBJID"):
        dm.refuse(column, dm.is_any(column, ""), "is blank. Export the study again.")
    check_study(dm, dm.each("STUDYID")[0])
    dm.refuse("USUBJID", pd.Index(dm.columns["USUBJID"].codes).duplicated(), "is there twice. Keep one row for it.")
    return dm


def _trial_sets(tx: Frame, dm: Frame) -> dict[str, TrialSet]:
    codes, names, parameters, values = map(tx.each, ("SETCD", "SET", "TXPARMCD", "TXVAL"))
    members, arms = dm.each("SETCD"), dm.each("ARM")
    return {
        code: TrialSet(
            code,
            list(dict.fromkeys(filter(None, names[codes == code]))),
            _values(parameters[codes == code], values[codes == code]),
            list(dict.fromkeys(arms[members == code])),
        )
        for code in dict.fromkeys([*codes, *members])
    }


def _described(dm: Frame, sets: Mapping[str, TrialSet], summary: Mapping[str, str]) -> _Animals:
    """The columns of DM, with the set's name and the study's facts."""
    animals = {name: dm.each(name) for name in [*dm.columns, "SEX", "ARM", "ARMCD", "SETCD"] if name != "DOMAIN"}
    animals["SET"] = dm.each("SETCD", lambda code: " / ".join(sets[code].descriptions) if code in sets else "")
    for name in (*_FACTS, *terms.IN_OWN_WORDS):
        general = {code: one.get(name) or summary.get(name, "") for code, one in sets.items()}
        spelt = str.upper if name in _FACTS else str
        own = zip(dm.each(name), animals["SETCD"], strict=True)
        animals[name] = np.array([spelt(text or general[code]) for text, code in own], object)
    began = [summary.get(name, "") for name in ("STSTDTC", "EXPSTDTC", "DOSSTDTC")] + sorted(dm.distinct("RFSTDTC"))
    animals["STSTDTC"] = np.full(len(dm), next((day[0] for day in map(_ISO_DATE.match, began) if day), ""), object)
    return animals


def _dispose(animals: _Animals, ds: Frame, start: Floats) -> tuple[Floats, Bools]:
    """Adds DSDECOD and the fate. Gives each animal's last day, and whether its death was unscheduled."""
    owner = _positions(animals["USUBJID"], ds)
    ds, owner = ds.take(np.flatnonzero(owner >= 0)), owner[owner >= 0]
    fates = ds.each("DSDECOD", terms.fate_of)
    is_early = (fates == terms.DIED) | (fates == terms.ACCIDENT) | ds.is_any("DSUSCHFL", "Y")
    fates[is_early & np.isin(fates, terms.SCHEDULED)] = terms.OTHER_KILL
    animals["DSDECOD"], animals[FATE] = np.full((2, len(start)), "", object)
    animals["DSDECOD"][owner], animals[FATE][owner] = ds.each("DSDECOD", str.upper), fates
    last_day, died_early = np.full(len(start), np.nan), np.zeros(len(start), bool)
    last_day[owner], died_early[owner[is_early]] = ds.study_days("DSST", start[owner]), True
    return last_day, died_early


def _planned_for_interim(animals: _Animals) -> Bools:
    """Those of an interim kill, and those of its own sets that died before it."""
    fates, codes = animals[FATE], animals["SETCD"]
    is_interim = fates == terms.INTERIM_KILL
    for names in (animals["SET"], animals["ARM"]):
        is_interim |= np.isin(names, list(named_for(r"interim\b", terms.INTERIM_KILL, names, fates)))
    is_final = ~is_interim & np.isin(fates, terms.SCHEDULED)
    is_interim |= np.isin(codes, list(set(codes[is_interim]) - set(codes[is_final])))
    # Some studies call their main kill interim, since the recovery animals outlive it.
    return is_interim & (is_final & (animals["phase"] == "main")).any()


def _planned_days(animals: _Animals, last_day: Floats) -> Floats:
    """The day of an animal's scheduled kill. For any other, the last such day in its set, or else in its study."""
    scheduled = np.isin(animals[FATE], terms.SCHEDULED) & ~np.isnan(last_day)
    planned = np.where(scheduled, last_day, np.nan)
    for columns in (("phase", terms.NECROPSY, "SETCD"), ("phase", terms.NECROPSY)):
        cohorts = list(zip(*(animals[name] for name in columns), strict=True))
        latest = {cohorts[at]: last_day[at] for at in np.argsort(last_day).tolist() if scheduled[at]}
        planned = first_known(planned, np.array([latest.get(cohort, np.nan) for cohort in cohorts]))
    return first_known(planned, last_day)


def read_animals(package: Package, parser: Parser, choices: Sequence[Choice] = (), name_doses: bool = False) -> Roster:
    """`name_doses` adds their substance and dose to the groups of positive controls."""
    if package.fault:
        raise InputError(package.fault)
    dm = _demographics(package, parser)
    study = str(dm.each("STUDYID")[0])

    def design(domain: str, *columns: str) -> Frame:
        (frame := parser.domain(package, domain)).require(*columns)
        check_study(frame, study)
        return frame

    ts = design("TS", "TSPARMCD", "TSVAL")
    summary = {name: "; ".join(each) for name, each in _values(ts.each("TSPARMCD"), ts.each("TSVAL")).items()}
    sets = _trial_sets(design("TX", "SETCD", "TXPARMCD", "TXVAL"), dm)
    animals, start = _described(dm, sets, summary), dm.dates("RFSTDTC")
    last_day, died_early = _dispose(animals, design("DS", "USUBJID", "DSDECOD"), start)
    animals["phase"] = np.array(phases(animals, sets), object)
    animals[terms.NECROPSY] = np.where(_planned_for_interim(animals), terms.INTERIM, terms.FINAL).astype(object)
    planned_day = _planned_days(animals, last_day)
    for name, days in ((terms.LAST_DAY, last_day), (terms.PLANNED_DAY, planned_day)):
        animals[name] = (column := number_column(days)).texts[column.codes]

    _decide(animals, sets, summary, design("EX", "USUBJID"), name_doses)
    notes = _choose(animals, [each for each in choices if study in each["STUDYID"]])
    tallies = Counter(zip(*(animals[name] for name in ("SETCD", "SET", "group", DECISION, "reason")), strict=True))
    accounts = [
        SetAccount(code, name, group, count, decision, reason)
        for listed in sets
        for (code, name, group, decision, reason), count in tallies.items()
        if code == listed
    ]
    del animals["reason"]
    return Roster(study, animals, start, last_day, planned_day, died_early, accounts, notes)


def _decide(
    animals: _Animals, sets: Mapping[str, TrialSet], summary: Mapping[str, str], ex: Frame, name_doses: bool
) -> None:
    """Gives each animal its set's group, dose and decision, unless its own records speak against a control."""
    verdicts = decide(list(sets.values()), summary)
    decisions, reasons = ({code: verdict[part] for code, verdict in verdicts.items()} for part in (0, 1))
    labels = groups(animals, sets, decisions)
    for code in (code for code in sets if name_doses and decisions[code] == POSITIVE and any(sets[code].doses)):
        labels[code] += f", {sets[code].dose_text}"
    for name, of_set in (
        ("group", labels),
        ("dose", doses(sets, decisions)),
        (DECISION, decisions),
        ("reason", reasons),
    ):
        animals[name] = np.array([of_set[code] for code in animals["SETCD"]], object)
    animals["dose_unit"] = np.full(len(animals["SETCD"]), dose_unit(sets.values(), decisions), object)

    def arms(*kinds: str) -> set[str]:
        return {one.get("ARMCD") for code, one in sets.items() if decisions[code] in kinds} - {""}

    dosed = _positions(animals["USUBJID"], ex)[_gives_a_dose(ex, summary)]
    suspects = {
        "EX records a dose": np.isin(np.arange(len(animals["SETCD"])), dosed),
        "DM gives the ARMCD of a dosed set": np.isin(animals["ARMCD"], list(arms(DOSED, POSITIVE) - arms(CONTROL))),
    }
    for reason, matched in suspects.items():
        suspect = matched & (animals[DECISION] == CONTROL)
        animals["group"][suspect] += " (doubtful)"
        animals[DECISION][suspect], animals["reason"][suspect], animals["dose"][suspect] = DOUBTFUL, reason, ""


def _gives_a_dose(ex: Frame, summary: Mapping[str, str]) -> Bools:
    """The rows of EX with an amount, unless that is the volume of a vehicle."""
    vehicles = summary.get("TRTV", "").casefold().split("; ")
    is_vehicle = ex.each("EXTRT", lambda name: name and (name.casefold() in vehicles or negative_word(name)), bool)
    is_volume = ex.each("EXDOSU", lambda unit: bool(re.match("[mµμu]l", unit.casefold())), bool)
    has_amount = (ex.numbers("EXDOSE") > 0) | ex.each("EXDOSTXT", re.compile("[1-9]").search, bool)
    return has_amount & ~(is_vehicle & is_volume)


class ChoiceError(InputError):
    """The fault lies in `control`, not in the package."""


def _matching(animals: _Animals, choice: Choice) -> Bools:
    study, matched = animals["STUDYID"][0], np.ones(len(animals["STUDYID"]), bool)
    for column, values in (each for each in choice.items() if each[0] != "STUDYID"):
        if column not in animals:
            raise ChoiceError(f"`control` names {column!r}, which {study} lacks. {suggestion(column, animals)}")
        present, labels = list(dict.fromkeys(animals[column])), []
        for value in values:
            # Set codes are often padded, so 1 stands for 01 where there is no 1.
            if not (
                own := [value] if value in present else [each for each in present if number(each) == number(value)]
            ):
                hint = suggestion(value, present)
                raise ChoiceError(f"`control` has {column} = {value!r}, which {study} lacks. {hint}")
            labels += own
        matched &= np.isin(animals[column], labels)
    return matched


def _choose(animals: _Animals, choices: Sequence[Choice]) -> list[Note]:
    """Puts the entries of `control` for this study in place of the decisions."""
    if not choices:
        return []
    chosen = np.logical_or.reduce([_matching(animals, choice) for choice in choices])
    decisions, reasons = animals[DECISION], animals["reason"]
    was_dosed = np.array([group.endswith("(doubtful)") for group in animals["group"]])
    treated = chosen & (np.isin(decisions, [DOSED, POSITIVE]) | was_dosed)
    sets = dict.fromkeys(map("set {} ({})".format, animals["SETCD"][treated], reasons[treated]))
    animals["dose"][chosen & (decisions == DOUBTFUL)] = "0"
    others = ~chosen & np.isin(decisions, [CONTROL, DOUBTFUL])
    decisions[others], reasons[others] = NOT_CHOSEN, "by `control`"
    decisions[chosen], reasons[chosen] = CONTROL, "chosen by `control`"
    if not sets:
        return []
    text = f"Treated animals of {animals['STUDYID'][0]} were chosen as controls: {listing(list(sets))}."
    return [Note("dosed_control", text, "Take them out of `control`, unless the study's files are wrong.")]
