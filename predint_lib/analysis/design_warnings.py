"""What a study's animals and groups say against the way in which they were counted and tested."""

from collections.abc import Iterator, Mapping

import numpy as np

from predint_lib.analysis.conditions import acknowledged
from predint_lib.analysis.survival import MORTALITY, first_day_of_kill
from predint_lib.common import vocabulary
from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.common.fixes import Edit
from predint_lib.design.checks.terms import formula_edit
from predint_lib.design.levels import Labels, combine, varies_within
from predint_lib.design.observations import DEATH, Observations
from predint_lib.design.question import Question
from predint_lib.errors import Note, listing
from predint_lib.reading.cells import read_number
from predint_lib.stats.groups.compare import Groups, downturn, overdispersed, spreads_differ
from predint_lib.stats.groups.survival import survival_differs

_POOLING_TESTS = ("dunnett", "williams")
_MANY_UNEXAMINED = 0.25  # of a group, beyond the control's share; lost tissues stay far below it


def _unfit_test(question: Question, test: str, data: Groups) -> Iterator[Note]:
    if test in _POOLING_TESTS and spreads_differ(data):
        text = "The spreads of the groups clearly differ, but the test pools them, so its p-values can mislead."
        advice = "Unless the study plan says otherwise, use Welch's test, which gives each group its own spread."
        yield Note("unfit_test", text, advice, fix=(Edit("tests.pairwise", "welch"),))
    if test == "fisher" and overdispersed(data):
        text = (
            "The cultures or animals of a group vary more than chance allows. Fisher's test ignores that, and finds "
            "too many differences."
        )
        advice = "Unless the study plan says otherwise, use the quasi-likelihood test, which allows for it."
        # Yes/no rows vary too much only as litters. There that test is the default.
        fix = Edit("tests.pairwise", None if question.outcome.rows_are_trials else "quasi")
        yield Note("unfit_test", text, advice, fix=(fix,))


def _leaving_out(question: Question, key: Mapping[str, str], rows: Observations, reason: str) -> Edit:
    """Keeps the groups of these rows out of this series' tests."""
    columns = [*question.cluster_columns, *question.fixed_factors(rows), *question.group_columns]
    labels = {column: rows.labels[column].present() for column in columns if column in rows.labels}
    where: dict[str, str | list[str]] = {column: key[column] for column in question.series_columns}
    where |= {column: each[0] if len(each) == 1 else each for column, each in labels.items()}
    return Edit("tests.leave_out", [{"where": where, "reason": reason}], "add")


def _downturn(
    question: Question, key: Mapping[str, str], data: Groups, rows: Observations, groups: Ints
) -> Iterator[Note]:
    # No dose is too toxic to count for mortality.
    if question.response == MORTALITY or question.settings.alternative == "lower" or not (top := downturn(data)):
        return
    doses = listing([f"{data.doses[at]:g}" for at in top])
    text = (
        f"The response rises and then falls at the top {'doses' if len(top) > 1 else 'dose'} ({doses}), "
        "which can hide the rise from the test for a trend."
    )
    advice = "If toxicity explains the fall, leave out of the tests what is toxic, and give the evidence as the reason."
    fix = _leaving_out(question, key, rows[np.isin(groups, top)], "The response falls again at these doses")
    yield Note("downturn", text, advice, fix=(fix,))


def _partly_examined(
    question: Question, key: Mapping[str, str], rows: Observations, groups: Ints, unexamined: Floats
) -> Iterator[Note]:
    """At the lower doses, an organ is often examined only in the animals that died or showed a lesion."""
    if not question.outcome.rows_are_trials or not (partly := unexamined >= unexamined[0] + _MANY_UNEXAMINED).any():
        return
    text = (
        "In some dosed groups, a much smaller share of the animals was examined than in the control. If those were "
        "chosen because they died or had a lesion, their rate and survival are not the group's."
    )
    fix = _leaving_out(question, key, rows[partly[groups]], "Only some of the animals were examined")
    yield Note("unfit_test", text, "If so, leave such groups out of the tests.", fix=(fix,))


def _with_litters(question: Question, column: str) -> Edit:
    return formula_edit(question.terms, random=[*question.terms.random, (*question.cluster_columns, column)])


def shared_labels(question: Question, rows: Observations) -> Iterator[Note]:
    """Rows that were made one animal, though they differ in their sex, their litter or their day of death."""
    outcome, animal = question.outcome, question.animal
    if not animal or animal not in rows or not len(rows) or (outcome.sums_clusters and not outcome.rows_are_trials):
        return
    if (animals := question.animals.codes(rows)).max() + 1 == len(rows) or vocabulary.is_enclosure(animal):
        return
    start = f"Rows with the same {animal!r} count as one animal, but differ in"
    for column, labels in rows.spare.items():
        is_sex = vocabulary.is_sex(column, labels.names)
        if not (is_sex or vocabulary.is_litter(column)) or not varies_within(animals, labels.codes):
            continue
        advice, fix = f"Give each {column!r} limits of its own.", Edit("by", [*question.by, column])
        if not is_sex and outcome.sums_clusters:
            advice, fix = f"If each {column!r} numbers them afresh, count every row.", Edit("animal")
        elif not is_sex:
            advice, fix = f"If each {column!r} numbers them afresh, allow for it.", _with_litters(question, column)
        yield Note("repeated_animal", f"{start} {column!r}.", advice, fix=(fix,))
        return
    if question.survival and varies_within(animals, Labels.of(rows.extras[DEATH]).codes):
        text = f"{start} {question.survival.day!r}. The first was taken."
        yield Note("repeated_animal", text, "Correct the days, or give each animal a label of its own.")


