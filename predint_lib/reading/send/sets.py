"""Reads a study's trial sets: which are negative controls, and each one's group, dose and phase.

No single field holds any of these. A set is a control only if something speaks for that and nothing against it.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from predint_lib.common.units import conversion
from predint_lib.common.vocabulary import NAMES_NEGATIVE, NAMES_POSITIVE, NAMES_TREATED
from predint_lib.reading.send.terms import CONTROL, DOSED, DOUBTFUL, POSITIVE, RECOVERY_KILL, TERMINAL_KILL

_NUMBER = re.compile(r"(?<![\w^.])(?:\d+(?:,\d{3}\b|[ '’]000\b)*\.?\d*|\.\d+)(?:e[-+]?\d+)?", re.IGNORECASE)
# 1x10^10, 2.5 × 10⁹, 3*10E8 and 10**6, but not the 10 of 10e3, which is 10,000.
_POWER = re.compile(
    r"(?<![\w.^])(?:(\d+(?:[.,]\d+)?)\s*[x×*·]\s*10\s*(?:\^|\*\*|e)|10\s*(?:\^|\*\*))\s*\(?([-+]?\d{1,2})\b\)?",
    re.IGNORECASE,
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_UNIT = r"[mµμun]?g|mcg|[mµμun]?mol|i?u|v[gp]|gc|[pc]fu|tcid50|cells|particles"
# An amount of substance, not the volume or the strength of a vehicle (5 mL/kg, 0.5%, 9 mg/mL).
_AMOUNT = re.compile(rf"({_NUMBER.pattern})\s*(?:(?:{_UNIT})\b(?!\s*/\s*ml)|mpk|mkd|ppm|gy\b)")
_ZERO = re.compile(r"(?<![\w.,])0(\.0+)?(?![\d.,]?\d)")
# "Vehicle (corn oil)" and "Oil, vehicle control" claim to be controls; "Cisplatin in saline" does not.
_CLAIM = re.compile(
    rf"^[\W\d]*(?:(?:group|set|g|(?:fe)?males?|[mf]|control)[\W\d]+)*{NAMES_NEGATIVE.pattern}"
    rf"|{NAMES_NEGATIVE.pattern} control"
)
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


def _plain_powers(text: str) -> str:
    """Writes 1x10^10 as 1e10."""
    text = re.sub("(?<=10)[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda power: "^" + power[0].translate(_RAISED), text)
    return _POWER.sub(lambda found: f"{(found[1] or '1').replace(',', '.')}e{found[2]} ", text)


def _lower(text: str) -> str:
    return _plain_powers(text).casefold().replace("_", " ")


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
        """Every number in TRTDOS, which is text: 0, 0.0, 10/20, 1x10^10 or SEE PROTOCOL."""
        text = _plain_powers(self.get("TRTDOS"))
        text = text.replace(",", ".") if re.fullmatch(r"(0,\d+|\d+,\d\d?)(e[-+]?\d+)?( \D*)?", text, re.I) else text
        return list(dict.fromkeys(float(re.sub("[, '’]", "", number)) for number in _NUMBER.findall(text)))

    @property
    def dose_text(self) -> str:
        """Its doses with their unit and substance. A power of ten stays one."""
        digits = ".6g" if _plain_powers(self.get("TRTDOS")) != self.get("TRTDOS") else ".12g"
        doses = "/".join(f"{dose:{digits}}" for dose in self.doses)
        return " ".join(f"{doses} {self.get('TRTDOSU')} {self.get('TRT')}".split())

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
    found = NAMES_NEGATIVE.search(_lower(text))
    return re.sub("^veh.*", "vehicle", found[0]) if found else ""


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

    def without_zero_dose(self, text: str) -> str:
        """The unit of "0 vp/dose" names no treatment."""
        units = [*(re.escape(each.get("TRTDOSU")) for each in self.sets if each.get("TRTDOSU")), _UNIT]
        return re.sub(rf"{_ZERO.pattern}\s*(?:{'|'.join(units)})(?!\w)", " 0 ", text, flags=re.IGNORECASE)

    def is_strange(self, text: str) -> bool:
        """Whether it has a word that may name a treatment. The test item may stand beside a 0: "0 mg/kg X"."""
        known = [self.summary.get("TRTV", ""), self.one.get("TRTV")]
        known += [self.summary.get("TRT", "")] if _ZERO.search(text) else []
        known += [text] if any(text == each.get("TRT") and any(each.doses) for each in self.sets) else []
        return any(
            not (_PLAIN.fullmatch(each) or negative_word(each))
            for each in _words(self.without_zero_dose(text)) - _words(" ".join(known))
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
                or NAMES_TREATED.search(_lower(text))
                or any(map(self.is_strange, _COMBINED.findall(_lower(self.without_zero_dose(text)))))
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
            if NAMES_POSITIVE.search(_lower(text)):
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


def named_for(pattern: str, fate: str, names: Sequence[str], fates: Sequence[str]) -> set[str]:
    """The names of sets or arms that tell of a kill. One that is shared with the terminal kill tells nothing."""
    pairs = set(zip(names, fates, strict=True))
    return {name for name in set(names) if not {(name, fate), (name, TERMINAL_KILL)} <= pairs and _says(pattern, name)}


def phases(animals: Mapping[str, Sequence[str]], sets: Mapping[str, TrialSet]) -> list[str]:
    """Each animal's phase, from its SETCD, SET, ARM and fate."""

    def is_kinetic(one: TrialSet) -> bool:
        # Large animals are bled for kinetics in the main study: TKDESC marks satellites only beside a set without it.
        beside = any(other.doses == one.doses and other.get("TKDESC").upper() != "TK" for other in sets.values())
        return one.get("TKDESC").upper() == "TK" and beside and not _says(_RECOVERY, " ".join(one.descriptions))

    codes, names, arms, fates = (animals[column] for column in ("SETCD", "SET", "ARM", "fate"))
    satellites = {code for code, one in sets.items() if is_kinetic(one)}
    kinetic = {name for name in {*names, *arms} if _says(_KINETICS, name)}
    recovery_arms = named_for(_RECOVERY, RECOVERY_KILL, arms, fates)
    fates = [RECOVERY_KILL if arm in recovery_arms else fate for arm, fate in zip(arms, fates, strict=True)]
    recovery_sets = named_for(_RECOVERY, RECOVERY_KILL, names, fates)

    def phase(code: str, name: str, arm: str, fate: str) -> str:
        if code in satellites or name in kinetic or arm in kinetic:
            return "toxicokinetic"
        return "recovery" if fate == RECOVERY_KILL or name in recovery_sets else "main"

    return list(map(phase, codes, names, arms, fates))


def dose_unit(sets: Iterable[TrialSet], decisions: Mapping[str, str]) -> str:
    """That of the first set with one dose."""
    return next((one.get("TRTDOSU") for one in sets if decisions[one.code] == DOSED and len(one.doses) == 1), "")


def doses(sets: Mapping[str, TrialSet], decisions: Mapping[str, str]) -> dict[str, str]:
    """Each set's dose of the test item, in the unit of the first dosed set; blank unless it is one number."""
    dosed = {code: one for code, one in sets.items() if decisions[code] == DOSED and len(one.doses) == 1}
    found = {code: "0" if decisions[code] == CONTROL else "" for code in sets}
    for code, one in dosed.items():
        units = one.get("TRTDOSU"), dose_unit(sets.values(), decisions)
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


def groups(
    animals: Mapping[str, Sequence[str]], sets: Mapping[str, TrialSet], decisions: Mapping[str, str]
) -> dict[str, str]:
    """Each set's group: its treatment and dose, across sexes and phases."""
    alike: dict[str, list[TrialSet]] = defaultdict(list)
    for code, one in sets.items():
        if decisions[code] == CONTROL:
            label = f"{one.kind} control".strip().capitalize()
        elif decisions[code] == DOSED:
            label = one.dose_text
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
