"""Decides which of a study's trial sets are negative controls.

No single field says so. A set is a control only if something speaks for that and nothing against it.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from predint_lib.reading.send.decisions import CONTROL, DOSED, DOUBTFUL, POSITIVE

_NUMBER = re.compile(r"(?<![\w^.])(?:\d+(?:,\d{3}\b)*\.?\d*|\.\d+)(?:e[-+]?\d+)?", re.IGNORECASE)
# An amount of substance, not the volume or the strength of a vehicle (5 mL/kg, 0.5%, 9 mg/mL).
_AMOUNT = re.compile(rf"({_NUMBER.pattern})\s*(?:(?:[mµμun]?g|mcg|[mµμun]?mol|i?u|vg)\b(?!\s*/\s*ml)|mpk|mkd|ppm|gy\b)")
_POSITIVE = re.compile(r"positiv|\bpos\b|\bposc|\bpc\b|\+ve\b|comparator|active control")
_NEGATIVE = re.compile(
    r"\b(vehicle|negative|untreated|placebo|sham|saline|water|air|na[iï]ve|excipient|diluent|buffer|pbs|basal)\b"
)
# "Vehicle (corn oil)" and "Oil, vehicle control" claim to be controls; "Cisplatin in saline" does not.
_CLAIM = re.compile(
    rf"^[\W\d]*(?:(?:group|set|g|(?:fe)?males?|[mf]|control)[\W\d]+)*{_NEGATIVE.pattern}|{_NEGATIVE.pattern} control"
)
_TREATED = re.compile(r"\b(low|mid|middle|medium|intermediate|high|reference|challenged?|induced|infected|disease)\b")
# The words on either side of a link, as in "Vehicle + LPS".
_COMBINED = re.compile(r"(?=(\b[a-z]+[\W\d]*(?:[+&/]|\b(?:plus|and|with|then|by|after)\b)[\W\d]*[a-z]+))")
_NOTHING = {"", "none", "na", "n/a", "not applicable", "no", "n", "-"}
# Words that name no substance.
_PLAIN = re.compile(
    r"groups?|grp|gr|sets?|arm|cohort|subgroup|controls?|ctrl|con|neg|veh|(fe)?males?|sex(es)?|both|animals?|study|main"
    r"|core|terminal|interim|(non)?rec(overy)?|(non)?tk|toxicokinetics?|tox(icity|icology)?|satellite|phase|period|non?"
    r"|with(out)?|and|only|of|doses?|dosed|dosing|level|item|article|once|twice|daily|weekly|days?|weeks?|wk|bid|qd|oral"
    r"|plus|gavage|iv|sc|diet|sacrifice|necropsy|[mµμun]?g|kg|ml|ppm|bw|[a-z]"
)


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", text.casefold()))


@dataclass(frozen=True)
class TrialSet:
    code: str
    descriptions: Sequence[str]
    """Its SET in TX. There should be one."""
    parameters: Mapping[str, Sequence[str]]
    """The values of each TXPARMCD."""
    arms: Sequence[str] = ()
    """The ARM of its animals."""

    def get(self, parameter: str) -> str:
        return "; ".join(self.parameters.get(parameter, ()))

    @cached_property
    def doses(self) -> list[float]:
        """Every number in TRTDOS, which is text: 0, 0.0, 10/20 or SEE PROTOCOL."""
        text = self.get("TRTDOS")
        text = text.replace(",", ".") if re.fullmatch(r"0,\d+|\d+,\d\d?", text) else text
        return list(dict.fromkeys(float(number.replace(",", "")) for number in _NUMBER.findall(text)))

    @cached_property
    def names(self) -> list[str]:
        names = [*self.descriptions, self.get("GRPLBL"), self.get("SETLBL"), self.get("TRT"), *self.arms]
        return list(dict.fromkeys(filter(None, names)))

    @property
    def control_type(self) -> str:
        return "" if self.get("TCNTRL").casefold() in _NOTHING else self.get("TCNTRL")

    @property
    def kind(self) -> str:
        """Which kind of negative control it claims to be, such as "vehicle"; blank if it names none."""
        return negative_word(" ".join([self.control_type, *self.names]))


def negative_word(text: str) -> str:
    found = _NEGATIVE.search(text.casefold().replace("_", " "))
    return found[0] if found else ""


def decide(sets: Sequence[TrialSet], summary: Mapping[str, str]) -> dict[str, tuple[str, str]]:
    """For each set's code, the decision and its reason. `summary` holds the parameters of TS."""
    # Some studies put their kind of control on every set, so that it marks none.
    on_dosed = any(any(each.doses) and negative_word(each.control_type) for each in sets)
    on_all = len(sets) > 1 and len({each.control_type for each in sets}) == 1
    return {each.code: _decision(each, summary, type_marks=not (on_dosed or on_all)) for each in sets}


