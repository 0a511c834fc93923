"""From a series to its limits, and to its rows of limits.csv.

The pipeline runs the steps in separate jobs; `compute` and `analyse` run them at once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from predint_lib.analysis.dataset import Dataset
from predint_lib.analysis.select import select
from predint_lib.analysis.series import split_series
from predint_lib.analysis.survival import qualified
from predint_lib.design.checks import Evidence, examine
from predint_lib.design.checks.terms import formula_edit
from predint_lib.design.question import Question
from predint_lib.errors import NoLimitsError, Note
from predint_lib.results.account import Account
from predint_lib.results.columns import LIMITS, Row
from predint_lib.results.records import Fit, Series, SeriesResult
from predint_lib.stats import audit
from predint_lib.stats.diagnostics import Context, diagnose
from predint_lib.stats.families.base import Model
from predint_lib.stats.limits import all_pivots, find_interval, needs_bootstrap
from predint_lib.stats.methods.pivots import CoverageTable, Pivots
from predint_lib.stats.problem import Problem

AUDIT_BLOCKS = audit.HISTORIES // audit.BLOCK


@dataclass(frozen=True)
class _Names(Sequence[str]):
    """Names historical values by what they are, not by their rows, so that notes do not depend on the rows' order."""

    series: Series
    problem: Problem

    def __len__(self) -> int:
        return len(self.problem.source_rows)

    def __getitem__(self, index: int) -> str:  # type: ignore[override]
        points, at = self.series.points, self.problem.source_rows[index]
        value = f"{points.value[at]:.15g}" + (f" in {points.size[at]:.15g}" if points.size[at] != 1 else "")
        if not points.groups:
            return value
        group = f"{points.group_name} {points.groups[points.group[at]]}"
        return f"{value} in {group}" if self.problem.history.fixed.size else f"{group}, with {value}"


def _skipped(series: Series, error: NoLimitsError) -> SeriesResult:
    return SeriesResult(replace(series, problem=None, rows=None, skipped=str(error)))


def checked(series: Series, model: Model, names: Sequence[str] | None = None) -> list[Note]:
    """What a series' rows say against its question and its model. `names` are those of the model's values."""
    problem, rows = series.problem, series.rows
    if problem is None or rows is None:
        return []
    question = rows.question
    if question.outcome.sums_clusters:
        history = question.one_row_per_animal(rows.unpooled)
    else:
        history = rows.history[problem.source_rows]
    evidence = Evidence(question, history, rows.request, problem, model)
    context = Context(
        _Names(series, problem) if names is None else names,
        transformed=bool(question.terms.scale),
        inner_terms=evidence.inner_terms,
        has_stand_ins=model.history.is_summary,
        to_log=(formula_edit(replace(evidence.formula, transform="log")),) if evidence.formula else (),
        is_tolerance_interval=problem.settings.is_tolerance_interval,
    )
    return [*examine(evidence), *diagnose(model, context)]


def _described(series: Series, problem: Problem, model: Model) -> Fit:
    coefficients = [(name, *effect) for name, effect in zip(series.fixed_names, model.effects, strict=False)]
    return Fit(
        model.parameters,
        needs_bootstrap(model, problem.settings),
        model.dispersion,
        model.components,
        coefficients,
        model.residuals()[: 0 if model.history.is_summary else None],  # stand-ins are normal by construction
        checked(series, model),
    )


def fit_series(series: Series) -> SeriesResult:
    stored = replace(series, rows=None)
    if series.problem is None:
        return SeriesResult(stored)
    try:
        return SeriesResult(stored, _described(series, series.problem, series.problem.fit()))
    except NoLimitsError as error:
        return _skipped(series, error)


def finish(fitted: SeriesResult, pivots: Pivots | None, trials: list[audit.Trials]) -> SeriesResult:
    problem = fitted.series.problem
    if problem is None or fitted.fit is None:
        return fitted
    try:
        interval = qualified(fitted.series, find_interval(problem, problem.fit(fitted.fit.parameters), pivots))
    except NoLimitsError as error:
        return _skipped(fitted.series, error)
    return replace(fitted, interval=interval, audit=audit.summarise(trials, problem.settings) if trials else None)


def compute(series: Series, audited: bool) -> SeriesResult:
    fitted = fit_series(series)
    if series.problem is None or fitted.fit is None:
        return fitted
    model, settings = series.problem.fit(fitted.fit.parameters), series.problem.settings
    trials = [audit.run_trials(model, settings, series.seed, range(AUDIT_BLOCKS))] if audited else []
    return finish(fitted, all_pivots(model, settings, series.seed), trials)


def limit_rows(name: str, question: Question, result: SeriesResult) -> Iterator[Row]:
    series, interval = result.series, result.interval
    shared: Row = dict.fromkeys(LIMITS) | {
        "study": name,
        "series": series.label,
        "status": result.status,
        "notes": " ".join(filter(None, [series.skipped, *map(str, result.notes)])),
        "model": question.family,
        "unit": series.unit,
    }
    if interval is None or result.fit is None or series.problem is None:
        for future in series.future:
            size = None if future.observed is None else future.size
            yield shared | {"future": future.label, "size": size, "observed": future.observed}
        return
    settings = series.problem.settings
    shared |= {
        "method": interval.method,
        "alternative": settings.alternative,
        "alpha": None if settings.is_tolerance_interval else settings.alpha,
        "content": settings.content,
        "confidence": settings.confidence,
        "nboot": interval.nboot,
        "seed": series.seed,
        "dispersion": result.fit.dispersion,
        "n_history": len(series.problem.history.y),
    }
    for future, limits in zip(series.future, interval.rows, strict=True):
        yield shared | {"future": future.label} | vars(limits)


def coverage_rows(result: SeriesResult, pivots: Pivots) -> Iterator[Row]:
    """`future` is filled where rows are calibrated separately; it names the first row of each calibration."""
    series, problem = result.series, result.series.problem
    if problem is None:
        return
    owners = {
        int(at) // problem.future.together: row.label
        for at, row in reversed(list(zip(problem.shown, series.future, strict=True)))
    }
    for index, of_set in enumerate(pivots.values):
        future = owners[index] if len(owners) > 1 else ""
        for tail, values in zip(problem.settings.tails, of_set, strict=True):
            for delta, share in CoverageTable(values).on_grid(1 - tail.alpha):
                yield {"series": series.label, "tail": tail.name, "delta": delta, "coverage": share, "future": future}


def analyse(name: str | None, dataset: Dataset, as_of: date, seed: int) -> tuple[Account, Iterator[SeriesResult]]:
    """Selects the rows for one day, splits them into series, and gives the result of each as it is asked for."""
    question, (cleaned, account) = dataset.question, select(dataset, as_of)
    series = split_series(name, question, seed, cleaned, account.notes)
    return account, (compute(each, question.audit) for each in series)
