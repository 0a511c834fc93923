"""Checks that the limits answer the question that the data pose. They change no limit; see docs/checks.md."""

from predint_lib.design.checks.columns import ignored_column, mean_of_repeats, repeated_animal
from predint_lib.design.checks.evidence import Evidence
from predint_lib.design.checks.future import future_mean, future_size, groups_of_its_size, pooled_disagree
from predint_lib.design.checks.terms import missing_interaction, unequal_spread
from predint_lib.design.checks.time import changes_in_time
from predint_lib.errors import Note

__all__ = ["Evidence", "examine"]

# `ignored_column` comes last: it passes over what another warning has explained.
_CHECKS = (
    repeated_animal,
    mean_of_repeats,
    future_mean,
    future_size,
    groups_of_its_size,
    pooled_disagree,
    unequal_spread,
    missing_interaction,
    changes_in_time,
    ignored_column,
)


def examine(evidence: Evidence) -> list[Note]:
    return [note for check in _CHECKS for note in check(evidence)]
