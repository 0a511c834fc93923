"""The questions about a source, and the draft that collects their answers as a study's keys."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from predint_lib.common.fixes import Edit, fixed

Keys = Mapping[str, Any]
Answers = Mapping[str, Sequence[str]]
MOST_OPTIONS = 200  # nobody reads a longer list; what is proposed or chosen is always shown

TOPICS = ("Table", "Experiments", "Controls", "Measured", "Kept apart", "Date", "More")


class _Wording(NamedTuple):
    topic: str
    text: str  # {} stands for the column that the question is about
    help: str = ""
    many: bool = False
    may_be_empty: bool = True


_WORDING = {
    "table": _Wording("Table", "Which table holds the data?"),
    "layout": _Wording("Table", "Is the table read rightly?", "If the view looks wrong, choose another layout."),
    "kinds": _Wording("Table", "Which kinds of study should get limits?", "Kinds are never pooled.", True, False),
    "studies": _Wording("Table", "Which studies belong to the history?", "Later ones join by themselves.", True, False),
    "domains": _Wording("Measured", "Which results should get limits?", "", True, False),
    "experiment": _Wording(
        "Experiments",
        "What is one experiment?",
        "A study, run or day with controls of its own. The limits allow for how much these differ.",
    ),
    "treatment": _Wording("Controls", "Which column tells the negative controls from the other rows?"),
    "controls": _Wording(
        "Controls",
        "Which {} is the control?",
        "Only negative controls are history. The rest can be judged.",
        True,
        False,
    ),
    "positives": _Wording("Controls", "Which {} is a positive control?", "These get a history of their own.", True),
    "dose": _Wording("Controls", "Which column holds the dose?", "It orders the groups, for the test of a trend."),
    "recovery": _Wording(
        "Controls", "Which {} is a recovery group?", "These are no history, and are not tested.", True
    ),
    "left_out": _Wording("Controls", "Should any of these control rows be left out?", "Reports still list them.", True),
    "measured": _Wording("Measured", "What was measured?", "Choose columns of one kind.", True, False),
    "kind": _Wording("Measured", "What does {} hold?"),
    "out_of": _Wording("Measured", "Out of what is {} counted?"),
    "exposure": _Wording("Measured", "Over what was {} counted?", "Such as the number of plates."),
    "event": _Wording("Measured", "Which outcome of {} is counted?", "", True, False),
    "size": _Wording("Measured", "Of how many values is {} the mean?"),
    "spread": _Wording("Measured", "Which column holds the spread of {}?"),
    "spread_kind": _Wording("Measured", "Is the spread of {} an SD or an SE?", "The table's source should say."),
    "stacking": _Wording("Measured", "Do {} and the other columns hold the same thing?"),
    "blanks": _Wording("Measured", "{} has blanks or dashes, and never says 0. What do they mean?"),
    "decimal": _Wording("Measured", "Which number is {}?"),
    "also": _Wording("Measured", "What else should get limits?", "Each becomes a study of its own.", True),
    "apart": _Wording("Kept apart", "What must be kept apart?", "Each combination gets its own limits.", True),
    "inner": _Wording(
        "Kept apart",
        "One study has controls under more than one {}. How should they be judged?",
        "For one history of all, give the file a column that names each experiment, such as S01-2, and choose that.",
    ),
    "date": _Wording("Date", "Which column is the date?", "It orders the history, and shows a drift."),
    "date_format": _Wording("Date", "How are the dates in {} written?"),
    "animal": _Wording("More", "Which column names the animal?", "Or the subject. Each counts once."),
    "repeats": _Wording("More", "Some values of {} belong together. Which one counts?"),
    "survival": _Wording(
        "More", "Should early deaths be allowed for?", "An animal that died early had less time for a tumour (poly-3)."
    ),
    "levels": _Wording("More", "What else makes values of {} alike?", "Such as a shared cage or litter.", True),
    "scale": _Wording("More", "Are the values of {} skewed?", "Skewed values get their limits on the log scale."),
    "unit": _Wording("More", "Which column holds the unit of {}?", "Values in different units are never pooled."),
    "future": _Wording("More", "What will be compared with the limits?"),
}


@dataclass(frozen=True)
class Option:
    value: str
    label: str
    detail: str = ""
    keys: Keys = field(default_factory=dict)  # what it adds to the study, where that depends on nothing else


@dataclass(frozen=True)
class FormQuestion:
    id: str
    topic: str
    text: str
    help: str
    many: bool
    options: list[Option]
    proposed: tuple[str, ...] | None  # None where the data cannot tell
    chosen: tuple[str, ...] | None  # the answer, or else the proposal
    reason: str

    @property
    def picked(self) -> list[Option]:
        """The chosen options. While the question is open, drafting goes on with the first."""
        if self.chosen is None:
            return self.options[:1]
        by_value = {option.value: option for option in self.options}
        return [by_value[value] for value in self.chosen]

    @property
    def values(self) -> list[str]:
        return [option.value for option in self.picked]

    @property
    def value(self) -> str:
        return self.values[0]

    @property
    def why(self) -> str:
        """The reason for what is chosen, as a comment in the config gives it."""
        return self.reason if self.chosen == self.proposed else f"{self.text} As you answered."


def question_id(name: str, about: str = "") -> str:
    """A follow-up is named after what it is about, so that its answer lapses when that changes."""
    return f"{name}:{about}" if about else name


class DraftEntry(NamedTuple):
    """Some keys of a study under their reason; or an open question, with the keys of each possible answer."""

    reason: str
    keys: Keys
    choices: Sequence[Option] = ()


@dataclass
class Draft:
    """One study in the making.

    `standing` holds the answers that an existing study's keys give. They take the place of the proposals.
    """

    answers: Answers
    standing: Answers = field(default_factory=dict)
    questions: list[FormQuestion] = field(default_factory=list)
    entries: list[DraftEntry] = field(default_factory=list)

    def branch(self) -> "Draft":
        """A further study that starts with the keys so far."""
        return replace(self, questions=[], entries=list(self.entries))

    @property
    def keys(self) -> dict[str, Any]:
        return {key: value for entry in self.entries for key, value in entry.keys.items()}

    @property
    def open(self) -> list[FormQuestion]:
        return [question for question in self.questions if question.chosen is None]

    def known(self, name: str, about: str = "") -> Sequence[str] | None:
        """What the user or the existing study says, before the question is put."""
        key = question_id(name, about)
        return self.answers.get(key, self.standing.get(key))

    def ask(
        self,
        name: str,
        options: Iterable[Option],
        proposed: str | Iterable[str] | None,
        reason: str = "",
        about: str = "",
    ) -> FormQuestion:
        """Puts a question. One with nothing to choose is settled without being shown."""
        key, wording = question_id(name, about), _WORDING[name]
        offered = {option.value: option for option in options}

        def valid(values: Iterable[str] | None) -> tuple[str, ...] | None:
            if values is None:
                return None
            given = list(dict.fromkeys([values] if isinstance(values, str) else values))
            kept = tuple(value for value in given if value in offered)
            if not kept:
                return () if wording.many and wording.may_be_empty and not given else None
            return kept if wording.many else kept[:1]

        proposal = valid(self.standing.get(key, proposed))
        reason = "As the study has it." if key in self.standing else reason
        answer = valid(self.answers.get(key))
        chosen = proposal if answer is None or set(answer) == set(proposal or [None]) else answer
        needed = {*(proposal or ()), *(chosen or ()), ""}
        shown = [each for at, each in enumerate(offered.values()) if at < MOST_OPTIONS or each.value in needed]
        text = wording.text.format(about)
        question = FormQuestion(key, wording.topic, text, wording.help, wording.many, shown, proposal, chosen, reason)
        if chosen is None or len(shown) > (not (wording.many and wording.may_be_empty)):
            self.questions.append(question)
        return question

    def settle(self, question: FormQuestion, otherwise: Sequence[Option] = ()) -> None:
        """Writes the keys of the chosen option. An open question is written with all its options, and `otherwise`."""
        if question.chosen is None:
            self.entries.append(DraftEntry(question.text, {}, [*question.options, *otherwise]))
        else:
            self.write(question.why, **question.picked[0].keys)

    def write(self, reason: str, **keys: object) -> None:
        """Keys with no value are left out."""
        if given := {key: value for key, value in keys.items() if value not in (None, "", [], {})}:
            self.entries.append(DraftEntry(reason, given))

    def remark(self, text: str) -> None:
        self.entries.append(DraftEntry(text, {}))

    def edit(self, reason: str, edit: Edit) -> None:
        """Applies an edit to the entry that has its key, or else to a new one."""
        key = edit.key.split(".")[0]
        for at, entry in enumerate(self.entries):
            if key in entry.keys:
                self.entries[at] = DraftEntry(f"{entry.reason} {reason}".strip(), fixed(entry.keys, [edit]))
                return
        self.write(reason, **fixed({}, [edit]))
