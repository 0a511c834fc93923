"""Reads one domain of many studies into one table, and accounts for each study and its sets."""

import glob
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

import numpy as np

from predint_lib.common.arrays import Floats
from predint_lib.common.fixes import Edit
from predint_lib.errors import InputError, Note, counted, listing, suggestion
from predint_lib.reading.files import ChangedFileError, Contents, Listing
from predint_lib.reading.grid import Column
from predint_lib.reading.options import ColumnRequest
from predint_lib.reading.send import terms
from predint_lib.reading.send.animals import ChoiceError, Roster, known_facts, read_animals
from predint_lib.reading.send.frames import Parser, number_column
from predint_lib.reading.send.packages import Package, Query, Shelf
from predint_lib.reading.send.results import Necropsy, Results, examined_for_tumours, read_results, terminal_weights
from predint_lib.reading.send.terms import CONTROL, DECISION, DOUBTFUL, WHOLE_BODY
from predint_lib.reading.table import Table, stack
from predint_lib.reading.texts import Part

_HEAD = ["Study", "Set", "Description", "Group", "Animals", "Decision", "Reason"]


@dataclass
class Database:
    name: str
    shelf: Shelf
    query: Query
    parser: Parser
    request: ColumnRequest
    rosters: dict[str, Roster] = field(default_factory=dict)  # by STUDYID
    named_studies: set[str] = field(default_factory=set)  # also those that cannot be read
    passed_over: list[list[str]] = field(default_factory=list)
    copies: list[list[str]] = field(default_factory=list)
    selected: list[Roster] = field(default_factory=list)
    faults: dict[str, str] = field(default_factory=dict)  # of the packages that the study selects, by folder
    notes: list[Note] = field(default_factory=list)
    known_columns: dict[str, None] = field(default_factory=dict)
    test_names: dict[str, str] = field(default_factory=dict)

    def read(self) -> Table:
        # A study need not have a column that SEND only permits, so the stack is not asked for any.
        options = replace(self.parser.options, decimal=".", date_format=None)
        table = stack(self.tables(), self.name, options, ColumnRequest([]))
        for name in self.known_columns.keys() & self.request.names - table.columns.keys():
            table.columns[name] = Column.filled("", len(table.keys))
        for name in table.columns.keys() & set(self.query.labelled):
            column = table.columns[name]
            codes = np.where(column.codes == 0, len(column.texts), column.codes)
            table.columns[name] = Column.coded([*column.texts, terms.NOT_STATED], codes, column.traits)
        remark = "Only the decision “control” makes history; `control` overrides it."
        listings = [
            Listing("SEND sets", _HEAD, self._sets(), remark),
            Listing("SEND studies that add no history", ["Study", "Folder", "Reason"], self.passed_over + self.copies),
            *self.shelf.skipped.listings(),
        ]
        notes = [*self.notes, *self._summaries(), *self.shelf.skipped.notes()]
        listings = [each for each in listings if each.rows]
        return replace(table, request=self.request, notes=notes, listings=listings, names=self._names(table))

    def _names(self, table: Table) -> dict[str, str]:
        """Words for the columns and their codes. A test is called as in the first study that names it."""
        names = {column: terms.variable_name(column) for column in table.columns}
        for column in table.columns.keys() & set(self.request.labels):
            names |= {f"{column}={text}": terms.term_name(column, text) for text in table.columns[column].texts[1:]}
        return dict(sorted((key, name) for key, name in (names | self.test_names).items() if name))

    def tables(self) -> Iterator[Table]:
        organs, necropsies = set[str](), list[Necropsy]()
        for package, animals in self.studies():
            tables = []
            with self._guarding(package, animals):
                read = list(self._results(package, animals))
                weights = self._body_weights(package, animals)
                tables = [self._table(results, animals, weights) for results, _ in read]
                self._account_for(package, animals, any(len(table.keys) for table in tables))
                organs.update(*(results.frame.distinct(f"{self.query.domain}SPEC") for results, _ in read))
                necropsies += [necropsy for _, necropsy in read if necropsy]
            yield from tables
        for necropsy in necropsies:
            yield self._table(necropsy.implied(sorted(organs - {WHOLE_BODY})), necropsy.animals, None)
        if necropsies:
            text = f"In {counted(len(necropsies), 'file')} with {WHOLE_BODY}, an organ without a row counts as normal."
            self.notes.append(Note("all_tissues", text))
        self._check_whole()

    def studies(self) -> Iterator[tuple[Package, Roster]]:
        """Each study whose animals can be read, once."""
        copies = defaultdict(list)
        # Of equal copies the first is read, and a folder is quicker to read than an archive.
        for package in sorted(self.shelf.packages, key=lambda each: bool(each.archive)):
            with self._guarding(package):
                if "DM" in package.files:
                    animals = read_animals(package, self.parser, self.query.choices, self.query.names_positive_doses)
                    copies[animals.study].append((package, animals))
                    continue
                self.passed_over.append(["", package.folder, "it has no DM"])
                if self._selects(package, known_facts(package, self.parser)):
                    text = f"{package.folder} has no DM, so its animals are unknown and it was passed over."
                    fix = (self._skipping(package.folder),)
                    self.notes.append(Note("incomplete_study", text, "Add the file, or leave the folder out.", fix=fix))
        self.named_studies.update(copies)
        return map(self._one_of, copies.values())

    def _one_of(self, copies: Sequence[tuple[Package, Roster]]) -> tuple[Package, Roster]:
        """The fullest copy of a study. The others must agree with it in all their files that are read."""
        (first, animals), *others = sorted(copies, key=lambda copy: -len(self.query.paths(copy[0])))
        paths = self.query.paths(first)
        for other, theirs in others:
            # Either copy may be the right one, so it is enough that the study selects one of them.
            with self._guarding(*((first, animals) if self._selects(first, animals.texts) else (other, theirs)), other):
                for name, path in self.query.paths(other).items():
                    if name not in paths or not self._are_equal(first, paths[name], other, path):
                        raise InputError(
                            f"{first.folder} and {other.folder} both hold the study {animals.study!r}, and their "
                            f"{name} differs. Find out which is right."
                        )
                self.copies.append([animals.study, other.folder, f"it is a copy of {first.folder}"])
        return first, animals

    def _are_equal(self, one: Package, path: str, other: Package, other_path: str) -> bool:
        """By their cells, since a transport file also records when it was written."""
        try:
            frame = self.parser.frame(one, path)
        except ChangedFileError:
            raise
        except InputError:
            return True  # the fault is that of the first copy, and is reported when that is read
        return frame.equals(self.parser.frame(other, other_path))

    def _selects(self, package: Package, facts: Mapping[str, Sequence[str]]) -> bool:
        return bool(package.parts(self.query.domain)) and self.query.may_select(facts)

    @contextmanager
    def _guarding(
        self, package: Package, animals: Roster | None = None, blamed: Package | None = None
    ) -> Iterator[None]:
        """A fault of a package fails the study only if that selects it. Otherwise it is listed."""
        try:
            yield
        except (ChangedFileError, ChoiceError):
            raise
        except InputError as error:
            facts = animals.texts if animals else known_facts(package, self.parser)
            study, folder = next(iter(facts.get("STUDYID", ())), ""), (blamed or package).folder
            self.named_studies.add(study)
            if self._selects(package, facts):
                self.faults.setdefault(folder, error.message)
            else:
                self.passed_over.append([study, folder, f"not selected, and faulty: {error.message}"])

    def _skipping(self, *places: str) -> Edit:
        return self.shelf.skipped.also(*map(glob.escape, places))

    def _results(self, package: Package, animals: Roster) -> Iterator[tuple[Results, Necropsy | None]]:
        domain, paths = self.query.domain, package.parts(self.query.domain)
        sources = [(domain, path) for path in paths]
        if self.query.needs_organs and paths:
            if not package.parts("MI"):
                raise InputError(
                    f"{package.folder} has TF but no MI. TF lists only tumours, so the number of animals examined is "
                    "unknown. Add the study's MI."
                )
            sources += [("MI", path) for path in package.parts("MI")]
        for source, path in sources:
            results = read_results(every := self.parser.frame(package, path), source, animals, self.query)
            results = results if source == domain else examined_for_tumours(results)
            yield results, Necropsy.of(domain, animals, results, every, source)

    def _body_weights(self, package: Package, animals: Roster) -> Floats | None:
        if not (self.query.body_weights and package.parts(self.query.domain)):
            return None
        frames = (self.parser.frame(package, path) for path in package.parts("BW"))
        return terminal_weights([read_results(frame, "BW", animals, self.query) for frame in frames], animals)

    def _table(self, results: Results, animals: Roster, weights: Floats | None) -> Table:
        (frame, owner, set_aside), domain = results, self.query.domain
        value, text = f"{domain}STRESN", f"{domain}STRESC"
        frame.require(*(name for name in self.request.values if name in (value, text)))
        if weights is not None:
            frame = frame.with_columns({terms.BODY_WEIGHT: number_column(weights[owner])})
        self.known_columns |= dict.fromkeys([*frame.columns, *animals.texts, f"{domain}STRESU"])
        columns, every = {}, np.arange(len(frame))
        for name in dict.fromkeys([*self.request.names, *self.query.unnamed_columns]):
            if name in frame and (name not in animals.texts or name == terms.PLANNED_DAY):
                columns[name] = frame.columns[name].take(every)
            elif name in animals.texts:
                columns[name] = animals.column(name, owner)
        if text not in columns and value in columns and text in frame:
            # Only the results that are words: a check says so where they are left out.
            words = frame.columns[text]
            columns[text] = replace(words, codes=words.codes * (frame.columns[value].codes == 0)).take(every)
        if (test := f"{domain}TESTCD") in frame and f"{domain}TEST" in frame:
            firsts = frame.take(np.unique(frame.columns[test].codes, return_index=True)[1])
            pairs = zip(firsts.each(test), firsts.each(f"{domain}TEST"), strict=True)
            self.test_names = {f"{test}={code}": name for code, name in pairs if code and name} | self.test_names
        columns = {name: _lean(column) for name, column in columns.items()}
        return Table(frame.path, frame.rows, columns, [Part(frame.path, detected={"format": "SEND"})], set_aside)

    def _account_for(self, package: Package, animals: Roster, has_rows: bool) -> None:
        study, domain = animals.study, self.query.domain
        self.rosters[study] = animals
        if not package.parts(domain):
            self.passed_over.append([study, package.folder, f"it has no {domain}"])
        elif not (animals.texts[DECISION] == CONTROL).any():
            self.passed_over.append([study, package.folder, "it has no negative controls"])
        elif not has_rows:
            self.passed_over.append([study, package.folder, f"its {domain} has no row that counts"])
        elif "DS" not in package.files and self._selects(package, animals.texts):
            text = f"{package.folder} has no DS, so its unscheduled deaths and recovery animals may go unnoticed."
            self.notes.append(Note("incomplete_study", text, "Add the file."))
        if self._selects(package, animals.texts):
            self.notes += animals.notes
            self.selected.append(animals)

    def _sets(self) -> list[list[str]]:
        return [[study, *map(str, each)] for study, animals in self.rosters.items() for each in animals.sets]

    def _check_whole(self) -> None:
        if self.faults:
            (_, first), *others = self.faults.items()
            more = f" {listing([folder for folder, _ in others])} cannot be used either." if others else ""
            remedy = f"Until then, leave out {listing(list(self.faults))}."
            raise InputError(f"{first}{more} {remedy}", [self._skipping(*self.faults)])
        for study in {name for each in self.query.choices for name in each["STUDYID"]} - self.named_studies:
            hint = suggestion(study, self.rosters)
            raise InputError(f"`control` names the study {study!r}, which `data` lacks. {hint}")
        if not self.known_columns:
            domains = listing(sorted({name for package in self.shelf.packages for name in package.files}), 30)
            raise InputError(
                f"{self.name}: no study that can be read has {self.query.domain} and DM. They have {domains}. "
                + " ".join(note.text for note in self._summaries())
            )
        if not any(row[_HEAD.index("Decision")] == CONTROL for row in self._sets()):
            sets = [f"{study}, set {code}: {decision} ({reason})" for study, code, *_, decision, reason in self._sets()]
            raise InputError(
                f"No study has a sure negative control: {listing(sets)}. "
                "Name the controls, as in `control: [{STUDYID: X, SETCD: [1]}]`."
            )
        for column in (name for name in self.request.wanted if name not in self.known_columns):
            raise InputError(f"{self.name} has no column {column!r}. {suggestion(column, self.known_columns)}")

    def _summaries(self) -> Iterator[Note]:
        if studies := [f"{study or folder} ({reason})" for study, folder, reason in self.passed_over]:
            yield Note("passed_over", f"No history comes from {listing(studies)}.")
        if copies := [f"{folder} ({reason})" for _, folder, reason in self.copies]:
            yield Note("passed_over", f"A study counts once, so nothing is added by {listing(copies)}.")
        if unread := self.shelf.unread:
            places = listing([f"{place} ({reason})" for place, reason in unread.items()], len(unread))
            advice = "Unpack it, or export it as transport files. If it does not belong in the history, leave it out."
            fix = (self._skipping(*unread),)
            yield Note("incomplete_study", f"This may be a study, but was not read: {places}.", advice, fix=fix)
        doubtful = [animals for animals in self.selected if (animals.texts[DECISION] == DOUBTFUL).any()]
        if sets := [
            f"{animals.study}, set {one.code} ({one.reason})"
            for animals in doubtful
            for one in animals.sets
            if one.decision == DOUBTFUL
        ]:
            fix = (Edit("control", [*map(dict, self.query.choices), *(each.as_decided() for each in doubtful)]),)
            advice = "If one is a negative control, add its code to its study's controls. Otherwise confirm the others."
            yield Note("doubtful_set", f"Left out as doubtful controls: {listing(sets)}.", advice, fix=fix)


