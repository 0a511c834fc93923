"""Results that an earlier release got wrong, by which `verify` tells a correction from damage.

docs/upgrading.md lists the same ones. Format 1 was written by release 0.1.0, and format 2 by 0.2.0.
"""

from collections.abc import Callable
from typing import NamedTuple

from predint_lib.config.schema import Study
from predint_lib.results.columns import Row
from predint_lib.stats.groups import MOST_DOSES

# What moves with a limit's calibration.
CALIBRATED = ("quant_calib_lower", "quant_calib_upper", "lower", "upper", "lower_mcse", "upper_mcse")


class Disagreement(NamedTuple):
    """A series of limits.csv, or an endpoint of assessment.csv, whose recomputation differs."""

    study: Study
    old: list[Row]  # as stored
    new: list[Row]  # as recomputed
    codes: set[str]  # of the recomputed notes
    columns: set[str]  # that differ in any row; "future" or "group" where a row is on one side only


class Correction(NamedTuple):
    """`explains` must be narrow: whatever it accepts is no longer reported as damage."""

    last_format: int  # entries up to this format can have the fault
    text: str
    explains: Callable[[Disagreement], bool]
    table: str = "limits.csv"  # or assessment.csv, for its tests


def _moved_with(code: str) -> Callable[[Disagreement], bool]:
    """The same fit has other limits, and the series has a note with this code."""
    return lambda found: code in found.codes and found.columns <= {*CALIBRATED, "cover"}


def _other_future(code: str) -> Callable[[Disagreement], bool]:
    """Other rows are judged together, against the same fit."""
    return lambda found: (
        code in found.codes
        and bool(found.columns & {"future", "m"})
        and not found.columns & {"n_history", "hist_mean", "dispersion"}
    )


def _was_skipped(*codes: str) -> Callable[[Disagreement], bool]:
    """The series had no limits, and now has a note with one of these codes."""
    return lambda found: any(row["status"] == "skipped" for row in found.old) and not found.codes.isdisjoint(codes)


def _is_now_exact(found: Disagreement) -> bool:
    was_refused = any("No finite limit" in str(row["notes"]) for row in found.old)
    return was_refused and any(row["method"] == "exact" for row in found.new)


def _allows_for_size(found: Disagreement) -> bool:
    """The same fit has small-sample limits for a large group, or `auto` now takes them for a group's mean."""
    is_new = bool(found.new) and all(row["method"] == "small_sample" for row in found.new)
    is_handed_over = "method" in found.columns and found.study.method == "auto" and bool(found.study.future.mean_of)
    has_cause = "large_group" in found.codes or is_handed_over
    return is_new and has_cause and found.columns <= {*CALIBRATED, "cover", "method"}


def _has_nothing_to_rank(found: Disagreement) -> bool:
    return bool(found.new) and all("no values to rank" in str(row["notes"]) for row in found.new)


def _has_litter_means(found: Disagreement) -> bool:
    was_refused = all("varies within a future group" in str(row["notes"]) for row in found.old)
    return bool(found.old) and was_refused and found.study.future.mean_of is True


def _tests_follow_design(found: Disagreement) -> bool:
    """Without limits, a group's size is that of the tests, which now count its litters."""
    sizes = {"size"} if all(row["status"] == "skipped" for row in found.old) else set()
    return "tests_follow_design" in found.codes and found.columns <= {"p_control", "p_trend", *sizes}


def _was_of_another_organ(found: Disagreement) -> bool:
    """A series of findings is gone, in which no animal had the finding."""
    had_none = all(not float(row["hist_mean"] or 0) and not float(row["observed"] or 0) for row in found.old)
    return bool(found.study.findings) and not found.new and had_none


CORRECTIONS = [
    Correction(1, "With few events, a limit could be narrower than fewer events gave.", _moved_with("kept_in_order")),
    Correction(1, "With few events, a series could be refused that has exact limits.", _is_now_exact),
    Correction(1, "A large `tolerance` left the limits uncalibrated.", _moved_with("loose_tolerance")),
    Correction(
        1, "Future rows without a value widened the limits of those that were judged.", _other_future("unjudged")
    ),
    Correction(1, "A covariate with two values split one future mean in two.", _other_future("averaged_covariate")),
    Correction(1, "A series with one level of a factor was skipped.", _was_skipped("one_level")),
    Correction(
        1, "A series in units that differ by an SI prefix was skipped.", _was_skipped("unit_converted", "doubtful_unit")
    ),
    Correction(2, "`auto` and `small_sample` were too narrow for a group larger than the past ones.", _allows_for_size),
    Correction(2, "`empirical` gave limits at a covariate where the history has no values.", _has_nothing_to_rank),
    Correction(
        2,
        "The tests between groups ignored a covariate, or took the animals of one litter or cage as independent.",
        _tests_follow_design,
        "assessment.csv",
    ),
    Correction(
        2,
        "Beyond 20 doses, Dunnett's adjustment took minutes.",
        lambda found: found.columns == {"p_control"} and len(found.new) > MOST_DOSES + 1,
        "assessment.csv",
    ),
    Correction(2, "A series whose future groups ran over several litters or cages was skipped.", _has_litter_means),
    Correction(2, "Where each animal had only one organ, each organ got the others' findings.", _was_of_another_organ),
    Correction(
        2,
        "In a table of findings, animals of different groups that shared a label counted as one.",
        lambda found: "numbered_by_group" in found.codes,
    ),
]


def explanation(format_version: int, table: str, found: Disagreement) -> str:
    """The text of the correction since that format that explains the disagreement; empty if none does."""
    later = (each for each in CORRECTIONS if format_version <= each.last_format and each.table == table)
    return next((each.text for each in later if each.explains(found)), "")
