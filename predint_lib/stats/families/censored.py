"""The linear mixed model for a history with censored values, by multiple imputation with a Gibbs sampler."""

from dataclasses import replace
from typing import Self

import numpy as np
from numpy.random import Generator, default_rng
from scipy import sparse, special

from predint_lib.common.arrays import Floats, Ints
from predint_lib.errors import NoLimitsError, Note
from predint_lib.stats.families.base import TO_EMPIRICAL, Future, History, Plausible, Refits, Uncertainty
from predint_lib.stats.families.mixed import LinearMixed, on_one_thread
from predint_lib.stats.numerics.laws import NormalLaw
from predint_lib.stats.numerics.reml.layout import Estimates

_NUMBERS = 400_000  # rows times chains, which bounds the cost of a sweep
_MOST_CHAINS, _FEWEST_CHAINS = 100, 16
_MOST_SWEEPS = 300
_VALIDATED_SHARE = 0.5  # validation reaches about this share of censored values


def _beyond(rng: Generator, bound: Floats, sign: Floats, mean: Floats, sd: Floats) -> Floats:
    """Normal values on the `sign` side of `bound`, by inversion in logarithms, which holds far out in a tail."""
    log_share = special.log_ndtr(sign * (mean - bound) / sd) - rng.standard_exponential(mean.shape)
    drawn: Floats = mean - sign * sd * special.ndtri_exp(log_share)
    return drawn