def _decision(one: TrialSet, summary: Mapping[str, str], type_marks: bool) -> tuple[str, str]:
    dose = f"TRTDOS is {one.get('TRTDOS')!r}" if one.get("TRTDOS") else "TRTDOS is missing"
    for text in [one.control_type, *one.names]:
        if _POSITIVE.search(text.casefold().replace("_", " ")):
            return POSITIVE, f"it is called {text!r}"
    if any(one.doses):
        return DOSED, dose
    if not one.parameters:
        return DOUBTFUL, "TX does not describe it"
    if re.search("CROSS|LATIN", summary.get("SDESIGN", "").upper()):
        return DOUBTFUL, f"SDESIGN is {summary['SDESIGN']!r}, in which each animal gets several treatments"

    vehicle = _words(f"{summary.get('TRTV', '')} {one.get('TRTV')}")
    # A control's label may well name the test item, as in "0 mg/kg X", but only beside a dose of 0.
    known = vehicle | (_words(summary.get("TRT", "")) if one.doses else set())

    def strange(text: str) -> bool:
        return any(not (_PLAIN.fullmatch(word) or negative_word(word)) for word in _words(text) - known)

    for text in [one.control_type, *one.names]:
        lower = text.casefold().replace("_", " ")
        has_amount = any(re.search("[1-9]", amount) for amount in _AMOUNT.findall(lower))
        if has_amount or _TREATED.search(lower) or any(map(strange, _COMBINED.findall(lower))):
            return DOUBTFUL, f"{dose}, but it is called {text!r}"
    for parameter, text in (("TCNTRL", one.control_type), ("TRT", one.get("TRT"))):
        if strange(text) and not _CLAIM.search(text.casefold()):
            return DOUBTFUL, f"{dose}, but {parameter} is {text!r}"

    typed = f"TCNTRL is {one.control_type!r}" if one.control_type and type_marks else ""
    if not one.doses:
        is_undosed = one.get("TRTDOS").casefold() in _NOTHING or negative_word(one.get("TRTDOS"))
        if is_undosed and typed and all(_CLAIM.search(name.casefold()) or not strange(name) for name in one.names):
            return CONTROL, f"{typed}, and it has no dose"
        return DOUBTFUL, dose
    # Where TRTDOS is the dose of the test item, it is 0 for a set that got another substance, too.
    for name in one.names:
        is_vouched = negative_word(typed) and "control" in name.casefold()
        if strange(name) and not (is_vouched or _CLAIM.search(name.casefold())):
            return DOUBTFUL, f"{dose}, but {name!r} may name a treatment"
    if typed:
        return CONTROL, f"{dose} and {typed}"
    if claim := next((name for name in one.names if negative_word(name) or "control" in name.casefold()), ""):
        return CONTROL, f"{dose} and it is called {claim!r}"
    if one.get("TCNTRL") != one.control_type:
        return DOUBTFUL, f"{dose}, but TCNTRL is {one.get('TCNTRL')!r}"
    return CONTROL, f"{dose} and no name tells of a treatment"
