"""The familiar description of a history: its summary, the values of each group, and what was left out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.common.days import date_text
from predint_lib.common.digits import NOTHING, exact, fixed, percent, span
from predint_lib.common.vocabulary import is_study
from predint_lib.design.levels import combine, first_rows
from predint_lib.design.observations import ANIMALS
from predint_lib.design.subject import Subject
from predint_lib.report.blocks import AnyBlock, DataColumn, DataTable, Division, Facts, Written
from predint_lib.results.groups import group_keys, group_means, means, period, reduced
from predint_lib.results.records import EXCLUDED, HISTORY, LATER, MEMBERS, OUTSIDE, Points, Series
from predint_lib.stats.settings import Settings
from predint_lib.stats.track_record import FEWEST_GROUPS

_MOST_LISTED = 200  # groups on a series' page
_MOST_STRATA = 40
_MOST_UNFOLDED = 25  # rows, which fill about a screen
_LISTINGS = {
    HISTORY: "The values used",
    LATER: "After the end of the window",
    EXCLUDED: "Excluded",
    OUTSIDE: "Outside the window",
}


@dataclass(frozen=True)
class Described:
    """Summary statistics on the scale shown. None marks what the values do not tell."""

    name: str
    count: float
    mean: float | None = None
    sd: float | None = None
    median: float | None = None
    low: float | None = None
    high: float | None = None
    quartiles: Sequence[float | None] = (None, None)
    signs: Sequence[float] = (0, 0)  # of the ends that are censored
    are_means: bool = False

    def extent(self, decimals: int) -> Written:
        if self.low is None or self.high is None:
            return Written(NOTHING, [None, None])
        ends = zip((self.low, self.high), self.signs, strict=True)
        texts = [(_signed(fixed(end, decimals), sign), end, sign) for end, sign in ends]
        return Written(span(texts[0][0], texts[1][0]), [text if sign else end for text, end, sign in texts])


def taken(points: Points, chosen: Bools) -> Points:
    arrays = {each.name: getattr(points, each.name) for each in fields(points)}
    own: dict[str, Any] = {name: each[chosen] for name, each in arrays.items() if isinstance(each, np.ndarray)}
    return replace(points, **own, extras={name: each[chosen] for name, each in points.extras.items()})


def of_stratum(points: Points, stratum: str, role: int = HISTORY) -> Points:
    code = points.strata.index(stratum) if stratum in points.strata else -1
    return taken(points, (points.role == role) & (points.stratum == code))


def group_noun(points: Points) -> str:
    """What the history consists of, in the plural."""
    return "studies" if is_study(points.group_name) else "groups"


def _signs(points: Points) -> Floats:
    return np.nan_to_num(points.extras["censored"]) if "censored" in points.extras else np.zeros(len(points.value))


def _signed(text: str, sign: float) -> str:
    return {-1: "<", 1: ">"}.get(int(sign), "") + text


def _extremes(values: Floats, signs: Floats) -> Described:
    """An end that a censored value may pass is given as the widest bound on that side."""
    low, high = values.argmin(), values.argmax()
    low = np.flatnonzero(signs < 0)[values[signs < 0].argmin()] if (signs < 0).any() else low
    high = np.flatnonzero(signs > 0)[values[signs > 0].argmax()] if (signs > 0).any() else high
    ends = [float(signs[low]), float(signs[high])]
    return Described("", len(values), low=float(values[low]), high=float(values[high]), signs=ends)


def _described(name: str, values: Floats, signs: Floats, are_means: bool = False) -> Described:
    """Censored values have no mean and no SD, and a median only if it is the same wherever they lie.

    Quartiles are interpolated, as by Excel's QUARTILE.INC.
    """
    known = replace(_extremes(values, signs), name=name, are_means=are_means)
    ordered = np.sort(values)
    lower, median, upper = np.interp(
        np.array([0.25, 0.5, 0.75]) * (len(values) - 1), range(len(values)), ordered
    ).tolist()
    if signs.any():
        is_known = np.median(np.where(signs < 0, -np.inf, np.where(signs > 0, np.inf, values))) == np.median(values)
        return replace(known, median=median if is_known else None)
    sd = float(values.std(ddof=1)) if len(values) > 1 else None
    return replace(known, mean=float(values.mean()), sd=sd, median=median, quartiles=[lower, upper])


def _pooled(subject: Subject, points: Points, codes: Ints) -> tuple[Floats, Floats, Floats]:
    """The size, mean and SD of each group of points. The sum of squares is that within the points and between them."""
    values = subject.shown(points.value, points.size)
    size = np.where(np.isfinite(values), points.size, 0)
    count, values = np.bincount(codes, size).astype(float), np.nan_to_num(values)
    mean = np.bincount(codes, size * values) / np.where(count > 0, count, np.nan)
    within = np.where(size == 1, 0, (size - 1) * points.extras.get("sd", np.nan) ** 2)
    squares = np.bincount(codes, np.where(size > 0, within + size * (values - mean[codes]) ** 2, 0))
    return count, mean, np.sqrt(squares / np.where(count > 1, count - 1, np.nan))


def summary(subject: Subject, past: Points) -> Iterator[Described]:
    """Of the values themselves, and then of their groups' means where those are something else."""
    values, signs, noun = subject.shown(past.value, past.size), _signs(past), group_noun(past)
    if "sd" in past.extras:
        count, mean, sd = (float(each[0]) for each in _pooled(subject, past, np.zeros(len(values), np.int64)))
        yield Described("Single values", count, mean, sd if np.isfinite(sd) else None)
    elif ANIMALS in past.extras:
        yield _described("Control groups, adjusted for survival", values, signs)
    else:
        name = "Control groups" if subject.is_summed else "Group means" if subject.rows_are_means else "Single values"
        yield _described(name, values, signs)
    codes = np.unique(past.group, return_inverse=True)[1] if past.groups else np.arange(len(values))
    if signs.any() or (codes.max() + 1 == len(values) and "sd" not in past.extras):
        return
    none = np.zeros(codes.max() + 1)
    yield _described(f"Means of the {noun}", _pooled(subject, past, codes)[1], none, are_means=True)
    if scale := subject.scale:
        name = f"{scale.mean_name.capitalize()}s of the {noun}"
        yield _described(name, scale.back(means(scale.forward(values), codes)[0]), none, are_means=True)


