"""The studies that one table holds."""

from copy import copy
from dataclasses import replace

import numpy as np

from predint_lib.drafting.columns import Columns, Profile
from predint_lib.drafting.design import Hierarchy, add_series, find_hierarchy, names, write_rows
from predint_lib.drafting.draft import Draft
from predint_lib.drafting.formula import write_formula, write_repeats, write_unit
from predint_lib.drafting.outcomes import ResponseGuess, find_outcomes
from predint_lib.drafting.words import meaning, spread_kind
from predint_lib.errors import InputError, listing
from predint_lib.reading.cells.numbers import read_number
from predint_lib.reading.survey import Survey

_STACKING = {
    "endpoints": "Each of these columns gets its own limits. Take out those that you do not need.",
    "replicates": "These columns repeat one measurement. If they differ in kind, write `endpoints` for `replicates`.",
}


def _ask_about_blanks(outcome: ResponseGuess, draft: Draft) -> None:
    """Where a column of counts never says 0, its blanks and dashes may."""
    doubtful = [
        each
        for each in outcome.columns
        if each.gaps and (each.numbers.min() in (1, 2) if len(each.numbers) else len(each.levels) == 1)
    ]
    if not doubtful:
        return
    if outcome.stacking:
        recode = [{"where": {"endpoint": names(doubtful), "value": doubtful[0].gaps}, "set": {"value": 0}}]
    else:
        recode = [{"where": {outcome.response: doubtful[0].gaps}, "set": {outcome.response: 0}}]
    if all(len(each.levels) == 1 for each in doubtful) and not outcome.size:
        draft.guess("Only events are marked, so a blank is an animal without one.", recode=recode)
    else:
        question = f"{listing(names(doubtful))} has blanks or dashes, and never says 0. What do they mean?"
        draft.choose(question, {"No events": {"recode": recode}, "Not examined": {}})


def _settle_decimal_mark(outcome: ResponseGuess, draft: Draft) -> None:
    """For cells such as 1,050, which the reader leaves open. The column's other values show their likely size."""
    for each in outcome.columns:
        for text in each.texts[np.isnan(each.values)].dropna().unique():
            readings = {mark: read_number(text, mark) for mark in ".,"}
            if np.isnan(list(readings.values())).any():
                continue
            usual = np.median(np.abs(each.numbers)) if len(each.numbers) else np.nan
            if near := [mark for mark, value in readings.items() if usual / 10 < abs(value) < usual * 10]:
                draft.guess(f"Beside values near {usual:g}, {text} is {readings[near[0]]:g}.", decimal=near[0])
            else:
                answers = {f"{value:g}": {"decimal": mark} for mark, value in readings.items()}
                draft.choose(f"Which number is {text} in {each.name}?", answers)
            return


def _write_study(columns: Columns, rows: Hierarchy, outcome: ResponseGuess, draft: Draft) -> None:
    is_continuous = outcome.type == "continuous"
    named = {} if is_continuous else {outcome.key: outcome.response}
    draft.guess(outcome.reason, type=outcome.type, **named, **outcome.size)
    if outcome.stacking:
        draft.guess(_STACKING[outcome.stacking], **{outcome.stacking: names(outcome.columns)})
    if outcome.size.get("summary", {}).keys() == {"n"}:
        if kind := spread_kind(outcome.response):
            draft.guess("The column's name says what follows the ±.", spread=kind)
        else:
            answers = {"Standard deviations": {"spread": "sd"}, "Standard errors": {"spread": "se"}}
            draft.choose("What are the numbers after ±?", answers)
    _settle_decimal_mark(outcome, draft)
    if outcome.key in ("events", "count"):
        _ask_about_blanks(outcome, draft)
    with np.errstate(invalid="ignore", divide="ignore"):
        add_series(columns, rows, [each.values / outcome.sizes for each in outcome.columns[:10]], draft)
    # Without a label, what was measured on one day is one experiment.
    needs_cluster = is_continuous or (outcome.type == "binomial" and not outcome.size)
    if needs_cluster and not rows.cluster and rows.date and columns.repeated(*rows.series, rows.date) > 0.5:
        rows.cluster = rows.date
    if is_continuous:
        write_formula(columns, rows, outcome, draft)
        write_repeats(columns, rows, outcome, draft)
        write_unit(columns, outcome.columns[0], draft)
    elif outcome.type == "count":
        draft.offer(
            "If they are measurements, write in place of `type` and `count`:",
            type="continuous",
            formula=f"`{outcome.response}` ~ 1",
        )
    write_rows(columns, rows, draft, are_summed=not is_continuous)


def draft_table(found: Survey, name: str, draft: Draft) -> dict[str, Draft]:
    for key, value in found.keys.items():
        draft.guess(found.reasons[key], **{key: value})
    table, headings = found.table, [found.keys.get("sections"), *found.keys.get("upper_headers", ())]
    profiles = [Profile.of(table, str(column), column in headings) for column in table.cells]
    columns, rows = find_hierarchy(Columns(profiles, len(table.cells)), draft)
    outcomes = find_outcomes(columns, rows)
    if not outcomes:
        unexpected = [each.name for each in profiles if each.is_dated and meaning(each.name, loosely=True) != "date"]
        remedy = "Name a file that has one, or start from the example that `predint init` writes."
        if unexpected and columns.named("total"):
            remedy = f"{unexpected[0]!r} holds dates. If they once were cells such as 3/50, type those again as text."
        raise InputError(
            f"{table.name} has no counts, measurements or findings among {listing(names(profiles), 12)}. {remedy}"
        )
    studies = {}
    for outcome in outcomes:
        study = studies[name if len(outcomes) == 1 else f"{name} {outcome.columns[0].name}"] = draft.copy()
        _write_study(copy(columns), replace(rows, series=list(rows.series)), outcome, study)
    used = {each.name for outcome in outcomes for each in outcome.columns}
    if unused := [
        each.name for each in columns.named("", "result", "mean") if each.is_numeric and each.name not in used
    ]:
        study.offer(f"Columns of numbers that get no limits: {listing(unused, 12)}.")
    return studies
