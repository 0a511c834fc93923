"""The questions about what was measured, and out of what."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from predint_lib.common import vocabulary
from predint_lib.common.fixes import Edit
from predint_lib.drafting.columns import FEW, Columns, Profile, names, options
from predint_lib.drafting.proposal import Proposal
from predint_lib.drafting.questions import Draft, Option
from predint_lib.drafting.responses import outcome_columns
from predint_lib.errors import InputError, counted, listing
from predint_lib.reading.cells import read_number

_KINDS = {
    "events": Option("events", "Events out of a group", "Such as 3 dead of 50"),
    "yes_no": Option("yes_no", "Yes or no, for one animal in each row", "Such as 1 and 0, or dead and alive"),
    "count": Option("count", "Counts with no upper limit", "Such as revertants on a plate"),
    "measurement": Option("measurement", "Measurements", "Such as a weight"),
    "mean": Option("mean", "Means of groups, with their SD or SE"),
    "percent": Option("percent", "Events as a percentage of a group"),
    "proportion": Option("proportion", "Events as a share of a group, from 0 to 1"),
    "findings": Option("findings", "The names of findings, one in each row", "Such as necrosis"),
}
_RESPONSE_KEYS = {"yes_no": "events", "measurement": "", "mean": ""}
_SIZE_MEANINGS = ("total", "others", "exposure")


def _standing(columns: Columns, draft: Draft, name: str, about: str = "") -> list[Profile]:
    return [columns.all[each] for each in draft.known(name, about) or () if each in columns.all]


def ask_measured(columns: Columns, found: Sequence[Proposal], draft: Draft) -> Proposal | None:
    """The response of the main study; None if no column could hold one."""
    numbers = [each for each in columns.free if each.is_numeric and not (each.is_numbering or each.kind.is_dated)]
    numbers.sort(key=lambda each: each.meaning not in ("", "result"))
    words = [*outcome_columns(columns), *(each for each in columns.named("finding", "result"))]
    proposed = [each for proposal in found for each in proposal.columns]
    if not (proposed or numbers or _standing(columns, draft, "measured") or any(each.size > 1 for each in words)):
        return None
    numbered = [each for each in columns.free if each.is_numbering and each.meaning == ""]
    offered = options(proposed, numbers, words, numbered, _standing(columns, draft, "measured"))
    question = draft.ask(
        "measured", offered, names(found[0].columns) if found else None, found[0].reason if found else ""
    )
    chosen = [columns.all[name] for name in question.values]
    if question.chosen is None:
        draft.settle(replace(question, options=[replace(question.options[0], label=f"If it is {chosen[0].name}")]))
    if like := next((each for each in found if chosen[0] in each.columns), None):
        return replace(like, columns=chosen)
    return Proposal("measurement" if chosen[0].is_numeric and not chosen[0].is_yes_or_no else "yes_no", chosen)


def _possible_kinds(measured: list[Profile]) -> list[str]:
    first = measured[0].whole
    if first.cells_have("total"):
        return ["events"]
    if first.cells_have("spread"):
        return ["mean", "measurement"]
    if not first.is_numeric:
        return ["yes_no", "findings"]
    highest = max(each.whole.numbers.max(initial=0) for each in measured)
    are_whole = all(each.whole.is_whole for each in measured)
    possible = {
        "events": are_whole,
        "count": are_whole,
        "yes_no": are_whole and first.size <= FEW,
        "percent": highest <= 100,
        "proportion": highest <= 1,
        "findings": False,
    }
    return [kind for kind in _KINDS if possible.get(kind, True)]


def _other_numbers(columns: Columns, proposal: Proposal, draft: Draft, name: str) -> list[Profile]:
    """Columns that could go with the response, the likeliest first."""
    own = set(names(proposal.columns))
    found = [each for each in columns.all.values() if each.is_numeric and each.size and each.name not in own]
    found = [each for each in found if not (each.kind.is_dated or (each.is_numbering and each.meaning))]
    found.sort(key=lambda each: (each is not proposal.size, each.meaning not in _SIZE_MEANINGS, each.is_numbering))
    return found + _standing(columns, draft, name, proposal.name)


def _ask_total(columns: Columns, proposal: Proposal, draft: Draft) -> Proposal:
    if proposal.columns[0].cells_have("total") and not any(draft.standing.get(f"out_of:{proposal.name}", ())):
        draft.write("", total=proposal.response)
        return proposal
    numbers = _other_numbers(columns, proposal, draft, "out_of")
    whole = [each for each in numbers if each.is_whole]
    offered = [replace(each.option, value=f"total:{each.name}", keys={"total": each.name}) for each in whole]
    offered += [
        Option(f"non_events:{each.name}", f"Itself plus {each.name}", each.option.detail, {"non_events": each.name})
        for each in whole
        if proposal.kind == "events"
    ]
    offered += [
        Option(f"survival:{name}", f"{name}, a size adjusted for survival", keys={"survival": {"size": name}})
        for name in names(each for each in numbers if not each.is_whole and proposal.kind == "events")
    ]
    if not offered:
        raise InputError(f"No column holds the sizes of the groups in which {proposal.name} was counted. Add one.")
    proposed = f"{proposal.size_key}:{proposal.size.name}" if proposal.size and proposal.size_key else None
    if proposal.size and not proposed:
        likeliest = f"non_events:{proposal.size.name}"
        offered.sort(key=lambda each: each.value != likeliest)
    draft.settle(question := draft.ask("out_of", offered, proposed, about=proposal.name))
    key, name = question.value.split(":", 1)
    return replace(proposal, size=columns.all[name], size_key=key)


def _ask_exposure(columns: Columns, proposal: Proposal, draft: Draft) -> Proposal:
    positive = [each for each in _other_numbers(columns, proposal, draft, "exposure") if (each.numbers > 0).all()]
    offered = [replace(each, keys={"exposure": each.value}) for each in options(positive)]
    proposed = proposal.size.name if proposal.size in positive and proposal.size else ""
    question = draft.ask("exposure", [*offered, Option("", "Each row counts the same")], proposed, about=proposal.name)
    draft.settle(question)
    return replace(proposal, size=columns.all.get(question.value), size_key="total")


def _ask_summary(columns: Columns, proposal: Proposal, draft: Draft) -> Proposal:
    about, numbers = proposal.name, _other_numbers(columns, proposal, draft, "size")
    if not (whole := [each for each in numbers if each.is_whole]):
        return replace(proposal, kind="measurement")
    size = draft.ask("size", options(whole), proposal.size.name if proposal.size else None, about=about).value
    spread = ""
    if not proposal.columns[0].cells_have("spread"):
        if not (offered := options([proposal.spread], (each for each in numbers if each.name != size))):
            return replace(proposal, kind="measurement")
        spread = draft.ask("spread", offered, proposal.spread.name if proposal.spread else None, about=about).value
    kinds = [
        Option(kind, label, keys={"summary": {kind: spread, "n": size}} if spread else {"spread": kind})
        for kind, label in (("sd", "Standard deviation (SD)"), ("se", "Standard error (SE)"))
    ]
    if not spread:
        draft.write("", summary={"n": size})
    named = vocabulary.spread_kind(columns.all[spread or about].kind.title) or None
    draft.settle(draft.ask("spread_kind", kinds, named, "The column's name says which spread it is.", about))
    return replace(proposal, size=columns.all[size])


def _recode(proposal: Proposal, labels: list[str], text: object) -> dict[str, Any]:
    return {"where": {proposal.response: labels}, "set": {proposal.response: text}}


def _ask_event(proposal: Proposal, draft: Draft) -> None:
    """Outcomes in other words than yes and no are recoded. A word that comes later is then an error, not a guess."""
    if all(each.is_yes_or_no for each in proposal.columns):
        return
    counts: dict[str, int] = {}
    for each in proposal.columns:
        for label in each.whole.sample:
            counts[label] = counts.get(label, 0) + each.whole.counts[label]
    yes, no = (1, 0) if {"yes", "no"} & counts.keys() else ("yes", "no")

    def rules(events: Sequence[str]) -> list[dict[str, object]]:
        rest = [label for label in counts if label not in events]
        return [_recode(proposal, list(events), yes), *[_recode(proposal, rest, no)] * bool(rest)]

    offered = [Option(text, text, counted(count, "row"), {"recode": rules([text])}) for text, count in counts.items()]
    harms = [label for label in counts if vocabulary.reads_as(vocabulary.HARM, label)]
    proposed = harms if 0 < len(harms) < len(counts) else None
    question = draft.ask("event", offered, proposed, "These words are the events.", proposal.name)
    if question.chosen is None:
        draft.settle(question)
    else:
        draft.edit(question.why, Edit("recode", rules(question.values), "add"))


def _ask_blanks(proposal: Proposal, draft: Draft) -> None:
    """Where a column of counts never says 0, its blanks and dashes may."""
    doubtful = [
        each
        for each in proposal.columns
        if each.kind.gaps and each.filled < 1
        if (each.whole.numbers.min() in (1, 2) if len(each.whole.numbers) else each.whole.size == 1)
    ]
    if not doubtful:
        return
    rule = _recode(proposal, list(dict.fromkeys(text for each in doubtful for text in each.kind.gaps)), 0)
    if len(proposal.columns) > 1:
        rule["where"]["endpoint"] = names(doubtful)
    offered = [Option("zero", "No events", keys={"recode": [rule]}), Option("missing", "Not examined")]
    are_marks = proposal.kind == "yes_no" and all(each.whole.size == 1 for each in doubtful)
    reason = "Only events are marked, so a blank is an animal without one."
    question = draft.ask("blanks", offered, "zero" if are_marks else None, reason, doubtful[0].name)
    if question.chosen is None:
        draft.settle(question)
    elif question.value == "zero":
        draft.edit(question.why, Edit("recode", [rule], "add"))


def _ask_decimal_mark(proposal: Proposal, draft: Draft) -> None:
    """For cells such as 1,050, which the reader leaves open. The column's other values show their likely size."""
    for each in proposal.columns:
        for at in np.unique(each.codes[np.isnan(each.values) & (each.codes >= 0)])[:FEW]:
            readings = {mark: read_number(each.texts[at], mark) for mark in ".,"}
            if np.isnan(list(readings.values())).any():
                continue
            usual = np.median(np.abs(each.numbers)) if len(each.numbers) else np.nan
            near = [mark for mark, value in readings.items() if usual / 10 < abs(value) < usual * 10]
            offered = [Option(mark, f"{value:g}", keys={"decimal": mark}) for mark, value in readings.items()]
            reason = f"It stands beside values near {usual:g}."
            draft.settle(draft.ask("decimal", offered, near[:1] or None, reason, f"{each.texts[at]} in {each.name}"))
            return


