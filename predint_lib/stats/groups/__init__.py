"""Tests between the groups of one study: each dose against the control, and a trend with the dose.

This module says which test fits which kind of data. It imports no NumPy, since configs are checked against it.
`compare.compare` runs the tests.
"""

from dataclasses import dataclass

from predint_lib.errors import listing

KINDS = {
    "measurements": "measurements",
    "counts": "counts",
    "proportions": "events out of a total",
    "incidences": "yes/no animals",
}
# Dunnett's and Williams' p-values are integrals with a dimension for each dose. Twenty take half a second.
MOST_DOSES = 20


@dataclass(frozen=True)
class GroupTest:
    """A test that a study can name, and the kinds of data that it fits."""

    title: str
    kinds: tuple[str, ...]


# These give each animal, plate or litter a number of its own, which can be averaged or ranked.
_GRADED = ("measurements", "counts", "proportions")
PAIRWISE = {
    "dunnett": GroupTest("Dunnett's test", _GRADED),
    "welch": GroupTest("Welch's test", _GRADED),
    "williams": GroupTest("Williams' test", _GRADED),
    "dunn": GroupTest("Dunn's test", _GRADED),
    "shirley": GroupTest("Shirley's test", _GRADED),
    "fisher": GroupTest("Fisher's test", ("proportions", "incidences")),
    "quasi": GroupTest("The quasi-likelihood test", ("counts", "proportions")),
}
TRENDS = {
    "linear": GroupTest("The linear trend test", tuple(KINDS)),
    "jonckheere": GroupTest("Jonckheere's trend test", _GRADED),
}


def misfit(name: str, kind: str) -> str:
    """Why this pairwise or trend test cannot be used on this kind of data, and which can. Blank if it fits."""
    tests = PAIRWISE if name in PAIRWISE else TRENDS
    if kind in tests[name].kinds:
        return ""
    fitting = [other for other, test in tests.items() if kind in test.kinds]
    return f"{tests[name].title} does not fit {KINDS[kind]}. These do: {listing(fitting, len(tests))}."