def summary_table(subject: Subject, rows: Sequence[Described], has_quartiles: bool = False) -> DataTable:
    places = subject.mean_decimals
    extents = [row.extent(places if row.are_means else subject.decimals) for row in rows]
    columns = [
        DataColumn(subject.with_unit, [row.name for row in rows]),
        DataColumn("n", [row.count for row in rows], "number"),
        DataColumn("Mean", [row.mean for row in rows], "number", places),
        DataColumn("SD", [row.sd for row in rows], "number", places),
        DataColumn("Median", [row.median for row in rows], "number", places),
        DataColumn("Range", extents, "number", parts=["Minimum", "Maximum"]),
    ]
    for at, head in enumerate(["Lower quartile", "Upper quartile"] * has_quartiles):
        columns.append(DataColumn(head, [row.quartiles[at] for row in rows], "number", places))
    return DataTable(
        columns, remark="With censored values there is no plain mean or SD." * any(any(row.signs) for row in rows)
    )


def examined(points: Points) -> Floats:
    """Each group's size as it was counted, and not as adjusted for survival."""
    return points.extras.get(ANIMALS, points.size)


def member_count(past: Points) -> float | None:
    """The animals or plates behind the values, where their number is known."""
    return float(past.extras[MEMBERS].sum()) if MEMBERS in past.extras else None


def size_head(subject: Subject, past: Points) -> str:
    """The heading of the sizes. Several measurements of one animal or litter must not pass for so many animals."""
    are_several = not subject.is_summed and member_count(past) not in (None, len(past.value))
    return "Values" if are_several else subject.size_name


def _facts(subject: Subject, past: Points) -> Facts:
    groups = len(np.unique(past.group)) if past.groups else len(past.value) * subject.is_summed
    sizes = span(*(exact(round(float(end), 1)) for end in (examined(past).min(), examined(past).max())))
    total, censored = float(examined(past).sum()), int(np.count_nonzero(_signs(past)))
    size_name = "Values" if (head := size_head(subject, past)) == "n" else head
    tally = subject.tally(past.value.sum(), total)
    pooled = subject.quantity(fixed(subject.shown(past.value.sum(), total), subject.mean_decimals))
    dates, undated = period(past.day), int(np.isnan(past.day).sum())
    facts = {
        f"Groups ({past.group_name})" if past.groups else "Control groups": groups and f"{groups:,}",
        size_name: size_name and exact(round(total, 1)) + f" ({sizes} in a group)" * (sizes != "1"),
        subject.tally_name: tally and f"{tally} ({pooled})",
        "Censored": censored and f"{censored:,} ({percent(censored / len(past.value), 2)})",
        "Period": f"{dates} ({undated:,} undated)" if dates and undated else dates or "not recorded",
    }
    return Facts([(name, str(text)) for name, text in facts.items() if name and text])


