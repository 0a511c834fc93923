"""Gives each animal its dose group, dose and phase. No single field holds any of them."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from predint_lib.common.units import conversion
from predint_lib.reading.send.decisions import CONTROL, DOSED
from predint_lib.reading.send.sets import TrialSet

_DENIAL = r"\b(?:non|no|not|without|w/o)[- ]?"
_RECOVERY = r"(?:recovery?|reversibility|rec)\b"
_KINETICS = r"(?:tk|pk|toxicokinetics?|satellite)\b"
_MAIN = re.compile(r"\b(main|terminal|core|toxicity)\b", re.IGNORECASE)
_NOT_TREATMENT = re.compile(
    rf"\b(?:group|grp|set|g)\s*\d+[a-z]?\b|^\d+[mf]?\s*[-:,]|(?:{_DENIAL}|\bwith |\b)(?:{_RECOVERY}|{_KINETICS})"
    r"|\b(?:(?:fe)?males?|m|f|main|terminal|interim)\b",
    re.IGNORECASE,
)


def _says(pattern: str, text: str) -> bool:
    """Whether the text names this phase, and no other beside it."""
    text = re.sub(_DENIAL + pattern, "", text.replace("_", " "), flags=re.IGNORECASE)
    return bool(re.search(rf"(?<![a-z]){pattern}", text, re.IGNORECASE)) and not _MAIN.search(text)


def phases(animals: pd.DataFrame, sets: Mapping[str, TrialSet]) -> pd.Series:
    def is_kinetic(one: TrialSet) -> bool:
        # Large animals are bled for kinetics in the main study: TKDESC marks satellites only beside a set without it.
        beside = any(other.doses == one.doses and other.get("TKDESC").upper() != "TK" for other in sets.values())
        return one.get("TKDESC").upper() == "TK" and beside and not _says(_RECOVERY, " ".join(one.descriptions))

    fate = animals["DSDECOD"].str.upper()
    recovery = fate.str.contains("RECOVERY")
    kinetic = animals["SETCD"].isin([code for code, one in sets.items() if is_kinetic(one)])
    for names in (animals["SET"], animals["ARM"]):
        kinetic |= names.isin([name for name in names.unique() if _says(_KINETICS, name)])
    for names in (animals["ARM"], animals["SET"]):
        # A name that main and recovery animals share says nothing about either.
        shared = set(names[recovery]) & set(names[~recovery & fate.str.contains("TERMINAL")])
        recovery |= names.isin([name for name in set(names) - shared if _says(_RECOVERY, name)])
    return pd.Series(np.select([kinetic, recovery], ["toxicokinetic", "recovery"], "main"), animals.index)


def doses(sets: Mapping[str, TrialSet], decisions: Mapping[str, str]) -> dict[str, str]:
    """Each set's dose of the test item, in the unit of the first dosed set; blank unless it is one number."""
    dosed = {code: one for code, one in sets.items() if decisions[code] == DOSED and len(one.doses) == 1}
    found = {code: "0" if decisions[code] == CONTROL else "" for code in sets}
    for code, one in dosed.items():
        units = one.get("TRTDOSU"), next(iter(dosed.values())).get("TRTDOSU")
        power = conversion(*(re.sub("/(day|dose)$", "", unit, flags=re.IGNORECASE) for unit in units))
        found[code] = "" if power is None and all(units) else f"{one.doses[0] * 10.0 ** (power or 0):.12g}"
    return found


def _treatment(name: str) -> str:
    return " ".join(re.sub(r"(?<!\w)[-,:;()]+|[-,:;()]+(?!\w)", " ", _NOT_TREATMENT.sub(" ", name)).split())


def _sponsors_group(one: TrialSet) -> str:
    return " ".join(filter(None, [one.get("SPGRPCD"), one.get("GRPLBL")])) or " ".join(one.descriptions)


# Ever finer ways to tell apart sets of one dose.
_DISTINCTIONS: Sequence[Callable[[TrialSet], str]] = (
    lambda one: "",
    lambda one: _treatment(one.get("GRPLBL")),
    lambda one: _treatment(" ".join(one.descriptions[:1])),
    _sponsors_group,
)


def groups(animals: pd.DataFrame, sets: Mapping[str, TrialSet], decisions: Mapping[str, str]) -> dict[str, str]:
    """Each set's group: its treatment and dose, across sexes and phases."""
    alike: dict[str, list[TrialSet]] = defaultdict(list)
    for code, one in sets.items():
        if decisions[code] == CONTROL:
            label = f"{one.kind} control".strip().capitalize()
        elif decisions[code] == DOSED:
            label = " ".join(["/".join(f"{dose:.12g}" for dose in one.doses), one.get("TRTDOSU"), one.get("TRT")])
        else:
            label = _treatment(" ".join(one.names[:1])) or f"Set {code}"
        alike[" ".join(label.split())].append(one)

    places = defaultdict(set)
    for code, name, sex, phase in zip(*(animals[name] for name in ("SETCD", "SET", "SEX", "phase")), strict=True):
        places[code].add((sex, phase, "interim" in name.casefold()))
    found: dict[str, str] = {}
    for label, members in alike.items():
        # Two sets with animals of one sex and phase, which the sponsor keeps apart, differ in more than their dose.
        rivals = [
            (one, other)
            for one, other in combinations(members, 2)
            if places[one.code] & places[other.code]
            and (_sponsors_group(one), one.get("TRTV")) != (_sponsors_group(other), other.get("TRTV"))
        ]
        parting = (way for way in _DISTINCTIONS if all(way(one) != way(other) for one, other in rivals))
        distinction = next(parting, lambda one: one.get("TRTV") or _sponsors_group(one))
        found |= {one.code: f"{label} ({distinction(one)})" if distinction(one) else label for one in members}
    return found
