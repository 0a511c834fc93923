"""`lmer`: the REML fit that the mixed-model intervals start from."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from predint_lib.analysis.series import Past
from predint_lib.api import arguments
from predint_lib.api.docstrings import documented
from predint_lib.api.frames import find_covariates, frame_cells, measured_rows
from predint_lib.api.tables import checked_keys
from predint_lib.design.formula import parse_formula
from predint_lib.design.outcomes.measurements import Measurements
from predint_lib.design.question import Question
from predint_lib.design.request import Request
from predint_lib.stats.families import families_of
from predint_lib.stats.settings import Settings

# For a problem that is only fitted or simulated from.
NO_LIMITS = Settings("symmetric", method="asymptotic", nboot=1)


def _question(formula: str, keys: Mapping[str, object]) -> tuple[Question, str | None]:
    """With the column that orders an animal's repeats."""
    terms = parse_formula(formula)
    if not (given := {key: value for key, value in keys.items() if value is not None}):
        family = families_of("continuous")[0]
        return Question(Measurements(terms), family, NO_LIMITS, terms, cluster_columns=terms.outer_columns()), None
    study = checked_keys({"type": "continuous", "formula": formula, **given}, "lmer")
    return replace(study.question, settings=NO_LIMITS), study.repeats.column if study.repeats else None


class LmerFit:
    """A linear mixed model fitted by REML. Made by `lmer`."""

    def __init__(self, formula: str, data: pd.DataFrame, **keys: object) -> None:
        self._question, self._order = question, order = _question(formula, keys)
        frame = arguments.as_frame("data", data)
        labels = [*parse_formula(formula).predictors, *filter(None, [question.cluster])]
        cells = frame_cells(
            "data", frame, [*question.outcome.columns, *labels, *filter(None, [question.animal, order])]
        )
        self._frame = frame[list(cells.columns)].copy()
        self._rows = measured_rows(question, order, cells, find_covariates(question.terms, cells), frame)
        missing = np.isnan(self._rows.value + self._rows.size) | self._frame[labels].isna().any(axis=1).to_numpy()
        self._notes = arguments.left_out("data", frame, missing)
        self._past = Past.of_history(question, self._rows[~missing])
        self._posed = self._past.pose(question, Request(self._past.rows[:1], one_result=True), 0)
        self._model = self._posed.problem.fit()
        self._notes += self._posed.problem.notes

    @property
    def formula(self) -> str:
        return self._question.terms.text

    @property
    def nobs(self) -> int:
        """The number of rows fitted; those that `repeats` made one count once."""
        return len(self._past.rows)

    @property
    def variance_components(self) -> pd.Series:
        """The variance of each random term in the formula's order, then "Residual"."""
        return pd.Series(
            [variance for _, _, variance in self._model.components],
            index=[*self._model.history.terms, "Residual"],
            name="variance",
        )

    @property
    def coefficients(self) -> pd.DataFrame:
        """The estimate and standard error of each fixed effect, on the model's scale."""
        return pd.DataFrame(self._model.effects, self._posed.fixed_names, ["estimate", "std_error"])

    def __repr__(self) -> str:
        variances = self.variance_components.to_frame()
        variances["share"] = (variances["variance"] / variances["variance"].sum()).map("{:.0%}".format)
        return f"{self.formula}, by REML on {self.nobs:,} rows\n\n{variances}\n\n{self.coefficients}"


@documented
def lmer(
    formula: str,
    data: pd.DataFrame,
    *,
    cluster: str | None = None,
    animal: str | None = None,
    repeats: str | Mapping[str, str] | None = None,
    bounds: Sequence[float | None] | None = None,
    summary: Mapping[str, str] | None = None,
    spread: str | None = None,
) -> LmerFit:
    """Fit a linear mixed model to historical measurements by REML, for the `lmer_pi_*` functions.

    Parameters
    ----------
    formula : str
        As in lme4, with any number of random intercepts and fixed effects, such as "log(y) ~ sex + (1|lab/study)".
        A fixed column of numbers is a covariate unless it is written factor(x).
    data : DataFrame
        The history. Rows with a missing value are left out, with a warning. Text such as "<0.5" or ">20" is a
        censored value.
    cluster : str, optional
        The column that names the experiment. By default the random term in which all the others are nested.
    animal : str, optional
        The column that names the animal within its cluster. Its rows count as one animal, and `mean_of=n` is the mean
        of n different animals.
    repeats : "mean", {"first": column} or {"last": column}, optional
        What stands for several rows of one animal. The column holds days or dates.
    bounds : pair of float or None, optional
        What a value can be, such as (0, 100) or (0, None). Limits are clipped to it, and a value beyond it is an error.
    summary : mapping, optional
        Such as {"sd": "SD", "n": "N"}, or with "se": each row is a group's mean, and these are its other columns.
    spread : {"sd", "se"}, optional
        What follows the ± in text such as "41.2 ± 4.1". `summary` then names only "n".

    Returns
    -------
    LmerFit
        It has `variance_components`, `coefficients`, `nobs` and `formula`.

    Raises
    ------
    NoLimitsError
        If the model cannot be estimated from these rows.

    $references

    Examples
    --------
    >>> import pandas as pd
    >>> from predint_lib import lmer
    >>> weights = [301, 295, 310, 322, 315, 330, 288, 297, 284, 305, 318, 309, 299, 312, 303]
    >>> fit = lmer("weight ~ (1|study)", pd.DataFrame({"study": sorted("ABCDE" * 3), "weight": weights}))
    >>> fit.variance_components.round(1).to_dict()
    {'study': 126.8, 'Residual': 49.3}
    """
    with arguments.fixes_as_arguments():
        fit = LmerFit(**locals())
    arguments.warn(fit._notes, depth=1)
    return fit
