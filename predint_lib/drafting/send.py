"""The questions about a folder of SEND studies: which of them, and which domains."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import PurePath

import pandas as pd

from predint_lib.common.arrays import Floats
from predint_lib.common.fixes import fixed
from predint_lib.config.load import validated
from predint_lib.config.schema import Study
from predint_lib.drafting.questions import Draft, Option
from predint_lib.drafting.series import ask_future
from predint_lib.drafting.sources import ReadCache
from predint_lib.errors import InputError, counted, listing
from predint_lib.reading.files import Contents, SkipList
from predint_lib.reading.send.animals import Roster
from predint_lib.reading.send.database import control_days, survey
from predint_lib.reading.send.packages import Package, find_packages
from predint_lib.reading.send.terms import CONTROL, DECISION, duration_days
from predint_lib.studies.load import ingest


@dataclass(frozen=True)
class _Domain:
    label: str
    series: list[str]
    has_days: bool = False  # whether an animal has results on several days
    is_findings: bool = False
    is_proposed: bool = True


_DOMAINS = {
    "BW": _Domain("Body weights", [], has_days=True),
    "OM": _Domain("Organ weights", ["OMTESTCD", "OMSPEC"]),
    "LB": _Domain("Clinical pathology", ["LBTESTCD", "LBSPEC"], has_days=True),
    "MI": _Domain("Findings", ["MISPEC"], is_findings=True),
    "MA": _Domain("Gross findings", ["MASPEC"], is_findings=True, is_proposed=False),
}
_APART = {"STRAIN": "Strain", "ROUTE": "Route", "SEX": "Sex"}
_ALIKE = 1.2  # durations or days within this ratio
_SAMPLED = 12  # studies that are read to see the usual days
_SHORTEST_IN_WEEKS = 11  # days; a shorter study is not named by its weeks
_CANCER_STUDY = 350  # days; from about a year on, early deaths change an incidence
_SURVEYS, _DAYS = ReadCache(2), ReadCache(50 * _SAMPLED)

_Studies = list[tuple[Package, Roster]]


@dataclass(frozen=True)
class _StudyKind:
    """Studies of one species and about one duration."""

    species: str
    days: float
    controls: pd.DataFrame

    @property
    def studies(self) -> list[int]:
        return list(self.controls["package"].unique())

    @property
    def name(self) -> str:
        length = f"{round(self.days / 7)} weeks" if self.days >= _SHORTEST_IN_WEEKS else f"{self.days:g} days"
        return f"{self.species.capitalize() or 'Unknown species'}{f', {length}' * (self.days > 0)}"


def _kinds(studies: _Studies) -> list[_StudyKind]:
    """From the commonest to the rarest."""
    if not studies:
        return []
    rows = pd.concat(animals.table.assign(package=at) for at, (_, animals) in enumerate(studies))
    rows = rows[(rows[DECISION] == CONTROL) & (rows["phase"] == "main")]
    kinds = []
    for species, rest in rows.groupby("SPECIES"):
        while len(rest):
            days = rest["DOSDUR"].map({text: duration_days(text) for text in rest["DOSDUR"].unique()}).fillna(0)
            is_alike = days <= days.min() * _ALIKE
            kinds.append(_StudyKind(str(species), float(days[is_alike].median()), rest[is_alike]))
            rest = rest[~is_alike]
    return sorted(kinds, key=lambda kind: -len(kind.studies))


def _surveyed(locations: Sequence[str]) -> tuple[_Studies, list[_StudyKind]]:
    packages = find_packages(locations)

    def work() -> tuple[_Studies, list[_StudyKind]]:
        return (studies := survey(packages)), _kinds(studies)

    return _SURVEYS.recall((file for each in packages for file in each.files.values()), locations, work)


def _shared_days(studies: _Studies, domain: str) -> dict[str, int]:
    """The latest span of days on which the most studies have results."""

    def days_of(package: Package, animals: Roster) -> Floats:
        return _DAYS.recall(package.files.values(), domain, lambda: control_days(package, animals, domain))

    days = [days_of(*each) for each in studies[-_SAMPLED:]]
    if not (ends := sorted({day for each in days for day in each if day > 0}, reverse=True)):
        return {}
    end = max(ends, key=lambda end: sum(((each >= end / _ALIKE) & (each <= end)).any() for each in days))
    return {"from": int(end / _ALIKE), "to": int(end)}


def _ask_studies(studies: _Studies, among: Sequence[int], skipped: Sequence[str], draft: Draft) -> list[int]:
    """Writes `skip_files`, and gives the positions of the studies that stay."""
    offered, proposed = [], []
    for package, animals in (studies[at] for at in among):
        controls = animals.table[animals.table[DECISION] == CONTROL]
        facts = [text for name in ("SPECIES", "STRAIN", "ROUTE", "STSTDTC") for text in controls[name][:1] if text]
        offered.append(Option(animals.study, animals.study, listing([counted(len(controls), "control"), *facts])))
        proposed += [animals.study] * (not SkipList(skipped).skips(package.folder))
    chosen = draft.ask("studies", offered, proposed).values
    out = [studies[at][0].folder for at in among if studies[at][1].study not in chosen]
    kept = [studies[at][0].folder for at in among if studies[at][1].study in chosen]
    patterns = [pattern for pattern in skipped if not any(map(SkipList([pattern]).skips, kept))]
    patterns += [_pattern(folder, studies) for folder in out if not SkipList(patterns).skips(folder)]
    draft.write("These studies are left out, as you answered.", skip_files=patterns)
    return [at for at in among if studies[at][1].study in chosen]


def _pattern(folder: str, studies: _Studies) -> str:
    """The shortest end of a study's path that names no other study."""
    parts = [re.sub(r"[*?[]", r"[\g<0>]", part) for part in PurePath(folder).parts]
    ends = ["/".join(parts[-count:]) for count in range(1, len(parts) + 1)]
    others = [package.folder for package, _ in studies if package.folder != folder]
    return next((end for end in ends if not any(map(SkipList([end]).skips, others))), ends[-1])


