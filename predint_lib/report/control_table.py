"""The historical control table: one row for each endpoint, with its period, studies, mean, SD, range and limits."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from predint_lib.common.days import date_text
from predint_lib.common.digits import NOTHING, censored_span, fixed, rounded, shown_together
from predint_lib.common.labels import label_parts
from predint_lib.design.levels import natural_key
from predint_lib.design.subject import Subject
from predint_lib.report.blocks import DataColumn, DataTable, Entry, Written
from predint_lib.report.glossary import POSITIVE, Glossary, capitalised, names_population
from predint_lib.report.history import Described, examined, group_noun, member_count, of_stratum, size_head, summary
from predint_lib.report.sentences import Judged, has_covariates, interval_name, two_sided_remark
from predint_lib.results.records import EXCLUDED, SeriesResult

_LIKE_IN_SIZE = 20  # an endpoint takes one more decimal from another that is at most so many times smaller


@dataclass(frozen=True)
class ControlRow:
    """The history of one endpoint: a series or, where its formula has factors, one combination of them."""

    label: str  # of its series
    key: dict[str, str]
    subject: Subject
    noun: str = "studies"
    studies: int = 0
    names: Sequence[str] = ()  # of the studies, where they have any
    period: Sequence[str] = ()
    members: float | None = None  # the animals or plates, where `size` counts something else
    size: float = 0
    size_name: str = ""
    total: float = 0  # of the values, as they were counted
    statistics: Sequence[Described] = ()  # of the values, and then of the studies' means
    limits: Sequence[float | None] = ()  # on the scale shown
    censored_limits: Sequence[str | None] = (None, None)
    held_for: str = ""
    instead: str = "no limits"  # what stands in place of limits
    excluded: dict[str, list[str]] = field(default_factory=dict)  # the studies concerned, by the reason

    @property
    def is_positive(self) -> bool:
        return POSITIVE in self.key.items()


def _with_limits(row: ControlRow, judged: Sequence[Judged], usual_size: float) -> ControlRow:
    """Where the new groups differ in size, it takes the limits of the one that is most like the history's."""
    chosen = min(judged, key=lambda each: abs(math.log((each.limits.size or 1) / usual_size)))
    own = chosen.limits
    words = row.subject.held_for(own.lower, own.upper, own.size) + f" ({own.m:,} at once)" * (own.m > 1)
    censored = [own.lower_censored, own.upper_censored]
    return replace(row, limits=[chosen.lower, chosen.upper], censored_limits=censored, held_for=words)


def control_rows(
    glossary: Glossary, subject: Subject, result: SeriesResult, judged: Sequence[Judged]
) -> Iterator[ControlRow]:
    """One for each of the series' strata."""
    series, points = result.series, result.series.points
    for stratum in points.strata:
        past, out = of_stratum(points, stratum), of_stratum(points, stratum, EXCLUDED)
        excluded: dict[str, list[str]] = defaultdict(list)
        for reason, group in dict.fromkeys(zip(out.reason.tolist(), out.group.tolist(), strict=True)):
            excluded[points.reasons[reason]] += [points.groups[group]] if group >= 0 else []
        key = series.key | dict(label_parts(stratum)[1])
        row = ControlRow(series.label, key, subject, group_noun(points), excluded=dict(excluded))
        if not len(past.value):
            yield row
            continue
        days, groups = past.day[np.isfinite(past.day)], np.unique(past.group) if past.groups else past.row
        row = replace(
            row,
            studies=len(groups) if past.groups or subject.is_summed else 0,
            names=[past.groups[group] for group in groups] if past.groups else [],
            period=[date_text(days.min()), date_text(days.max())] if len(days) else [],
            members=member_count(past),
            size=float(examined(past).sum()),
            size_name=size_head(subject, past),
            total=float(past.value.sum()),
            # Without one unit, a mean would pool what must not be pooled.
            statistics=[] if series.mixes_units else list(summary(subject, past)),
        )
        own = [each for each in judged if each.future.stratum == stratum]
        if own and has_covariates(glossary.study, result):
            yield replace(row, instead="vary with the covariate")
        elif own:
            yield _with_limits(row, own, float(past.size.sum()) / len(groups))
        else:
            yield replace(row, instead="not asked for") if judged else row