def _killed_apart(rows: Observations) -> Bools:
    """The animals of an interim kill or a recovery period, which only some groups may have."""
    found = np.zeros(len(rows), dtype=bool)
    for labels in rows.spare.values():
        for label in labels.present():
            if vocabulary.reads_as(vocabulary.INTERIM, label) or "recovery" in label.casefold():
                found |= labels.equal(label)
    return found


def unequal_survival(question: Question, key: Mapping[str, str], rows: Observations) -> Iterator[Note]:
    """Takes the judged rows of one series."""
    if question.survival or not question.outcome.rows_are_trials or not len(rows):
        return
    # An outcome that is itself the death needs no adjustment.
    if vocabulary.is_fate(key.get("endpoint", question.response)):
        return
    for column in filter(vocabulary.is_time_of_death, rows.spare):
        animals = question.one_row_per_animal(rows[~_killed_apart(rows)])
        cells, clusters = animals.spare[column], animals.codes(question.cluster_columns)
        days = np.array([read_number(text, ".") for text in cells.names])[cells.codes]
        groups = animals.codes(name for name in question.group_columns if name in animals)
        for own in (np.isfinite(days) & (clusters == each) for each in np.unique(clusters)):
            end = float(first_day_of_kill(column, days[own].max(initial=0)))
            # Only an animal that dies early without the finding would count for less.
            if (animals.value[own & (days < end)] == 0).any() and survival_differs(days[own], groups[own], end):
                text = (
                    "Survival differs between the groups. Animals that die early have less time to develop a "
                    "finding, so an effect can be hidden, or appear where there is none."
                )
                fix = Edit("survival", True if question.send else {"day": column})
                yield Note("survival_differs", text, "Adjust the rates and the tests for survival.", fix=(fix,))
                return


def _ignored_litters(question: Question, rows: Observations, groups: Ints) -> Iterator[Note]:
    """Measurements of littermates that all got the same dose, with no term for their litter."""
    if question.outcome.sums_clusters or not question.cluster_columns:
        return
    for column in filter(vocabulary.is_litter, rows.spare):
        labels = rows.spare[column]
        litters = combine([groups, labels.codes], len(rows))
        if 2 * (litters.max() + 1) <= len(rows) and not labels.equal("").any():
            text = f"The tests take the animals of one {column!r} as independent, and so find too many differences."
            advice = f"If the dam was dosed, let each {column!r} count once."
            yield Note("unfit_test", text, advice, fix=(_with_litters(question, column),))
            return


def _shared_doses(question: Question, data: Groups, rows: Observations, groups: Ints) -> Iterator[Note]:
    """Groups with the same dose are of two sexes, substances or periods, and make no one row of doses."""
    doses, counts = np.unique(data.doses[1:], return_counts=True)
    if counts.max() == 1:
        return
    text = f"Several groups have the dose {doses[counts.argmax()]:g}, yet all share one control and one trend."
    for column in (name for name in question.group if name in rows.labels and len(question.group) > 1):
        if vocabulary.is_sex(column, rows.labels[column].present()) and varies_within(
            np.sign(groups), rows.labels[column].codes
        ):
            fix = Edit("by", [*question.by, column]), Edit("group", [each for each in question.group if each != column])
            yield Note("unfit_test", text, f"Assess each {column!r} on its own.", fix=fix)
            return
    advice = "If they are of another substance or period, assess each on its own, with `where` or `tests.leave_out`."
    yield Note("unfit_test", text, advice)


def _mutagens_as_doses(question: Question, dosed: Observations) -> Iterator[Note]:
    """A well-known mutagen among the doses of something else is most likely a positive control."""
    for column, cells in {**dosed.spare, **dosed.labels}.items():
        if not (column in question.control or column in question.group_columns):
            continue
        mutagens = sorted(each for each in cells.present() if vocabulary.reads_as(vocabulary.MUTAGEN, each))
        if 0 < len(mutagens) < len(cells.present()):
            text = f"{listing(mutagens)} counted as a dose of the test item, but is a usual positive control."
            if question.positive.keys() - {column}:  # a second column would narrow the choice, not widen it
                yield Note("positive_control", text, "If it is one here, label it as the other positive controls are.")
                continue
            fix = Edit("positive", {column: [*question.positive.get(column, []), *mutagens]})
            yield Note("positive_control", text, "If it is one here, say so.", fix=(fix,))


def design_warnings(
    question: Question,
    key: Mapping[str, str],
    test: str,
    data: Groups | None,
    rows: Observations,
    groups: Ints,
    unexamined: Floats,
) -> list[Note]:
    """`rows` are those of the tested `groups`, of which 0 is the control. `key` picks the series from the table.

    `unexamined` is the share of each group that has no value.
    """
    reasons = acknowledged(question, key)
    notes = list(_mutagens_as_doses(question, rows[groups > 0]))
    if data is not None and not notes:
        notes = [*_shared_doses(question, data, rows, groups), *_ignored_litters(question, rows, groups)]
        notes += _partly_examined(question, key, rows, groups, unexamined)
    # With the fix of one of these, the tests change anyway. The series itself warns of survival.
    first = [*notes, *unequal_survival(question, key, rows)]
    if data is not None and not any(note.acknowledged(reasons).is_warning for note in first):
        notes += [*_unfit_test(question, test, data), *_downturn(question, key, data, rows, groups)]
    return [note.acknowledged(reasons) for note in notes]
