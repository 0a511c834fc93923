"""What overrides the decision on a set: the records of single animals, and the config's `control`."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Bools
from predint_lib.errors import InputError, Note, listing, suggestion
from predint_lib.reading.send import frames
from predint_lib.reading.send.decisions import CONTROL, DECISION, DOSED, DOUBTFUL, NOT_CHOSEN, POSITIVE
from predint_lib.reading.send.sets import TrialSet, negative_word

Choice = Mapping[str, Sequence[str]]
"""An entry of `control`."""


def gives_a_dose(ex: pd.DataFrame, summary: Mapping[str, str]) -> Bools:
    """The rows of EX with an amount, unless that is the volume of a vehicle."""
    vehicles = summary.get("TRTV", "").casefold().split("; ")
    is_vehicle = frames.each(
        ex, "EXTRT", lambda name: name and (name.casefold() in vehicles or negative_word(name)), bool
    )
    is_volume = frames.each(ex, "EXDOSU", lambda unit: bool(re.match("[mµu]l", unit.casefold())), bool)
    has_amount = (frames.numbers(ex, "EXDOSE") > 0) | frames.each(ex, "EXDOSTXT", re.compile("[1-9]").search, bool)
    return has_amount & ~(is_vehicle & is_volume)


def in_dosed_arm(table: pd.DataFrame, sets: Mapping[str, TrialSet], decisions: Mapping[str, str]) -> Bools:
    def arms(*kinds: str) -> set[str]:
        return {one.get("ARMCD") for code, one in sets.items() if decisions[code] in kinds} - {""}

    return table["ARMCD"].isin(arms(DOSED, POSITIVE) - arms(CONTROL)).to_numpy()


def doubt(table: pd.DataFrame, suspect: Bools, reason: str) -> None:
    """Takes single animals out of the control sets, and out of their group."""
    if (suspect := suspect & (table[DECISION] == CONTROL).to_numpy()).any():
        table.loc[suspect, "group"] += " (doubtful)"
        table.loc[suspect, [DECISION, "reason", "dose"]] = [DOUBTFUL, reason, ""]


def choose(table: pd.DataFrame, choices: Sequence[Choice]) -> list[Note]:
    """Puts the entries of `control` for this study in place of the decisions."""
    if not choices:
        return []
    study, chosen = table["STUDYID"].iloc[0], np.zeros(len(table), bool)
    for choice in choices:
        matched = np.ones(len(table), bool)
        for column, values in (each for each in choice.items() if each[0] != "STUDYID"):
            if column not in table:
                raise InputError(
                    f"`control` names {column!r}, which {study} lacks. {suggestion(column, table.columns)}"
                )
            present = list(dict.fromkeys(table[column]))
            labels = {value: _labels(value, present) for value in values}
            for value in (value for value in values if not labels[value]):
                raise InputError(
                    f"`control` has {column} = {value!r}, which {study} lacks. {suggestion(value, present)}"
                )
            matched &= table[column].isin([label for each in labels.values() for label in each]).to_numpy()
        chosen |= matched
    treated = table[chosen & (table[DECISION].isin([DOSED, POSITIVE]) | table["group"].str.endswith("(doubtful)"))]
    sets = [
        f"set {code} ({reason})"
        for code, reason in dict.fromkeys(zip(treated["SETCD"], treated["reason"], strict=True))
    ]
    table.loc[chosen & (table[DECISION] == DOUBTFUL), "dose"] = "0"
    table.loc[~chosen & table[DECISION].isin([CONTROL, DOUBTFUL]), [DECISION, "reason"]] = [NOT_CHOSEN, "by `control`"]
    table.loc[chosen, [DECISION, "reason"]] = [CONTROL, "chosen by `control`"]
    text = f"`control` takes treated animals of {study} as history: {listing(sets)}."
    return (
        [Note("dosed_control", text, "Take them out of `control`, unless the study's files are wrong.")] if sets else []
    )


def _labels(value: str, present: Sequence[str]) -> list[str]:
    """Set codes are often padded, so 1 stands for 01 where there is no 1."""
    return [value] if value in present else [each for each in present if frames.number(each) == frames.number(value)]
