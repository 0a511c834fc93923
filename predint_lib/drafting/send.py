"""The studies that a folder of SEND packages holds: body weights, organ weights, clinical pathology and findings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Floats
from predint_lib.drafting.draft import Draft
from predint_lib.errors import InputError, counted, listing
from predint_lib.reading.send.animals import Roster
from predint_lib.reading.send.database import control_days, survey
from predint_lib.reading.send.packages import Package
from predint_lib.reading.send.terms import CONTROL, DECISION, duration_days

# Each domain's name, and the columns that make its series.
_DOMAINS = {
    "BW": ("body_weights", []),
    "OM": ("organ_weights", ["OMTESTCD", "OMSPEC"]),
    "LB": ("clinical_pathology", ["LBTESTCD", "LBSPEC"]),
    "MI": ("findings", ["MISPEC"]),
}
_ALIKE = 1.2  # durations or days within this ratio
_SAMPLED = 12  # studies that are read to see the usual days


@dataclass(frozen=True)
class _Kind:
    """Studies of one species and about one duration."""

    species: str
    days: float
    controls: pd.DataFrame

    @property
    def studies(self) -> list[int]:
        return list(self.controls["package"].unique())

    @property
    def name(self) -> str:
        return self.species.casefold() + (f"_{round(self.days / 7)}_weeks" if self.days >= 11 else "")


def _days(duration: str) -> float:
    """Of an ISO 8601 duration such as P4W; 0 if it is none."""
    return float(np.nan_to_num(duration_days(duration)))


def _kinds(animals: Sequence[Roster]) -> list[_Kind]:
    """From the commonest to the rarest."""
    rows = pd.concat(each.table.assign(package=position) for position, each in enumerate(animals))
    rows = rows[(rows[DECISION] == CONTROL) & (rows["phase"] == "main")]
    kinds = []
    for species, rest in rows.groupby("SPECIES"):
        while len(rest):
            days = rest["DOSDUR"].map(_days)
            is_alike = days <= days.min() * _ALIKE
            kinds.append(_Kind(str(species), days[is_alike].median(), rest[is_alike]))
            rest = rest[~is_alike]
    return sorted(kinds, key=lambda kind: -len(kind.studies))


def _shared_days(days: Sequence[Floats]) -> dict[str, int]:
    """The latest span of days on which the most studies have results."""
    ends = sorted({day for each in days for day in each if day > 0}, reverse=True)
    if not ends:
        return {}
    end = max(ends, key=lambda end: sum(((each >= end / _ALIKE) & (each <= end)).any() for each in days))
    return {"from": int(end / _ALIKE), "to": int(end)}


def _write_study(kind: _Kind, domain: str, studies: int, days: dict[str, int], draft: Draft) -> None:
    where: dict[str, object] = {
        "SPECIES": kind.species,
        "DOSDUR": sorted(set(kind.controls["DOSDUR"])),
        "phase": "main",
    }
    where |= {"BWTESTCD": "BW"} if domain == "BW" else {}
    reason = f"Like with like: {counted(studies, 'study', 'studies')}, without recovery and toxicokinetic animals"
    draft.guess(f"Reads the domain {domain} of each study. Only negative controls are history.", send=domain)
    if days:
        draft.guess(f"{reason}, on the latest days that most have.", where=where | {f"{domain}DY": days})
        draft.guess("An animal counts once, by its last value in those days.", repeats={"last": f"{domain}DY"})
    else:
        draft.guess(f"{reason}.", where=where)
    draft.offer("A later study that spells its DOSDUR otherwise counts only once that is added above.")
    strains = ["STRAIN"] if kind.controls["STRAIN"].nunique() > 1 else []
    draft.guess("Each combination gets its own limits.", by=[*_DOMAINS[domain][1], *strains, "SEX"])
    if domain == "MI":
        draft.guess("Each finding gets limits, out of the animals examined.", type="binomial", findings="MISTRESC")
        return
    if studies > 1:
        formula, reason = "(1|STUDYID)", "Animals of one study are alike, and the limits are for a new study."
    else:
        formula, reason = "1", "One study cannot show how studies differ. With more, write (1|STUDYID) for the 1."
    draft.guess(reason, type="continuous", formula=f"{domain}STRESN ~ {formula}")
    size = int(kind.controls.groupby(["package", "SEX"]).size().median())
    draft.offer("The limits are for one animal. For a group's mean:", future={"mean_of": size})


def draft_send(packages: Sequence[Package], base: Draft) -> dict[str, Draft]:
    studies = survey(packages)
    packages, animals = [package for package, _ in studies], [roster for _, roster in studies]
    kinds = _kinds(animals) if animals else []
    chosen = [kind for kind in kinds if len(kind.studies) > 1] or kinds[:1]
    drafts = {}
    for kind in chosen:
        for domain, (name, _) in _DOMAINS.items():
            if having := [at for at in kind.studies if packages[at].parts(domain)]:
                sampled = having[-_SAMPLED:] if domain in ("BW", "LB") else []
                days = _shared_days([control_days(packages[at], animals[at], domain) for at in sampled])
                draft = drafts[f"{name}_{kind.name}" if len(chosen) > 1 else name] = base.copy()
                _write_study(kind, domain, len(having), days, draft)
    if not drafts:
        raise InputError(
            f"No study there has main-phase control animals and one of the domains {listing(list(_DOMAINS))}. "
            "Write a study with `send`, and `predint check` lists each set with the reason why it is no control."
        )
    if others := [f"{animals[kind.studies[0]].study} ({kind.name})" for kind in kinds[len(chosen) :]]:
        next(iter(drafts.values())).offer(
            f"Left out, as the only study of its species and duration: {listing(others)}."
        )
    return drafts
