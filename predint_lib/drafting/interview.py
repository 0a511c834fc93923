"""From a source and the answers so far to the questions, the studies' keys, and what follows from them.

The browser, the terminal and the unattended draft all call `interview`. It keeps nothing between calls but the table
that it has read, so the answers and the project's files are the only state.
"""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from threading import RLock
from typing import Any

from predint_lib.common.fixes import Fix, fixed
from predint_lib.config.load import validated
from predint_lib.config.schema import Study
from predint_lib.drafting import send
from predint_lib.drafting.effects import ControlHistory, Effects, TableView, view_of
from predint_lib.drafting.questions import TOPICS, Answers, Draft, FormQuestion, Keys
from predint_lib.drafting.reopening import edits_between, standing_answers
from predint_lib.drafting.sources import ask_source, reread, table_of_study
from predint_lib.drafting.tables import draft_table
from predint_lib.errors import InputError
from predint_lib.reading.files import Contents
from predint_lib.reading.rows import Rows
from predint_lib.reading.send.packages import find_packages
from predint_lib.studies.load import ingest

# The tables are shared between calls, and work out their numbers when first asked.
_TURN = RLock()
# The warnings that are sure enough for a new study to take their fix, each with the reason to give.
_TAKEN = {
    "duplicate_rows": "Some rows are exact copies of earlier ones.",
    "possible_summary_rows": "Some rows are sums or means of others.",
    "placeholder": "Some values look like codes for missing ones.",
}
_ABOUT_CONTROLS = ("treatment", "controls:")


def safe_name(text: str) -> str:
    """A name that a study and its folder can have."""
    name = "_".join(re.findall(r"[^\W_]+", text)).encode()[:80].decode(errors="ignore").strip("_")
    return f"study_{name}".strip("_") if re.fullmatch(r"|con|prn|aux|nul|com\d|lpt\d", name.casefold()) else name


def _study(keys: Keys, root: Path) -> Study:
    """With its paths as seen from the working folder."""
    keys = dict(keys)
    data = keys.get("data", [])
    keys["data"] = [str(root / each) for each in ([data] if isinstance(data, str) else data)]
    for block in ("join", "future"):
        if isinstance(keys.get(block), Mapping) and keys[block].get("data"):
            keys[block] = {**keys[block], "data": str(root / keys[block]["data"])}
    return validated(Study, keys, "The study")


