"""The tables behind a series' headline: its limits, its model, its calibration and its audit."""

import math

from predint_lib.common.digits import NOTHING, decimals_for, exact, fixed, number, percent
from predint_lib.config.schema import Study
from predint_lib.design.subject import Subject
from predint_lib.report.judged import Judged
from predint_lib.report.sentences import level
from predint_lib.report.table import ShownTable
from predint_lib.results.naming import spoken
from predint_lib.results.records import Series, SeriesResult
from predint_lib.stats.audit import Audit

_MOST_ROWS = 100
_MOST_CALIBRATIONS = 10
_RULES = {
    "these limits": "These limits",
    "asymptotic": "Uncalibrated limits",
    "mean ± 2 sd": "Mean ± 2 SD",
    "range": "Historical range",
}


def limits_table(subject: Subject, rows: list[Judged]) -> ShownTable:
    listed, remark = rows, ""
    if len(rows) > _MOST_ROWS:
        listed = sorted(rows, key=lambda row: not row.is_outside)[:_MOST_ROWS]
        remark = f"{_MOST_ROWS} of {len(rows):,} rows are listed, those outside first; limits.csv has them all."
    is_share, unit = subject.is_share, f" ({subject.unit})" if subject.unit else ""

    def observed(row: Judged) -> str:
        value = row.limits.observed
        return (
            f"{row.observed} ({percent(value / (row.limits.size or 1))})"
            if is_share and value is not None
            else row.observed
        )

    def expected(row: Judged) -> str:
        value = row.limits.expected
        least = decimals_for(value, 2) if subject.scale else row.shown.decimals
        return number(value) if subject.is_count else fixed(value, max(row.shown.decimals, least))

    columns = [
        ("New row", "text", [spoken(row.future.label) for row in listed]),
        (
            f"Verdict on the {subject.other_mean}" if subject.other_mean else "Verdict",
            "verdict",
            [row.verdict or (row.observed and "open") for row in listed],
        ),
        (f"Observed {subject.other_mean}".strip() + unit, "number", list(map(observed, listed))),
        (f"Limits{unit}", "number", [row.span for row in listed]),
        ("As a percentage", "number", [row.percentages for row in listed if is_share]),
        (f"Expected{unit}", "number", list(map(expected, listed))),
        (subject.size_name, "number", [row.size for row in listed if subject.size_name]),
    ]
    return ShownTable.of(columns, remark)


def unassessed_table(subject: Subject, series: Series) -> ShownTable:
    rows = [row for row in series.future if row.observed is not None]
    listed = rows[:_MOST_ROWS]
    columns = [
        ("New row", "text", [spoken(row.label) for row in listed]),
        ("Verdict", "text", ["not assessed"] * len(listed)),
        ("Observed", "number", [exact(row.observed) for row in listed]),
        (subject.size_name, "number", [exact(row.size) for row in listed if subject.size_name]),
    ]
    return ShownTable.of(columns, f"{_MOST_ROWS} of {len(rows):,} rows are listed." if len(rows) > _MOST_ROWS else "")


def model_facts(study: Study, subject: Subject, result: SeriesResult) -> list[tuple[str, str]]:
    assert result.interval
    formula = [("Formula", study.parsed_formula.text)] if study.parsed_formula else []
    scale = [("Scale", f"{subject.scale.written(subject.response)}, in the tables below")] * bool(subject.scale)
    return [*result.interval.words.facts, *formula, *scale]


def model_tables(result: SeriesResult) -> list[ShownTable]:
    assert result.fit
    components, coefficients = result.fit.components, result.fit.coefficients
    if not components:
        return []
    total, kinds = sum(variance for _, _, variance in components), ["text", *["number"] * 4]
    shares = [
        (name, f"{levels:,}", number(variance), number(variance**0.5), f"{variance / total:.0%}")
        for name, levels, variance in components
    ]
    effects = [(name, number(estimate, 4), number(error)) for name, estimate, error in coefficients]
    return [
        ShownTable(["Source", "Levels", "Variance", "SD", "Share"], kinds, list(shares)),
        ShownTable(["Fixed effect", "Estimate", "Standard error"], kinds[:3], list(effects)),
    ]


def calibration_table(result: SeriesResult, rows: list[Judged]) -> ShownTable:
    assert result.interval and result.series.problem
    problem, sets = result.series.problem, result.interval.calibrations
    owners: dict[int, Judged] = {}
    for at, row in zip(problem.shown.tolist(), rows, strict=True):
        owners.setdefault(at // problem.future.together, row)
    listed = [(owners[index], each) for index, of_set in enumerate(sets[:_MOST_CALIBRATIONS]) for each in of_set]

    def limit_error(row: Judged, tail: str) -> str:
        errors = {"lower": row.limits.lower_mcse, "upper": row.limits.upper_mcse}
        return " / ".join(dict.fromkeys(number(error, 2) for name, error in errors.items() if tail in (name, "both")))

    columns = [
        ("New row", "text", [spoken(row.future.label) for row, _ in listed if len(sets) > 1]),
        ("Limit", "text", [each.tail for _, each in listed]),
        ("Nominal", "number", [level(each.nominal) for _, each in listed]),
        ("Reached", "number", [percent(each.coverage, 4) for _, each in listed]),
        ("δ", "number", [f"{fixed(each.delta, 3)} ± {number(each.delta_mcse, 2)}" for _, each in listed]),
        ("Error of the limit", "number", [limit_error(row, each.tail) for row, each in listed]),
    ]
    cut = f"{_MOST_CALIBRATIONS} of {len(sets):,} calibrations are listed; limits.csv has δ for every row."
    return ShownTable.of(columns, cut if len(sets) > _MOST_CALIBRATIONS else "")


def audit_table(study: Study, audit: Audit) -> ShownTable:
    def share(value: float) -> str:
        return f"{value:.1%}" if math.isfinite(value) else NOTHING

    rules = audit.rules
    columns = [
        ("Rule", "text", [_RULES.get(each.rule, each.rule) for each in rules]),
        (
            f"True {'confidence' if study.tolerance_interval else 'coverage'}",
            "number",
            [f"{each.coverage:.1%} ± {each.error:.1%}" for each in rules],
        ),
        ("Misses below", "number", [share(each.below) for each in rules]),
        ("Misses above", "number", [share(each.above) for each in rules]),
    ]
    refused = f" {audit.refused:,} of them gave no limits and are not counted." if audit.refused else ""
    remark = (
        f"The whole procedure was repeated on {audit.histories:,} histories simulated from the fitted model.{refused} "
        f"The nominal level is {level(audit.nominal)}, and ± is the simulation’s standard error. The audit takes the "
        "model as true, so it cannot show that the model is wrong."
    )
    return ShownTable.of(columns, remark)
