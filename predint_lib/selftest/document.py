"""The record of a self-test: the verdict, the machine, and each value as expected and as computed."""

import math
import os
import platform
import sys
from collections.abc import Mapping, Sequence
from datetime import datetime

from predint_lib.common.provenance import PACKAGE, code_digest, versions
from predint_lib.errors import counted
from predint_lib.report.blocks import (
    AnyBlock,
    DataTable,
    Entry,
    Facts,
    Heading,
    Notice,
    Paragraph,
    Phrase,
    Report,
    Signatures,
)
from predint_lib.selftest.cases import REPLICATES, SEED, KnownValue, known

_QUANTITIES = {
    "expected": "Expected value",
    "dispersion": "Dispersion",
    "pred_se": "Prediction error",
    "lower": "Lower limit",
    "upper": "Upper limit",
    "observed": "Mean",
    "p_control": "p",
    "p_trend": "p for the trend",
    "adjusted_size": "Adjusted size",
}
_AGREES, _MISSES = Phrase("Agrees", "good", mark="◆"), Phrase("Misses", "bad", mark="▲")
_SCOPE = (
    "Each case was computed on this machine from a small table, by the same code as a study's limits and tests. No "
    "expected value comes from this product. Limits that rest on random numbers used {replicates:,} replicates and "
    "the seed {seed}, and may differ by about five Monte Carlo errors. The self-test does not read a laboratory's "
    "own files, and does not run the nightly workflow."
)


def quantity(value: KnownValue) -> str:
    return _QUANTITIES[value.column] + f", group {value.row}" * bool(value.row)


def written(value: KnownValue) -> tuple[str, str, str]:
    """The expected and the computed number, and the difference allowed, to a tenth of that difference."""
    places = 1 - math.floor(math.log10(value.allowed)) if value.allowed else 0
    expected, allowed = (f"{each:.{places}f}" for each in (value.expected, value.allowed))
    expected, allowed = (each.rstrip("0").rstrip(".") if places else each for each in (expected, allowed))
    return expected, "none" if math.isnan(value.got) else f"{value.got:.{places}f}", allowed


def verdict(values: Sequence[KnownValue]) -> str:
    misses, cases = sum(not each.agrees for each in values), counted(len({each.case for each in values}), "case")
    if misses:
        return f"Failed: {misses} of {len(values)} values in {cases} missed. Do not use this installation."
    return f"Passed: all {len(values)} values in {cases} agree with the known results."


def _table(section: str, values: Sequence[KnownValue]) -> DataTable:
    rows: list[Sequence[Entry]] = []
    for before, each in zip([None, *values], values, strict=False):
        case = "" if before and before.case == each.case else each.case
        rows.append((case, quantity(each), *written(each), each.source, _AGREES if each.agrees else _MISSES))
    heads = ["Case", "Value", "Expected", "Got", "Within", "Source", "Result"]
    return DataTable.of_rows(heads, ["wide", "text", *["number"] * 3, "text", "verdict"], rows, section)


def _installation(started: datetime, seconds: float) -> Facts:
    return Facts(
        [
            ("Run", f"{started:%Y-%m-%d %H:%M:%S %z}, in {seconds:.0f} s"),
            ("Machine", f"{platform.node()}, {platform.machine()}, {counted(os.cpu_count() or 1, 'processor')}"),
            ("System", platform.platform()),
            ("Python", sys.executable),
            ("Installed in", str(PACKAGE)),
            ("Software", ", ".join(f"{name} {version}" for name, version in versions().items())),
            ("SHA-256 of the code and these versions", code_digest()),
        ]
    )


def selftest_report(sections: Mapping[str, Sequence[KnownValue]], started: datetime, seconds: float) -> Report:
    values = [each for own in sections.values() for each in own]
    failures = {each.case: each.failure for each in values if each.failure}
    summary = [Paragraph(f"“{case}” could not be computed. {reason}") for case, reason in failures.items()]
    tone = "good" if all(each.agrees for each in values) else "bad"
    blocks: list[AnyBlock] = [
        Notice([Paragraph(verdict(values), "headline"), *summary], tone),
        Paragraph(_SCOPE.format(replicates=REPLICATES, seed=SEED)),
        Heading("Installation"),
        _installation(started, seconds),
        Heading("Results"),
        *(_table(section, own) for section, own in sections.items()),
        Heading("Sources of the expected values"),
        Facts(list(known()["sources"].items())),
        Paragraph(
            "Three of the tables are printed in Menssen's paper. The other data are simulated or made up.", "aside"
        ),
        Heading("Signatures"),
        Signatures(["Run by", "Reviewed by"]),
    ]
    return Report("Self-test of predint-lib", f"Version {versions()['predint-lib']}, on {platform.node()}", blocks)
