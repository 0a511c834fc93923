"""The control chart's title, axis labels and caption."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from predint_lib.common.digits import exact
from predint_lib.errors import counted
from predint_lib.plotting.places import shortened
from predint_lib.plotting.values import ChartValues
from predint_lib.results.records import LATER
from predint_lib.stats.limits import Limits

_MOST_SIZES = 4


def x_label(values: ChartValues) -> str:
    subject, points = values.subject, values.points
    if subject.is_summed:
        what = "Control groups"
    elif values.are_summaries:
        what = "Group means ± SD"
    elif values.are_groups or subject.rows_are_means:
        what = f"{subject.other_mean or 'group mean'}s".capitalize()
    else:
        what = "Single values"
    if np.isfinite(points.day).any():
        return f"{what} in time order"
    return f"{what} in the data’s order" if points.groups else f"{what} by row"


def y_label(values: ChartValues) -> str:
    subject = values.subject
    label = replace(subject, response=shortened(subject.response, 60), unit=shortened(subject.unit, 20)).with_unit
    return f"{label}, log scale" if values.is_logarithmic else label


def _target(values: ChartValues, sizes: Sequence[float]) -> str:
    subject, distinct = values.subject, dict.fromkeys(sizes)
    if not subject.is_of_groups:
        return "a group’s mean" if subject.rows_are_means else "a single value"
    sized = subject.sized(" or ".join(exact(round(size, 1)) for size in distinct))
    group = f"a group{sized}" if len(distinct) <= _MOST_SIZES else "each group"
    return f"the {subject.scale.mean_name} of {group}" if subject.of_means else group


def title(values: ChartValues, limits: Sequence[Limits], band_sizes: Sequence[float]) -> str:
    """`band_sizes` are the sizes whose limits are drawn over the history."""
    name = values.subject.title
    if not limits:
        return f"{name}: no limits" if name else "No limits"
    together = f", {limits[0].m:,} at once" if limits[0].m > 1 else ""
    start = f"{name}: limits" if name else "Limits"
    return f"{start} for {_target(values, band_sizes or [row.size or 1 for row in limits])}{together}"


def remarks(values: ChartValues, limits: Sequence[Limits], band_sizes: Sequence[float]) -> list[str]:
    points, of_groups = values.points, values.subject.is_of_groups
    past_sizes, lost = set(points.size[points.size > 0].tolist()), int((~values.drawable).sum())
    applying = {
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