def _ask_stacking(proposal: Proposal, draft: Draft) -> None:
    listed = names(proposal.columns)
    offered = [
        Option("endpoints", "No, each gets its own limits", listing(listed), {"endpoints": listed}),
        Option("replicates", "Yes, they repeat one measurement", "Such as three plates", {"replicates": listed}),
    ]
    proposed = offered[proposal.are_replicates]
    reason = "These columns repeat one measurement." if proposal.are_replicates else "Each gets its own limits."
    draft.settle(draft.ask("stacking", offered, proposed.value, reason, proposal.name))


def ask_kind(proposal: Proposal, draft: Draft) -> Proposal:
    kinds = dict.fromkeys([proposal.kind, *_possible_kinds(proposal.columns)])
    kinds |= dict.fromkeys(draft.standing.get(f"kind:{proposal.name}", ()))
    question = draft.ask("kind", (_KINDS[kind] for kind in kinds), proposal.kind, proposal.reason, proposal.name)
    # The total of events is no exposure of counts.
    size = None if (question.value == "count") != (proposal.kind == "count") else proposal.size
    return replace(proposal, kind=question.value, reason=question.why, size=size)


def write_response(columns: Columns, proposal: Proposal, draft: Draft) -> Proposal:
    """Writes the keys of the response but its formula, with the questions that its kind raises."""
    key = _RESPONSE_KEYS.get(proposal.kind, proposal.kind)
    draft.write(proposal.reason, type=proposal.type, **({key: proposal.response} if key else {}))
    if len(proposal.columns) > 1:
        _ask_stacking(proposal, draft)
    if proposal.kind in ("events", "percent", "proportion"):
        proposal = _ask_total(columns, proposal, draft)
    elif proposal.kind == "count":
        proposal = _ask_exposure(columns, proposal, draft)
    elif proposal.kind == "mean":
        proposal = _ask_summary(columns, proposal, draft)
    elif proposal.kind == "yes_no":
        _ask_event(proposal, draft)
    elif proposal.kind == "findings":
        draft.write("These mean that nothing was found.", normal=proposal.columns[0].whole.matching(vocabulary.NORMAL))
    _ask_decimal_mark(proposal, draft)
    if proposal.kind in ("events", "yes_no", "count"):
        _ask_blanks(proposal, draft)
    return proposal
