"""Reads one domain of many studies into one table, and accounts for each study and its sets."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import pandas as pd

from predint_lib.common.arrays import Ints
from predint_lib.common.fixes import setting
from predint_lib.errors import InputError, Note, counted, listing, suggestion
from predint_lib.reading.files import Listing
from predint_lib.reading.grid import Column
from predint_lib.reading.options import ColumnRequest, ReadOptions
from predint_lib.reading.send import frames
from predint_lib.reading.send.animals import Roster, read_animals
from predint_lib.reading.send.decisions import CONTROL, DOUBTFUL
from predint_lib.reading.send.necropsy import WHOLE_BODY, Necropsy
from predint_lib.reading.send.packages import Package
from predint_lib.reading.send.parsed import Parser
from predint_lib.reading.send.results import read_results
from predint_lib.reading.table import Table, stack, table_of

if TYPE_CHECKING:
    from predint_lib.reading.send.source import SendStudies

# Read although the config does not name them, since the checks ask whether they matter. "--" stands for the domain.
_DESCRIPTIVE = (
    "SEX SPECIES STRAIN SBSTRAIN SITEID ROUTE DOSDUR phase DSDECOD --TESTCD --SPEC --LAT --METHOD --FAST --DY"
)
_HEAD = ["Study", "Set", "Description", "Group", "Animals", "Decision", "Reason"]


@dataclass
class Database:
    source: "SendStudies"
    contents: Mapping[str, bytes]
    options: ReadOptions
    request: ColumnRequest
    folders: dict[str, str] = field(default_factory=dict)  # by STUDYID
    sets: list[list[str]] = field(default_factory=list)
    passed_over: list[list[str]] = field(default_factory=list)
    doubtful: dict[str, Roster] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    known_columns: dict[str, None] = field(default_factory=dict)

    def read(self) -> Table:
        # A study need not have a column that SEND only permits, so the stack is not asked for any.
        options = replace(self.options, decimal=".", date_format=None)
        table = stack(self.tables(), self.source.name, options, ColumnRequest([]))
        listings = [
            Listing(
                "SEND sets", _HEAD, self.sets, "Only the decision “control” makes history; `control` overrides it."
            ),
            Listing("SEND studies that add no history", ["Study", "Folder", "Reason"], self.passed_over),
        ]
        for name in self.known_columns.keys() & self.request.names - table.columns.keys():
            table.columns[name] = Column.filled("", len(table.keys))
        notes = [*self.notes, *self._summaries()]
        return replace(table, request=self.request, notes=notes, listings=[each for each in listings if each.rows])

    def tables(self) -> Iterator[Table]:
        parser, domain = Parser(self.contents, self.options), self.source.domain
        organs, necropsies = set[str](), dict[str, Necropsy]()
        for package in self.source.packages:
            if "DM" not in package.files:
                text = f"{package.folder} has no dm.xpt, so its animals are unknown and it was passed over."
                self.notes.append(Note("incomplete_study", text, "Add the file, or move the folder away."))
                self.passed_over.append(["", package.folder, "it has no DM"])
                continue
            animals = read_animals(package, parser, self.source.choices)
            self._account_for(package, animals)
            for path in package.parts(domain):
                every = parser.frame(path)
                frame, owner, set_aside = read_results(every, path, domain, animals, self.source.keep_deaths)
                yield table_of(self._columns(frame, path, animals, owner), path, {"format": "SEND"}, set_aside)
                if frame.empty and len(package.parts(domain)) == 1:
                    self.passed_over.append([animals.study, package.folder, f"its {domain} has no row that counts"])
                organs.update(frames.each(frame, f"{domain}SPEC"))
                if necropsy := Necropsy.of(domain, animals, every, frame, owner):
                    necropsies[path] = necropsy
        for path, necropsy in necropsies.items():
            frame, owner = necropsy.implied(sorted(organs - {"", WHOLE_BODY}))
            yield table_of(self._columns(frame, path, necropsy.animals, owner), f"{path} ({WHOLE_BODY}, spelt out)")
        if necropsies:
            text = f"In {counted(len(necropsies), 'file')} with {WHOLE_BODY}, an organ without a row counts as normal."
            self.notes.append(Note("all_tissues", text))
        self._check_whole()

    def _account_for(self, package: Package, animals: Roster) -> None:
        study, decisions = animals.study, {each.decision for each in animals.sets}
        if (other := self.folders.setdefault(study, package.folder)) != package.folder:
            raise InputError(f"{other} and {package.folder} both hold the study {study!r}. Keep one of them in `data`.")
        self.sets += [[study, *map(str, each)] for each in animals.sets]
        self.notes += animals.notes
        if not package.parts(self.source.domain):
            self.passed_over.append([study, package.folder, f"it has no {self.source.domain}"])
            return
        if CONTROL not in decisions:
            self.passed_over.append([study, package.folder, "it has no negative controls"])
        elif "DS" not in package.files:
            text = f"{package.folder} has no ds.xpt, so its unscheduled deaths and recovery animals may go unnoticed."
            self.notes.append(Note("incomplete_study", text, "Add the file."))
        if DOUBTFUL in decisions:
            self.doubtful[study] = animals

    def _columns(self, frame: pd.DataFrame, path: str, animals: Roster, owner: Ints) -> pd.DataFrame:
        domain = self.source.domain
        if len(frame):
            frames.require(
                frame, path, *(name for name in self.request.values if name in (f"{domain}STRESN", f"{domain}STRESC"))
            )
        self.known_columns |= dict.fromkeys([*frame.columns, *animals.table.columns, f"{domain}STRESU"])
        columns = {}
        for name in dict.fromkeys([*self.request.names, *_DESCRIPTIVE.replace("--", domain).split()]):
            if name in animals.table:
                columns[name] = pd.Categorical(animals.table[name])[owner]
            elif name in frame:
                columns[name] = frame[name].array
        if (text := f"{domain}STRESC") not in columns and f"{domain}STRESN" in columns and text in frame:
            # Only the results that are words: a check says so where they are left out.
            columns[text] = frame[text].where(frame[f"{domain}STRESN"] == "").array
        return pd.DataFrame(columns, frame.index)

    def _check_whole(self) -> None:
        source = self.source
        for study in (name for each in source.choices for name in each["STUDYID"] if name not in self.folders):
            raise InputError(
                f"`control` names the study {study!r}, which `data` lacks. {suggestion(study, self.folders)}"
            )
        if not self.known_columns:
            domains = sorted({name for package in source.packages for name in package.files})
            raise InputError(
                f"No study in {listing(source.locations)} has {source.domain} and DM. They have {listing(domains, 30)}."
            )
        if not any(row[_HEAD.index("Decision")] == CONTROL for row in self.sets):
            sets = listing(
                [f"{study}, set {code}: {decision} ({reason})" for study, code, *_, decision, reason in self.sets]
            )
            example = setting("control", [{"STUDYID": self.sets[0][0], "SETCD": [self.sets[0][1]]}])
            raise InputError(f"No study has a sure negative control: {sets}. Name the controls, as in {example}.")
        for column in (name for name in self.request.wanted if name not in self.known_columns):
            raise InputError(f"{source.name} has no column {column!r}. {suggestion(column, self.known_columns)}")

    def _summaries(self) -> Iterator[Note]:
        if self.passed_over:
            studies = listing([f"{study or folder} ({reason})" for study, folder, reason in self.passed_over])
            yield Note("passed_over", f"No history comes from {studies}.")
        if self.doubtful:
            sets = [
                f"{study}, set {one.code} ({one.reason})"
                for study, animals in self.doubtful.items()
                for one in animals.sets
                if one.decision == DOUBTFUL
            ]
            settled = [animals.as_decided() for animals in self.doubtful.values()]
            line = setting("control", [*map(dict, self.source.choices), *settled])
            advice = f"To confirm that, write {line}; add the code of any set that is a negative control."
            yield Note("doubtful_set", f"Left out as doubtful controls: {listing(sets)}.", advice)
