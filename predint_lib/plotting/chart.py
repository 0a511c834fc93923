"""What the control chart shows, and where. The horizontal axis runs from 0 to 1, with a panel for each stratum."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from predint_lib.common.arrays import Floats, Ints
from predint_lib.common.days import date_text
from predint_lib.common.labels import label_parts, spoken
from predint_lib.design.levels import combine, first_rows, ranks
from predint_lib.design.subject import Subject
from predint_lib.errors import listing
from predint_lib.plotting.canvas import thinned
from predint_lib.plotting.values import ChartValues, remarks, subtitle, without_shared_words, x_label, y_label
from predint_lib.results.groups import reduced
from predint_lib.results.records import EXCLUDED, HISTORY, LATER, OUTSIDE, FutureRow, Points, censored_side, verdict_of
from predint_lib.stats.limits import Limits
from predint_lib.stats.problem import Problem

_MOST_PANELS = 4
_MOST_POINTS = {HISTORY: 600, LATER: 300, OUTSIDE: 200, EXCLUDED: 100}
_MOST_NEW = 120
_ROLE_KINDS = {OUTSIDE: "window", HISTORY: "history", LATER: "later", EXCLUDED: "excluded"}
_MOST_TICKS = 24  # under the history, of which a drawing takes those that fit
# Shares of the horizontal axis.
_GAP = 0.025  # between panels
_GROUP_WIDTH, _VALUE_WIDTH = 1 / 7, 1 / 30  # that a new group or a new single value would like
_NARROWEST_NAMED = 0.04  # holds one row of upright text on a page
_MOST_FOR_NEW = 0.5  # of a panel


@dataclass(frozen=True)
class Marks:
    kind: str  # a role's kind, a verdict, "unjudged", or the side on which a censored value lies
    x: Floats
    y: Floats
    weight: Floats  # the group's size, relative to the largest of the history


@dataclass(frozen=True)
class Band:
    left: float
    right: float
    lower: float | None
    expected: float
    upper: float | None

    @property
    def levels(self) -> tuple[float | None, float, float | None]:
        return self.lower, self.expected, self.upper


@dataclass(frozen=True)
class Stretch:
    """The stretch of the axis that holds a panel's history, with the date or name of evenly spaced places."""

    left: float
    right: float
    places: list[tuple[float, str]]


@dataclass(frozen=True)
class Naming:
    """What a report knows of a chart beyond its series."""

    groups: Sequence[str] = ()  # the name of each future row's group; by default its label, as it is spoken
    new: str = ""  # what the new groups have in common, such as their study and substance
    is_adjusted: bool = False  # whether the rates are adjusted for survival
    order: Sequence[str] = ()  # of the future rows' groups, from the left; by default that in which they come


@dataclass
class Chart:
    """A record, so that a later job can draw it again in another size."""

    y_label: str
    is_logarithmic: bool
    possible: tuple[float, float]
    is_whole: bool
    title: str = ""
    subtitle: str = ""
    x_label: str = ""
    marks: list[Marks] = field(default_factory=list)
    bands: list[Band] = field(default_factory=list)
    pasts: list[Stretch] = field(default_factory=list)
    groups: list[tuple[float, float, str]] = field(default_factory=list)  # from where to where, and the name
    panels: list[tuple[float, float, str]] = field(default_factory=list)
    dividers: list[float] = field(default_factory=list)
    events: list[tuple[float, str, str]] = field(default_factory=list)  # the place, the kind and the name of a date
    bars: list[tuple[float, float, float, float]] = field(default_factory=list)  # a mean ± its SD, as a segment
    remarks: list[str] = field(default_factory=list)


