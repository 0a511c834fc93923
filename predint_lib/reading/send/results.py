"""The rows of one study's domain: which of them count, with their days and their censored results."""

import re

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Bools, Floats
from predint_lib.reading.send import frames
from predint_lib.reading.send.animals import Roster, check_study

_BOUND = re.compile(r"[<>≤≥]=?\s*[-+]?\.?\d")
_BELOW = re.compile(r"BLQ|BLOQ|BQL|BLLOQ|BLD|BLOD|BDL|<\s*L?L?O?[QD]|<\s*LOW", re.IGNORECASE)
_ABOVE = re.compile(r"ALQ|ALOQ|AQL|AULOQ|>\s*U?LO?Q", re.IGNORECASE)
# Domains with no day of their own are records of the necropsy.
_POST_MORTEM = ("OM", "MA", "MI", "TF")


def read_results(
    frame: pd.DataFrame, path: str, domain: str, animals: Roster, keep_deaths: bool
) -> tuple[pd.DataFrame, np.ndarray, dict[str, list[int]]]:
    """The rows that count, the position of each one's animal, and the numbers of the others under their reasons."""
    check_study(frame, path, animals.study)
    owner = animals.positions(frame, path) if "USUBJID" in frame or "POOLID" not in frame else np.full(len(frame), -1)
    last_day = animals.last_day[owner]
    days = frames.first_known(
        frames.study_days(frame, domain, animals.start[owner]),
        last_day if domain in _POST_MORTEM else np.full(len(frame), np.nan),
        frames.numbers(frame, f"{domain}NOMDY"),
        frames.numbers(frame, "VISITDY"),
    )
    reasons = {
        "pooled: no single animal's": owner < 0,
        "not done": frames.is_any(frame, f"{domain}STAT", "NOT DONE"),
        "specimen not usable": frames.is_any(frame, f"{domain}SPCUFL", "N"),
        f"excluded by the laboratory ({domain}EXCLFL)": frames.is_any(frame, f"{domain}EXCLFL", "Y"),
    }
    if not keep_deaths and domain in ("OM", "LB"):
        reasons["taken at an unscheduled death"] = animals.died_early[owner] & _at_death(frame, domain, days, last_day)
    kept, set_aside = np.ones(len(frame), bool), {}
    for reason, rows in reasons.items():
        if (rows := rows & kept).any():
            set_aside[reason], kept = frame.index[rows].tolist(), kept & ~rows
    codes, distinct = pd.factorize(days, use_na_sentinel=False)
    frame[f"{domain}DY"] = pd.Categorical(["" if np.isnan(day) else f"{day:g}" for day in distinct])[codes]
    _mark_censored(frame, domain)
    return frame[kept], owner[kept], set_aside


def _at_death(frame: pd.DataFrame, domain: str, days: Floats, last_day: Floats) -> Bools:
    """Of an animal that died early, only a scheduled sample that is known to come before its last day is sound."""
    return ~(days < last_day) | frames.is_any(frame, f"{domain}USCHFL", "Y") | (domain in _POST_MORTEM)


def _mark_censored(frame: pd.DataFrame, domain: str) -> None:
    """Writes a result such as <0.1 into the blank --STRESN, since leaving it out would move the limits."""
    number, text, unit = (f"{domain}STRES{ending}" for ending in "NCU")
    if number not in frame or text not in frame:
        return
    blank = (frame[number] == "").to_numpy()
    rows = frame[blank].assign(text=frame.loc[blank, text].astype(object))
    found = frames.each(rows, "text", lambda cell: cell * bool(_BOUND.match(cell) or np.isfinite(frames.number(cell))))
    for pattern, sign, limit, word in ((_BELOW, "<", "LLOQ", "BLQ"), (_ABOVE, ">", "ULOQ", "ALQ")):
        beyond = frames.each(rows, "text", pattern.fullmatch, bool)
        found[beyond] = [sign + bound if bound else word for bound in frames.each(rows, domain + limit)[beyond]]
    if not any(found):
        return
    cells = frames.each(frame, number)
    cells[blank] = found
    frame[number], marked = pd.Categorical(cells), blank & (cells != "")
    # Such rows often lack their unit. It is that of the study's other results of the test, if they agree.
    units = pd.Series(frames.each(frame, unit)).replace("", None)
    tests = units.groupby([frames.each(frame, domain + name) for name in ("TESTCD", "SPEC")])
    usual = tests.transform("first").where(marked & (tests.transform("nunique") == 1))
    frame[unit] = pd.Categorical(units.fillna(usual).fillna(""))
