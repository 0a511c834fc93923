"""The value types and the nested blocks of a study's config."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema, model_validator

from predint_lib import capacity
from predint_lib.errors import suggestion
from predint_lib.labels import tidy


class Unset(str):
    """YAML's null. It unsets a key, but in a filter it is the text that was typed."""


def _text(value: object) -> str:
    if isinstance(value, bool):
        raise ValueError("was read as true or false; put the text in quotes.")
    if isinstance(value, Mapping | list | tuple):
        raise ValueError("must be one text; put it in quotes if it has brackets or a colon.")
    return "" if value is None else str(value)


def _as_cells_are(value: object) -> str:
    return tidy(_text(value))


def _number(value: object) -> object:
    try:
        if isinstance(value, bool):
            raise TypeError
        return value if isinstance(value, int) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise ValueError(f"must be a number, with a point as its decimal mark, not {value!r}.") from None


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _one_or_many(schema: dict[str, Any]) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [schema, {"type": "array", "items": schema, "minItems": 1}]})


_SCALAR = {"type": ["string", "number", "boolean", "null"]}
Label = Annotated[str, BeforeValidator(_as_cells_are), WithJsonSchema(_SCALAR)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_as_cells_are)]
Location = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$"), BeforeValidator(_text)]
Names = Annotated[list[Name], Field(min_length=1), BeforeValidator(_listed), _one_or_many({"type": "string"})]
Labels = Annotated[list[Label], Field(min_length=1), BeforeValidator(_listed), _one_or_many(_SCALAR)]
Condition = Annotated[dict[Name, Labels], Field(min_length=1)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
_Positive = Annotated[float, Field(gt=0, le=capacity.COUNT), BeforeValidator(_number)]
_Count = Annotated[int, Field(ge=1, le=capacity.COUNT), BeforeValidator(_number)]
_Many = Field(min_length=1, max_length=capacity.FUTURE_VALUES)
_Counts = Annotated[list[_Count], _Many, BeforeValidator(_listed), _one_or_many({"type": "integer"})]
_Exposures = Annotated[list[_Positive], _Many, BeforeValidator(_listed), _one_or_many({"type": "number"})]


def _size_or_flag(value: object) -> object:
    words = {"true": True, "yes": True, "false": False, "no": False}
    if isinstance(value, bool) or str(value).casefold() in words:
        return words[str(value).casefold()]
    size = float(str(_number(value)))
    if not 1 <= size <= capacity.COUNT or size % 1:
        raise ValueError(f"must be true, or a whole number of 1 or more, not {value!r}.")
    return int(size)


class Block(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: object) -> object:
        if not isinstance(given, Mapping):
            raise ValueError(f"must be a block of keys such as {next(iter(cls.model_fields))}, not {given!r}.")
        unknown = [str(key) for key in given if key not in cls.model_fields]
        if unknown:
            problems = (f"has the unknown key {key!r}. {suggestion(key, cls.model_fields)}" for key in unknown)
            raise ValueError(" It also ".join(problems))
        return {key: value for key, value in given.items() if value is not None and not isinstance(value, Unset)}


class ToleranceInterval(Block):
    content: Number = 0.95
    """The share of all future values that the limits hold."""
    confidence: Number = 0.95
    """The chance that they do. It may be below 0.5."""


class Future(Block):
    size: _Counts | None = None
    """Binomial: the size of the future group, or a list with one for each group."""
    exposure: _Exposures | None = None
    """Count: the future exposure, or a list with one for each group."""
    m: Annotated[int, Field(ge=1, le=capacity.FUTURE_VALUES), BeforeValidator(_number)] = 1
    """That many observations. Continuous ones are drawn at random from the historical design."""
    mean_of: Annotated[bool | int, BeforeValidator(_size_or_flag)] = False
    """Continuous: limits for the mean of that many. Future rows are averaged by `cluster`, or else by the random
    terms; `true` takes each group's own size."""
    rows: _Counts | None = None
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


class Join(Block):
    data: Location
    """A second table, with one row for each value of the key."""
    key: Name
    """The column that both tables have."""
    sheet: Name | None = None
    """The sheet of the second table."""


class Recode(Block):
    where: Condition
    """The rows to change."""
    set: Annotated[dict[Name, Label], Field(min_length=1)]
    """The new text of each column."""


class Exclusion(Block):
    where: Condition
    """The rows to leave out."""
    reason: Name
    """Why, as the report will say."""


class Window(Block):
    years: Annotated[float, Field(ge=0.08, le=1000), BeforeValidator(_number)] | None = None
    """Keeps what is dated later than that many years (in whole months) before the as-of date."""
    last: _Count | None = None
    """Keeps that many of the latest clusters of each series, with ties."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.years is None) == (self.last is None):
            raise ValueError("needs either `years` or `last`.")
        return self