def _ask_apart(controls: pd.DataFrame, proposed: Sequence[str], draft: Draft) -> list[str]:
    offered = [
        Option(name, label, listing([f"{text} ({count:,})" for text, count in controls[name].value_counts().items()]))
        for name, label in _APART.items()
        if controls[name].nunique() > 1 or name in (*proposed, *draft.standing.get("apart", ()))
    ]
    offered += [Option(name, name) for name in draft.standing.get("apart", ()) if name not in _APART]
    return draft.ask("apart", offered, proposed).values


def _write_study(kind: _StudyKind, code: str, studies: _Studies, apart: list[str], draft: Draft) -> None:
    domain, days = _DOMAINS[code], _shared_days(studies, code) if _DOMAINS[code].has_days else {}
    having = kind.controls[kind.controls["STUDYID"].isin([animals.study for _, animals in studies])]
    where: dict[str, object] = {"SPECIES": kind.species, "DOSDUR": sorted(set(having["DOSDUR"]))}
    where |= {"phase": "main"} | ({"BWTESTCD": "BW"} if code == "BW" else {}) | ({f"{code}DY": days} if days else {})
    reason = f"Like with like: {counted(len(studies), 'study', 'studies')}, without recovery and toxicokinetic animals"
    reason += ", on the latest days that most have." if days else "."
    draft.write(f"Reads the domain {code} of each study. Only negative controls are history.", send=code)
    draft.write(f"{reason} A later study counts only if its DOSDUR is listed here.", where=where)
    draft.write("An animal counts once, by its last value in those days.", repeats=days and {"last": f"{code}DY"})
    draft.write("Each combination gets its own limits.", by=[*domain.series, *apart])
    if domain.is_findings:
        reason = "Each finding gets limits, out of the animals examined."
        draft.write(reason, type="binomial", findings=f"{code}STRESC")
        if kind.days >= _CANCER_STUDY:
            offered = [Option("DS", "Yes, by the day of death in DS", keys={"survival": True}), Option("", "No")]
            reason = "Animals that died early count by how long they lived, and mortality gets limits too."
            draft.settle(draft.ask("survival", offered, "DS", reason))
        return
    if len(studies) > 1:
        formula, reason = "(1|STUDYID)", "Animals of one study are alike, and the limits are for a new study."
    else:
        formula, reason = "1", "One study cannot show how studies differ. With more, write (1|STUDYID) for the 1."
    draft.write(reason, type="continuous", formula=f"{code}STRESN ~ {formula}")


