"""The studies that one table holds."""

from copy import copy
from dataclasses import replace

import numpy as np

from predint_lib.common.vocabulary import meaning, spread_kind
from predint_lib.drafting import amounts, events
from predint_lib.drafting.columns import Columns, Profile, names
from predint_lib.drafting.draft import Draft
from predint_lib.drafting.formula import write_formula, write_repeats, write_unit
from predint_lib.drafting.hierarchy import Hierarchy, find_hierarchy, write_hierarchy
from predint_lib.drafting.responses import Proposal, drop_row_means
from predint_lib.drafting.series import find_named_series, write_series
from predint_lib.errors import InputError, listing
from predint_lib.reading.cells import read_number
from predint_lib.reading.survey import Survey

# The surest signs come first.
_FORMS = (
    events.fractions,
    amounts.summaries,
    events.with_percentages,
    events.of_a_total,
    events.with_non_events,
    events.findings,
    events.yes_or_no,
    amounts.counts,
    amounts.measurements,
)
_STACKING = {
    "endpoints": "Each of these columns gets its own limits. Take out those that you do not need.",
    "replicates": "These columns repeat one measurement. If they differ in kind, write `endpoints` for `replicates`.",
}


def _proposals(columns: Columns, rows: Hierarchy) -> list[Proposal]:
    """Each takes its columns away from those that follow."""
    drop_row_means(columns, rows)
    found = []
    for propose in _FORMS:
        while proposal := propose(columns, rows):
            found.append(proposal)
            columns.take(*proposal.columns)
            # In a long table, the other numbers are facts about this one.
            if proposal.key == "findings" or proposal.columns[0].meaning == "result":
                return found
    has_sizes = any(each.keys for each in found)
    return found if has_sizes else [*found, *filter(None, [amounts.sizes(columns, rows)])]


def _ask_about_blanks(proposal: Proposal, draft: Draft) -> None:
    """Where a column of counts never says 0, its blanks and dashes may."""
    doubtful = [
        each
        for each in proposal.columns
        if each.gaps and (each.numbers.min() in (1, 2) if len(each.numbers) else len(each.levels) == 1)
    ]
    if not doubtful:
        return
    if proposal.stacking:
        recode = [{"where": {"endpoint": names(doubtful), "value": doubtful[0].gaps}, "set": {"value": 0}}]
    else:
        recode = [{"where": {proposal.response: doubtful[0].gaps}, "set": {proposal.response: 0}}]
    if all(len(each.levels) == 1 for each in doubtful) and not proposal.keys:
        draft.guess("Only events are marked, so a blank is an animal without one.", recode=recode)
    else:
        question = f"{listing(names(doubtful))} has blanks or dashes, and never says 0. What do they mean?"
        draft.choose(question, {"No events": {"recode": recode}, "Not examined": {}})


def _settle_decimal_mark(proposal: Proposal, draft: Draft) -> None:
    """For cells such as 1,050, which the reader leaves open. The column's other values show their likely size."""
    for each in proposal.columns:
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


def _write_study(columns: Columns, rows: Hierarchy, proposal: Proposal, draft: Draft) -> None:
    is_continuous = proposal.type == "continuous"
    named = {} if is_continuous else {proposal.key: proposal.response}
    draft.guess(proposal.reason, type=proposal.type, **named, **proposal.keys)
    if proposal.stacking:
        draft.guess(_STACKING[proposal.stacking], **{proposal.stacking: names(proposal.columns)})
    if proposal.keys.get("summary", {}).keys() == {"n"}:
        if kind := spread_kind(proposal.response):
            draft.guess("The column's name says what follows the ±.", spread=kind)
        else:
            answers = {"Standard deviations": {"spread": "sd"}, "Standard errors": {"spread": "se"}}
            draft.choose("What are the numbers after ±?", answers)
    _settle_decimal_mark(proposal, draft)
    if proposal.key in ("events", "count"):
        _ask_about_blanks(proposal, draft)
    write_series(columns, rows, proposal, draft)
    # Without a label, what was measured on one day is one experiment.
    share_days = proposal.rows_are_single and columns.repeated(*rows.series, rows.date) > 0.5
    if not rows.cluster and (share_days or proposal.stacking == "replicates"):
        rows.cluster = rows.date
    if is_continuous:
        write_formula(columns, rows, proposal, draft)
        write_repeats(columns, rows, proposal, draft)
        write_unit(columns, proposal.columns[0], draft)
    elif proposal.type == "count":
        draft.offer(
            "If they are measurements, write in place of `type` and `count`:",
            type="continuous",
            formula=f"`{proposal.response}` ~ 1",
        )
    write_hierarchy(columns, rows, draft, are_summed=not is_continuous)


def draft_table(found: Survey, name: str, draft: Draft) -> dict[str, Draft]:
    for key, value in found.keys.items():
        draft.guess(found.reasons[key], **{key: value})
    table, headings = found.table, [found.keys.get("sections"), *found.keys.get("upper_headers", ())]
    origins = dict.fromkeys(headings, "heading") | dict.fromkeys(
        () if table.has_one_sheet else ("file", "sheet"), "part"
    )
    profiles = [Profile.of(table, str(column), origins.get(column, "")) for column in table.cells]
    columns = Columns(profiles, len(table.cells))
    find_named_series(columns, rows := find_hierarchy(columns, draft))
    proposals = _proposals(columns, rows)
    if not proposals:
        unexpected = [each.name for each in profiles if each.is_dated and meaning(each.name, loosely=True) != "date"]
        remedy = "Name a file that has one, or start from the example that `predint init` writes."
        if unexpected and columns.named("total"):
            remedy = f"{unexpected[0]!r} holds dates. If they once were cells such as 3/50, type those again as text."
        raise InputError(
            f"{table.name} has no counts, measurements or findings among {listing(names(profiles), 12)}. {remedy}"
        )
    studies = {}
    for proposal in proposals:
        study = studies[name if len(proposals) == 1 else f"{name} {proposal.columns[0].name}"] = draft.copy()
        _write_study(copy(columns), replace(rows, series=list(rows.series)), proposal, study)
    used = {each.name for proposal in proposals for each in proposal.columns}
    if unused := [
        each.name for each in columns.named("", "result", "mean") if each.is_numeric and each.name not in used
    ]:
        study.offer(f"Columns of numbers that get no limits: {listing(unused, 12)}.")
    return studies