def _with_shared_digits(rows: Sequence[ControlRow]) -> list[ControlRow]:
    """One unit has the same decimals all down the table, unless its endpoints were recorded very differently.

    A liver of 12.4 g must not get the decimals of a pituitary, so each endpoint then has its own, whatever the sex.
    """
    by_unit = defaultdict(list)
    for at, row in enumerate(rows):
        by_unit[row.subject.shown_unit].append(at)
    shared = list(rows)
    for places in by_unit.values():
        places = [at for at in places if rows[at].statistics]
        decimals = [rows[at].subject.mean_decimals for at in places]
        means = [abs(rows[at].statistics[0].mean or 0) for at in places]
        is_alike = (
            not places
            or rows[places[0]].subject.is_summed
            or max(decimals) - min(decimals) <= int(max(means) <= _LIKE_IN_SIZE * min(means))
        )
        alike = defaultdict(list)
        for at in places:
            alike[is_alike or tuple(text for name, text in rows[at].key.items() if not names_population(name))].append(
                at
            )
        for own in alike.values():
            most = {name: max(getattr(rows[at].subject, name) for at in own) for name in ("decimals", "mean_decimals")}
            for at in own:
                shared[at] = replace(rows[at], subject=replace(rows[at].subject, **most))
    return shared


def _with_mortality_named(rows: Sequence[ControlRow]) -> list[ControlRow]:
    """Mortality stands in the column that names the findings beside it, and not in one of its own."""
    others = [row for row in rows if "endpoint" not in row.key]
    if not others or len(others) == len(rows):
        return list(rows)
    own = next(row.key for row in rows if "endpoint" in row.key)
    if column := next((name for name in others[0].key if name not in own), ""):
        keys = [{column if name == "endpoint" else name: text for name, text in row.key.items()} for row in rows]
    else:
        keys = [{"endpoint": row.subject.response} | row.key for row in rows]
    return [replace(row, key=key) for row, key in zip(rows, keys, strict=True)]


def _period_text(row: ControlRow) -> str:
    return " to ".join(dict.fromkeys(day[:7] for day in row.period))


def _tally(row: ControlRow) -> Entry:
    if not (text := row.size and row.subject.tally(row.total, row.size)):
        return ""
    rate = row.subject.shown(row.total, row.size)
    return Written(f"{text} ({fixed(rate, row.subject.mean_decimals)})", [row.total, row.size, rate])


def _mean(row: ControlRow) -> Entry:
    if not row.statistics or (own := row.statistics[0]).mean is None:
        return NOTHING
    texts = [rounded(each, row.subject.mean_decimals) for each in (own.mean, own.sd) if each is not None]
    return Written(" ± ".join(texts), [own.mean, own.sd])


def _limits(row: ControlRow) -> Entry:
    if not row.limits:
        return row.instead
    (lower, upper), (below, above) = row.limits, row.censored_limits
    (shown,) = shown_together([(lower, upper, None)], row.subject.limit_decimals)
    return Written(censored_span(shown, below, above), [below or lower, above or upper])


def _history_columns(
    rows: Sequence[ControlRow | None], over: str, numbers: Mapping[str, str], is_compact: bool
) -> tuple[list[DataColumn], str]:
    """With what the limits are for, if that is the same in all rows and so needs no column."""
    present = [row for row in rows if row]
    subject, noun = present[0].subject, present[0].noun
    units = {row.subject.shown_unit for row in present}
    held_for = {row.held_for for row in present if row.held_for}
    is_shared = len(held_for) <= 1 and not subject.tally_name

    def column(head: str, cell: Callable[[ControlRow], Entry], *parts: str, kind: str = "number") -> DataColumn:
        return DataColumn(head, [cell(row) if row else "" for row in rows], kind, over=over, parts=parts)

    def headed(name: str) -> str:
        return subject.headed(name) if len(units) == 1 else name

    def extent(row: ControlRow, at: int) -> Entry:
        places = row.subject.mean_decimals if at else row.subject.decimals
        own = row.statistics[at] if at < len(row.statistics) else None
        return own.extent(places) if own and own.low is not None else NOTHING

    size_names = {row.size_name for row in present} - {""}
    size_name = "Values" if len(size_names) > 1 else min(size_names, default="")
    members = f"{subject.member.capitalize()}s"
    has_members = (
        subject.member and members != size_name and any(row.members not in (None, row.size) for row in present)
    )
    pooled, periods = headed("Pooled rate"), {_period_text(row) for row in present}
    # Two histories side by side need the room, so a period that all rows share is said once.
    period = periods.pop() if over and len(periods) == 1 and is_compact else ""
    over += f", {period}" * bool(period)
    columns = [
        column("Unit", lambda row: row.subject.shown_unit * (len(units) > 1), kind="text"),
        column(
            "Period",
            lambda row: "" if period else Written(_period_text(row), row.period) if row.period else "",
            "First date",
            "Last date",
            kind="date",
        ),
        column(noun.capitalize(), lambda row: row.studies or None),
        column(members, lambda row: row.members if has_members else None),
        column(size_name, lambda row: row.size or None if size_name and not subject.tally_name else None),
        column(headed(subject.tally_name), _tally, "Affected", "Examined", pooled),
        column(headed("Mean ± SD"), _mean, headed("Mean"), "SD"),
        column(headed("Range"), lambda row: extent(row, 0), "Minimum", "Maximum"),
        column(f"Range of the {noun}’ means", lambda row: extent(row, 1), "Lowest mean", "Highest mean"),
        column(headed("Limits"), _limits, "Lower limit", "Upper limit"),
        column(
            "As counts" if subject.tally_name else "Limits are for",
            lambda row: "" if is_shared else row.held_for,
            kind="date" if subject.tally_name else "text",
        ),
        column("Notes", lambda row: numbers.get(row.label, ""), kind="text"),
    ]
    return columns, next(iter(held_for), "") if is_shared else ""


