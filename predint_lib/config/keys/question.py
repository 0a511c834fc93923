"""What is measured, and what the limits are for."""

from collections.abc import Mapping
from functools import cached_property
from math import inf
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from predint_lib.common import capacity
from predint_lib.config.values import (
    Block,
    Condition,
    Counts,
    Exposures,
    Location,
    Name,
    Number,
    Unset,
    Whole,
    as_number,
)
from predint_lib.design.formula import Formula, parse_formula
from predint_lib.design.outcomes import OUTCOMES
from predint_lib.errors import suggestion

_FLAGS = {"true": True, "yes": True, "false": False, "no": False}


def _size_or_flag(value: object) -> object:
    if str(value).casefold() in _FLAGS:
        return _FLAGS[str(value).casefold()]
    size = float(str(as_number(value)))
    if not 1 <= size <= capacity.COUNT or size % 1:
        raise ValueError(f"must be true, or a whole number of 1 or more, not {value!r}.")
    return int(size)


def _open_ends(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be the lowest and the highest value, such as [0, 100] or [0, null].")
    low, high = (None if end is None or isinstance(end, Unset) else float(str(as_number(end))) for end in value)
    if low is not None and high is not None and low >= high:
        raise ValueError("must have its lowest value first, and below the highest.")
    return low, high


class FutureKeys(Block):
    size: Counts | None = None
    """Binomial: the size of the future group, or a list with one for each group."""
    exposure: Exposures | None = None
    """Count: the future exposure, or a list with one for each group."""
    m: Annotated[Whole, Field(ge=1, le=capacity.FUTURE_VALUES)] = 1
    """That many observations. Continuous ones are drawn at random from the historical design."""
    mean_of: Annotated[bool | int, BeforeValidator(_size_or_flag)] = False
    """Continuous: limits for the mean of that many. Future rows are averaged by `cluster`, or else by the random
    terms; `true` takes each group's own size."""
    rows: Counts | None = None
    """Continuous: the future has the design of these data rows, counted from 1 under the header, before any filter."""
    data: Location | None = None
    """A file of future rows with the same columns. Where it has the response, each value is judged."""
    sheet: Name | None = None
    """The sheet of `future.data`."""
    where: Condition | None = None
    """These rows of the study's own file are the future. They, and the rest of their `cluster`, leave the history."""
    simultaneous: bool = True
    """`true`: all future rows of a series are covered together. `false`: each on its own."""
    same_study: bool = False
    """Binomial and count: the future groups share one study effect, as the dose groups of one trial do."""

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        given = [key for key in ("size", "exposure", "rows", "data", "where") if getattr(self, key)]
        if len(given) > 1:
            raise ValueError(f"has both `{given[0]}` and `{given[1]}`, which each describe the future. Keep one.")
        if self.m > 1 and given and len(self.size or self.exposure or ()) != 1:
            raise ValueError(f"has `m`, but `{given[0]}` already says how many values there are. Leave out `m`.")
        if self.mean_of is True and not self.has_rows:
            raise ValueError("has `mean_of: true`, which needs `data` or `where` for the groups' sizes. Give a number.")
        if self.sheet and not self.data:
            raise ValueError("has `sheet` without `data`. Name the workbook, or leave out `sheet`.")
        if self.rows and len(set(self.rows)) < len(self.rows):
            raise ValueError("lists one of its `rows` twice. List each once.")
        return self

    @property
    def has_rows(self) -> bool:
        return bool(self.data or self.where)


class SummaryKeys(Block):
    n: Name
    """The column of group sizes."""
    sd: Name | None = None
    """The column of standard deviations."""
    se: Name | None = None
    """The column of standard errors of the mean, in place of `sd`."""


class CensoredKeys(Block):
    where: Condition
    """The rows whose result is censored, such as `{flag: ND}`."""
    below: Name | None = None
    """The limit below which such a result lies: a column or a number. By default it is the result itself."""
    above: Name | None = None
    """The limit above which it lies, in place of `below`."""

    @model_validator(mode="after")
    def _one_side(self) -> Self:
        if self.below and self.above:
            raise ValueError("has both `below` and `above`. Keep one.")
        return self


class SurvivalKeys(Block):
    day: Name | None = None
    """The column with each animal's day of death."""
    end: Annotated[Number, Field(gt=0)] | None = None
    """The first day of the terminal kill. By default each cluster's last day less a week."""
    k: Annotated[Number, Field(gt=0, le=20)] = 3
    """An animal that dies early without the finding counts as (day / end)ᵏ of an animal."""
    size: Name | None = None
    """The column of adjusted group sizes that are worked out already, in place of `total` and `day`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.size and (self.day or self.end or self.k != 3):
            raise ValueError("has `size`, which is adjusted already. Leave out `day`, `end` and `k`.")
        return self


def _flag_or_block(given: object) -> object:
    if isinstance(given, Mapping):
        return given
    if str(given).casefold() not in _FLAGS:
        raise ValueError(f"must be a block such as {{day: COLUMN}}, or true under `send`, not {given!r}.")
    return {} if _FLAGS[str(given).casefold()] else None


def _types() -> list[str]:
    return list(dict.fromkeys(kind.type for kind in OUTCOMES))


def _known_type(given: object) -> object:
    if given not in _types():
        raise ValueError(f"cannot be {given!r}. {suggestion(str(given), _types())}")
    return given


class QuestionKeys(Block):
    type: Annotated[str, BeforeValidator(_known_type), Field(json_schema_extra={"enum": [*_types()]})]
    """Events out of a group, counts, or measurements."""
    title: Name | None = None
    """Shown in reports."""
    model: Name | None = None
    """Binomial: `quasi_binomial` (default) or `beta_binomial`. Count: `quasi_poisson` (default) or
    `negative_binomial`."""
    events: Name | None = None
    """Binomial: the column of events. Without `total`, each row is one animal, with yes or no (or 1 or 0)."""
    total: Name | None = None
    """Binomial: the column of group sizes."""
    non_events: Name | None = None
    """Binomial: the column of non-events, in place of `total`."""
    count: Name | None = None
    """Count: the column of counts."""
    exposure: Name | None = None
    """Count: the column of exposures, such as plates or days. Without it, each row counts 1."""
    formula: Name | None = None
    """Continuous: as in lme4, such as `log(y) ~ sex + (1|lab/study)`. A numeric fixed column is a covariate unless
    written `factor(x)`. Backticks go around awkward names."""
    summary: SummaryKeys | None = None
    """Continuous: each row is a group's mean, with its SD and size. The fit is that of the animals behind them."""
    spread: Literal["sd", "se"] | None = None
    """Continuous: what follows the ± in cells such as `41.2 ± 4.1`. It is never guessed."""
    bounds: Annotated[tuple[Number | None, Number | None], BeforeValidator(_open_ends)] | None = None
    """Continuous: what a value can be, such as `[0, 100]`; `null` is an open end. Limits are clipped to it, and a value
    beyond it is an error."""
    censored: CensoredKeys | None = None
    """Continuous: results that another column marks as censored."""
    survival: Annotated[
        SurvivalKeys | None, BeforeValidator(_flag_or_block, json_schema_input_type=SurvivalKeys | bool | None)
    ] = None
    """Binomial: adjusts for early deaths (poly-k), and judges mortality too. With `send`, `true` takes the days from
    DS."""
    future: FutureKeys = FutureKeys()
    """What the limits are for. By default one observation, of the median size (rounded up) or exposure."""

    @cached_property
    def parsed_formula(self) -> Formula | None:
        return parse_formula(self.formula) if self.formula else None

    @property
    def value_range(self) -> tuple[float, float]:
        low, high = self.bounds or (None, None)
        return -inf if low is None else low, inf if high is None else high
