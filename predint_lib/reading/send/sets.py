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
_ZERO = re.compile(r"(?<![\w.,])0(\.0+)?(?![\d.,]?\d)")
_POSITIVE = re.compile(r"positiv|\bpos\b|\bposc|\bpc\b(?![- ]?\d\d)|\+ve\b|comparator|active control")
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


def _lower(text: str) -> str:
    return text.casefold().replace("_", " ")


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
    found = _NEGATIVE.search(_lower(text))
    return found[0] if found else ""


def decide(sets: Sequence[TrialSet], summary: Mapping[str, str]) -> dict[str, tuple[str, str]]:
    """For each set's code, the decision and its reason. `summary` holds the parameters of TS."""
    return {each.code: _Signs(each, sets, summary).decision() for each in sets}


@dataclass(frozen=True)
class _Signs:
    """What speaks for and against one set."""

    one: TrialSet
    sets: Sequence[TrialSet]
    summary: Mapping[str, str]

    @cached_property
    def type_marks(self) -> bool:
        """Whether TCNTRL tells controls apart. Some studies put their kind of control on every set."""
        types = {each.control_type for each in self.sets}
        on_dosed = any(any(each.doses) and negative_word(each.control_type) for each in self.sets)
        return any(types) and not on_dosed and (len(types) > 1 or len(self.sets) == 1)

    @property
    def marked_as(self) -> str:
        return self.one.control_type if self.type_marks else ""

    def is_strange(self, text: str) -> bool:
        """Whether it has a word that may name a treatment. The test item may stand beside a 0: "0 mg/kg X"."""
        known = [self.summary.get("TRTV", ""), self.one.get("TRTV")]
        known += [self.summary.get("TRT", "")] if _ZERO.search(text) else []
        known += [text] if any(text == each.get("TRT") and any(each.doses) for each in self.sets) else []
        return any(
            not (_PLAIN.fullmatch(each) or negative_word(each)) for each in _words(text) - _words(" ".join(known))
        )

    def is_harmless(self, text: str) -> bool:
        return bool(_CLAIM.search(_lower(text))) or not self.is_strange(text)

    def objection(self) -> str:
        """Where TRTDOS is the dose of the test item, it is 0 for a set that got another substance, too."""
        one = self.one
        if re.search("CROSS|LATIN", design := self.summary.get("SDESIGN", "").upper()):
            return f"SDESIGN is {design!r}, in which each animal gets several treatments"
        for text in [one.control_type, *one.names]:
            has_amount = any(re.search("[1-9]", amount) for amount in _AMOUNT.findall(_lower(text)))
            if (
                has_amount
                or _TREATED.search(_lower(text))
                or any(map(self.is_strange, _COMBINED.findall(_lower(text))))
            ):
                return f"it is called {text!r}"
        for parameter in ("TCNTRL", "TRT"):
            if one.get(parameter).casefold() not in _NOTHING and not self.is_harmless(one.get(parameter)):
                return f"{parameter} is {one.get(parameter)!r}"
        for name in one.names:
            is_vouched = one.doses and negative_word(self.marked_as) and "control" in name.casefold()
            if not (is_vouched or name.casefold() in _NOTHING or self.is_harmless(name)):
                return f"{name!r} may name a treatment"
        return ""

    def decision(self) -> tuple[str, str]:
        one, written = self.one, self.one.get("TRTDOS")
        dose = f"TRTDOS is {written!r}" if written else "TRTDOS is missing"
        for text in [one.control_type, *one.names, one.code, one.get("ARMCD")]:
            if _POSITIVE.search(_lower(text)):
                return POSITIVE, f"it is called {text!r}"
        if any(one.doses):
            return DOSED, dose
        if not one.parameters:
            return DOUBTFUL, "TX does not describe it"
        if written.casefold() not in _NOTHING and not self.is_harmless(written):
            return DOUBTFUL, dose
        if objection := self.objection():
            return DOUBTFUL, f"{dose}, but {objection}"
        if self.marked_as:
            return CONTROL, f"{dose} and TCNTRL is {self.marked_as!r}"
        if not one.doses:
            return DOUBTFUL, dose
        if claim := next((name for name in one.names if negative_word(name) or "control" in name.casefold()), ""):
            return CONTROL, f"{dose} and it is called {claim!r}"
        if self.type_marks or one.get("TCNTRL") != one.control_type:
            return DOUBTFUL, f"{dose}, but neither TCNTRL nor a name calls it a control"
        return CONTROL, f"{dose} and no name tells of a treatment"
