"""Uncalibrated t intervals for the mixed model: Satterthwaite's degrees of freedom and the multivariate t."""

import numpy as np
from scipy import special

from predint_lib.common.arrays import Floats
from predint_lib.stats.numerics.newton import derivatives
from predint_lib.stats.numerics.reml.general import Deviance

_BINS = 4096


def satterthwaite_df(
    deviance: Deviance, variances: Floats, fixed: Floats, mean_of: Floats, term_size: Floats
) -> Floats:
    """For each future value, from the observed information of the variances that are not 0."""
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
