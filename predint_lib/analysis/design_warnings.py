"""What the groups of an assessed study say against the way in which they were tested. Each warning has its fix."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from predint_lib.analysis.survival import first_day_of_kill
from predint_lib.common import vocabulary
from predint_lib.common.fixes import Edit
from predint_lib.design.observations import Observations
from predint_lib.design.question import Question
from predint_lib.errors import Note, listing
from predint_lib.reading.cells import read_number
from predint_lib.stats.groups.compare import Groups, downturn, overdispersed, spreads_differ
from predint_lib.stats.groups.survival import survival_differs

_POOLING_TESTS = ("dunnett", "williams")


def _unfit_test(test: str, data: Groups) -> Iterator[Note]:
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
        yield Note("unfit_test", text, advice, fix=(Edit("tests.pairwise", "quasi"),))


def _downturn(question: Question, key: Mapping[str, str], data: Groups, rows: Sequence[Observations]) -> Iterator[Note]:
    if not (top := downturn(data)):
        return
    doses = listing([f"{data.doses[at]:g}" for at in top])
    columns = [*question.cluster_columns, *question.fixed_factors(rows[0]), *question.group_columns]
    labels = {
        column: list(dict.fromkeys(label for at in top for label in rows[at].labels[column].present()))
        for column in columns
        if column in rows[0].labels
    }
    where = {**key, **{column: each[0] if len(each) == 1 else each for column, each in labels.items()}}
    text = (
        f"The response rises and then falls at the top {'doses' if len(top) > 1 else 'dose'} ({doses}), "
        "which can hide the rise from the test for a trend."
    )
    advice = "If toxicity explains the fall, leave out of the tests what is toxic, and give the evidence as the reason."
    rule = {"where": where, "reason": "The response falls again at these doses"}
    yield Note("downturn", text, advice, fix=(Edit("tests.leave_out", [rule], "add"),))


def _unequal_survival(question: Question, rows: Sequence[Observations]) -> Iterator[Note]:
    if question.survival or not question.outcome.rows_are_trials:
        return
    # An outcome that is itself the death needs no adjustment.
    if any(map(vocabulary.is_fate, [question.response, *question.endpoints[:1]])):
        return
    for column in filter(vocabulary.is_time_of_death, rows[0].spare):
        numbers = np.array([read_number(text, ".") for text in rows[0].spare[column].names])
        days = numbers[np.concatenate([each.spare[column].codes for each in rows])]
        groups, known = np.repeat(np.arange(len(rows)), [len(each) for each in rows]), np.isfinite(days)
        if known.any() and survival_differs(
            days[known], groups[known], float(first_day_of_kill(column, days[known].max()))
        ):
            text = (
                "Survival differs between the groups. Animals that die early have less time to develop a finding, "
                "so an effect can be hidden, or appear where there is none."
            )
            fix = Edit("survival", True if question.send else {"day": column})
            yield Note("survival_differs", text, "Adjust the rates and the tests for survival.", fix=(fix,))
            return


def _mutagens_as_doses(question: Question, rows: Sequence[Observations]) -> Iterator[Note]:
    """A well-known mutagen among the doses of something else is most likely a positive control."""
    columns = {**rows[0].spare, **rows[0].labels}
    for column in (name for name in columns if name in question.control or name in question.group_columns):
        labels = {text for each in rows[1:] for text in {**each.spare, **each.labels}[column].present()}
        mutagens = sorted(each for each in labels if vocabulary.reads_as(vocabulary.MUTAGEN, each))
        if 0 < len(mutagens) < len(labels):
            text = f"{listing(mutagens)} counted as a dose of the test item, but is a usual positive control."
            if question.positive.keys() - {column}:  # a second column would narrow the choice, not widen it
                yield Note("positive_control", text, "If it is one here, label it as the other positive controls are.")
                continue
            fix = Edit("positive", {column: [*question.positive.get(column, []), *mutagens]})
            yield Note("positive_control", text, "If it is one here, say so.", fix=(fix,))


def design_warnings(
    question: Question, key: Mapping[str, str], test: str, data: Groups | None, rows: Sequence[Observations]
) -> list[Note]:
    """`rows` are those of the tested groups, with the control first. `key` picks the series from the table."""
    notes = [*_mutagens_as_doses(question, rows), *_unequal_survival(question, rows)]
    if data is None or notes:  # then the tests change anyway
        return notes
    return [*_unfit_test(test, data), *_downturn(question, key, data, rows)]
