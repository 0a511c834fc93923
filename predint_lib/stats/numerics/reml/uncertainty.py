"""The uncertainty of a mixed model's variances, as independent mean squares with degrees of freedom.

With P the REML projection and Vⱼ = ZⱼZⱼᵀ, the equations Σₖ tr(PVⱼPVₖ) σₖ² = yᵀPVⱼPy give unbiased variances, which may
be negative. Factoring their matrix, coarsest term first, splits them into uncorrelated strata. In a balanced design
these are exactly the mean squares of the analysis of variance; in any other, they have the same first two moments.

Uncalibrated intervals use Satterthwaite's degrees of freedom and the multivariate t instead.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.random import Generator
from scipy import special

from predint_lib.common.arrays import Floats, Ints
from predint_lib.stats.numerics.newton import derivatives
from predint_lib.stats.numerics.reml.general import Deviance
from predint_lib.stats.numerics.reml.layout import level_count, parents

_STEP = 1e-3
_BINS = 4096


@dataclass(frozen=True)
class Strata:
    mean_squares: Floats
    df: Floats
    to_variances: Floats  # from expected mean squares
    beta_roots: Floats  # cov(β) = Σⱼ σⱼ² RⱼRⱼᵀ; variances × columns × columns
    order: Ints  # the variance that each stratum adds to the finer ones, coarsest first

    def draw_variances(self, rng: Generator, count: int) -> Floats:
        """Generalised pivots: each expected mean square is its sum of squares over a χ² number. Some are negative."""
        df = self.df[:, None]
        return self.to_variances @ (self.mean_squares[:, None] * df / rng.chisquare(df, (len(df), count)))

    def without_negatives(self, rng: Generator, variances: Floats) -> Floats:
        """These draws, with each negative variance drawn again on the condition that it is not, finest term first."""
        expected = np.linalg.solve(self.to_variances, variances)
        for stratum in reversed(range(len(self.df) - 1)):
            row, half_df = self.to_variances[self.order[stratum]], self.df[stratum] / 2
            least = -row[stratum + 1 :] @ expected[stratum + 1 :] / row[stratum]
            again = np.flatnonzero((expected[stratum] < least) & (least > 0))
            # The χ² number is drawn below the one that makes the variance 0. Far in its tail, its law is a power.
            half_sum, uniform = half_df * self.mean_squares[stratum], 1 - rng.random(len(again))
            chance = special.gammainc(half_df, half_sum / least[again])
            drawn = half_sum / special.gammaincinv(half_df, np.maximum(uniform * chance, 1e-150))
            expected[stratum, again] = np.where(chance > 1e-100, drawn, least[again] / uniform ** (1 / half_df))
        return np.maximum(self.to_variances @ expected, 0)


def level_weights(levels: Ints) -> Floats:
    """How much of each variance (column) is in the mean of one level of each term (row), the residual last."""
    every = np.vstack([levels, np.arange(levels.shape[1])])
    counts = np.array([level_count(codes) for codes in every])
    holds = np.array([[parents(fine, coarse) is not None for fine in every] for coarse in every])
    return holds * counts[:, None] / counts


def strata(deviance: Deviance, variances: Floats, weights: Floats) -> Strata:
    """Splits the data into strata at the fitted `variances`. `weights` are the `level_weights`."""
    terms, unit = len(variances), np.eye(len(variances))
    # Each variance is measured against that of its level means, and kept two steps inside its boundary.
    scale = weights @ variances
    centre = np.maximum(variances / scale, 2 * _STEP)
    signs = product(range(terms), range(terms), (1, -1), (1, -1))
    shifts = np.array([first * unit[j] + second * unit[k] for j, k, first, second in signs]) * _STEP / 2
    points = ((centre + shifts) * scale).T
    ratios, residual = points[:-1] / points[-1], points[-1]
    at_points = deviance.restricted(np.zeros(len(residual), dtype=np.int64))
    squares, log_det = at_points.parts(ratios)

    def slopes(values: Floats) -> Floats:
        on_axes = np.einsum("jjab...->jab...", values.reshape(terms, terms, 2, 2, *values.shape[1:]))
        return (on_axes[:, 0, 0] - on_axes[:, 1, 1]) / (2 * _STEP)

    # tr(PVⱼPVₖ) is minus the Hessian of log|V| + log|XᵀV⁻¹X|, and yᵀPVⱼPy minus the slope of yᵀPy.
    log_det = log_det + deviance.design.residual_df * np.log(residual)
    traces = -log_det.reshape(terms, terms, 4) @ [1, -1, -1, 1] / _STEP**2
    order = np.argsort(weights[:, -1], kind="stable")
    root = np.linalg.cholesky(traces[np.ix_(order, order)])
    fitted = root.T @ centre[order]  # a mean square with variance 2 and this expectation has its square as df
    observed = np.linalg.solve(root, -slopes(squares / residual)[order])
    to_variances = np.linalg.inv(root.T)[np.argsort(order)] * scale[:, None]

    # cov(β) is homogeneous in the variances, so for fixed weights it is the sum of each times its slope.
    covariance = np.linalg.inv(at_points.gram(ratios)[0][:-1, :-1].T) * residual[:, None, None]
    values, vectors = np.linalg.eigh(slopes(covariance) / scale[:, None, None])
    # The symmetric root does not depend on which eigenvectors LAPACK happens to choose.
    beta_roots = vectors * np.sqrt(np.maximum(values, 0))[:, None] @ vectors.mT
    return Strata(np.maximum(observed, 0), np.maximum(fitted**2, 1), to_variances, beta_roots, order)


def satterthwaite_df(
    deviance: Deviance, variances: Floats, fixed: Floats, mean_of: Floats, term_size: Floats
) -> Floats:
    """Each future value's degrees of freedom, from the observed information of the variances that are not 0."""
    positive = np.flatnonzero(variances > 0)

    def ratios_and_residual(logs: Floats) -> tuple[Floats, Floats]:
        full = np.zeros((len(variances), 1))
        full[positive] = np.exp(logs)
        return full[:-1] / full[-1], full[-1]

    def full_deviance(logs: Floats) -> Floats:
        ratios, residual = ratios_and_residual(logs)
        squares, log_det = deviance.parts(ratios)
        return log_det + deviance.design.residual_df * np.log(residual) + squares / residual

    def prediction_variance(logs: Floats) -> Floats:
        ratios, residual = ratios_and_residual(logs)
        covariance = np.linalg.inv(deviance.gram(ratios)[0][:-1, :-1, 0])
        return residual * (
            np.einsum("mi,ij,mj->m", fixed, covariance, fixed) + (ratios / term_size).sum(axis=0) + 1 / mean_of
        )

    logs = np.log(variances[positive])[:, None]
    hessian = derivatives(full_deviance, logs, full_deviance(logs))[1][..., 0]
    shifts = 1e-4 * np.eye(len(logs))[:, :, None]
    slopes = (
        np.array([prediction_variance(logs + shift) - prediction_variance(logs - shift) for shift in shifts]) / 2e-4
    )
    half_variance = np.einsum("im,ij,jm->m", slopes, np.linalg.pinv(hessian, hermitian=True), slopes)
    # df = 2 v² / var(v), with var(v) = gᵀ (2 H⁻¹) g by the delta method; H is the deviance's Hessian.
    df = prediction_variance(logs) ** 2 / np.maximum(half_variance, 1e-300)
    return np.clip(df, 1, deviance.design.residual_df)


def multivariate_t_quantile(normal_maxima: Floats, df: float, alpha: float) -> float:
    """The quantile of the largest of correlated t values, from draws of the largest of their normal numerators."""
    if np.mean(normal_maxima > 0) < alpha:
        return -multivariate_t_quantile(-normal_maxima, df, 1 - alpha)
    ordered = np.sort(normal_maxima)
    maxima = ordered.reshape(_BINS, -1).mean(axis=1) if len(ordered) % _BINS == 0 else ordered

    def beyond(quantile: float) -> float:
        # The denominator is integrated out exactly, which removes most of the simulation error.
        smaller = special.chdtr(df, df * (maxima / quantile) ** 2)
        return float(np.where(maxima > 0, smaller, 0).mean())

    low, high = 1e-6, 1e9
    for _ in range(32):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if beyond(middle) > alpha else (low, middle)
    return high
