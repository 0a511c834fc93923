"""Joins a study's DM, DS, EX, TS and TX to one row for each animal."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Bools, Floats
from predint_lib.errors import InputError, Note
from predint_lib.reading.send import frames
from predint_lib.reading.send.decisions import CONTROL, DECISION
from predint_lib.reading.send.groups import doses, groups, phases
from predint_lib.reading.send.overrides import Choice, choose, doubt, gives_a_dose, in_dosed_arm
from predint_lib.reading.send.packages import Package
from predint_lib.reading.send.parsed import Parser
from predint_lib.reading.send.sets import TrialSet, decide

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d)?")
_UNSCHEDULED = re.compile("DEAD|DEATH|DIED|MORIBUND|UNSCHEDULED|EXTREMIS|HUMANE", re.IGNORECASE)


def is_unscheduled(disposition: str) -> bool:
    return bool(_UNSCHEDULED.search(disposition))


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
    study: str
    table: pd.DataFrame
    """Text: the columns of DM, and those that each row of a domain gets besides."""
    start: Floats
    last_day: Floats
    died_early: Bools
    sets: list[SetAccount]
    notes: list[Note]

    def positions(self, frame: pd.DataFrame, path: str) -> np.ndarray:
        return _positions(self.table, frame, path)

    def as_decided(self) -> dict[str, object]:
        """The entry of `control` that chooses the same animals."""
        controls = self.table[self.table[DECISION] == CONTROL]
        is_by_set = self.table["SETCD"].isin(controls["SETCD"]).sum() == len(controls)
        column = "SETCD" if is_by_set else "USUBJID"
        return {"STUDYID": self.study, column: list(dict.fromkeys(controls[column]))}


def _positions(animals: pd.DataFrame, frame: pd.DataFrame, path: str) -> np.ndarray:
    """Each row's animal; -1 if it names none."""
    frames.require(frame, path, "USUBJID")
    known = {name: position for position, name in enumerate(animals["USUBJID"])} | {"": -1}
    found = frames.each(frame, "USUBJID", lambda name: known.get(name, -2), int)
    frames.refuse(frame, path, "USUBJID", found == -2, "is not in the study's DM. Export the study again.")
    return found


def _design(package: Package, parser: Parser, domain: str, study: str, *columns: str) -> pd.DataFrame:
    """One of the domains beside DM; empty if the study lacks it."""
    if domain not in package.files:
        return pd.DataFrame(columns=list(columns), dtype=object)
    frame = parser.frame(path := package.files[domain])
    frames.require(frame, path, *columns)
    check_study(frame, path, study)
    return frame


def check_study(frame: pd.DataFrame, path: str, study: str) -> None:
    other = frames.each(frame, "STUDYID", lambda name: name not in (study, ""), bool)
    problem = f"is not {study!r}, with which the folder's DM begins. Give each study a folder of its own."
    frames.refuse(frame, path, "STUDYID", other, problem)