def _slots(points: Points, at: Ints, one_each: bool) -> Ints:
    """Places in time order, or else in the file's. Single values of one group and day share a place."""
    day, row = np.unique(np.nan_to_num(points.day[at], nan=-np.inf), return_inverse=True)[1], ranks(points.row[at])
    if one_each:
        keys = [day, row, at]
    elif points.groups:
        group = ranks(points.group[at])
        keys = [day, reduced(np.fmin, row, group).astype(np.int64)[group], group]
    else:
        keys = [day, np.where(np.isnan(points.day[at]), row, 0)]
    return combine(keys, len(at))


def _place_names(points: Points, heads: Ints, left: float, width: float) -> list[tuple[float, str]]:
    """Dates, or else the groups' names, or else row numbers. `heads` has a point of each place."""
    days = points.day[heads]
    is_dated = np.isfinite(days).any()
    date_length = len("2020-01") if is_dated and np.nanmax(days) - np.nanmin(days) > 300 else len("2020-01-31")

    def name(place: int) -> str:
        if is_dated:
            return date_text(days[place])[:date_length] or "undated"
        return points.groups[points.group[heads[place]]] if points.groups else str(points.row[heads[place]])

    step = -(-len(heads) // _MOST_TICKS)
    return [(left + width * (at + 0.5) / len(heads), name(at)) for at in range((step - 1) // 2, len(heads), step)]


class _Layout:
    def __init__(self, values: ChartValues, limits: Sequence[Limits], steps: Sequence[float], naming: Naming) -> None:
        self.values, self.points, self.future, self.limits = values, values.points, values.future, limits
        self.steps, self.naming = steps, naming
        self.names = naming.groups or [spoken(row.group) for row in values.future]
        self.band_sizes: list[float] = []
        self.unnamed: list[str] = []  # groups too narrow for a name on the axis
        self.omitted = {"past": 0, "new": 0}
        subject, is_log = values.subject, values.is_logarithmic
        is_whole = subject.is_summed and not subject.shown_unit
        self.chart = Chart(y_label(subject, naming.is_adjusted, is_log), is_log, subject.possible, is_whole)

    def _band(self, index: int, left: float, right: float) -> None:
        row, bands = self.limits[index], self.chart.bands
        lower, upper = self.values.subject.shown_ends(row.lower, row.upper, row.size)
        lower, upper = None if row.lower_censored else lower, None if row.upper_censored else upper
        band = Band(left, right, lower, self.values.subject.shown(row.expected, row.size or 1), upper)
        if bands and bands[-1].levels == band.levels and abs(bands[-1].right - left) < 1e-9:
            band = replace(band, left=bands.pop().left)
        bands.append(band)

    def _past(self, at: Ints, left: float, width: float, panels: int) -> None:
        points = self.points
        slot = _slots(points, at, self.values.are_groups)
        first = first_rows(slot)
        # Values that share a place are fanned out, by a sequence that needs no random numbers.
        fan = (np.arange(len(at)) * 0.618034 % 1 - 0.5) * (np.bincount(slot)[slot] > 1) * min(0.55, 0.04 * len(first))
        x = left + width * (slot + 0.5 + fan) / len(first)
        self.chart.pasts.append(Stretch(left, left + width, _place_names(points, at[first], left, width)))
        for role, kind in _ROLE_KINDS.items():
            own = np.flatnonzero(points.role[at] == role)
            own = own[np.argsort(x[own], kind="stable")]
            kept = own[thinned(self.values.y[at[own]], _MOST_POINTS[role] // panels)]
            self.omitted["past"] += len(own) - len(kept)
            if len(kept):
                weight = np.minimum(points.size[at[kept]] / self.values.largest_past, 1)
                self.chart.marks.append(Marks(kind, x[kept], self.values.y[at[kept]], weight))
                self._annotate(at[kept], x[kept])
        self._date_lines(at[first], left, width)

    def _annotate(self, at: Ints, x: Floats) -> None:
        extras, y = self.points.extras, self.values.y[at]
        if "censored" in extras:
            self._arrows(x, y, extras["censored"][at])
        if self.values.are_summaries:
            bars = np.column_stack([x, x, y - extras["sd"][at], y + extras["sd"][at]])
            self.chart.bars += map(tuple, bars[np.isfinite(bars).all(axis=1)].tolist())

    def _arrows(self, x: Floats, y: Floats, signs: Floats) -> None:
        for kind, own in (("at most", signs < 0), ("at least", signs > 0)):
            if own.any():
                self.chart.marks.append(Marks(kind, x[own], y[own], np.ones(own.sum())))

    def _date_lines(self, heads: Ints, left: float, width: float) -> None:
        """Draws each step, and the end of the window, before the first place of its date."""
        days = self.points.day[heads]
        lines = [(day, "step", f"Step, {date_text(day)}") for day in self.steps]
        if len(later := days[self.points.role[heads] == LATER]):
            lines.append((later.min(), "frozen", "Limits frozen"))
        for day, kind, name in lines:
            if (days >= day).any():
                self.chart.events.append((left + width * int((days >= day).argmax()) / len(heads), kind, name))

    def _new(self, rows: list[int], left: float, width: float) -> None:
        edges = np.linspace(left, left + width, len(rows) + 1).tolist()
        by_kind: dict[str, list[tuple[float, ...]]] = {}
        for place, index in enumerate(rows):
            if self.limits:
                self._band(index, edges[place], edges[place + 1])
            if (value := self.future[index].observed) is not None:
                kind = (verdict_of(self.limits[index]) if self.limits else "") or "unjudged"
                centre = (edges[place] + edges[place + 1]) / 2
                sign = censored_side(self.limits[index]) if self.limits else 0
                by_kind.setdefault(kind, []).append((centre, value, self.future[index].size or 1, sign))
        for kind, members in by_kind.items():
            x, values, sizes, signs = np.array(members).T
            self.chart.marks.append(Marks(kind, x, self.values.subject.shown(values, sizes), np.ones(len(x))))
            self._arrows(x, values, signs)
        self._name_groups([self.names[index] for index in rows], left, width)
        self.chart.dividers += [left] * bool(self.chart.pasts)

    def _name_groups(self, names: list[str], left: float, width: float) -> None:
        """Each once, under the middle of its rows."""
        runs = [(name, width * len(list(own)) / len(names)) for name, own in groupby(names)]
        if not all(name and (own >= _NARROWEST_NAMED or len(runs) == 1) for name, own in runs):
            self.unnamed += filter(None, names)
            runs = [("New", width)]
        for name, own in runs:
            self.chart.groups.append((left, left + own, name))
            left += own

    def _worth_a_place(self, rows: list[int], is_banded: bool, panels: int) -> list[int]:
        """The future rows to draw: those with a value, and one for each further set of limits.

        Of too many, those outside their limits are kept first.
        """
        chosen = [index for index in rows if self.future[index].observed is not None]
        if self.limits:
            ends = {index: (self.limits[index].lower, self.limits[index].upper) for index in rows}
            taken = {ends[index] for index in chosen}
            others = {ends[index]: index for index in reversed(rows) if ends[index] not in taken}
            chosen += others.values() if chosen or len(others) > 1 or not is_banded else ()
        most = _MOST_NEW // panels
        if len(chosen) > most:
            outside = [index for index in chosen if self.limits and self.limits[index].cover is False]
            rest = sorted(set(chosen) - set(outside))
            outside = outside[:: -(-len(outside) // most) or 1]
            kept = outside + rest[:: -(-len(rest) // max(most - len(outside), most // 2)) or 1]
            self.omitted["new"] += len(chosen) - len(kept)
            chosen = kept
        # Each dose group stays together.
        order = dict.fromkeys([*self.naming.order, *(self.future[index].group for index in rows)])
        groups = {name: place for place, name in enumerate(order)}
        return sorted(chosen, key=lambda index: (groups[self.future[index].group], index))

    def panel(self, stratum: str, left: float, right: float, panels: int) -> None:
        points = self.points
        code = points.strata.index(stratum) if stratum in points.strata else -1
        at = np.flatnonzero((points.stratum == code) & self.values.drawable)
        rows = [index for index, row in enumerate(self.future) if row.stratum == stratum]
        is_banded = (
            bool(self.limits and rows and len(at)) and not self.values.has_covariates and not self.values.only_singles
        )
        new = self._worth_a_place(rows, is_banded, panels)
        groups = {self.names[index] for index in new} - {""}
        wanted = max(len(groups) * _GROUP_WIDTH * panels, len(new) * _VALUE_WIDTH, 0.18 * panels**0.5)
        share = min(wanted, _MOST_FOR_NEW) if new and len(at) else float(bool(new))
        split = right - share * (right - left)
        if is_banded:
            usual = float(np.median(points.size[at][points.role[at] == HISTORY]))
            nearest = min(rows, key=lambda index: abs(np.log((self.limits[index].size or 1) / usual)))
            self.band_sizes.append(self.limits[nearest].size or 1)
            self._band(nearest, left, split)
        if len(at):
            self._past(at, left, split - left, panels)
        if new:
            self._new(new, split, right - split)
        self.chart.panels.append((left, right, ", ".join(map(" ".join, label_parts(stratum)[1]))))

    def explain(self) -> None:
        chart, values = self.chart, self.values
        names, shared = without_shared_words([name for _, _, name in chart.groups])
        chart.groups = [(left, right, name) for (left, right, _), name in zip(chart.groups, names, strict=True)]
        new = self.naming.new or "the new groups" * bool(shared)
        if len(names) == 1 and f", {names[0]}" in values.subject.title:  # a positive control, which the title names
            chart.groups, new = [(*chart.groups[0][:2], new or "New")], ""
        chart.x_label = x_label(values, bool(chart.pasts), new + f" ({shared})" * bool(shared))
        chart.title = values.subject.title or values.subject.response
        chart.subtitle = subtitle(values, self.limits, self.band_sizes)
        chart.remarks = remarks(values, self.limits, self.band_sizes)
        if len(groups := list(dict.fromkeys(self.unnamed))) > 1:
            chart.remarks.append(f"The new groups are, from the left: {listing(groups, 20, '; ')}.")
        if count := self.omitted["past"]:
            chart.remarks.append(
                f"{count:,} past values are not drawn: those shown are evenly spaced, with the extremes."
            )
        if count := self.omitted["new"]:
            chart.remarks.append(f"{count:,} new rows are not drawn; those outside the limits came first.")


def control_chart(
    subject: Subject,
    points: Points,
    future: Sequence[FutureRow],
    limits: Sequence[Limits],
    problem: Problem | None,
    steps: Sequence[float] = (),
    naming: Naming | None = None,
) -> Chart:
    """`limits` goes with `future`, or is empty. `steps` are the days on which the history changes its level."""
    naming = naming or Naming()
    layout = _Layout(ChartValues(subject, points, future, problem, naming.is_adjusted), limits, steps, naming)
    urgent = [row.stratum for row, own in zip(future, limits, strict=False) if own.cover is False]
    asked = [row.stratum for row in future if limits or row.observed is not None]
    ranked = list(dict.fromkeys([*urgent, *asked, *points.strata]))
    strata = [stratum for stratum in dict.fromkeys([*points.strata, *asked]) if stratum in ranked[:_MOST_PANELS]]
    for index, stratum in enumerate(strata):
        width = (1 + _GAP) / len(strata)
        layout.panel(stratum, index * width, (index + 1) * width - _GAP, len(strata))
    layout.explain()
    if len(ranked) > len(strata):
        text = f"{len(strata)} of {len(ranked):,} combinations of the fixed factors are drawn"
        layout.chart.remarks.append(f"{text}, those with a value outside first." if urgent else f"{text}.")
    return layout.chart
