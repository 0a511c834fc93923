"""What a row belongs to: its experiment, its animal and its date."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Bools, Floats
from predint_lib.common.fixes import Edit
from predint_lib.drafting.columns import FEW, MOSTLY, Columns, Profile, names, options
from predint_lib.drafting.questions import Draft, Option
from predint_lib.errors import InputError, counted

FEWEST_CLUSTERS = 3  # with fewer, how experiments differ cannot be estimated
MANY = 9  # more labels than a study has groups
LEFT_OUT = "Left out by its {}"
_ALIKE = 3  # the controls of two experiments rarely differ by more than this factor; two analytes often do
_DATE_FORMATS = {"Day first": "day_first", "Month first": "month_first"}
_SHORT_DATE_FORMATS = {"Day, month, year": "DD{0}MM{0}YY", "Month, day, year": "MM{0}DD{0}YY"}
_SHORT_DATE_FORMATS |= {"Year, month, day": "YY{0}MM{0}DD"}


@dataclass
class Hierarchy:
    cluster: Profile | None = None
    animal: Profile | None = None
    date: Profile | None = None
    series: list[Profile] = field(default_factory=list)


def _identifiers(columns: Columns) -> list[Profile]:
    """Unexplained columns whose labels are numbered: codes such as S01 first, and the coarser before the finer."""
    found = [each for each in columns.named("") if each.stem is not None or each.is_numbering]
    found = [each for each in found if each.size >= FEWEST_CLUSTERS]
    return sorted(found, key=lambda each: (each.is_numeric or not columns.repeated(each), each.size))


def _is_one_experiment(columns: Columns, part: Profile) -> bool:
    """Whether each sheet or file holds one, and not one strain's or one test's long history."""
    spans_dates = any(columns.varies(each, part) > MOSTLY for each in columns.named("date"))
    is_long = spans_dates and columns.count(part, *columns.named("date")) > MANY * part.size
    numbers = columns.numbers("", "result", "replicate")
    return not is_long and all(columns.overlap(part, each.values) for each in numbers[:1])


def named_experiment(columns: Columns) -> Profile | None:
    """The column that names experiments by its name or its labels."""
    named = [each for each in columns.named("study", "run") if each.size >= FEWEST_CLUSTERS and each.filled > 0.5]
    named = [
        each for each in named if each.meaning == "study" or (each.is_label and not each.matching(vocabulary.CONTROL))
    ]
    # A column such as `Study type` has words, and fewer of them than there are studies.
    named.sort(key=lambda each: (each.meaning != "study", not each.is_numeric and each.stem is None, -each.size))
    parts = [each for each in columns.named("part") if each.size >= FEWEST_CLUSTERS]
    parts = [each for each in parts if _is_one_experiment(columns, each)]
    numbered = [each for each in _identifiers(columns) if each.stem is not None or columns.repeated(each)]
    # Labels that recur in every file or on every date are animals or plates.
    for outer in [*parts[:1], *(each for each in columns.named("date") if each.kind.is_dated)][:1]:
        numbered = [each for each in numbered if columns.varies(outer, each) < 0.5 or columns.varies(each, outer) < 0.5]
    numbered = [each for each in numbered if columns.repeated(each) or not parts]
    groups = [each for each in columns.named("group") if each.stem is not None]
    plates = [each for each in columns.named("replicate") if columns.repeated(each) > MOSTLY]
    plates = [each for each in plates if not vocabulary.is_animal(each.name)]
    blocks = [each for each in groups + plates * (not columns.named("animal")) if each.size >= MANY]
    return next(iter([*named, *numbered, *parts, *blocks]), None)


def _are_alike(columns: Columns, column: Profile, values: Floats, series: Sequence[Profile]) -> bool:
    means = pd.Series(np.abs(values)).groupby(column.codes).mean()
    return bool(means.max() < _ALIKE * means.min()) or columns.overlap(column, values, *series)


def unnamed_experiment(columns: Columns, rows: Hierarchy, values: Floats, rows_are_single: bool) -> Profile | None:
    """The column that behaves like an experiment among the controls, where no name says so.

    Whole groups are summed only on a strong sign: that each label also has treated rows.
    """

    def gathers(column: Profile) -> bool:
        if column.size < FEWEST_CLUSTERS or column.filled < MOSTLY:
            return False
        in_all, here = column.whole.counts, column.counts
        has_own_treated = np.mean([in_all[label] > count for label, count in here.items()]) > MOSTLY
        return bool(has_own_treated or (rows_are_single and columns.repeated(*rows.series, column) > 0.5))

    labels = [each for each in columns.named("", "substance", "lab") if not each.is_numeric and not each.is_yes_or_no]
    labels = [each for each in labels if not vocabulary.is_consequence(each.name, each.sample)]
    labels.sort(key=lambda each: -each.size)
    found = [each for each in (rows.date, *labels) if each and gathers(each)]
    found = [each for each in found if each is rows.date or _are_alike(columns, each, values, rows.series)]
    found += [each for each in labels if each.size >= 5 and not columns.repeated(*rows.series, each)]
    plates = [each for each in columns.named("replicate") if each.is_label and each.size >= FEWEST_CLUSTERS]
    found += [each for each in plates if rows_are_single and columns.repeated(*rows.series, each) > MOSTLY]
    found += [each for each in columns.named("study", "run") if each.size > 1 and each.is_label]
    return next(iter(found), None)


def labels_of(columns: Columns, *known: Sequence[str] | None) -> list[Profile]:
    """The columns that can name something, with any that an answer names."""
    found = [each for each in columns.free if each.size > 1 and (each.is_label or each.size <= FEW or each.meaning)]
    found = [each for each in found if not (each.cells_have("total") or each.cells_have("spread"))]
    found.sort(key=lambda each: each.is_numeric and not (each.meaning or each.is_numbering))
    return found + [columns.all[name] for some in known for name in some or () if name in columns.all]


def ask_experiment(columns: Columns, guess: Profile | None, draft: Draft, is_needed: bool) -> Profile | None:
    """`is_needed`: the rows are single animals with yes or no, which make sense only as groups."""
    offered = options([guess], labels_of(columns, draft.standing.get("experiment")))
    reason = f"Names the experiment ({counted(guess.size, 'label')}, such as {guess.sample[0]})." if guess else ""
    offered = [replace(each, keys={"cluster": each.value}) for each in offered]
    offered += [Option("", "Each row is an experiment of its own")] * (not is_needed)
    if not offered:
        raise InputError("Each row is one animal, but no column says which experiment it is from. Add one.")
    draft.settle(question := draft.ask("experiment", offered, guess.name if guess else "", reason))
    return columns.all.get(question.value)


def _rejected(column: Profile) -> list[str]:
    """The labels by which a column marks rows that are no history."""
    if column.meaning == "exclusion":
        return column.matching(vocabulary.YES)
    if column.meaning == "quality":
        passed = column.matching(vocabulary.PASSED)
        return [text for text in column.levels if text not in passed] if passed else []
    if column.is_numeric:
        return []
    # Under any other name, the phases are kept apart.
    is_fate = vocabulary.is_fate(column.name, column.sample) or column.meaning == "fate"
    return column.matching(vocabulary.INTERIM) + column.matching(vocabulary.RECOVERY) * is_fate


def left_out_value(column: str, label: str) -> str:
    return f"{column} = {label}"


def ask_left_out(columns: Columns, draft: Draft) -> Bools:
    """Writes `exclude`, and gives the rows that stay."""
    flags = [each for each in columns.free if 1 < each.whole.size <= FEW and not each.kind.is_dated]
    flags = [
        each for each in flags if not each.is_numeric or each.meaning in ("exclusion", "quality", "day", "fact", "dose")
    ]
    standing = draft.standing.get("left_out", ())
    marked = {left_out_value(each.name, text) for each in flags for text in _rejected(each)}
    offered = {
        left_out_value(each.name, text): (each, text)
        for each in flags
        for text in each.levels
        if each.counts[text] < columns.rows
        if each.meaning not in ("fate", "sex", "animal", "replicate", "position", "unit", "finding", "grade", "result")
        or left_out_value(each.name, text) in (*marked, *standing)
    }
    order = sorted(offered, key=lambda value: value not in marked)
    listed = [Option(value, value, counted(offered[value][0].counts[offered[value][1]], "row")) for value in order]
    proposed = [value for value in order if value in marked]
    question = draft.ask("left_out", listed, proposed, "The table itself marks these rows." * bool(proposed))
    kept, chosen = np.ones(columns.rows, bool), [offered[value] for value in question.values]
    for column in dict.fromkeys(each for each, _ in chosen):
        labels = [text for each, text in chosen if each is column]
        rule = {"where": {column.name: labels}, "reason": LEFT_OUT.format(column.name), "optional": True}
        draft.edit(question.why * ("exclude" not in draft.keys), Edit("exclude", [rule], "add"))
        kept &= ~column.holds(labels)
    columns.take(*columns.named("exclusion", "quality"))
    return kept if kept.any() else ~kept


def guess_animal(columns: Columns, cluster: Profile | None) -> Profile | None:
    named = [each for each in columns.named("animal") if each.size > 1 and each.is_label]
    finer = [each for each in _identifiers(columns) if cluster and columns.varies(each, cluster) > 0.5]
    nested = [each for each in finer if cluster and each.stem is not None and not columns.varies(cluster, each)]
    found = max(named or nested, key=lambda each: each.size, default=None)
    # `Fetus 1` of each litter is another animal, so the number alone names none.
    for home in (each for each in columns.free if each is not found and each.is_named(vocabulary.HOUSING)):
        if found and columns.varies(home, cluster, found) > 0.5 and columns.varies(found, cluster, home) > 0.5:
            return None
    return found


def ask_animal(columns: Columns, guess: Profile | None, draft: Draft, is_needed: bool) -> Profile | None:
    """Asked only where a column could name one."""
    likely = [each for each in columns.named("animal", "replicate") if each.is_label] + _identifiers(columns)
    others = labels_of(columns, draft.standing.get("animal"))
    offered = (
        options([guess], likely, others) if guess or likely or is_needed or any(draft.known("animal") or ()) else []
    )
    reason = f"Names the animal, such as {guess.sample[0]}." if guess and guess.sample else ""
    question = draft.ask("animal", [*offered, Option("", "None")], guess.name if guess else "", reason)
    draft.write(question.why, animal=question.value)
    return columns.all.get(question.value)


def guess_date(columns: Columns, cluster: Profile | None) -> Profile | None:
    """A study's own date is better than its animals', and a day better than a year."""
    dates = [each for each in columns.named("date") if each.kind.is_dated]
    dates.sort(key=lambda each: (bool(cluster and columns.varies(each, cluster)), each.is_numeric, -each.filled))
    return next(iter(dates), None)


def ask_date(columns: Columns, guess: Profile | None, draft: Draft) -> None:
    known = {*names(filter(None, [guess])), *draft.standing.get("date", ())}
    dates = [each for each in columns.all.values() if each.size and (each.meaning == "date" or each.name in known)]
    offered = [*options([guess], dates), Option("", "None")]
    question = draft.ask("date", offered, guess.name if guess else "", "Dates the history." if guess else "")
    draft.write(question.why, date=question.value)
    if (column := columns.all.get(question.value)) and not column.kind.is_dated and column.name not in known:
        example = column.sample[0]
        mark = next((letter for letter in example if not letter.isdigit()), "")
        formats = _DATE_FORMATS if any(len(word) == 4 for word in vocabulary.words(example)) else _SHORT_DATE_FORMATS
        offered = [Option(label, label, example, {"date_format": form.format(mark)}) for label, form in formats.items()]
        draft.settle(draft.ask("date_format", offered, None, about=column.name))
