"""Which rows are controls, and which groups are judged against them.

A treated animal in the history is the worst fault that a draft can have, so a doubt about controls is left open.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Bools
from predint_lib.drafting.columns import FEW, MOSTLY, Columns, Profile, options, shortened
from predint_lib.drafting.hierarchy import FEWEST_CLUSTERS, labels_of
from predint_lib.drafting.questions import Draft, Option
from predint_lib.errors import counted, listing

_TREATMENTS = ("group", "dose")


def _control_labels(column: Profile, varies: bool) -> list[str]:
    """`varies`: within an experiment. Solvents that differ only from study to study are all controls."""
    if not varies and not column.is_numeric and column.is_named(vocabulary.CONTROL):
        return []
    found = [] if column.is_numeric else column.matching(vocabulary.CONTROL)
    found += [text for text in column.sample if text == "+/+"]
    if found or not (varies or column.is_numeric):
        return found
    if column.meaning in _TREATMENTS:
        zeros = [column.texts[at] for at in pd.unique(column.codes[column.values == 0])]
        # Among A, B and C, the C is no control.
        words = column.matching(vocabulary.NO_TREATMENT) if "b" not in map(str.casefold, column.sample) else []
        words += [text for text in column.matching(vocabulary.NO_TREATMENT) if len(text) > 1 or text in "0nN"]
        return list(dict.fromkeys(zeros + [text for text in words if not column.values[column.holds([text])][0] > 0]))
    # Beside other substances, a solvent's name is enough.
    return column.matching(vocabulary.VEHICLE) if not column.is_numeric else []


def _guess_controls(columns: Columns, cluster: Profile | None) -> tuple[Profile | None, list[str] | None]:
    """The column of treatments and the controls' labels in it. No labels if the data cannot tell."""
    named = [each for each in columns.named(*_TREATMENTS) if each.size > 1]
    others = [each for each in columns.named("", "substance", "run", "test", "part") if not each.is_numeric]
    others = [each for each in others if each.filled > MOSTLY and each.size > 1]
    varying = {each.name for each in (*named, *others) if not cluster or columns.varies(each, cluster)}
    # Labels come before doses, since a positive control often has the dose 0.
    for each in sorted([*named, *others], key=lambda each: each.is_numeric):
        labels = _control_labels(each, each.name in varying)
        if labels and len(labels) < each.size:
            return each, labels
        if len(labels) > 1:
            return None, None
    return next((each for each in named if each.name in varying or each.meaning == "dose"), None), None


def _label_options(column: Profile, key: str, without: Sequence[str] = ()) -> list[Option]:
    labels = [text for text in column.levels if text not in without]
    if len(labels) > FEW:
        labels.sort(key=lambda text: -column.counts[text])
    return [Option(text, text, counted(column.counts[text], "row"), {key: {column.name: [text]}}) for text in labels]


def _ask_positives(columns: Columns, treatment: Profile, controls: list[str], draft: Draft) -> Bools:
    """Gives their rows."""
    texts = [each for each in columns.named("group", "dose", "substance", "") if not each.is_numeric]
    standing = [each for each in columns.all.values() if f"positives:{each.name}" in draft.standing]
    texts = [each for each in (treatment, *texts) if each is treatment or not each.is_yes_or_no]
    guesses = ((each, _positive_labels(columns, each)) for each in standing or texts)
    column, labels = next(((each, found) for each, found in guesses if found), ((standing or [treatment])[0], []))
    offered = _label_options(column, "positive", controls if column is treatment else ())
    if column.is_numeric and column.meaning == "dose" and not standing:
        offered = [each for each in offered if each.value in labels]
    labels = [text for text in labels if column is not treatment or text not in controls]
    question = draft.ask("positives", offered, labels, "Positive controls get limits of their own.", column.name)
    draft.write(question.why, positive=question.values and {column.name: question.values})
    return column.holds(question.values)


def _positive_labels(columns: Columns, column: Profile) -> list[str]:
    """Those that say so, and known mutagens that were given at no series of doses."""
    doses = [each for each in columns.numbers("dose") if each is not column][:1]
    mutagens = [
        text
        for text in column.matching(vocabulary.MUTAGEN)
        if all(len(pd.unique(each.codes[column.holds([text])])) <= FEWEST_CLUSTERS for each in doses)
    ]
    return list(dict.fromkeys(column.matching(vocabulary.POSITIVE) + mutagens))


def _ask_groups(columns: Columns, treatment: Profile, cluster: Profile | None, draft: Draft) -> None:
    group = next((each for each in columns.named("group") if each.filled > MOSTLY and each.size > 1), treatment)
    doses = [each for each in columns.named("dose") if each.is_numeric and each is not group]
    doses += [columns.all[name] for name in draft.standing.get("dose", ()) if name in columns.all]
    offered = [*options(doses), Option("", group.name if group.is_numeric else "None")]
    is_own_dose = group.is_numeric and group.meaning == "dose"
    dose = columns.all.get(draft.ask("dose", offered, "" if is_own_dose else offered[0].value).value)
    if group.meaning in _TREATMENTS or columns.varies(group, cluster):
        # One label, such as the test item's name, may stand over several doses.
        has_doses = dose and not group.is_numeric and columns.varies(dose, cluster, group) > 0
        named = [group.name, dose.name] if dose and has_doses else group.name
        draft.write("Groups are judged one by one.", group=named, dose=dose and dose.name)
    columns.take(treatment, group)


def ask_controls(columns: Columns, cluster: Profile | None, draft: Draft, has_own_columns: bool) -> Bools:
    """Writes `control`, `positive`, `group` and `dose`, and gives the negative controls' rows.

    `has_own_columns`: each row has the control's values in columns of their own.
    """
    guess, labels = (None, None) if has_own_columns else _guess_controls(columns, cluster)
    others = [each for each in labels_of(columns, draft.standing.get("treatment")) if each is not cluster]
    every = Option("", "All rows are controls")
    offered = [*options([guess], (each for each in others if each.size < columns.rows)), every]
    reason = "It holds the treatments." if guess else "No column seems to hold treatments."
    treatment = columns.all.get(draft.ask("treatment", offered, guess.name if guess else "", reason).value)
    if not treatment:
        return np.ones(columns.rows, bool)
    labels = labels if treatment is guess else _control_labels(treatment, True) or None
    rest = listing([shortened(text) for text in treatment.levels if text not in (labels or ())], 4)
    reason = f"Only these rows are history. The others can be judged: {rest}."
    question = draft.ask("controls", _label_options(treatment, "control"), labels, reason, treatment.name)
    if question.chosen is None:
        draft.settle(question, otherwise=[every])
    else:
        draft.write(question.why, control={treatment.name: question.values})
    is_control = treatment.holds(question.values)
    is_negative = is_control & ~_ask_positives(columns, treatment, question.values, draft)
    _ask_groups(columns, treatment, cluster, draft)
    return is_negative if is_negative.any() else is_control
