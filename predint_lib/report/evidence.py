"""The tables behind a series' headline: its limits, its model, its calibration and its audit."""

import math

from predint_lib.common.digits import NOTHING, fixed, number, percent
from predint_lib.common.labels import spoken
from predint_lib.config.schema import Study
from predint_lib.design.subject import Subject
from predint_lib.report.blocks import DataColumn, DataTable, verdict_badge
from predint_lib.report.glossary import Glossary
from predint_lib.report.sentences import Judged, level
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


def limits_table(glossary: Glossary, subject: Subject, rows: list[Judged]) -> DataTable:
    listed, remark = rows, ""
    if len(rows) > _MOST_ROWS:
        listed = sorted(rows, key=lambda row: not row.is_outside)[:_MOST_ROWS]
        remark = f"{_MOST_ROWS} of {len(rows):,} rows are listed, those outside first; limits.csv has them all."
    own, mean = [row.limits for row in listed], subject.other_mean
    tallies = ["" if row.observed is None else subject.tally(row.observed, row.size or 1) for row in own]
    has_sizes = subject.is_of_groups and subject.size_name and not all(tallies)
    expected = [subject.shown(row.expected, row.size or 1) for row in own]
    columns = [
        DataColumn("New row", [glossary.series(row.future.label) for row in listed]),
        DataColumn(
            f"Verdict on the {mean}" if mean else "Verdict",
            [verdict_badge(row.verdict or (row.observed and "open")) for row in listed],
            "verdict",
        ),
        DataColumn(subject.headed(f"Observed {mean}".strip()), [row.observed for row in listed], "number"),
        DataColumn(subject.headed("Limits"), [row.span for row in listed], "number"),
        DataColumn(subject.headed("Expected"), expected, "number", max(subject.mean_decimals, rows[0].shown.decimals)),
        DataColumn(subject.tally_name, tallies, "number"),
        DataColumn("Limits as counts", [subject.tally_limits(row.lower, row.upper) for row in own], "number"),
        DataColumn(subject.size_name, [row.size if has_sizes else "" for row in listed], "number"),
    ]
    return DataTable.of(columns, remark=remark)


def unassessed_table(glossary: Glossary, subject: Subject, series: Series) -> DataTable:
    rows = [(row.label, row.observed, row.size or 1) for row in series.future if row.observed is not None]
    listed = rows[:_MOST_ROWS]
    places = subject.mean_decimals if subject.of_means else subject.decimals
    columns = [
        DataColumn("New row", [glossary.series(label) for label, _, _ in listed]),
        DataColumn("Verdict", [verdict_badge("unjudged")] * len(listed), "verdict"),
        DataColumn(subject.headed("Observed"), [subject.shown(*row[1:]) for row in listed], "number", places),
        DataColumn(
            subject.size_name, [row[2] for row in listed if subject.is_of_groups and subject.size_name], "number"
        ),
    ]
    return DataTable.of(columns, remark=f"{_MOST_ROWS} of {len(rows):,} rows are listed." * (len(rows) > _MOST_ROWS))


def model_facts(study: Study, subject: Subject, result: SeriesResult) -> list[tuple[str, str]]:
    assert result.interval
    formula = [("Formula", study.parsed_formula.text)] if study.parsed_formula else []
    scale = [("Scale", f"{subject.scale.written(subject.response)}, in the tables below")] * bool(subject.scale)
    return [*result.interval.words.facts, *formula, *scale]


def model_tables(result: SeriesResult) -> list[DataTable]:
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
        DataTable.of_rows(["Source", "Levels", "Variance", "SD", "Share"], kinds, shares),
        DataTable.of_rows(["Fixed effect", "Estimate", "Standard error"], kinds[:3], effects),
    ]


def calibration_table(result: SeriesResult, rows: list[Judged]) -> DataTable:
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
        DataColumn("New row", [spoken(row.future.label) for row, _ in listed if len(sets) > 1]),
        DataColumn("Limit", [each.tail for _, each in listed]),
        DataColumn("Nominal", [level(each.nominal) for _, each in listed], "number"),
        DataColumn("Reached", [percent(each.coverage, 4) for _, each in listed], "number"),
        DataColumn("δ", [f"{fixed(each.delta, 3)} ± {number(each.delta_mcse, 2)}" for _, each in listed], "number"),
        DataColumn("Error of the limit", [limit_error(row, each.tail) for row, each in listed], "number"),
    ]
    cut = f"{_MOST_CALIBRATIONS} of {len(sets):,} calibrations are listed; limits.csv has δ for every row."
    return DataTable.of(columns, remark=cut if len(sets) > _MOST_CALIBRATIONS else "")


def audit_table(study: Study, audit: Audit) -> DataTable:
    def share(value: float) -> str:
        return f"{value:.1%}" if math.isfinite(value) else NOTHING

    rules = audit.rules
    columns = [
        DataColumn("Rule", [_RULES.get(each.rule, each.rule) for each in rules]),
        DataColumn(
            f"True {'confidence' if study.tolerance_interval else 'coverage'}",
            [f"{each.coverage:.1%} ± {each.error:.1%}" for each in rules],
            "number",
        ),
        DataColumn("Misses below", [share(each.below) for each in rules], "number"),
        DataColumn("Misses above", [share(each.above) for each in rules], "number"),
    ]
    refused = f" {audit.refused:,} of them gave no limits and are not counted." if audit.refused else ""
    remark = (
        f"The whole procedure was repeated on {audit.histories:,} histories simulated from the fitted model.{refused} "
        f"The nominal level is {level(audit.nominal)}, and ± is the simulation’s standard error. The audit takes the "
        "model as true, so it cannot show that the model is wrong."
    )
    return DataTable.of(columns, remark=remark)
