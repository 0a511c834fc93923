"""The parts that the public docstrings share, so that each stands once and `help` is still complete."""

from collections.abc import Callable
from inspect import cleandoc
from string import Template
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])

_PARTS = {
    "groups": """
        histdat : DataFrame
            One row for each historical group, and two columns: the successes, then the failures (not the totals).
        newsize : int or list of int, optional
            The size of the future group, or one size for each group. By default the median historical size.
        """,
    "counts": """
        histdat : DataFrame
            One row for each historical group: a column of counts, then optionally one of exposures, such as plates.
        newoffset : float or list of float, optional
            The future exposure, or one exposure for each future count. By default the median historical exposure.
        """,
    "future_groups": """
        newdat : DataFrame, optional
            Future groups to judge, one in each row, with the columns of `histdat`.
        m : int, optional
            That many future groups of the one size. By default 1.
        same_study : bool, default False
            The future groups share one study effect, as the dose groups of one trial do.
        """,
    "model": """
        model : LmerFit
            The history, as fitted by `lmer`.
        """,
    "mean_of": """
        mean_of : int or True, optional
            Limits for the mean of that many values, not for a single one. Future rows that share all their levels are
            averaged into one such mean, and True takes each mean's own number of rows.
        """,
    "group": """
        group : str, optional
            The column of `newdat` that names the dose group. Rows of different groups are never averaged.
        """,
    "layout": """
        newdat : DataFrame or 1, optional
            The future rows, with the formula's columns. Rows with one label share that random effect, which is always
            a new one. 1 stands for a single observation.
        futmat_list : dict, optional
            The design as matrices of 0 and 1: one for each random term, and the identity for "Residual". Each has a
            row for each future value, and a column for each level.
        """,
    "seed": """
        seed : int or numpy.random.Generator, optional
            Fixes the random numbers.
        """,
    "settings": """
        simultaneous : bool, default True
            True: the limits hold for all future values at once. False: for each on its own.
        alternative : {"both", "lower", "upper"}, default "both"
            Which limits to give.
        alpha : float, default 0.05
            The chance that the future falls outside.
        method : {"calibrated", "small_sample", "auto", "asymptotic", "empirical"}, default "calibrated"
            "calibrated" tunes the limits by a parametric bootstrap. "small_sample" carries the uncertainty of the
            variances into them, which a short history needs, and "auto" takes it where calibration falls short.
            "asymptotic" takes a quantile from theory. "empirical", for single measurements only, takes the shape from
            the data and not from the normal law.
        tolerance_interval : dict, optional
            Such as {"content": 0.95, "confidence": 0.9}: limits that hold 95% of all future values, with 90%
            confidence, in place of a prediction interval.
        calibration : {"symmetric", "equal_tails"}
            The limits are expected ± δ · pred_se. "symmetric" finds one δ for both sides, and "equal_tails" one for
            each side at half of `alpha`, which suits skewed data.
        nboot : int, default 10000
            The number of bootstrap replicates.
        delta_min, delta_max : float, default 0.01 and 10
            Where the bisection for δ starts. The bracket is widened if it misses.
        tolerance : float, optional
            How near to nominal the bootstrap coverage must come; this is not a tolerance interval. By default the
            smaller of 10 / `nboot` and a fiftieth of the tail's `alpha`.
        n_bisec : int, default 30
            The most steps of the bisection.
        seed : int or numpy.random.Generator, optional
            Fixes the random numbers. Without it one is drawn, and kept as the result's `seed`.
        """,
    "result": """
        Returns
        -------
        IntervalResult
            Print it, or call `to_frame()` for a table with `lower`, `upper` and, for judged values, `cover`.
            Its `question` says in words what the limits are for.

        Raises
        ------
        NoLimitsError
            If the values are valid, but this history cannot support limits.
        ValueError
            If an argument or a value is not valid.

        Warns
        -----
        PredintWarning
            For each caveat on the limits. They are also kept as the result's `notes`.
        """,
    "references": """
        References
        ----------
        Menssen, M. (2022). The R package predint: Prediction intervals for overdispersed binomial and Poisson data,
        or based on linear random effects models in R. Leibniz Universität Hannover.
        """,
}


def documented(function: _Function) -> _Function:
    """Replaces each `$name` in the docstring by that part."""
    parts = {name: cleandoc(text).rstrip() for name, text in _PARTS.items()}
    function.__doc__ = Template(cleandoc(function.__doc__ or "")).substitute(parts)
    return function