def _paired(rows: Sequence[ControlRow]) -> tuple[list[str], list[tuple[ControlRow | None, ControlRow | None]]]:
    """The columns that name an endpoint, and each endpoint's negative control beside each of its positive ones."""
    negative = [row for row in rows if not row.is_positive]
    names = list(
        dict.fromkeys(name for row in sorted(negative or rows, key=lambda row: -len(row.key)) for name in row.key)
    )
    names.sort(key=names_population)
    pairs: dict[tuple[str, ...], tuple[list[ControlRow], list[ControlRow]]] = defaultdict(lambda: ([], []))
    for row in rows:
        pairs[tuple(row.key.get(name, "") for name in names)][row.is_positive].append(row)
    order = sorted(pairs, key=lambda key: list(map(natural_key, key)))
    return names, [pair for key in order for pair in zip_longest(*pairs[key])]


def _explanation(glossary: Glossary, row: ControlRow, held_for: str) -> str:
    subject, single = row.subject, {"studies": "study"}.get(row.noun, "group")
    kind = interval_name(glossary.study.settings)
    values = f"the {row.noun}’ own values, one for each {single}" if subject.is_summed else "the single values"
    values = "the groups’ means" if subject.rows_are_means else values
    article = "the " if subject.of_means else ""
    limits = (
        f"Limits: {kind} for {article}{held_for} in a new {single}."
        if held_for
        else f"Limits: {kind} for a new {single}."
    )
    whole = " They are rounded inwards to results that can occur." * subject.is_summed
    study = glossary.study
    adjusted = " They, and the limits, are adjusted for survival; the numbers affected and examined are not."
    sides = two_sided_remark(study)
    described = f"Mean, SD and range are those of {values}.{adjusted * bool(study.survival)}"
    return f"{described} {limits}{whole} A value on a limit is inside.{sides}"


def control_table(
    glossary: Glossary, rows: Sequence[ControlRow], numbers: Mapping[str, str], is_compact: bool = True
) -> DataTable:
    """`numbers` has, by a series' label, the numbers of the notes that concern it. A sheet need not be compact."""
    if not rows:
        return DataTable([])
    rows = _with_mortality_named(_with_shared_digits(rows))
    names, pairs = _paired(rows)
    keys = [(negative or positive or rows[0]).key for negative, positive in pairs]
    columns = [
        DataColumn(capitalised(glossary.column(name)), [glossary.value(name, key.get(name, "")) for key in keys])
        for name in names
    ]
    negatives, positives = zip(*pairs, strict=True)
    remarks = []
    for side, over in ((negatives, "Negative control" * any(positives)), (positives, "Positive control")):
        if any(side):
            own, held_for = _history_columns(side, over, numbers, is_compact)
            substances = [substance(glossary, row.key, names) if row and row.is_positive else "" for row in side]
            columns += [DataColumn("Treatment", substances, over=own[0].over), *own]
            remarks.append(held_for)
    responses = {row.subject.response for row in rows}
    caption = f"Historical controls: {responses.pop()}" if len(responses) == 1 else "Historical controls"
    if len(set(remarks)) > 1:
        remarks = [f"{remarks[0] or 'what is stated'} (positive control: {remarks[1] or 'what is stated'})"]
    remark = _explanation(glossary, rows[0], remarks[0])
    return DataTable.of(columns, caption, remark, "controls")


def substance(glossary: Glossary, key: Mapping[str, str], endpoint_columns: Sequence[str]) -> str:
    """What a series of positive controls was given."""
    own = [f"{name}={text}" for name, text in key.items() if name not in endpoint_columns and (name, text) != POSITIVE]
    return glossary.series("; ".join(own))
