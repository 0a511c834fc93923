"""`lmer`: the REML fit that the mixed-model intervals start from."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from predint_lib.api import arguments
from predint_lib.api.docstrings import documented
from predint_lib.design.continuous import Design
from predint_lib.design.formula import Formula, parse_formula
from predint_lib.design.observations import Observations
from predint_lib.design.responses.measurements import outside_domain
from predint_lib.errors import InputError, suggestion
from predint_lib.stats.families.base import Future
from predint_lib.stats.families.mixed import LinearMixed


def formula_columns(
    name: str, frame: pd.DataFrame, formula: Formula, required: Iterable[str], covariates: Iterable[str]
) -> pd.DataFrame:
    """The columns of `frame` that the formula uses, with the response and covariates as checked numbers."""
    for column in required:
        if column not in frame.columns:
            raise InputError(f"{name} has no column {column!r}. {suggestion(column, map(str, frame.columns))}")
    rows = frame[[column for column in (formula.response, *formula.predictors) if column in frame.columns]].copy()
    if not rows.columns.is_unique:
        raise InputError(f"{name} has two columns called {rows.columns[rows.columns.duplicated()][0]!r}. Rename one.")
    for column in (each for each in formula.predictors if each in rows and rows[each].dtype == object):
        is_nested = ~rows[column].map(pd.api.types.is_hashable).to_numpy(dtype=bool)
        arguments.refuse_rows(name, rows[column], is_nested, "is not a label")
    for column in (formula.response, *covariates):
        if column in rows:
            rows[column] = arguments.as_floats(name, rows[column])
    if formula.response in rows:
        outside, need = outside_domain(formula.scale, rows[formula.response].to_numpy())
        arguments.refuse_rows(name, rows[formula.response], outside, f"cannot be transformed: {need}")
    return rows


def _covariates(formula: Formula, frame: pd.DataFrame) -> list[str]:
    """Columns of numbers, and those that hold mostly numbers: a stray text must not turn them into factors."""
    found = []
    for name, column in frame.items():
        if name in formula.fixed_columns and name not in formula.factors:
            if column.dtype.kind in "mM":
                raise InputError(
                    f"data, column {name!r}, holds times. Convert it to a number, or write factor({name})."
                )
            if column.dtype.kind in "iuf":
                found.append(str(name))
            elif not isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.kind == "O":
                cells = column.dropna()
                unreadable = pd.to_numeric(cells, errors="coerce").isna().to_numpy()
                if len(cells) and unreadable.mean() < 0.5:
                    problem = f"is text among numbers. Mend it, or write factor({name}) if these are levels"
                    arguments.refuse_rows("data", cells, unreadable, problem)
                    found += [] if isinstance(cells.iloc[0], str) else [str(name)]
    return found


class LmerFit:
    """A linear mixed model fitted by REML. Made by `lmer`."""

    def __init__(self, formula: str, data: pd.DataFrame) -> None:
        parsed, frame = parse_formula(formula), arguments.as_frame("data", data)
        required = [parsed.response, *parsed.predictors]
        covariates = _covariates(parsed, frame)
        self._rows = formula_columns("data", frame, parsed, required, covariates)
        missing = self._rows.isna().any(axis=1).to_numpy()
        self._notes = arguments.left_out("data", frame, missing)
        self._index = frame.index[~missing]
        self._design = Design.of(parsed, Observations.of_frame(self._rows, parsed, covariates)[~missing])
        history = self._design.history
        self._model = LinearMixed(history, Future(np.ones(1), fixed=history.fixed[:1]))

    @property
    def formula(self) -> str:
        return self._design.formula.text

    @property
    def nobs(self) -> int:
        """The number of rows fitted."""
        return len(self._index)

    @property
    def variance_components(self) -> pd.Series:
        """The variance of each random term in the formula's order, then "Residual"."""
        return pd.Series(self._model.variances, index=[*self._design.history.terms, "Residual"], name="variance")

    @property
    def coefficients(self) -> pd.DataFrame:
        """The estimate and standard error of each fixed effect, on the model's scale."""
        estimates, covariance = self._model.coefficients
        columns = {"estimate": estimates, "std_error": np.sqrt(covariance.diagonal())}
        return pd.DataFrame(columns, index=self._design.effects.names)

    def __repr__(self) -> str:
        variances = self.variance_components.to_frame()
        variances["share"] = (variances["variance"] / variances["variance"].sum()).map("{:.0%}".format)
        return f"{self.formula}, by REML on {self.nobs:,} rows\n\n{variances}\n\n{self.coefficients}"


@documented
def lmer(formula: str, data: pd.DataFrame) -> LmerFit:
    """Fit a linear mixed model to historical measurements by REML, for the `lmer_pi_*` functions.

    Parameters
    ----------
    formula : str
        As in lme4, with any number of random intercepts and fixed effects, such as "log(y) ~ sex + (1|lab/study)".
        A fixed column of numbers is a covariate unless it is written factor(x).
    data : DataFrame
        The history. Rows with a missing value are left out, with a warning.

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
    fit = LmerFit(formula, data)
    arguments.warn(fit._notes, depth=1)
    return fit