@dataclass(eq=False)
class Interview:
    """The questions as they stand, and what the answers so far give."""

    root: Path
    _asked: Draft
    _drafts: dict[str, Draft] = field(default_factory=dict)
    _rows: Callable[[], Rows] | None = None
    failure: str = ""  # why the questions could not go on
    _written: Keys | None = None  # the keys of a study that was reopened
    edits: Fix = ()

    @cached_property
    def questions(self) -> list[FormQuestion]:
        unique: dict[str, FormQuestion] = {}
        for question in self._asked.questions:
            unique.setdefault(question.id, question)
        return sorted(unique.values(), key=lambda question: TOPICS.index(question.topic))

    @property
    def open(self) -> list[FormQuestion]:
        """Those that the data cannot tell, and that nobody has answered."""
        return [question for question in self.questions if question.chosen is None]

    @property
    def answers(self) -> dict[str, list[str]]:
        """Those that differ from the proposal."""
        return {each.id: list(each.chosen) for each in self.questions if each.chosen not in (None, each.proposed)}

    @cached_property
    def keys(self) -> dict[str, Any]:
        """Those of the first study, which the sentence, the view and the history describe."""
        if self._written is not None:
            return fixed(self._written, self.edits)
        return next((draft.keys for draft in self._drafts.values()), {})

    @property
    def remarks(self) -> list[str]:
        """What no answer can mend, but a change to the file can."""
        return [each.reason for each in self._asked.entries if not (each.keys or each.choices)]

    @property
    def names(self) -> list[str]:
        return list(self._drafts)

    @cached_property
    def drafts(self) -> dict[str, Draft]:
        """Each new study, after a trial on its data. That reads them again, and so takes longer than an answer."""
        tried = {name: draft.branch() for name, draft in self._drafts.items()}
        for draft in tried.values():
            # A draft that cannot be read stays as it is: `predint check` says why.
            with _TURN, suppress(InputError):
                study = _study(draft.keys, self.root)
                if study.send:
                    send.keep_qualifiers_apart(study, draft)
                    continue
                for note in ingest(study, Contents(study.files), date.today())[1].notes:
                    for edit in note.fix if note.code in _TAKEN else ():
                        draft.edit(_TAKEN[note.code], edit)
        return tried

    @property
    def studies(self) -> dict[str, dict[str, Any]]:
        """The keys to write for a new source."""
        return {name: draft.keys for name, draft in self.drafts.items()}

    @cached_property
    def _outcome(self) -> tuple[Effects | None, str]:
        """What follows from the keys, or else why nothing can."""
        if self.failure or self.open or not self._rows:
            return None, self.failure
        try:
            with _TURN:
                for draft in list(self._drafts.values())[1:]:
                    _study(draft.keys, self.root)
                effects = Effects(_study(self.keys, self.root), self._rows())
                return effects, effects.problem
        except InputError as error:
            # No answer can mend a faulty file among many. The study is saved, and its run offers the error's fix.
            if [edit.key for edit in error.fix] == ["skip_files"]:
                self._asked.remark(error.message)
                return None, ""
            return None, str(error)

    @property
    def problem(self) -> str:
        return self._outcome[1]

    @property
    def sentence(self) -> str:
        if self.open:
            return f"Still open: {self.open[0].text}"
        with _TURN:
            effects = self._outcome[0]
            return "" if self.problem else " ".join(([effects.sentence] if effects else []) + self.remarks)

    @property
    def first_control(self) -> int:
        """The position of the first control row, at which a view is best opened."""
        with _TURN:
            return int((effects.row_roles == "control").argmax()) if (effects := self._outcome[0]) else 0

    def view(self, start: int = 0, count: int = 50) -> TableView:
        effects = self._outcome[0]
        with _TURN:
            try:
                if not self._rows:
                    return TableView([], {}, [], 0, 0)
                rows = self._rows()
            except InputError:
                return TableView([], {}, [], 0, 0)
            # The controls can be marked while a question about something else is open.
            if not effects and not any(each.id.startswith(_ABOUT_CONTROLS) for each in self.open):
                with suppress(InputError):
                    marking = {key: self.keys[key] for key in ("control", "positive", "cluster") if key in self.keys}
                    effects = Effects(_study({"type": "count", "count": "?", "data": "."} | marking, self.root), rows)
            return view_of(rows, start, count, effects)

    def history(self, most: int = 4) -> list[ControlHistory]:
        with _TURN:
            return effects.history(most) if (effects := self._outcome[0]) and not self.problem else []


def _named(drafts: Mapping[str, Draft]) -> dict[str, Draft]:
    named: dict[str, Draft] = {}
    for position, (name, draft) in enumerate(drafts.items(), 1):
        is_taken = safe_name(name).casefold() in map(str.casefold, named)
        named[safe_name(name) + (f"_{position}" if is_taken else "")] = draft
    return named


def interview(data: str, answers: Answers | None = None, root: Path = Path()) -> Interview:
    """The questions about a new source. `data` is its path as the config will give it, from the project's `root`."""
    path, draft = str(root / data), Draft(answers or {})
    found = Interview(root, draft)
    with _TURN:
        try:
            if find_packages([path]):
                found._drafts = _named(send.draft_send(path, data, draft))
                found._rows = lambda: table_of_study(_study(found.keys, root)).rows
            else:
                table = ask_source(path, data, draft)
                found._rows = lambda: reread(path, table, found.keys).rows
                name = safe_name(Path(path).resolve().name.split(".")[0])
                found._drafts = _named(draft_table(table.columns, table.rows.table.name, name, draft))
        except InputError as error:
            if not draft.questions:
                raise
            found.failure = str(error)
    return found


def reopen(keys: Keys, answers: Answers | None = None, root: Path = Path()) -> Interview:
    """The questions about an existing study, with its keys as the proposals."""
    study = _study(keys, root)
    with _TURN:
        table = table_of_study(study)
        standing = standing_answers(study, table.shown or table.rows)
        before, after = Draft({}, standing), Draft(answers or {}, standing)
        found = Interview(root, after, _rows=lambda: table.rows, _written=keys)
        try:
            for draft in (before, after) if answers else (after,):
                if study.send:
                    send.reopen_send(study, draft)
                else:
                    draft_table(table.columns, table.rows.table.name, "", draft)
        except InputError as error:
            found.failure = str(error)
        else:
            # Where the study names a column that has gone, the answers replace all that the questions cover.
            found.edits = edits_between(keys, {} if before.open else before.keys, after.keys) if answers else ()
    if study.send:
        found._rows = lambda: table_of_study(_study(found.keys, root)).rows
    return found
