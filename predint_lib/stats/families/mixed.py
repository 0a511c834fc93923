"""The linear mixed model as a model family."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from functools import cache, cached_property, wraps
from typing import ParamSpec, Self, TypeVar

import numpy as np
from numpy.random import Generator, default_rng
from scipy import special
from threadpoolctl import ThreadpoolController

from predint_lib.common.arrays import Floats, Ints
from predint_lib.errors import NoLimitsError, Note
from predint_lib.stats.families.base import (
    ENOUGH_CLUSTERS,
    FEWEST_VALIDATED,
    LARGE_GROUP,
    Model,
    Plausible,
    Refits,
    Uncertainty,
    advising_auto,
)
from predint_lib.stats.numerics.laws import NormalLaw
from predint_lib.stats.numerics.reml.balanced import BalancedDesign, balanced_design
from predint_lib.stats.numerics.reml.general import GeneralDesign
from predint_lib.stats.numerics.reml.layout import check_estimable, level_count, nested_chain
from predint_lib.stats.numerics.reml.uncertainty import level_weights, multivariate_t_quantile, satterthwaite_df, strata
from predint_lib.stats.settings import Settings

_P = ParamSpec("_P")
_T = TypeVar("_T")
# From this many times the size of the past groups, calibrating a mean needs twice the levels again to cover 94%.
_LARGISH_GROUP = 1.5
_controller = cache(ThreadpoolController)


def on_one_thread(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Runs the function with BLAS on one thread, so that no last digit depends on the number of cores."""

    @wraps(function)
    def limited(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        with _controller().limit(limits=1, user_api="blas"):
            return function(*args, **kwargs)

    return limited


def _distinct_rows(rng: Generator, rows: int, wanted: int, count: int) -> Ints:
    """`wanted` different rows for each replicate, as wanted × count."""
    if 4 * wanted > rows:
        return np.argsort(rng.random((count, rows)), axis=1)[:, :wanted].T
    chosen = rng.integers(rows, size=(count, wanted))
    while True:
        chosen.sort(axis=1)
        repeated = chosen[:, 1:] == chosen[:, :-1]
        if not repeated.any():
            return rng.permuted(chosen, axis=1).T
        chosen[:, 1:][repeated] = rng.integers(rows, size=int(repeated.sum()))


class LinearMixed(Model):
    """Normal values with random intercepts. The parameters are the variances, then β and its covariance in `_basis`."""

    title = "linear mixed"
    uncertainty_source = "generalised pivotal quantities for the fixed effects and the variances"

    @cached_property
    def _basis(self) -> tuple[Floats, Floats]:
        """Orthogonal fixed columns with a mean square of 1, and the map from their coefficients to the formula's."""
        fixed = self.history.fixed
        if fixed.shape[1] == 1:
            return fixed, np.ones((1, 1))
        basis, triangle = np.linalg.qr(fixed)
        scale = np.sqrt(len(fixed)) * np.sign(triangle.diagonal())
        return basis * scale, np.linalg.inv(triangle) * scale

    @cached_property
    def _future_fixed(self) -> Floats:
        return self.future.fixed @ self._basis[1]

    @cached_property
    def _general(self) -> GeneralDesign:
        return GeneralDesign(self._basis[0], self.history.levels, nested_chain(self.history.levels))

    @cached_property
    def _design(self) -> GeneralDesign | BalancedDesign:
        rows, columns = self.history.fixed.shape
        return (balanced_design(self.history.levels, rows) if columns == 1 else None) or self._general

    def _least_squares(self) -> tuple[Floats, Floats]:
        """Coefficients and residuals. Fitting the residuals keeps a large mean from eating the digits."""
        basis = self._basis[0]
        beta = np.einsum("ni,n->i", basis, self.history.y) / len(basis)
        return beta, self.history.y - np.einsum("ni,i->n", basis, beta)

    @on_one_thread
    def estimate(self) -> Floats:
        y = self.history.y
        if len(y) <= self.history.fixed.shape[1]:
            raise NoLimitsError(f"The history has too few values ({len(y)}) to estimate their variation. Add data.")
        if np.ptp(y) == 0:
            raise NoLimitsError("All historical values are equal, so there is no variation to set limits from.")
        check_estimable(self._basis[0] / np.sqrt(len(y)), self.history.levels, self.history.terms)
        start, residuals = self._least_squares()
        scale = float(residuals.std())
        if scale <= 1e-13 * np.abs(y).max():
            raise NoLimitsError("The fixed effects explain the values exactly, so there is no variation left.")
        fit = self._design.fit(residuals / scale)
        variances = fit.variances[:, 0]
        if variances[-1] < 1e-9 * variances.sum():
            raise NoLimitsError(
                "The values do not vary within the groups of the formula, so the residual variance is 0. "
                "If rows repeat one value for each group, keep one row for each and drop that term."
            )
        if fit.unconverged:
            raise NoLimitsError("The fit did not converge. Check for a mistyped value, or simplify the formula.")
        return np.concatenate([variances * scale**2, start + fit.beta[:, 0] * scale, fit.covariance.ravel() * scale**2])

    @on_one_thread
    def predict(self) -> None:
        components, columns = len(self.history.terms) + 1, self.history.fixed.shape[1]
        self.variances, self._beta, covariance = np.split(self.parameters, [components, components + columns])
        self._covariance = covariance.reshape(columns, columns)
        self.expected = self._future_fixed @ self._beta
        self.pred_se = self._prediction_error(self._covariance[..., None], self.variances[:, None])[:, 0]
        self.hist_mean = float(self._basis[0].mean(axis=0) @ self._beta)

    @property
    def coefficients(self) -> tuple[Floats, Floats]:
        """β and its covariance, for the formula's own columns."""
        to_formula = self._basis[1]
        return to_formula @ self._beta, to_formula @ self._covariance @ to_formula.T

    def _prediction_error(self, covariance: Floats, variances: Floats) -> Floats:
        # pred_se² = x*ᵀ cov(β) x* + the terms' variances + the residual one over the number averaged.
        fixed = self._future_fixed
        of_estimate = np.einsum("mjb,mj->mb", np.tensordot(fixed, covariance, 1), fixed)
        return np.sqrt(of_estimate + self._of_terms(variances) + variances[-1] / self.future.measurements[:, None])

    @cached_property
    def _term_size(self) -> Floats:
        return np.ones((len(self.history.terms), 1)) if self.future.term_size is None else self.future.term_size

    def _of_terms(self, variances: Floats) -> Floats:
        """What the random terms add to the variance of each future value (row), for each column of `variances`."""
        return (variances[:-1, None] / self._term_size[:, :, None]).sum(axis=0)

    @property
    @on_one_thread
    def numbers_per_replicate(self) -> int:
        return self._design.numbers_per_replicate + 4 * self.future.fixed.size

    @on_one_thread
    def refit(self, rng: Generator, count: int) -> Refits:
        scale = np.sqrt(self.variances.sum())
        fit = self._design.refit(rng, self.variances / scale**2, count)
        expected = self.expected[:, None] + scale * (self._future_fixed @ fit.beta)
        return Refits(expected, scale * self._prediction_error(fit.covariance, fit.variances), fit.unconverged)

    def draw_history(self, rng: Generator) -> Floats:
        history = self.history
        noise = np.sqrt(self.variances[-1] / history.size) * rng.standard_normal(len(history.y))
        for codes, variance in zip(history.levels, self.variances, strict=False):
            noise += np.sqrt(variance) * rng.standard_normal(level_count(codes))[codes]
        return self._basis[0] @ self._beta + noise

    def draw_future(self, rng: Generator, count: int) -> Floats:
        return self.expected[:, None] + self._future_noise(rng, self.variances[:, None], count)

    def _future_noise(self, rng: Generator, variances: Floats, count: int) -> Floats:
        """Draws the future values less their means. `variances` has one column, or one for each replicate."""
        future, history, shape = self.future, self.history, (len(self.future.size), count)
        own = variances[-1] / future.measurements[:, None]
        if future.together == 1 or not history.terms:
            return np.sqrt(self._of_terms(variances) + own) * rng.standard_normal(shape)
        is_shared = self._term_size == 1
        noise = np.sqrt(
            own + np.einsum("tm,tb->mb", ~is_shared / self._term_size, variances[:-1])
        ) * rng.standard_normal(shape)
        for shared, variance, effects in zip(is_shared, variances, self._future_effects(rng, count), strict=False):
            noise += np.sqrt(variance) * effects * shared[:, None]
        return noise

    def _future_effects(self, rng: Generator, count: int) -> Iterator[Floats]:
        """For each term, standard normal effects, which future values of one level share."""
        future, history = self.future, self.history
        if future.levels is not None:
            yield from (rng.standard_normal((level_count(codes), count))[codes] for codes in future.levels)
            return
        rows = _distinct_rows(rng, len(history.y), future.together, count)
        for codes in history.levels:
            drawn, which = np.unique(codes[rows] + level_count(codes) * np.arange(count), return_inverse=True)
            yield np.tile(rng.standard_normal(len(drawn))[which.reshape(rows.shape)], (future.sets, 1))

    @property
    def _future_sd(self) -> Floats:
        return np.sqrt(self._of_terms(self.variances[:, None])[:, 0] + self.variances[-1] / self.future.measurements)

    def future_law(self, index: int) -> NormalLaw:
        return NormalLaw(float(self.expected[index]), float(self._future_sd[index]))

    @on_one_thread
    def asymptotic(self, alpha: float, sides: int, draws: int) -> tuple[Floats, Floats]:
        future, total = self.future, self.variances.sum()
        deviance = self._general.observe(self._least_squares()[1][:, None] / np.sqrt(total))
        each_df = satterthwaite_df(
            deviance, self.variances / total, self._future_fixed, future.measurements, self._term_size
        )
        df = each_df.reshape(future.sets, -1).min(axis=1)
        if future.together == 1:
            return -special.stdtrit(df, alpha / sides), self.pred_se
        # A fixed stream: this is numerical integration, and the result must not depend on the user's seed.
        rng, root, maxima = default_rng(0), np.linalg.cholesky(self._covariance), []
        batch = min(draws, 4096 if len(future.size) <= 256 else 256)
        for _ in range(draws // batch):
            estimate = self.expected[:, None] + self._future_fixed @ root @ rng.standard_normal((len(root), batch))
            errors = (self.draw_future(rng, batch) - estimate) / self.pred_se[:, None]
            maxima.append((np.abs(errors) if sides == 2 else errors).reshape(future.sets, -1, batch).max(axis=1))
        by_set = zip(np.hstack(maxima), df, strict=True)
        return np.array([multivariate_t_quantile(*each, alpha) for each in by_set]), self.pred_se

    @on_one_thread
    def uncertainty(self) -> Uncertainty:
        total = self.variances.sum()
        deviance = self._general.observe(self._least_squares()[1][:, None] / np.sqrt(total))
        found = strata(deviance, self.variances / total, self.level_weights)

        loadings = self._future_fixed @ found.beta_roots  # variances × future values × columns
        of_estimate = (loadings**2).sum(axis=2).T
        of_future = self._future_weights

        def given(rng: Generator, variances: Floats) -> Plausible:
            positive, count = np.maximum(variances, 0), variances.shape[1]

            # Raising negative variances to 0 would widen the limits for nothing. So the positive ones only set how
            # the future values move together, and all set how far.
            def shrinkage(weights: Floats) -> Floats:
                return np.sqrt(np.maximum(weights @ variances / np.maximum(weights @ positive, 1e-300), 1e-12))

            normal = np.sqrt(positive)[:, None] * rng.standard_normal((*found.beta_roots.shape[:2], count))
            shift = np.tensordot(loadings, normal, ([0, 2], [0, 1])) * shrinkage(of_estimate)
            expected, shrunk = self.expected[:, None] + shift, shrinkage(of_future)
            sd = np.sqrt(of_future @ positive) * shrunk
            return Plausible(
                lambda: expected + self._future_noise(rng, positive, count) * shrunk,
                lambda index: NormalLaw(expected[index], sd[index]),
            )

        # In the mean of a large group little else makes up for a negative variance, and the limits would shrink to
        # nothing. So its draws are made on the condition that none is negative.
        by_set = self.relative_size.reshape(self.future.sets, -1).max(axis=1)
        is_large = np.repeat(by_set > LARGE_GROUP + 1e-9, self.future.together)

        @on_one_thread
        def plausible(rng: Generator, count: int) -> Plausible:
            variances = found.draw_variances(rng, count)
            if not is_large.any():
                return given(rng, total * variances)
            free, bound = (given(rng, total * each) for each in (variances, found.without_negatives(rng, variances)))
            return Plausible(
                lambda: np.where(is_large[:, None], bound.future(), free.future()),
                lambda index: (bound if is_large[index] else free).law(index),
            )

        return plausible

    @cached_property
    def _future_weights(self) -> Floats:
        """How much of each variance (column) is in each future value (row), the residual last."""
        return np.vstack([np.ones(len(self.future.size)) / self._term_size, 1 / self.future.measurements]).T

    @cached_property
    def level_weights(self) -> Floats:
        """The same for the mean of one historical level of each term."""
        return level_weights(self.history.levels)

    @cached_property
    def relative_size(self) -> Floats:
        if self.future.measurements.max() == 1:
            return np.ones(len(self.future.size))
        # For each term and each finer one within it: how much more of the finer one a future mean averages out.
        future = self._future_weights
        return np.asarray((self.level_weights * future[:, :, None] / future[:, None, :]).max(axis=(1, 2)))

    @property
    def _fewest_levels(self) -> float:
        return min(map(level_count, self.history.levels), default=np.inf)

    def calibration_falls_short(self, settings: Settings) -> bool:
        # Without random terms, calibration is exact.
        # A group's mean leans on the variance between groups far more than a single value does.
        enough = ENOUGH_CLUSTERS * (2 if self.future.size.max() > 1 else 1)
        enough *= 2 if self.relative_size.max() >= _LARGISH_GROUP else 1
        return self._fewest_levels < (np.inf if settings.is_tolerance_interval or self.has_large_future else enough)

    @property
    def shortness_is_allowed_for(self) -> bool:
        # Without random terms, few values leave the shape in doubt, not the variance.
        return FEWEST_VALIDATED <= self._fewest_levels < np.inf

    def comparable_history(self) -> Floats:
        beta, residuals = self._least_squares()
        if self.future.size.min() > 1 and self.history.terms:
            finest = self.history.levels[nested_chain(self.history.levels)[0]]
            residuals = np.bincount(finest, residuals) / np.bincount(finest)
        return (self._future_fixed @ beta)[:, None] + residuals

    def marginal_residuals(self) -> Floats:
        """The values less the fixed effects, with the random effects still in them."""
        return self.history.y - np.einsum("ni,i->n", self._basis[0], self._beta)

    def residuals(self) -> Floats:
        """The values less the fixed and the predicted random effects (by backfitting), in residual SDs."""
        left, levels = self.marginal_residuals(), self.history.levels
        effects = [np.zeros(level_count(codes)) for codes in levels]
        for _ in range(1 if len(levels) == 1 else 30):
            for term, codes in enumerate(levels):
                left = left + effects[term][codes]
                ratio = self.variances[term] / self.variances[-1]
                # A level's best linear unbiased prediction: θ Σ residuals / (1 + θn).
                effects[term] = ratio * np.bincount(codes, left) / (1 + ratio * np.bincount(codes))
                left = left - effects[term][codes]
        return left / np.sqrt(self.variances[-1])

    def fitted_to(self, y: Floats) -> Self:
        # The copy shares the design, which costs more to build than to fit.
        _ = self._design, self._general
        model = copy(self)
        model.history = replace(self.history, y=y)
        model.parameters = model.estimate()
        model.predict()
        return model

    def tolerance_caveats(self) -> list[Note]:
        # A term's estimated share is no guide here: the limits fail when it comes out too low.
        counts = zip(map(level_count, self.history.levels), self.history.terms, strict=True)
        fewest, term = min(counts, default=(np.inf, ""))
        text = f"With only {fewest} levels of {term!r}, a tolerance interval can have less confidence than stated."
        if fewest < FEWEST_VALIDATED:
            return [Note("tolerance_confidence", text, "Add levels.")]
        return [advising_auto("tolerance_confidence", text)] if fewest < 2 * ENOUGH_CLUSTERS else []

    @property
    def asymptotic_quantile(self) -> str:
        several = ", in its multivariate form" * (self.future.together > 1)
        return f"t quantile with Satterthwaite’s degrees of freedom{several}"

    @property
    def sentence(self) -> str:
        kind = self.title if self.history.terms else "linear"
        source = " to the groups’ means, SDs and sizes" * self.history.is_summary
        return f"The {kind} model {{formula}} was fitted{source} by restricted maximum likelihood."

    @property
    def facts(self) -> list[tuple[str, str]]:
        return [("Model", f"{self.title.capitalize()}, by REML" if self.history.terms else "Linear")]

    @property
    def components(self) -> list[tuple[str, int, float]]:
        levels = [*map(level_count, self.history.levels), len(self.history.y)]
        return list(zip([*self.history.terms, "Residual"], levels, self.variances.tolist(), strict=True))

    @property
    def effects(self) -> list[tuple[float, float]]:
        estimates, covariance = self.coefficients
        return list(zip(estimates.tolist(), (covariance.diagonal() ** 0.5).tolist(), strict=True))