def _value_columns(subject: Subject, points: Points, codes: Ints, listed: Ints) -> list[DataColumn]:
    """One row for each of the `listed` groups."""
    (count, mean, sd), signs = _pooled(subject, points, codes), _signs(points)
    censored, places = np.bincount(codes, signs != 0), subject.mean_decimals
    sizes = DataColumn(size_head(subject, points) or "n", np.bincount(codes, points.size)[listed].tolist(), "number")
    if np.bincount(codes)[listed].max() == 1 and "sd" not in points.extras:
        at = first_rows(codes)[listed]
        pairs = list(zip(points.value[at].tolist(), examined(points)[at].tolist(), strict=True))
        tallies = [subject.tally(*pair) for pair in pairs]
        values = [
            _signed(fixed(value, subject.decimals), sign) if sign else value
            for value, sign in zip(mean[listed].tolist(), signs[at].tolist(), strict=True)
        ]
        head = subject.headed(subject.value_noun) if subject.is_summed else subject.with_unit
        counted = DataColumn(
            subject.tally_name,
            [Written(*each) for each in zip(tallies, pairs, strict=True)],
            "number",
            parts=["Affected", "Examined"],
        )
        if ANIMALS in points.extras:
            adjusted = replace(sizes, head="Adjusted size", decimals=1)
            return [counted, adjusted, DataColumn(subject.headed("Adjusted rate"), values, "number", subject.decimals)]
        first = [counted] if any(tallies) else [sizes] * bool((points.size[at] != 1).any())
        return [*first, DataColumn(head, values, "number", subject.decimals)]
    mean[censored > 0] = sd[censored > 0] = np.nan
    order = np.argsort(codes, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(codes))[:-1])

    def extent(code: int) -> Written | None:
        own = members[code][np.isfinite(points.value[members[code]])]
        are_single = len(own) and (points.size[own] == 1).all()
        return _extremes(points.value[own], signs[own]).extent(subject.decimals) if are_single else None

    columns = [
        replace(sizes, cells=count[listed].tolist()),
        DataColumn("Censored", [each or None for each in censored[listed].tolist()], "number"),
        DataColumn(subject.headed("Mean"), mean[listed].tolist(), "number", places),
        DataColumn("SD", sd[listed].tolist(), "number", places),
        DataColumn("Range", list(map(extent, listed.tolist())), "number", parts=["Minimum", "Maximum"]),
    ]
    if scale := subject.scale:
        with np.errstate(all="ignore"):
            other = np.where(censored > 0, np.nan, scale.back(means(scale.forward(points.value), codes)[0]))
        columns.append(DataColumn(scale.mean_name.capitalize(), other[listed].tolist(), "number", places))
    return columns


def group_table(subject: Subject, points: Points, most: int = 0) -> DataTable:
    """A row for each group of these points, in time order; with `most`, for the latest only."""
    codes = combine(group_keys(points), len(points.row))
    day, row = reduced(np.fmax, points.day, codes), reduced(np.fmin, points.row, codes)
    order = np.lexsort([row, np.nan_to_num(day, nan=-np.inf)])
    listed = order[-most:]
    at = first_rows(codes)[listed]
    names = [points.groups[code] if code >= 0 else "" for code in points.group[at]]
    columns = [
        DataColumn("Study" if is_study(points.group_name) else points.group_name, names),
        DataColumn("Row in its file", ["" if points.groups else f"{each:.0f}" for each in row[listed]]),
        DataColumn("Fixed factors", [points.strata[code] for code in points.stratum[at]]),
        DataColumn("Date", list(map(date_text, day[listed])), "date"),
        *_value_columns(subject, points, codes, listed),
        DataColumn("Reason", [points.reasons[code] for code in points.reason[at]]),
    ]
    cut = f"The last {len(listed):,} of {len(order):,} are listed; the data file has them all."
    return DataTable.of(columns, remark=cut * (len(listed) < len(order)))


def history_blocks(subject: Subject, points: Points) -> list[AnyBlock]:
    """For a series' page."""
    blocks: list[AnyBlock] = []
    if (points.role == HISTORY).any():
        rows = [
            replace(row, name=", ".join(filter(None, [row.name, stratum])))
            for stratum in points.strata[:_MOST_STRATA]
            if len((past := of_stratum(points, stratum)).value)
            for row in summary(subject, past)
        ]
        table = summary_table(subject, rows)
        if len(points.strata) > _MOST_STRATA:
            cut = f"The first {_MOST_STRATA} of {len(points.strata):,} combinations are summarised."
            table = replace(table, remark=f"{cut} {table.remark}".strip())
        blocks += [_facts(subject, taken(points, points.role == HISTORY)), table]
    for role, title in _LISTINGS.items():
        if (chosen := points.role == role).any():
            table = group_table(subject, taken(points, chosen), _MOST_LISTED)
            blocks.append(Division([table], "open" if len(table) <= _MOST_UNFOLDED else "folded", title))
    return blocks


def past_verdicts(series: Series, stratum: str, settings: Settings) -> dict[str, bool]:
    """For each past study, whether its control lies outside limits from the others."""
    subject = series.subject
    past = of_stratum(series.points if subject.is_summed else group_means(series.points, None, subject.scale), stratum)
    if len(past.value) < FEWEST_GROUPS or not np.isfinite(past.value).all():
        return {}
    outside = subject.outside_the_others(past.value, past.size, settings)
    return {past.groups[group]: verdict for group, verdict in zip(past.group, outside.tolist(), strict=True)}