def _values(names: Sequence[str], values: Sequence[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = defaultdict(list)
    for name, value in dict.fromkeys(zip(map(str.upper, names), values, strict=True)):
        found[name] += [value] if value else []
    return dict(found)


def _trial_sets(tx: pd.DataFrame, dm: pd.DataFrame) -> dict[str, TrialSet]:
    codes, names, parameters, values = (frames.each(tx, column) for column in ("SETCD", "SET", "TXPARMCD", "TXVAL"))
    members, arms = frames.each(dm, "SETCD"), frames.each(dm, "ARM")
    return {
        code: TrialSet(
            code,
            list(dict.fromkeys(filter(None, names[codes == code]))),
            _values(list(parameters[codes == code]), list(values[codes == code])),
            list(dict.fromkeys(arms[members == code])),
        )
        for code in dict.fromkeys([*codes, *members])
    }


def _demographics(package: Package, parser: Parser) -> pd.DataFrame:
    dm = parser.frame(path := package.files["DM"])
    frames.require(dm, path, "STUDYID", "USUBJID")
    if dm.empty:
        raise InputError(f"{path} has no animals. Export the study again, or take its folder out of `data`.")
    for column in ("STUDYID", "USUBJID"):
        frames.refuse(dm, path, column, frames.is_any(dm, column, ""), "is blank. Export the study again.")
    check_study(dm, path, dm["STUDYID"].iloc[0])
    frames.refuse(dm, path, "USUBJID", dm["USUBJID"].duplicated().to_numpy(), "is there twice. Keep one row for it.")
    return dm


def read_animals(package: Package, parser: Parser, choices: Sequence[Choice] = ()) -> Roster:
    dm = _demographics(package, parser)
    study = str(dm["STUDYID"].iloc[0])
    ts = _design(package, parser, "TS", study, "TSPARMCD", "TSVAL")
    summary = {name: "; ".join(each) for name, each in _values(list(ts["TSPARMCD"]), list(ts["TSVAL"])).items()}
    sets = _trial_sets(_design(package, parser, "TX", study, "SETCD", "TXPARMCD", "TXVAL"), dm)

    columns = {
        name: frames.each(dm, name) for name in [*dm.columns, "SEX", "ARM", "ARMCD", "SETCD"] if name != "DOMAIN"
    }
    codes = columns["SETCD"]
    columns["SET"] = np.array([" / ".join(sets[code].descriptions) for code in codes], object)
    for name in ("SPECIES", "STRAIN", "ROUTE", "DOSDUR"):
        general = {code: one.get(name) or summary.get(name, "") for code, one in sets.items()}
        own = zip(frames.each(dm, name), codes, strict=True)
        columns[name] = np.array([(text or general[code]).upper() for text, code in own], object)
    began = [summary.get(name, "") for name in ("STSTDTC", "EXPSTDTC", "DOSSTDTC")] + sorted(frames.each(dm, "RFSTDTC"))
    columns["STSTDTC"] = np.full(len(dm), next((day[0] for day in map(_ISO_DATE.match, began) if day), ""), object)

    ds = _design(package, parser, "DS", study, "USUBJID", "DSDECOD")
    owner = _positions(dm, ds, package.files.get("DS", ""))
    ds, owner = ds[owner >= 0], owner[owner >= 0]
    start, last_day, died_early = frames.dates(dm, "RFSTDTC"), np.full(len(dm), np.nan), np.zeros(len(dm), bool)
    columns["DSDECOD"] = np.full(len(dm), "", object)
    columns["DSDECOD"][owner] = frames.each(ds, "DSDECOD", str.upper)
    last_day[owner] = frames.study_days(ds, "DSST", start[owner])
    died_early[owner[frames.each(ds, "DSDECOD", is_unscheduled, bool) | frames.is_any(ds, "DSUSCHFL", "Y")]] = True

    table, verdicts = pd.DataFrame(columns, dtype=object), decide(list(sets.values()), summary)
    decisions = {code: decision for code, (decision, _) in verdicts.items()}
    table["phase"] = phases(table, sets)
    table["group"] = table["SETCD"].map(groups(table, sets, decisions))
    table["dose"] = table["SETCD"].map(doses(sets, decisions))
    table[DECISION], table["reason"] = zip(*(verdicts[code] for code in codes), strict=True)
    ex = _design(package, parser, "EX", study, "USUBJID")
    dosed = _positions(dm, ex, package.files.get("EX", ""))[gives_a_dose(ex, summary)]
    doubt(table, np.isin(np.arange(len(dm)), dosed), "EX records a dose")
    doubt(table, in_dosed_arm(table, sets, decisions), "DM gives the ARMCD of a dosed set")
    notes = choose(table, [each for each in choices if study in each["STUDYID"]])

    tallies = Counter(zip(*(table[name] for name in ("SETCD", "SET", "group", DECISION, "reason")), strict=True))
    accounts = [
        SetAccount(code, name, group, count, decision, reason)
        for listed in sets
        for (code, name, group, decision, reason), count in tallies.items()
        if code == listed
    ]
    return Roster(study, table.drop(columns="reason"), start, last_day, died_early, accounts, notes)
