"""REML from the textbook formulas, on matrices of rows by rows. It shares no code with the product."""

from itertools import product

import numpy as np
from scipy import optimize


def covariance(levels, variances):
    shared = sum(variance * (each[:, None] == each) for each, variance in zip(levels, variances, strict=False))
    return shared + variances[-1] * np.eye(levels.shape[1])


def generalised_least_squares(y, fixed, levels, variances):
    weighted = np.linalg.solve(covariance(levels, variances), fixed)
    of_beta = np.linalg.inv(fixed.T @ weighted)
    return of_beta @ weighted.T @ y, of_beta


def deviance(y, fixed, levels, variances):
    """With the overall scale profiled out."""
    matrix = covariance(levels, variances)
    beta, of_beta = generalised_least_squares(y, fixed, levels, variances)
    left = y - fixed @ beta
    squares = left @ np.linalg.solve(matrix, left)
    return (len(y) - len(beta)) * np.log(squares) + np.linalg.slogdet(matrix)[1] - np.linalg.slogdet(of_beta)[1]


def least_deviance(y, fixed, levels):
    def of_logs(logs):
        return deviance(y, fixed, levels, [*np.expm1(logs), 1])

    starts = sorted(product((0, 0.5, 3), repeat=len(levels)), key=of_logs)[:2]
    return min(optimize.minimize(of_logs, start, bounds=[(0, 16)] * len(levels)).fun for start in starts)