def _group_size(controls: pd.DataFrame) -> int:
    return int(controls.groupby(["package", "SEX"]).size().median())


def draft_send(path: str, data: str, draft: Draft) -> dict[str, Draft]:
    """A study for each kind and domain. `draft` gets the questions."""
    studies, kinds = _surveyed([path])
    kinds = [kind for kind in kinds if any(studies[at][0].parts(code) for at in kind.studies for code in _DOMAINS)]
    if not kinds:
        raise InputError(
            f"No study in {data} has main-phase control animals and one of the domains {listing(list(_DOMAINS))}. "
            "Write a study with `send`, and `predint check --all` lists each set with the reason why it is no control."
        )
    offered = [
        Option(kind.name, kind.name, listing([studies[at][1].study for at in kind.studies], 4)) for kind in kinds
    ]
    proposed = [kind.name for kind in kinds if len(kind.studies) > 1] or [kinds[0].name]
    chosen = draft.ask("kinds", offered, proposed, "One study alone cannot show how studies differ.").values
    others = listing([kind.name for kind in kinds if kind.name not in chosen], separator="; ")
    draft.write(f"Holds SEND studies.{f' These kinds get no limits: {others}.' * bool(others)}", data=data)
    kinds = [kind for kind in kinds if kind.name in chosen]
    kept = _ask_studies(studies, list(dict.fromkeys(at for kind in kinds for at in kind.studies)), (), draft)
    having = {code: [at for at in kept if studies[at][0].parts(code)] for code in _DOMAINS}
    offered = [
        Option(code, domain.label, f"{code}, in {counted(len(having[code]), 'study', 'studies')}")
        for code, domain in _DOMAINS.items()
        if having[code]
    ]
    if not offered:
        raise InputError("These studies have none of the usual domains. Choose others.")
    codes = draft.ask(
        "domains",
        offered,
        [code for code in _DOMAINS if _DOMAINS[code].is_proposed] if len(offered) > 1 else offered[0].value,
    ).values
    controls = pd.concat(kind.controls for kind in kinds)
    has_strains = any(kind.controls["STRAIN"].nunique() > 1 for kind in kinds)
    apart = _ask_apart(controls, ["STRAIN"] * has_strains + ["SEX"], draft)
    drafts = {}
    for kind in kinds:
        for code in codes:
            if own := [studies[at] for at in kind.studies if at in having[code]]:
                name = f"{_DOMAINS[code].label}{f' {kind.name}' * (len(kinds) > 1)}".casefold()
                study = drafts[name] = draft.branch()
                _write_study(kind, code, own, apart, study)
                if not _DOMAINS[code].is_findings:
                    ask_future([_group_size(controls)], "measurements", study)
                draft.questions += study.questions
    return drafts


def reopen_send(study: Study, draft: Draft) -> None:
    """The questions that an existing study leaves to choose. Its domain and its kind of study stay."""
    studies, kinds = _surveyed(study.data)
    if not kinds:
        return
    _ask_studies(studies, range(len(studies)), study.skip_files or (), draft)
    controls = pd.concat(kind.controls for kind in kinds)
    draft.write("", by=_ask_apart(controls, (), draft))
    if study.type == "continuous":
        ask_future([_group_size(controls)], study.question.outcome.columns[0], draft)


def keep_qualifiers_apart(study: Study, draft: Draft) -> None:
    """Tries the study on its data, and takes the fix of any series that mixes time points, sides or the like."""
    try:
        notes = ingest(study, Contents(study.files), date.today())[1].notes
    except InputError as error:
        # Whether to leave a faulty package out is for a person to say. The others can still be tried.
        if [edit.key for edit in error.fix] != ["skip_files"]:
            raise
        study = validated(Study, fixed(study.in_effect(), error.fix), "draft")
        notes = ingest(study, Contents(study.files), date.today())[1].notes
    for note in (note for note in notes if note.code == "mixed_population"):
        for edit in note.fix:
            draft.edit(f"Otherwise {note.text[0].lower()}{note.text[1:]}", edit)
