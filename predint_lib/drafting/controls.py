"""Which rows are controls, and which groups are judged against them.

A treated animal in the history is the worst fault that a draft can have, so a doubt about controls is left open.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Bools, Ints
from predint_lib.common.fixes import Edit
from predint_lib.drafting.columns import FEW, MOSTLY, Columns, Profile, options, shortened
from predint_lib.drafting.hierarchy import FEWEST_CLUSTERS, labels_of
from predint_lib.drafting.questions import Draft, Option
from predint_lib.errors import counted, listing

_TREATMENTS = ("group", "dose")


def _named_controls(column: Profile) -> list[str]:
    """`Item in vehicle` is none."""
    found = column.matching(vocabulary.CONTROL)
    found = [text for text in found if vocabulary.is_control(text.split(" in ")[0]) or vocabulary.is_solvent(text)]
    return found + [text for text in column.sample if text == "+/+"]


def _no_treatment(column: Profile) -> list[str]:
    zeros = [column.texts[at] for at in pd.unique(column.codes[column.values == 0])]
    # Among A, B and C, the C is no control.
    words = column.matching(vocabulary.NO_TREATMENT) if "b" not in map(str.casefold, column.sample) else []
    words += [text for text in column.matching(vocabulary.NO_TREATMENT) if len(text) > 1 or text in "0nN"]
    return zeros + [text for text in words if not column.values[column.holds([text])][0] > 0]


def _only_untreated(label: str) -> bool:
    return vocabulary.is_untreated(label) and not (vocabulary.is_vehicle(label) or vocabulary.is_solvent(label))


def _solvents(
    columns: Columns, column: Profile, cluster: Profile | None, named: list[str]
) -> tuple[list[str], list[str]]:
    """Of the labels that name a solvent, those that are surely vehicles, and those that were surely tested."""
    found = [text for text in column.sample if vocabulary.is_solvent(text)]
    experiments = columns.cells(cluster)

    def varies(values: Ints, rows: Bools) -> bool:
        return bool(pd.Series(values[rows]).groupby(experiments[rows]).nunique().max() > 1)

    if dose := next(iter(columns.numbers("dose")), None):
        dosed = [text for text in found if (dose.values[column.holds([text])] > 0).any()]
        # A single amount may be the vehicle's volume.
        tested = [text for text in dosed if varies(dose.codes, column.holds([text]))]
        return [text for text in found if text not in dosed], tested
    # Without doses, a solvent is a vehicle only where no other control could be one.
    has_item = any(text not in (*found, *named) and not vocabulary.is_positive_control(text) for text in column.sample)
    is_inert = all(vocabulary.is_vehicle(text) or vocabulary.is_untreated(text) for text in found)  # DMSO or water
    is_sure = (
        (has_item or is_inert) and all(map(_only_untreated, named)) and not varies(column.codes, column.holds(found))
    )
    return found * is_sure, []


def _control_labels(columns: Columns, column: Profile, cluster: Profile | None, varies: bool) -> list[str]:
    """`varies`: within an experiment. Solvents that differ only from study to study are all controls."""
    if not varies and not column.is_numeric and column.is_named(vocabulary.CONTROL):
        return []
    if column.is_numeric:
        return list(dict.fromkeys(_no_treatment(column))) if column.meaning in _TREATMENTS else []
    found = _named_controls(column)
    if not varies:
        return found
    vehicles, tested = _solvents(columns, column, cluster, found)
    if not found and column.meaning in _TREATMENTS:
        found = _no_treatment(column)
    elif not found:  # beside other substances, DMSO is enough
        found = [text for text in column.matching(vocabulary.VEHICLE) if vocabulary.is_solvent(text)]
    found = [text for text in dict.fromkeys(found + vehicles) if text not in tested]
    # Doses are compared with the vehicle in the main phase, unless an experiment has only the other controls.
    experiments = columns.cells(cluster)
    for is_lesser in (_only_untreated, _is_recovery):
        rest = [text for text in found if not is_lesser(text)]
        if rest and np.isin(experiments[column.holds(found)], experiments[column.holds(rest)]).all():
            found = rest
    return found


def _is_recovery(label: str) -> bool:
    return vocabulary.reads_as(vocabulary.RECOVERY, label)


def _guess_controls(columns: Columns, cluster: Profile | None) -> tuple[Profile | None, list[str] | None]:
    """The column of treatments and the controls' labels in it. No labels if the data cannot tell."""
    named = [each for each in columns.named(*_TREATMENTS) if each.size > 1]
    others = [each for each in columns.named("", "substance", "run", "test", "part") if not each.is_numeric]
    others = [each for each in others if each.filled > MOSTLY and each.size > 1]
    varying = {each.name for each in (*named, *others) if not cluster or columns.varies(each, cluster)}
    # Labels come before doses, since a positive control often has the dose 0.
    for each in sorted([*named, *others], key=lambda each: each.is_numeric):
        labels = _control_labels(columns, each, cluster, each.name in varying)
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


def _ask_groups(columns: Columns, treatment: Profile, cluster: Profile | None, draft: Draft) -> Profile:
    """Gives the column of groups."""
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
    return group


def _ask_recovery(candidates: Sequence[Profile], is_control: Bools, draft: Draft) -> Bools:
    """Gives their rows. A `where` of the main groups would silently drop a later study's new doses."""
    column = next((each for each in candidates if each.matching(vocabulary.RECOVERY)), candidates[0])
    labels = column.matching(vocabulary.RECOVERY)
    if draft.standing or not labels or column.holds(labels)[is_control].all():
        return np.zeros(len(is_control), bool)
    offered = [replace(each, keys={}) for each in _label_options(column, "")]
    reason = "Recovery groups are older than the main groups, so they are no history and are not tested."
    question = draft.ask("recovery", offered, labels, reason, column.name)
    rows = column.holds(question.values)
    rule = {"where": {column.name: question.values}, "reason": "Recovery group"}
    if rows.any():
        draft.write(question.why, tests={"leave_out": [rule]})
    if (rows & is_control).any():
        draft.edit("Recovery controls are no history.", Edit("exclude", [rule | {"optional": True}], "add"))
    return rows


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
    labels = labels if treatment is guess else _control_labels(columns, treatment, cluster, True) or None
    rest = listing([shortened(text) for text in treatment.levels if text not in (labels or ())], 4)
    reason = f"Only these rows are history. The others can be judged: {rest}."
    question = draft.ask("controls", _label_options(treatment, "control"), labels, reason, treatment.name)
    if question.chosen is None:
        draft.settle(question, otherwise=[every])
    else:
        draft.write(question.why, control={treatment.name: question.values})
    is_control = treatment.holds(question.values)
    is_negative = is_control & ~_ask_positives(columns, treatment, question.values, draft)
    group = _ask_groups(columns, treatment, cluster, draft)
    is_negative &= ~_ask_recovery([treatment, group], is_control, draft)
    return is_negative if is_negative.any() else is_control
