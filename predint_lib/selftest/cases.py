"""Runs the known cases through the public functions, and compares each result with its expected value."""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from predint_lib.api.tables import analyse, assess

_FOLDER = Path(__file__).parent
SEED, REPLICATES = 1234, 100_000


@dataclass(frozen=True)
class KnownValue:
    """One number of a case, as expected and as computed here."""

    case: str  # its title
    column: str  # of limits.csv or assessment.csv
    row: int  # from 1 where the case has several; else 0
    expected: float
    got: float  # NaN where the product gave none
    allowed: float
    source: str
    failure: str = ""  # why the case could not be computed

    @property
    def agrees(self) -> bool:
        return abs(self.got - self.expected) <= self.allowed


def known() -> dict[str, Any]:
    """The `sources`, and the `cases` by section and name."""
    found: dict[str, Any] = yaml.safe_load((_FOLDER / "known.yaml").read_text(encoding="utf-8"))
    return found


def computed(case: Mapping[str, Any]) -> pd.DataFrame:
    """The rows of limits.csv or, for an assessment, those of the dosed groups."""
    table = pd.read_csv(_FOLDER / "data" / case["data"]) if "data" in case else pd.DataFrame(case["table"])
    keys = {"nboot": REPLICATES, "seed": SEED, **case["keys"]}
    with warnings.catch_warnings(action="ignore"):  # the cases are small, and so draw warnings
        if "assess" not in case:
            return analyse(table, **keys)
        rows = assess(table, case["assess"], **keys)
    # Under `survival`, mortality is an endpoint too.
    return rows[(rows["role"] == "dose") & ~rows["series"].str.contains("mortality")]


def compared(case: Mapping[str, Any]) -> Iterator[KnownValue]:
    try:
        rows, failure = computed(case), ""
    except Exception as error:  # a broken installation can fail in any way, and the document must say so
        rows, failure = pd.DataFrame(), f"{type(error).__name__}: {error}"
    for column, values, allowed, source in case["expect"]:
        found = rows[column].tolist() if column in rows else []
        for at, value in enumerate(values):
            got = float(found[at]) if at < len(found) else math.nan
            yield KnownValue(case["title"], column, (at + 1) * (len(values) > 1), value, got, allowed, source, failure)


def run_cases() -> dict[str, list[KnownValue]]:
    """By section."""
    sections = known()["cases"].items()
    return {section: [each for case in cases.values() for each in compared(case)] for section, cases in sections}
