"""The steps from a series to its result. The pipeline runs them in separate jobs; `compute` runs them at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from predint_lib.design.checks import Evidence, examine
from predint_lib.errors import NoLimitsError, Note
from predint_lib.results.records import Fit, Series, SeriesResult
from predint_lib.stats import audit
from predint_lib.stats.diagnostics import Context, diagnose
from predint_lib.stats.families.base import Model
from predint_lib.stats.limits import all_pivots, find_interval, needs_bootstrap
from predint_lib.stats.methods.replicates import Pivots
from predint_lib.stats.problem import Problem
from predint_lib.studies.points import animals_of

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
    if problem is None or rows is None or (study := rows.study) is None:
        return []
    if study.responses.sums_clusters:
        history = animals_of(study).one_row_each(study.responses, rows.unpooled)[0]
    else:
        history = rows.history[problem.source_rows]
    evidence = Evidence(study, history, rows.request, problem, model)
    context = Context(
        _Names(series, problem) if names is None else names,
        transformed=bool(study.terms.scale),
        inner_terms=evidence.inner_terms,
        has_stand_ins=model.history.is_summary,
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
        interval = find_interval(problem, problem.fit(fitted.fit.parameters), pivots)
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
