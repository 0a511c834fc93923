"""Results that an earlier release got wrong. docs/upgrading.md lists the same ones."""

from collections.abc import Callable
from typing import NamedTuple

from predint_lib.config.schema import Study
from predint_lib.results.columns import Row

# What moves with a limit's calibration.
CALIBRATED = ("quant_calib_lower", "quant_calib_upper", "lower", "upper", "lower_mcse", "upper_mcse")


class Disagreement(NamedTuple):
    """A series whose recomputation differs. A side that lacks the series has an empty row."""

    study: Study
    old: Row  # its first archived row
    new: Row  # its first recomputed row
    codes: set[str]  # of the recomputed notes
    columns: set[str]  # that differ in any of its rows


class Correction(NamedTuple):
    last_format: int  # entries up to this format can have the fault
    text: str
    explains: Callable[[Disagreement], bool]


def _moved_with(code: str) -> Callable[[Disagreement], bool]:
    return lambda found: code in found.codes and found.columns <= {*CALIBRATED, "cover"}


def _other_future(code: str) -> Callable[[Disagreement], bool]:
    """Other rows are judged together, against the same fit."""
    return lambda found: (
        code in found.codes
        and bool(found.columns & {"future", "m"})
        and not found.columns & {"n_history", "hist_mean", "dispersion"}
    )


def _was_skipped(*codes: str) -> Callable[[Disagreement], bool]:
    return lambda found: found.old.get("status") == "skipped" and not found.codes.isdisjoint(codes)


CORRECTIONS = [
    Correction(1, "With few events, a limit could be narrower than fewer events gave.", _moved_with("kept_in_order")),
    Correction(
        1,
        "With few events, a series could be refused that has exact limits.",
        lambda found: "No finite limit" in str(found.old.get("notes")) and found.new.get("method") == "exact",
    ),
    Correction(1, "A large `tolerance` left the limits uncalibrated.", _moved_with("loose_tolerance")),
    Correction(
        1, "Future rows without a value widened the limits of those that were judged.", _other_future("unjudged")
    ),
    Correction(1, "A covariate with two values split one future mean in two.", _other_future("averaged_covariate")),
    Correction(1, "A series with one level of a factor was skipped.", _was_skipped("one_level")),
    Correction(
        1, "A series in units that differ by an SI prefix was skipped.", _was_skipped("unit_converted", "doubtful_unit")
    ),
]


def explanation(format_version: int, found: Disagreement) -> str:
    """Empty where no correction since that format explains it."""
    return next((each.text for each in CORRECTIONS if format_version <= each.last_format and each.explains(found)), "")
