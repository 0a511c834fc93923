"""What a control chart's dots are (single values, groups' means, counts or rates), and the words that say so."""

import re
from collections.abc import Sequence

import numpy as np

from predint_lib.common.digits import exact, percent
from predint_lib.design.levels import first_rows, ranks
from predint_lib.design.subject import Subject
from predint_lib.errors import counted
from predint_lib.results.groups import group_means
from predint_lib.results.records import HISTORY, LATER, FutureRow, Points
from predint_lib.stats.limits import Limits
from predint_lib.stats.problem import Problem
from predint_lib.stats.settings import Settings

_MOST_SIZES = 3  # that a title lists
_DOSE = re.compile(r"(.*\s)?(\d[\d.,]*)(\s.*)?")  # a number that stands alone, and the words around it


def _has_covariates(points: Points, problem: Problem) -> bool:
    """Whether the fixed effects vary within a stratum."""
    codes = ranks(points.stratum[problem.source_rows])
    return bool((problem.history.fixed != problem.history.fixed[first_rows(codes)[codes]]).any())


class ChartValues:
    def __init__(
        self, subject: Subject, points: Points, future: Sequence[FutureRow], problem: Problem | None, is_adjusted: bool
    ) -> None:
        self.subject, self.future, self.is_adjusted = subject, future, is_adjusted
        self.settings = problem.settings if problem else None
        self.has_covariates = bool(problem and problem.history.fixed.size and _has_covariates(points, problem))
        self.are_summaries = "sd" in points.extras
        if subject.of_means and not self.are_summaries:
            points = group_means(points, problem, subject.scale)
        self.points = points
        self.largest_past = float(points.size[points.role == HISTORY].max(initial=0)) or 1.0
        # A mean varies less than the single values that would stand in for the history's means.
        self.only_singles = subject.of_means and points.size[points.role == HISTORY].max(initial=0) <= 1
        # Under log(y + c), values and limits may be 0 or less, which a logarithmic axis cannot show.
        self.is_logarithmic = subject.scale.is_logarithmic and not subject.scale.shift
        self.y = subject.shown(points.value, points.size)
        self.drawable = np.isfinite(self.y) & ((self.y > 0) | (not self.is_logarithmic))

    @property
    def are_groups(self) -> bool:
        return self.are_summaries or (self.subject.is_of_groups and not self.only_singles)


def without_shared_words(names: Sequence[str]) -> tuple[list[str], str]:
    """Doses as bare numbers, and apart the words that they share: "10 mg/kg" and "30 mg/kg" are 10 and 30, mg/kg.

    Names that hold no number, such as "Vehicle", stay as they are.
    """
    found = {name: match.groups("") for name in names if (match := _DOSE.fullmatch(name))}
    if len(found) < 2:
        return list(names), ""
    before, _, after = (own[0] if len(set(own)) == 1 else "" for own in zip(*found.values(), strict=True))
    short = [name.removeprefix(before).removesuffix(after) if name in found else name for name in names]
    return short, ", ".join(filter(None, [before.strip(" ,"), after.strip(" ,")]))


def x_label(values: ChartValues, has_past: bool, new: str) -> str:
    """`new` names what stands to the right of the history."""
    subject, points = values.subject, values.points
    if subject.is_summed:
        what = "control groups"
    elif values.are_summaries:
        what = "group means ± SD"
    elif values.are_groups or subject.rows_are_means:
        what = f"{subject.other_mean or 'group mean'}s"
    else:
        what = "single values"
    order = "by date" if np.isfinite(points.day).any() else "in the data’s order" if points.groups else "by row"
    return f"Past {what} {order}" + f", then {new}" * bool(new) if has_past else new.removeprefix("the ")


def y_label(subject: Subject, is_adjusted: bool, is_logarithmic: bool = False) -> str:
    return subject.with_unit + ", adjusted for survival" * is_adjusted + ", log scale" * is_logarithmic


def _target(values: ChartValues, sizes: Sequence[float]) -> str:
    subject, distinct = values.subject, dict.fromkeys(sizes)
    if not subject.is_of_groups:
        return "a group’s mean" if subject.rows_are_means else "a single value"
    sized = subject.sized(" or ".join(exact(round(size, 1)) for size in distinct))
    group = f"a group{sized}{' at risk' * values.is_adjusted}" if len(distinct) <= _MOST_SIZES else "each group"
    return f"the {subject.scale.mean_name} of {group}" if subject.of_means else group


def _limits_name(settings: Settings | None) -> str:
    """Such as "95% prediction limits" or "95% upper prediction limit"."""
    if settings is None:
        return "Limits"
    side, noun = ("", "limits") if settings.alternative == "both" else (f"{settings.alternative} ", "limit")
    if settings.is_tolerance_interval:
        return f"{percent(settings.content, 10)}/{percent(settings.confidence, 10)} {side}tolerance {noun}"
    return f"{percent(1 - settings.alpha, 10)} {side}prediction {noun}"


def subtitle(values: ChartValues, limits: Sequence[Limits], band_sizes: Sequence[float]) -> str:
    """`band_sizes` are the sizes whose limits are drawn over the history."""
    if not limits:
        return "No limits"
    together = f", {limits[0].m:,} at once" if limits[0].m > 1 else ""
    target = _target(values, band_sizes or [row.size or 1 for row in limits])
    return f"{_limits_name(values.settings)} for {target}{together}"


def remarks(values: ChartValues, limits: Sequence[Limits], band_sizes: Sequence[float]) -> list[str]:
    points, of_groups = values.points, values.subject.is_of_groups
    past_sizes, lost = set(points.size[points.size > 0].tolist()), int((~values.drawable).sum())
    applying = {
        "Rates are out of the animals at risk: one that died early without the finding counts as part of one.": (
            values.is_adjusted
        ),
        "Larger dots are larger groups.": len(past_sizes) > 1,
        f"The limits drawn over the history are for {_target(values, band_sizes)}: smaller groups scatter more widely "
        "and larger ones less, so they judge no past group.": (
            of_groups and band_sizes and (len(past_sizes) > 1 or not past_sizes <= set(band_sizes))
        ),
        "Each new group has the limits for its own size.": len({row.size for row in limits}) > 1,
        "The limits are frozen at the end of the window, and later values do not move them.": (
            limits and (points.role == LATER).any()
        ),
        "The limits are for single values, which scatter more widely than these means.": (
            limits and values.are_summaries and not of_groups
        ),
        "A censored value is drawn at its bound, and lies somewhere in the direction of its arrow.": (
            "censored" in points.extras or any(row.observed_censored for row in limits)
        ),
        "A limit in the censored range has no line: the band is open there.": any(
            row.lower_censored or row.upper_censored for row in limits
        ),
        "The limits depend on a covariate, so they are drawn for the new rows only.": values.has_covariates,
        "The history has single values only, which scatter more than means, so no limits are drawn over it.": (
            values.only_singles and not values.has_covariates
        ),
        f"Not drawn, for want of a usable number: {counted(lost, 'left-out value')}.": lost,
    }
    return [text for text, applies in applying.items() if applies]