def completed_histories(rng: Generator, y: Floats, signs: Floats, basis: Floats, levels: Ints) -> Floats:
    """Rows × chains: `y` with each censored value drawn anew. `basis` has orthogonal columns with a mean square of 1.

    The priors are flat in β and log σ. Each term's variance has one degree of freedom at a tenth of the total, which
    keeps a chain from sticking at 0. They shape only the values drawn: each completed history is then fitted by REML.
    """
    rows, censored = len(y), np.flatnonzero(signs)
    chains = min(max(_NUMBERS // rows, _FEWEST_CHAINS), _MOST_CHAINS)
    centre, unit = y.mean(), y.std()
    values = np.repeat((y[:, None] - centre) / unit, chains, axis=1)
    bound, sign = values[censored, :1], signs[censored, None]
    sums = [sparse.csr_array((np.ones(rows), (codes, np.arange(rows)))) for codes in levels]
    sizes = [np.bincount(codes)[:, None] for codes in levels]
    effects = [np.zeros((len(size), chains)) for size in sizes]
    variances, residual = np.ones((len(levels), chains)), np.ones(chains)
    random = np.zeros_like(values)
    # The chains forget their start the more slowly, the less was measured.
    for _ in range(min(round(15 / (1 - len(censored) / rows) ** 2), _MOST_SWEEPS)):
        beta = basis.T @ (values - random) / rows
        fixed = basis @ (beta + np.sqrt(residual / rows) * rng.standard_normal(beta.shape))
        for term, codes in enumerate(levels):
            random -= effects[term][codes]
            precision = sizes[term] / residual + 1 / variances[term]
            mean = sums[term] @ (values - fixed - random) / residual / precision
            effects[term] = mean + rng.standard_normal(mean.shape) / np.sqrt(precision)
            # β and the mean of the effects can trade places. Drawing that trade keeps the chains mobile.
            trade = effects[term].mean(axis=0) + np.sqrt(variances[term] / len(mean)) * rng.standard_normal(chains)
            effects[term] -= trade
            fixed += trade
            random += effects[term][codes]
            squares = (effects[term] ** 2).sum(axis=0) + values.var(axis=0) / 10
            variances[term] = squares / rng.chisquare(len(mean) + 1, chains)
        fitted = fixed + random
        residual = ((values - fitted) ** 2).sum(axis=0) / rng.chisquare(rows, chains)
        values[censored] = _beyond(rng, bound, sign, fitted[censored], np.sqrt(residual))
    return np.where(signs[:, None] == 0, y[:, None], centre + unit * values)


class CensoredMixed(LinearMixed):
    """The mixed model, fitted to many histories in which the censored values were filled in by random draws.

    Its parameters are the means over those fits, and `history` is the most typical of the completed histories.

    The estimates differ from those that the true values would give as they differ from a completed history's. So each
    replicate is one of a complete history, with the difference of a completion chosen at random added to its error.
    """

    @on_one_thread
    def __init__(self, history: History, future: Future, parameters: Floats | None = None) -> None:
        self._reported = self.history = history
        self.future = future
        self._check_measured()
        # Taking bounds for values gives a start, and refuses a design that cannot be fitted.
        start = super().estimate()[: len(history.terms) + 1]
        # A fixed stream: this is numerical integration, and the fit must not depend on the user's seed.
        completed = completed_histories(default_rng(0), history.y, history.signs, self._basis[0], history.levels)
        centre, unit = history.y.mean(), history.y.std()
        fits = self._general.solve(self._general.observe((completed - centre) / unit), start)
        beta = fits.beta * unit
        beta[0] += centre
        self._fits = Estimates(beta, fits.covariance * unit**2, fits.variances * unit**2)
        estimates = np.vstack([fits.beta, np.sqrt(fits.variances)])
        self._typical = ((estimates - estimates.mean(axis=1, keepdims=True)) ** 2).sum(axis=0).argmin()
        super().__init__(replace(history, y=completed[:, self._typical]), future, parameters)

    def _check_measured(self) -> None:
        history = self._reported
        measured = history.signs == 0
        if len(np.unique(history.y[measured])) < 2:
            raise NoLimitsError(
                f"{np.sum(~measured):,} of {len(measured):,} historical values are censored, and there are no two "
                "different measured ones to set limits from. Count the measurable results in a binomial study."
            )
        if np.linalg.matrix_rank(self._basis[0][measured]) < history.fixed.shape[1]:
            raise NoLimitsError(
                "All values at one level of the fixed effects are censored, so its mean is unknown. "
                "Take that factor out of the formula, and split the series by it with `by`."
            )

    @property
    def reported(self) -> History:
        return self._reported

    def estimate(self) -> Floats:
        beta, covariance, variances, _ = self._fits
        # Rubin's rule: the variance within the completions, and that between them.
        total = covariance.mean(axis=-1) + np.cov(beta)
        return np.concatenate([variances.mean(axis=1), beta.mean(axis=1), total.ravel()])

    def predict(self) -> None:
        super().predict()
        self._shift = self._future_fixed @ self._fits.beta - self.expected[:, None]
        self._stretch = self._prediction_error(self._fits.covariance, self._fits.variances) / self.pred_se[:, None]
        count, rows = np.count_nonzero(self._reported.signs), len(self.history.y)
        text = f"{count:,} of {rows:,} historical values are censored. They count as lying beyond their bounds."
        self.notes = [Note("censored", text)]
        if count > _VALIDATED_SHARE * rows:
            advice = "Normal limits then rest on a shape that mostly cannot be seen."
            # Empirical limits are for single values only.
            fix = TO_EMPIRICAL if self.future.size.max() == 1 else ()
            advice += " Use the method empirical." if fix else " Count the measurable results in a binomial study."
            self.notes.append(Note("mostly_censored", "Most of the history is censored.", advice, fix=fix))

    def refit(self, rng: Generator, count: int) -> Refits:
        complete, chosen = super().refit(rng, count), rng.integers(self._shift.shape[1], size=count)
        pred_se = complete.pred_se / self._stretch[:, chosen]
        shift = self._shift[:, chosen] * pred_se / self.pred_se[:, None]
        return Refits(complete.expected - shift, pred_se, complete.unconverged)

    def uncertainty(self) -> Uncertainty:
        of_typical, centre = super().uncertainty(), self.expected[:, None]

        def plausible(rng: Generator, count: int) -> Plausible:
            """The draws for the typical completion, moved and stretched to those for one chosen at random."""
            drawn, chosen = of_typical(rng, count), rng.integers(self._shift.shape[1], size=count)
            moved, stretch = (
                centre + self._shift[:, chosen],
                self._stretch[:, chosen] / self._stretch[:, [self._typical]],
            )

            def law(index: int) -> NormalLaw:
                own = drawn.law(index)
                assert isinstance(own, NormalLaw)
                return NormalLaw(moved[index] + (own.mean - centre[index]) * stretch[index], own.sd * stretch[index])

            return Plausible(lambda: moved + (drawn.future() - centre) * stretch, law)

        return plausible

    def fitted_to(self, y: Floats) -> Self:
        """Fits a simulated history, after censoring each row at the nearest bound of the real one that applies."""
        history, signs = self._reported, np.zeros(len(y))
        for sign in np.unique(history.signs[history.signs != 0]):
            rows = np.flatnonzero(history.signs == sign)
            bound = history.y[rows[np.rint(np.interp(np.arange(len(y)), rows, np.arange(len(rows)))).astype(int)]]
            applies = (history.signs != 0) | (sign * history.y <= sign * bound)
            beyond = applies & (sign * y > sign * bound) & (signs == 0)
            y, signs = np.where(beyond, bound, y), np.where(beyond, sign, signs)
        return type(self)(replace(history, y=y, censored=signs), self.future)

    @property
    def sentence(self) -> str:
        return (
            f"{super().sentence} Censored values were drawn {self._shift.shape[1]} times from their distribution "
            "beyond their bounds (multiple imputation), and the limits allow for the differences between these fits."
        )