def _lean(column: Column) -> Column:
    """The same column in less memory, since those of all studies are held until they are stacked."""
    codes = column.codes
    if len(codes) and codes.min() == codes.max():
        codes = np.broadcast_to(codes[0], len(codes))
    texts = np.array(list(map(sys.intern, column.texts.tolist())), object)
    return Column(texts, codes, np.broadcast_to(np.uint8(0), len(codes)))


def _parser(packages: Sequence[Package]) -> Parser:
    return Parser(Contents([each.archive or path for each in packages for path in each.files.values()]))


def survey(packages: Sequence[Package]) -> list[tuple[Package, Roster]]:
    """Each study among these whose animals can be read, once: its fullest copy."""
    found: dict[str, tuple[Package, Roster]] = {}
    parser = _parser(packages)
    for package in (each for each in packages if "DM" in each.files):
        with suppress(InputError):
            animals = read_animals(package, parser)
            if animals.study not in found or len(found[animals.study][0].files) < len(package.files):
                found[animals.study] = package, animals
    return list(found.values())


def control_days(package: Package, animals: Roster, domain: str) -> Floats:
    """The days on which a study's main-phase controls have results. Empty if its file cannot be read."""
    is_history = (animals.texts[DECISION] == CONTROL) & (animals.texts["phase"] == "main")
    parser, days = _parser([package]), [np.zeros(0)]
    for path in package.parts(domain):
        with suppress(InputError):
            rows, owner, _ = read_results(parser.frame(package, path), domain, animals, Query(domain))
            days.append(rows.numbers(f"{domain}DY")[is_history[owner]])
    return np.unique(np.concatenate(days))
